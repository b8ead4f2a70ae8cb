"""All that a herd's first plan needs, settled from the table, the options and the answers."""

from dataclasses import dataclass
from typing import Any

from ahm.starting import facts
from ahm.starting.facts import Options
from ahm.starting.first_look import TableSettingsByName
from ahm.starting.herd.columns import HerdColumns
from ahm.starting.herd.options import HerdOptions
from ahm.starting.herd.series import RATIOS, SEXES, HerdSeries, Scale, read_herd, scale_of
from ahm.starting.herd.timing import AFTER_HUNT, Timing, timing_of
from ahm.starting.herd.vital_rates import VitalRates, vital_rates
from ahm.starting.questions import Answers, Choice, Question
from ahm.starting.series import RecordReader, whole_table
from ahm.starting.shares import Share
from ahm.starting.species import stated_biology, unknown_biology
from ahm.support import limits
from ahm.support.errors import InputError, keyword_fault
from ahm.support.phrases import to_digits
from ahm.support.ranges import NumberOrRange

# Medians and log sds. Surveys more often miss males than not, but the fit leans that way by itself, since hunters take
# more males in the years when there are more.
_MALES_SEEN = (1.0, 0.15)
_STATED_SD = 0.05
# A goal of one number is the least, and the range runs to so many times that.
_ABOVE_THE_LEAST = 1.2
# No herd has so few for 100 females year after year, so such a ratio is for each female.
_FOR_EACH_FEMALE = 2.5
_FEWEST_SEASONS = 2


@dataclass(frozen=True, eq=False)
class HerdDraft:
    """`share` is None if the counts are the whole herd. `males_seen` is a median and a log sd.

    A goal is empty until the fit has given the present numbers, if those are to be held.
    """

    columns: HerdColumns
    settings: list[dict[str, Any]]
    series: HerdSeries
    timing: Timing
    rates: VitalRates
    scale: Scale
    share: Share | None
    males_seen: tuple[float, float]
    goal: list[float]
    goal_males: list[float]
    max_rise: float | None
    notes: list[str]
    warnings: list[str]


def drafted_herd(
    columns: HerdColumns,
    tables: TableSettingsByName,
    given: Options,
    herd: HerdOptions,
    answers: Answers,
    read: RecordReader = whole_table,
) -> HerdDraft:
    """Settle what the table can't say, in the order in which it is asked."""
    max_rise = facts.greatest_rise(given.max_rise)
    timing = timing_of(columns, given, herd, answers)
    settings, series, notes = _read(columns, tables.settings, timing, given, answers, read)
    rates = _rates(given, answers)
    scale, share = _scale_and_share(columns, series, rates, given, answers)
    males_seen = _males_seen(herd.males_seen, series, answers)
    goal = _goal("goal", given.goal, "What is the goal for the size of the herd?", answers)
    goal_males = _goal("goal_males", herd.goal_males, "What is the goal for males per 100 females?", answers)
    if goal_males and goal_males[1] < _FOR_EACH_FEMALE:
        raise keyword_fault("goal_males", "is for 100 females; write 0.25 males a female as 25")
    settings = [each | timing.moves(list(each["columns"])) for each in settings]
    warnings = [*columns.warnings, *tables.warnings]
    return HerdDraft(
        columns, settings, series, timing, rates, scale, share, males_seen, goal, goal_males, max_rise, notes, warnings
    )


def _read(
    columns: HerdColumns,
    settings: list[dict[str, Any]],
    timing: Timing,
    given: Options,
    answers: Answers,
    read: RecordReader,
) -> tuple[list[dict[str, Any]], HerdSeries, list[str]]:
    """The settings of each table, what they read, and notes on how."""
    settings = list(map(_with_ratios_of_counts, settings))
    series = read_herd(settings, read)
    source = series.record.source
    notes = []
    if "count" in series and facts.zero_meaning(given.zero or "missing", {}, answers) == "real":
        raise keyword_fault(
            "zero", "a herd with no animals can't be planned for, so a total of 0 means that none was made"
        )
    if "count" in series:
        settings = [each | {"zero_is_missing": ["count"]} if "count" in each["columns"] else each for each in settings]
    for name, factor, note in _other_units(columns, series):
        notes.append(note)
        settings = [_scaled(each, name, factor) for each in settings]
    hunted = series.hunted_years
    if len(hunted) < _FEWEST_SEASONS or not any(series.of(series.kill_of(sex)).any() for sex in SEXES):
        raise InputError(
            f"{source}: a herd's plan needs the kill of each sex in two years or more, and some kill above 0"
        )
    # A survey after one row's hunt leads to the next row's kill, and needs none of its own.
    first = hunted[0] - 1 if timing.of_herd == AFTER_HUNT else hunted[0]
    if first > series.record.years[0].year:
        settings = [each | {"first_year": first} for each in settings]
        notes.append(facts.first_year_note(first, "the kill"))
    series = read_herd(settings, read)
    for name, selection in columns.by_name.items():
        # One of many areas may lack a survey that the others have.
        is_needed = read is whole_table or name == "count" or name.endswith("tags")
        if name in series and is_needed and not len(series.of(name)):
            raise InputError(f"{source}: {str(selection)!r} has no value from {first} on, when the kills begin")
    return settings, series, notes


def _with_ratios_of_counts(settings: dict[str, Any]) -> dict[str, Any]:
    if "females_classified" not in settings["columns"]:
        return settings
    return settings | {"per_100": {name: "females_classified" for name in RATIOS if name in settings["columns"]}}


def _other_units(columns: HerdColumns, series: HerdSeries) -> list[tuple[str, float, str]]:
    """Each column that is not in the plan's units, with its factor and a note."""
    found = []
    for name, selection in columns.by_name.items():
        heading = str(selection)
        values = series.of(name)
        if name in RATIOS and "females_classified" not in series and 0 < series.usual(name) < _FOR_EACH_FEMALE:
            found.append((name, 100.0, f"{heading!r} is taken to be for each female, and is multiplied by 100."))
        elif name.startswith("collared") and series.usual(name) > 1:
            found.append((name, 0.01, f"{heading!r} is taken to be in percent."))
            values = values / 100
        if name.startswith("collared") and (values > 1).any():
            year = list(series.by_year[name])[values.argmax()]
            place = next(each.places[name] for each in series.record.years if each.year == year)
            raise InputError(f"{place}: survival can't be above 100%; give the share of collared animals that lived")
    return found


def _scaled(settings: dict[str, Any], name: str, factor: float) -> dict[str, Any]:
    if name not in settings["columns"]:
        return settings
    return settings | {"scale": settings.get("scale", {}) | {name: factor}}


def _rates(given: Options, answers: Answers) -> VitalRates:
    """Survival can stand alone here, since it has a prior of its own."""
    survival = given.adult_survival
    if survival is not None and given.first_breeding is None:
        limits.require_between("adult_survival", survival, 0.01, 0.99)
        biology = stated_biology(given.species, given.growth)
    else:
        biology = facts.biology_of(given, answers)
    return vital_rates(biology or unknown_biology(0), survival)


def _scale_and_share(
    columns: HerdColumns, series: HerdSeries, rates: VitalRates, given: Options, answers: Answers
) -> tuple[Scale, Share | None]:
    from_kill = scale_of(series, rates, None)
    if "count" not in series:
        for keyword in ("counted", "zero"):
            if getattr(given, keyword) is not None:
                raise keyword_fault(keyword, "is about a total, and no column was taken for one")
        return from_kill, None
    killed = series.mean_kill / (series.mean_kill + series.usual("count"))
    counted = facts.share_counted(given.counted, str(columns.by_name["count"]), killed, rates.biology, answers)
    if counted is None:
        guess = to_digits(series.usual("count") / from_kill.usual_herd, 2)
        return scale_of(series, rates, guess), Share(guess, is_guessed=True)
    share = None if counted == 1 else Share(counted, is_guessed=False)
    return scale_of(series, rates, counted), share


def _males_seen(given: float | None, series: HerdSeries, answers: Answers) -> tuple[float, float]:
    if given is None and "males_ratio" in series:
        text = "Does the classification miss males? Type how readily a male is seen beside a female, as 0.7, or 1."
        given = answers.to(Question("males_seen", text, default=Choice("not sure", None)))
    if given is None:
        return _MALES_SEEN
    try:
        seen = float(given)
    except ValueError:
        raise keyword_fault("males_seen", f"must be a number such as 0.7, not {given!r}") from None
    limits.require_between("males_seen", seen, 0.1, 3)
    return seen, _STATED_SD


def _goal(keyword: str, given: NumberOrRange | None, text: str, answers: Answers) -> list[float]:
    if given is None:
        given = answers.to(Question(keyword, f"{text} Type a range as LOW-HIGH.", default=facts.HOLD))
    ends = facts.stated_ends(given, keyword)
    if len(ends) == 1:
        return [ends[0], to_digits(_ABOVE_THE_LEAST * ends[0], 3)]
    return ends
