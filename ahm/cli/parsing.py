"""Options' text as the values that the Python calls take. A fault's field is the keyword, as in the calls."""

import math
import re

from ahm.support import limits
from ahm.support.errors import keyword_fault
from ahm.support.phrases import to_digits


def assignments(texts: list[str], keyword: str) -> dict[str, float]:
    from ahm.plan.weights import parse_assignments

    return parse_assignments(",".join(texts), keyword)


def numbers(text: str, keyword: str) -> list[float]:
    """`1,2,5` or `FROM:TO:STEP`."""
    try:
        parts = [float(part) for part in text.split(":" if ":" in text else ",")]
        if not all(map(math.isfinite, parts)) or re.search(r",0\d", text):
            raise ValueError
        if ":" not in text:
            return parts
        start, stop, step = parts
        count = math.floor((stop - start) / step + 1e-9) + 1
    except (ValueError, ArithmeticError):
        raise keyword_fault(
            keyword, f"can't read {text!r}; write 6,7,8 or FROM:TO:STEP, with no thousands separators"
        ) from None
    limits.require_how_many(keyword, "values", count, 1, limits.SWEEP_VALUES)
    return [to_digits(start + index * step, 12) for index in range(count)]


def ranges(texts: list[str], keyword: str) -> dict[str, tuple[float, float]]:
    found = {}
    for text in (part for each in texts for part in each.split(",")):
        name, _, ends = text.partition("=")
        try:
            low, high = map(float, ends.split(":"))
        except ValueError:
            raise keyword_fault(keyword, f"can't read {text!r}; write NAME=FROM:TO, such as keep=200:800") from None
        if name.strip() in found:
            raise keyword_fault(keyword, f"{name.strip()} is given twice")
        found[name.strip()] = (low, high)
    return found


def pairs(texts: list[str], keyword: str) -> dict[str, str]:
    """A name that is repeated has its last value."""
    return dict(_pair(text, keyword) for text in texts)


def gathered_pairs(texts: list[str], keyword: str) -> dict[str, str | list[str]]:
    """A name that is repeated has a list of its values."""
    found: dict[str, list[str]] = {}
    for text in texts:
        name, value = _pair(text, keyword)
        found.setdefault(name, []).append(value)
    return {name: values if len(values) > 1 else values[0] for name, values in found.items()}


def _pair(text: str, keyword: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise keyword_fault(keyword, f"can't read {text!r}; write NAME=VALUE")
    return name.strip(), value.strip()


def year_span(text: str, keyword: str) -> tuple[int, int]:
    if not (span := re.fullmatch(r"(\d{1,4})[-:–](\d{1,4})", text)):
        raise keyword_fault(keyword, f"can't read {text!r}; write FIRST-LAST, such as 2002-2020")
    return int(span[1]), int(span[2])
