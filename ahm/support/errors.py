"""What ahm raises and warns."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """A plan, table or option can't be used. Each of `faults` names the file, the place and the cause.

    A fault may start with the keyword at fault, or name one as `keyword=`. The command line shows its flag instead.
    """

    def __init__(self, *faults: str) -> None:
        self.faults = tuple(dict.fromkeys(faults))
        super().__init__(*self.faults)

    def __str__(self) -> str:
        return "\n".join(self.faults)


class ResultWarning(UserWarning):
    """A result holds something uncertain, assumed or unconverged."""


class Faults:
    """Collects faults, so that a user can mend them all in one go."""

    def __init__(self) -> None:
        self.found: list[str] = []

    def add(self, fault: str) -> None:
        self.found.append(fault)

    @contextmanager
    def collecting(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.found.extend(error.faults)

    def raise_any(self) -> None:
        if self.found:
            raise InputError(*self.found)
