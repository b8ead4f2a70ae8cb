"""What a table can't say: when the hunt is, what is counted, what a zero means, and what the aim is.

Each is given as an option, or asked, or else taken from the evidence of the table.
"""

import math
import re
from dataclasses import dataclass

import numpy as np

from ahm.starting.areas.options import AreaOptions
from ahm.starting.herd.options import HerdOptions
from ahm.starting.questions import Answers, Choice, Question
from ahm.starting.species import Biology, stated_biology
from ahm.support import limits
from ahm.support.arrays import Array
from ahm.support.errors import keyword_fault
from ahm.support.notices import Keyword
from ahm.support.phrases import listing, percent, trimmed
from ahm.support.ranges import NumberOrRange, ends_of
from ahm.tables.cells import key_of
from ahm.tables.studies import Reading

USUAL_RISE = 0.5
# A goal that is so many times off the animals' numbers is probably in other units.
OTHER_UNITS = 5
HOLD = Choice("hold the present numbers", None)
HUNTS = {
    "after-breeding": "The count comes first, then the births, then the hunt (as with a spring count)",
    "before-breeding": "The count comes first, then the hunt, then the births (as with an autumn count)",
    "before-count": "The births come first, then the hunt, then that row's count (as with a winter count)",
}
EFFORT_DANGERS = (
    "Kill and effort say little about numbers, above all if the effort has been steady, so the advice will rest "
    "largely on priors. They also mislead if hunters have grown more efficient, or if the rules have changed."
)
ZERO_TAKEN_AS_MISSING = "A count of 0 is taken to mean that none was made. The option zero can say that it is real."
_ROWS_BEFORE = "The rows before"
_HUNT_WORDS = r"_?(hunt(ing)?|season|harvest|kill|cull)"
_TIMING_WORDS = {
    "before-count": rf"(^|_)((post|after)(_the)?{_HUNT_WORDS}|escapement|spawners)(_|$)",
    "before-breeding": rf"(^|_)(pre|before)(_the)?{_HUNT_WORDS}(_|$)",
}
_WHOLE = Choice("Yes, the whole population, give or take counting error", "whole")
_INDEX = Choice("No, only a part of it, or an index", "index")
_WHOLE_WORDS = r"(^|_)(population|escapement|spawners)(_|$)"
_INDEX_WORDS = r"(^|_)(index|cpue|success|per|density|rate)(_|$)"
_ZEROS = {"missing": "No count was made that year", "real": "A count was made, and found none"}
_SPECIES = Question(
    "species",
    "What kind of animal is it, such as elk? Or type its growth in a year when few and unhunted, as 0.25.",
    default=Choice("not sure", None),
)
# Few hunted populations lose a greater share for long, so a count that implies it has missed animals.
_MOST_KILLED = 0.35
# Counts that change by less than this from year to year, on the log scale, don't fall to nothing and come back.
_SMOOTH = 0.35
# Chance in who is seen gives a zero one time in 150 at this mean.
_NEVER_ZERO = 5


@dataclass(frozen=True)
class Options:
    """The keywords of `init` that describe a table. None stands for what is still to be asked, or assumed."""

    count: str | None = None
    harvest: str | None = None
    goal: NumberOrRange | None = None
    counted: str | float | None = None
    hunt: str | None = None
    zero: str | None = None
    species: str | None = None
    growth: float | None = None
    adult_survival: float | None = None
    first_breeding: float | None = None
    max_rise: str | float | None = USUAL_RISE
    effort: str | None = None


def refuse_without_table(options: Options, herd: HerdOptions, areas: AreaOptions, reading: Reading) -> None:
    """A starter plan or an example would ignore these."""
    given = {**vars(options), **vars(herd), **vars(areas), **(reading or {})}
    if options.max_rise == USUAL_RISE:
        del given["max_rise"]
    for keyword, value in given.items():
        if value is not None:
            raise keyword_fault(keyword, "is for a plan from your own table; give that with ", Keyword("data"))


def multiple_choice(keyword: str, text: str, meanings: dict[str, str], default: str) -> Question:
    choices = {value: Choice(words, value) for value, words in meanings.items()}
    return Question(keyword, text, tuple(choices.values()), choices[default])


def one_of(keyword: str, given: str | None, meanings: dict[str, str], default: str) -> str:
    if given is None:
        return default
    if given not in meanings:
        raise keyword_fault(keyword, f"must be {listing(meanings, 'or')}; not {given!r}")
    return given


def timing_in(heading: str) -> str | None:
    """What a heading such as "Post-hunt estimate" says of the hunt."""
    return next((hunt for hunt, words in _TIMING_WORDS.items() if re.search(words, key_of(heading))), None)


def hunt_timing(given: str | None, heading: str, answers: Answers) -> str:
    default = timing_in(heading) or "after-breeding"
    if given is None:
        given = answers.to(multiple_choice("hunt", "When is the kill in a row taken?", HUNTS, default))
    return one_of("hunt", given, HUNTS, default)


def zero_meaning(given: str | None, counts: dict[int, float], answers: Answers) -> str:
    """By default a zero is real, unless it stands alone among counts that never come near it."""
    default = "missing" if has_lone_zeros(np.array(list(counts.values()))) else "real"
    years = listing((year for year, count in counts.items() if count == 0), most=6)
    if given is None and years:
        given = answers.to(multiple_choice("zero", f"What does the count of 0 in {years} mean?", _ZEROS, default))
    return one_of("zero", given, _ZEROS, default)


def has_lone_zeros(counts: Array) -> bool:
    zeros = np.flatnonzero(counts == 0)
    others = counts[counts > 0]
    is_smooth = len(others) > 2 and np.sqrt(np.mean(np.diff(np.log(others)) ** 2)) < _SMOOTH
    could_be_chance = are_whole(counts) and others.min(initial=np.inf) < _NEVER_ZERO
    is_followed = len(zeros) > 0 and zeros[-1] < len(counts) - 1
    return bool(is_smooth and is_followed and not could_be_chance)


def first_year_note(first: int, lacking: str) -> str:
    return f"{_ROWS_BEFORE} {first} are left out, because they lack {lacking}."


def without_first_year(notes: list[str]) -> list[str]:
    """Of one area's notes, those that hold for the others too."""
    return [note for note in notes if not note.startswith(_ROWS_BEFORE)]


def are_whole(numbers: Array) -> bool:
    return not np.any(numbers % 1)


def biology_of(given: Options, answers: Answers) -> Biology | None:
    if stated := stated_biology(given.species, given.growth, given.adult_survival, given.first_breeding):
        return stated
    answer = answers.to(_SPECIES)
    if answer is None:
        return None
    if re.fullmatch(r"\d*\.?\d+", str(answer)):
        return stated_biology(growth=float(answer))
    return stated_biology(species=answer)


def share_counted(
    given: str | float | None, heading: str, killed: float, biology: Biology | None, answers: Answers
) -> float | None:
    """1 for whole counts, and None for an index of unknown scale. `killed` is the share taken if they are whole."""
    key = key_of(heading)
    most = _MOST_KILLED
    if biology:
        # A fast breeder can lose all of its growth.
        most = max(most, 1 - 1 / (1 + biology.interval[1]))
    is_index = bool(re.search(_INDEX_WORDS, key))
    is_said_whole = bool(re.search(_WHOLE_WORDS, key)) and not is_index
    seems_whole = killed <= most and not is_index
    if given is None:
        text = "Are the counts the whole population? If you know the share that is counted, type it, as 0.6."
        default = _WHOLE if seems_whole or is_said_whole else _INDEX
        given = answers.to(Question("counted", text, (_WHOLE, _INDEX), default))
    if given is None and is_said_whole and not seems_whole:
        raise keyword_fault(
            "counted",
            f"can't tell whether {heading!r} is the whole population. Its heading says so, but then "
            f"{percent(killed)} of the animals are killed each year, which few populations bear. Say which, with ",
            Keyword("counted", "whole"),
            " or ",
            Keyword("counted", "index"),
        )
    if given is None:
        given = "whole" if seems_whole else "index"
    if given in ("whole", "index"):
        return 1.0 if given == "whole" else None
    try:
        share = float(given)
    except ValueError:
        raise keyword_fault("counted", f"must be whole, index or a share such as 0.6; not {given!r}") from None
    if not 1e-9 <= share <= 1:
        raise keyword_fault("counted", f"must be above 0 and at most 1, not {share:g}; write 60% as 0.6")
    return share


def goal_ends(given: NumberOrRange | None, latest_count: float, answers: Answers) -> list[float]:
    """One number for a goal to stay above, two for a range, and none to hold the present numbers."""
    if given is None:
        text = (
            "What is the goal? Type the lowest count that you would accept, or a range as LOW-HIGH. The latest count "
            f"is {trimmed(latest_count, 6)}."
        )
        given = answers.to(Question("goal", text, default=HOLD))
    return stated_ends(given)


def goal_in_animals(given: NumberOrRange | None, answers: Answers) -> list[float]:
    """The same for a table that has no count to set the scale."""
    if given is None:
        text = (
            "What is the goal? Type the fewest animals that you would accept before the hunt, or a range as LOW-HIGH."
        )
        given = answers.to(Question("goal", text, default=HOLD))
    return stated_ends(given)


def stated_ends(given: NumberOrRange | None, keyword: str = "goal") -> list[float]:
    if given is None:
        return []
    ends = ends_of(given, keyword)
    for end in ends:
        limits.require_above(keyword, end, 0)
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
