"""The prior for the share of the animals that is counted, or that the usual effort takes."""

import math
from dataclasses import dataclass

# Log standard deviations.
_GUESSED_SD = 0.7
_STATED_SD = 0.2


@dataclass(frozen=True)
class Share:
    """It `is_guessed` from the size of the kill, as an index's is, unless the user stated it."""

    median: float
    is_guessed: bool

    @property
    def sd(self) -> float:
        """On the log scale."""
        return _GUESSED_SD if self.is_guessed else _STATED_SD

    @property
    def margin_in_words(self) -> str:
        return f"within a factor of {math.exp(2 * self.sd):.2g}"


def as_option(share: Share | None) -> str | float:
    """The value of `counted` that asks for such a prior. Counts with no share are the whole population."""
    if share is None:
        return "whole"
    return "index" if share.is_guessed else share.median
