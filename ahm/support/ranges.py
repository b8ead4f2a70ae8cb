"""A number or a range of numbers, as a user gives one."""

import re
from collections.abc import Sequence

from ahm.support.errors import keyword_fault

NumberOrRange = float | str | Sequence[float]
_NUMBER = r"\s*((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*"


def ends_of(given: NumberOrRange, keyword: str) -> list[float]:
    """One number, or the two of a range such as 8500-9500."""
    parts: Sequence[float | str] = given if isinstance(given, list | tuple) else [given]  # type: ignore[list-item]
    if isinstance(given, str) and (span := re.fullmatch(f"{_NUMBER}(?:[-–—:]|to){_NUMBER}", given.lower())):
        parts = span.groups()
    try:
        ends = [float(part) for part in parts]
    except (TypeError, ValueError):
        ends = []
    if len(ends) not in (1, 2):
        raise keyword_fault(keyword, f"can't read {given!r}; write a number or LOW-HIGH, with no thousands separators")
    if len(ends) == 2 and not ends[0] < ends[1]:
        raise keyword_fault(keyword, f"a range must rise, and {ends[0]:g} is not below {ends[1]:g}")
    return ends
