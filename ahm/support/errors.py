"""What ahm raises and warns."""

from collections.abc import Iterator
from contextlib import contextmanager

from ahm.support.notices import Notice, Wording, as_notice


class InputError(ValueError):
    """A plan, table or option can't be used. Each of `faults` names the file, the place and the cause."""

    def __init__(self, *faults: str) -> None:
        self.faults = tuple(as_notice(fault, "bad_input") for fault in dict.fromkeys(faults))
        super().__init__(*self.faults)

    def __str__(self) -> str:
        return "\n".join(self.faults)


def keyword_fault(keyword: str, *wording: Wording) -> InputError:
    """The error of a call's argument. The command line shows its flag in place of the keyword."""
    return InputError(Notice("bad_keyword", keyword, *wording))


def file_fault(source: str, *wording: Wording) -> InputError:
    """The error of a file as a whole, or of a place in one."""
    return InputError(Notice("bad_input", None, *wording, source=source))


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


# What a calculation raises when its numbers go wrong. In a plan of many areas, that is a fault of one area alone.
BREAKDOWNS = (ArithmeticError, ValueError, MemoryError)
