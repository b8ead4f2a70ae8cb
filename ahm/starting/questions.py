"""What a table can't say: when the hunt is, what is counted, what a zero means, and what the aim is.

Each is given as an option, or asked, or else taken from the evidence of the table.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ahm.starting.species import Biology, stated_biology
from ahm.support import limits
from ahm.support.arrays import Array
from ahm.support.errors import keyword_fault
from ahm.support.phrases import listing, percent, trimmed
from ahm.support.ranges import NumberOrRange, ends_of
from ahm.tables.cells import key_of

Ask = Callable[[str, list[str], str | None], str]
"""From a question, its choices and the default, to one of the choices or other text."""

HUNTS = {
    "after-breeding": "The count comes first, then the births, then the hunt (as with a spring count)",
    "before-breeding": "The count comes first, then the hunt, then the births (as with an autumn count)",
    "before-count": "The births come first, then the hunt, then that row's count (as with a winter count)",
}
_HUNT_WORDS = r"_?(hunt(ing)?|season|harvest|kill|cull)"
_TIMING_WORDS = {
    "before-count": rf"(^|_)((post|after)(_the)?{_HUNT_WORDS}|escapement|spawners)(_|$)",
    "before-breeding": rf"(^|_)(pre|before)(_the)?{_HUNT_WORDS}(_|$)",
}
_WHOLE, _INDEX = "Yes, the whole population, give or take counting error", "No, only a part of it, or an index"
_WHOLE_WORDS = r"(^|_)(population|escapement|spawners)(_|$)"
_INDEX_WORDS = r"(^|_)(index|cpue|success|per|density|rate)(_|$)"
_ZEROS = {"missing": "No count was made that year", "real": "A count was made, and found none"}
_NO_GOAL, _NO_KIND = "hold the present numbers", "not sure"
# Few hunted populations lose a greater share for long, so a count that implies it has missed animals.
_MOST_KILLED = 0.35
# Counts that change by less than this from year to year, on the log scale, don't fall to nothing and come back.
_SMOOTH = 0.35
# Chance in who is seen gives a zero one time in 150 at this mean.
_NEVER_ZERO = 5


@dataclass(frozen=True)
class Answers:
    """What the user has said. None stands for what is still to be asked, or assumed."""

    goal: NumberOrRange | None
    counted: str | float | None
    hunt: str | None
    zero: str | None
    species: str | None
    growth: float | None
    adult_survival: float | None
    first_breeding: float | None
    max_rise: str | float | None


def _chosen(
    keyword: str, given: str | None, meanings: dict[str, str], question: str, default: str, ask: Ask | None
) -> str:
    if given is None and ask:
        answer = ask(question, list(meanings.values()), meanings[default])
        given = next((key for key, words in meanings.items() if words == answer), answer)
    if given is not None and given not in meanings:
        raise keyword_fault(keyword, f"must be {listing(meanings, 'or')}; not {given!r}")
    return given or default


def timing_in(heading: str) -> str | None:
    """What a heading such as "Post-hunt estimate" says of the hunt."""
    return next((hunt for hunt, words in _TIMING_WORDS.items() if re.search(words, key_of(heading))), None)


def hunt_timing(given: str | None, heading: str, ask: Ask | None) -> str:
    default = timing_in(heading) or "after-breeding"
    return _chosen("hunt", given, HUNTS, "When is the kill in a row taken?", default, ask)


def zero_meaning(given: str | None, counts: dict[int, float], ask: Ask | None) -> str:
    """By default a zero is real, unless it stands alone among counts that never come near it."""
    sizes = np.array(list(counts.values()))
    zeros, others = np.flatnonzero(sizes == 0), sizes[sizes > 0]
    is_smooth = len(others) > 2 and np.sqrt(np.mean(np.diff(np.log(others)) ** 2)) < _SMOOTH
    could_be_chance = are_whole(sizes) and others.min(initial=np.inf) < _NEVER_ZERO
    is_followed = len(zeros) > 0 and zeros[-1] < len(sizes) - 1
    default = "missing" if is_smooth and is_followed and not could_be_chance else "real"
    years = listing((year for year, count in counts.items() if count == 0), most=6)
    return _chosen("zero", given, _ZEROS, f"What does the count of 0 in {years} mean?", default, ask if years else None)


def are_whole(numbers: Array) -> bool:
    return not np.any(numbers % 1)


def biology_of(given: Answers, ask: Ask | None) -> Biology | None:
    stated = stated_biology(given.species, given.growth, given.adult_survival, given.first_breeding)
    if stated or not ask:
        return stated
    question = "What kind of animal is it, such as elk? Or type its growth in a year when few and unhunted, as 0.25."
    answer = ask(question, [], _NO_KIND)
    if answer == _NO_KIND:
        return None
    is_rate = re.fullmatch(r"\d*\.?\d+", answer)
    return stated_biology(None, float(answer), None, None) if is_rate else stated_biology(answer, None, None, None)


def share_counted(
    given: str | float | None, heading: str, killed: float, biology: Biology | None, ask: Ask | None
) -> float | None:
    """1 for whole counts, and None for an index of unknown scale. `killed` is the share taken if they are whole."""
    key = key_of(heading)
    # A fast breeder can lose all of its growth.
    most = max(_MOST_KILLED, 1 - 1 / (1 + biology.interval[1])) if biology else _MOST_KILLED
    is_index = bool(re.search(_INDEX_WORDS, key))
    is_said_whole = bool(re.search(_WHOLE_WORDS, key)) and not is_index
    seems_whole = killed <= most and not is_index
    if given is None and ask:
        question = "Are the counts the whole population? If you know the share that is counted, type it, as 0.6."
        answer = ask(question, [_WHOLE, _INDEX], _WHOLE if seems_whole or is_said_whole else _INDEX)
        given = {_WHOLE: "whole", _INDEX: "index"}.get(answer, answer)
    if given is None and is_said_whole and not seems_whole:
        raise keyword_fault(
            "counted",
            f"can't tell whether {heading!r} is the whole population. Its heading says so, but then "
            f"{percent(killed)} of the animals are killed each year, which few populations bear. Say which, with "
            "`counted=whole` or `counted=index`",
        )
    if given is None:
        given = "whole" if seems_whole else "index"
    if given in ("whole", "index"):
        return 1.0 if given == "whole" else None
    try:
        share = float(given)
    except ValueError:
        raise keyword_fault("counted", f"must be whole, index or a share such as 0.6; not {given!r}") from None
    limits.require_between("counted", share, 1e-9, 1)
    return share


def goal_ends(given: NumberOrRange | None, counts: Array, ask: Ask | None) -> list[float]:
    """One number for a goal to stay above, two for a range, and none to hold the present numbers."""
    if given is None and ask:
        question = (
            "What is the goal? Type the lowest count that you would accept, or a range as LOW-HIGH. The latest count "
            f"is {trimmed(counts[-1], 6)}."
        )
        answer = ask(question, [], _NO_GOAL)
        given = None if answer == _NO_GOAL else answer
    ends = [] if given is None else ends_of(given, "goal")
    for end in ends:
        limits.require_above("goal", end, 0)
    return ends


def greatest_rise(given: str | float | None) -> float | None:
    if given is None or str(given).lower() == "none":
        return None
    try:
        rise = float(given)
    except ValueError:
        rise = math.nan
    if not 0 <= rise < 10:
        raise keyword_fault("max_rise", f"must be none, or a share from 0 to 10; not {given!r}. Write 50% as 0.5")
    return rise
