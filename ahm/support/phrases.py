"""Numbers and lists as they stand in a sentence."""

import difflib
import math
import re
from collections.abc import Iterable

# Longer lines are hard to read, however wide the screen.
WIDEST_PROSE = 100


def to_digits(value: float, digits: int) -> float:
    """`value` with so many significant digits."""
    return float(f"{value:.{digits}g}")


def round_step(widest: float, is_whole: bool) -> float:
    """The greatest round number, such as 20 or 250, that is at most `widest`."""
    unit = 10.0 ** math.floor(math.log10(widest) + 1e-9)
    steps = [to_digits(digit * unit, 2) for digit in (1, 2, 2.5, 4, 5)]
    fitting = [step for step in steps if step <= widest * (1 + 1e-9) and not (is_whole and step % 1)]
    return max(fitting, default=1.0)


def rounded(value: float, digits: int = 3) -> str:
    """`value` to about `digits` significant digits, in plain notation where that is readable."""
    if not math.isfinite(value):
        return "–"
    if value == 0:
        return "0"
    if not 1e-5 <= abs(value) < 1e12:
        return f"{value:.{digits - 1}e}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(to_digits(value, digits)))))
    return f"{value:,.{decimals}f}"


def trimmed(value: float, digits: int = 4) -> str:
    """Like `rounded` without trailing zeros, for numbers that the user gave."""
    text = rounded(value, digits)
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def to_precision(value: float, sd: float) -> str:
    """`value` with no digit finer than its standard deviation can bear."""
    if not math.isfinite(value) or not 1e-5 < sd < 1e12:
        return trimmed(value, 3)
    decimals = -math.floor(math.log10(sd / 2))
    return f"{round(value, decimals):z,.{max(decimals, 0)}f}"


def about(value: float, digits: int = 2) -> str:
    """By default to two digits, as in 1,200 or 0.57."""
    return trimmed(to_digits(value, digits), digits)


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def chance(share: float) -> str:
    """In whole percent, and never as impossible or certain."""
    if not math.isfinite(share):
        return "–"
    if share < 0.0095:
        return "<1%"
    if share > 0.9905:
        return ">99%"
    return f"{share:.0%}"


def percent(share: float) -> str:
    """A share as a percentage that never rounds a chance to impossible or certain."""
    if not math.isfinite(share):
        return "–"
    if 1e-12 < share < 0.001:
        return "<0.1%"
    if 0.999 < share < 1 - 1e-12:
        return ">99.9%"
    needs_a_decimal = 1e-12 < abs(share) < 0.1 or 0.99 < share <= 0.999
    return f"{share:.1%}" if needs_a_decimal else f"{share:.0%}"


def listing(items: Iterable[object], last: str = "and", most: int = 12) -> str:
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1} more"]
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or else the choices."""
    by_lower_case = {choice.lower(): choice for choice in known}
    nearest = difflib.get_close_matches(name.lower(), by_lower_case, n=1)
    if nearest:
        return f"; did you mean {by_lower_case[nearest[0]]!r}?"
    return f"; the choices are {listing(by_lower_case.values())}" if by_lower_case else ""


def safe_for_terminal(text: str) -> str:
    """Users' text without the control codes that would steer a terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)


def lines_of(text: str) -> list[str]:
    """Those of a form's field that are not empty."""
    return [line.strip() for line in text.splitlines() if line.strip()]
