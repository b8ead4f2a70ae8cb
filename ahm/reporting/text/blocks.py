"""Text for people, in a form that the terminal and the page both set."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from ahm.plan.plan import Plan
from ahm.support.phrases import capital, rounded

if TYPE_CHECKING:
    import pandas as pd

_LONG_TABLE = 25


@dataclass(frozen=True)
class TextTable:
    """The first `left` columns are words, and the rest numbers. `marked` is a row to stand out.

    The `spare` columns repeat what others say, and go in that order where the screen or the page is too narrow.
    """

    title: str
    columns: list[str]
    rows: list[list[str]]
    left: int = 1
    marked: int | None = None
    note: str = ""
    spare: tuple[int, ...] = ()

    @property
    def is_short(self) -> bool:
        """Whether it is kept whole on one page."""
        return len(self.rows) < _LONG_TABLE

    def parts_that(self, fit: Callable[["TextTable"], bool]) -> Iterator["TextTable"]:
        """The table, or if it is too wide several, each with the first column and as many others as fit."""
        return self._without_spare_columns(fit)._split(fit)

    def _without_spare_columns(self, fit: Callable[["TextTable"], bool]) -> "TextTable":
        """As few are dropped as will make the table fit."""
        narrowed = self
        for count in range(1, len(self.spare) + 1):
            if fit(narrowed):
                break
            kept = [index for index in range(len(self.columns)) if index not in self.spare[:count]]
            columns, *rows = ([row[index] for index in kept] for row in (self.columns, *self.rows))
            narrowed = replace(self, columns=columns, rows=rows)
        return narrowed

    def _split(self, fit: Callable[["TextTable"], bool]) -> Iterator["TextTable"]:
        if fit(self):
            yield self
            return
        start = 1
        for stop in range(2, len(self.columns)):
            if not fit(self._part(start, stop + 1)):
                yield self._part(start, stop)
                start = stop
        yield self._part(start, len(self.columns)) if start > 1 else self

    def _part(self, start: int, stop: int) -> "TextTable":
        columns, *rows = ([row[0], *row[start:stop]] for row in (self.columns, *self.rows))
        return replace(self, columns=columns, rows=rows, left=1 + max(0, self.left - start))


class Headline(str):
    """A sentence that answers the question."""


class Verbatim(str):
    """Text to be copied, which must not be wrapped."""


@dataclass(frozen=True)
class Bullets:
    title: str
    items: list[str]


Block = str | TextTable | Bullets


def bullets(title: str, items: Iterable[str]) -> list[Block]:
    items = list(items)
    return [Bullets(title, items)] if items else []


def titled(plan: Plan, name: str | None, qualifier: str = "") -> str:
    """A variable as a heading or an axis, with its unit."""
    label = reward_label(plan) if name == "objective" else plan.labels.of(name or "")
    unit = plan.labels.unit(name or "")
    heading = capital(f"{label} {qualifier}".strip())
    return f"{heading} ({unit})" if unit else heading


def reward_label(plan: Plan) -> str:
    label = plan.labels.of("objective")
    return "reward" if label == "objective" else label


def quantity(plan: Plan, name: str, value: float, digits: int = 3) -> str:
    return f"{rounded(value, digits)} {plan.labels.unit(name)}".strip()


def aligned(values: Iterable[float], digits: int = 3) -> list[str]:
    """A column of numbers with the same decimals, enough to give the largest its digits."""
    values = list(values)
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0)
    if not 1e-4 < largest < 1e12:
        return [rounded(value, 2) for value in values]
    decimals = max(0, digits - 1 - math.floor(math.log10(largest)))
    return [f"{value:z,.{decimals}f}" if math.isfinite(value) else "–" for value in values]


def with_error(value: float, error: float) -> str:
    """An estimate to the digits that its standard error supports."""
    if not math.isfinite(value) or not error > 1e-9 * max(abs(value), 1e-3):
        return rounded(value)
    decimals = min(8, max(0, 1 - math.floor(math.log10(error))))
    return f"{value:z,.{decimals}f} ± {error:,.{decimals}f}"


def span(lower: Iterable[float], upper: Iterable[float]) -> list[str]:
    lower = list(lower)
    texts = aligned([*lower, *upper])
    return [f"{low} to {high}" for low, high in zip(texts, texts[len(lower) :], strict=False)]


def rows_of(*columns: Iterable[object]) -> list[list[str]]:
    return [list(map(str, row)) for row in zip(*columns, strict=True)]


def fixed(values: "pd.Series", decimals: int = 3) -> list[str]:
    return [f"{value:z.{decimals}f}" if math.isfinite(value) else "–" for value in values]
