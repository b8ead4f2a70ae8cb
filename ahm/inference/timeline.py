"""The monitoring table as the filters need it: where to start, and each year's season and observation."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ahm.filters.likelihood import Series
from ahm.inference.missing_levels import Guess, guessed_levels, guessed_season
from ahm.monitoring.draws import Draws
from ahm.monitoring.record import Record, Year
from ahm.plan.levers import kill_lever, levers_of
from ahm.plan.plan import Plan
from ahm.plan.regulations import Regulation
from ahm.population.observation import Routine, observation_of, routine_of, starting_column
from ahm.support.errors import InputError
from ahm.support.notices import warning
from ahm.support.phrases import about, listing, percent


@dataclass(frozen=True, eq=False)
class Timeline:
    """The `years` of the table that are used, and the same as a `series` for a filter."""

    years: Sequence[Year]
    series: Series
    warnings: list[str]


def timeline_of(plan: Plan, record: Record, draws: Draws | None = None) -> Timeline:
    warnings: list[str] = []
    years = _from_draws(plan, record, draws) if draws else None
    if years is None:
        years = _from_first_full_survey(plan, record)
        warnings += _starting_warnings(plan, record, years[0].year)
    # The last row's season leads to no count, unless that row has one of the season itself.
    is_last_over = not plan.season_columns.isdisjoint(years[-1].counts)
    seasons, season_warnings = _seasons_on_record(plan, record, years if is_last_over else years[:-1])
    routine = routine_of(plan, record)
    observations = [
        observation_of(plan, year, routine, season) for year, season in itertools.zip_longest(years, seasons)
    ]
    unscored = 0
    if draws and draws.through is not None:
        unscored = sum(year.year <= draws.through for year in years)
    warnings += [*season_warnings, *_assumed_errors(plan, years, routine)]
    return Timeline(years, Series(seasons[: len(years) - 1], observations, unscored), warnings)


def _assumed_errors(plan: Plan, years: Sequence[Year], routine: Routine) -> Iterator[str]:
    for survey in plan.surveys:
        name = survey.name
        lacking = [year.year for year in years if name in year.counts and name not in year.standard_errors]
        if survey.uses_standard_errors and lacking:
            yield warning(
                "standard_error_assumed",
                f"The {plan.labels.count_of(name)} has no standard error in {listing(lacking, most=6)}. The median "
                f"CV of the other years, {percent(routine.cv_of(survey))}, is assumed.",
            )


def _from_draws(plan: Plan, record: Record, draws: Draws) -> Sequence[Year] | None:
    """The years from `through` on, if the draws give states."""
    first, last = record.years[0].year, record.years[-1].year
    key = f"{plan.source}: draws.through"
    if draws.through is not None and draws.through > last:
        raise InputError(
            f"{key}: the draws have used the counts up to {draws.through}, and the table is read only to {last}"
        )
    if draws.through is None or draws.values.keys().isdisjoint(plan.state_names):
        return None
    if draws.through < first:
        raise InputError(
            f"{key}: {record.source} starts in {first}; it needs a row for {draws.through}, with its season"
        )
    years = record.years[draws.through - first :]
    for state in plan.states:
        if state.name not in draws.values and not plan.column_counting(state, years[0].counts):
            raise InputError(
                f"{plan.source}: draws.columns: {state.name} is neither in the draws nor counted in {draws.through}"
            )
    return years


def _from_first_full_survey(plan: Plan, record: Record) -> Sequence[Year]:
    """A state with no `initial` starts from its first count."""
    needed = [state for state in plan.states if not state.initial]
    for index, year in enumerate(record.years):
        if all(starting_column(plan, state, year.counts) for state in needed):
            return record.years[index:]
    raise InputError(
        f"{record.source}: no year up to {record.years[-1].year} has a count of each of "
        f"{listing(state.name for state in needed)}, so there is nowhere to start"
    )


def _starting_warnings(plan: Plan, record: Record, first: int) -> Iterator[str]:
    earlier = [year for year in record.years if year.year < first]
    if any(year.counts for year in earlier):
        text = f"The weights start from {first}, the first full survey; the counts before it are not used."
        yield warning("early_counts_unused", text)
    if earlier and any(state.initial for state in plan.states):
        text = f"Each `initial` is taken to be for {first}, the first year in which the other states were counted."
        yield warning("initial_moved", text)


def last_season(plan: Plan, record: Record) -> Regulation:
    """As the filters took it, for a last row that has a count of the season and not its level."""
    first = next((index for index, year in enumerate(record.years) if year.regulation is not None), 0)
    seasons, _ = _seasons_on_record(plan, record, record.years[first:])
    return seasons[-1]


def _seasons_on_record(plan: Plan, record: Record, years: Sequence[Year]) -> tuple[list[Regulation], list[str]]:
    """Each year's season, and the warnings.

    A missing level is an unknown, and for a missing named season the one before is assumed.
    """
    seasons = []
    assumed: dict[int, Regulation] = {}
    guessed: dict[str, dict[int, Guess]] = {}
    latest = None
    for year in years:
        if year.regulation is not None:
            latest = year.regulation
        season = plan.regulations[latest or 0].with_inputs(year.measured)
        if year.regulation is None and regulation_matters(plan, year):
            guesses = guessed_levels(plan, record.years, year)
            # A row that has a part of its season, such as the kill without the tags, may come before any whole one.
            is_partly_known = plan.regulations.crossed and guesses and year.measured.keys() - plan.covariates.keys()
            if latest is None and not is_partly_known:
                raise InputError(_season_is_needed(plan, record, year))
            if guesses:
                season = guessed_season(plan, guesses, year.measured)
                for guess in guesses:
                    guessed.setdefault(guess.lever, {})[plan.season_after(year.year)] = guess
            else:
                assumed[plan.season_after(year.year)] = season
        seasons.append(season.with_standard_errors(year.measured_errors))
    return seasons, list(_missing_season_warnings(plan, assumed, guessed))


def _missing_season_warnings(
    plan: Plan, assumed: dict[int, Regulation], guessed: dict[str, dict[int, Guess]]
) -> Iterator[str]:
    if assumed:
        years = listing(f"{year} ({plan.labels.of(season.name)})" for year, season in assumed.items())
        yield warning("season_assumed", f"No regulation is on record for {years}; the one before it is assumed.")
    for lever, by_year in guessed.items():
        what = "kill" if lever == kill_lever(plan) else plan.labels.of(lever)
        years = listing(f"{year} (about {about(guess.mean)} ± {about(guess.sd)})" for year, guess in by_year.items())
        yield warning(
            "level_missing",
            f"No {what} is on record for {years}. It is taken as an unknown near those of the years around it. If "
            "there was no hunt, write 0.",
        )


def regulation_matters(plan: Plan, year: Year) -> bool:
    """Whether the choice of regulation moves the population or the row's counts, once its measured values are given."""
    measured = frozenset(year.measured)
    targets = [*plan.next_names, *(survey.measure for survey in plan.surveys if survey.name in year.counts)]
    read = set().union(*(equations.reach(targets, measured) for equations in plan.every_equations()))
    return len(plan.regulations) > 1 and not plan.regulation_variables.isdisjoint(read - measured)


def _season_is_needed(plan: Plan, record: Record, year: Year) -> str:
    """The fault, in terms of the columns that the table has."""
    levers = levers_of(plan)
    absent = [lever for lever in levers if lever not in record.headings]
    if plan.regulations.crossed and absent and "regulation" not in record.headings:
        return (
            f"{record.source}: has no column {listing(map(repr, absent), 'or')}, and its past levels are needed. "
            f'Name its heading under [monitoring], as in columns = {{ {absent[0]} = "YOUR HEADING" }}'
        )
    season = plan.season_after(year.year)
    count_year = year.year if plan.season_columns.intersection(year.counts) else year.year + 1
    need = f"the season of {season} is needed to predict the count of {count_year}"
    if present := [name for name in (*levers, "regulation") if name in record.headings]:
        named = [family.name for family in plan.families if not family.levers]
        each_family = [listing(f"the {lever}" for lever in family.levers) for family in plan.families if family.levers]
        what = listing([*named, *each_family], "or")
        row = record.years[season - record.years[0].year].row
        place = f"{row}, column {record.headings[present[0]]!r}" if row else f"there is no {season}"
        return f"{record.source}: {place}: {need}; give {what}, or start later with first_year under [monitoring]"
    sought = listing(map(repr, [*levers, "regulation"]), "or")
    headings = listing(map(repr, [*record.headings.values(), *record.ignored]))
    text = f"{record.source}: has no column {sought}, and {need}. Its columns are {headings}"
    if plan.harvest and plan.harvest in record.headings:
        return f"{text}. The kill in {record.headings[plan.harvest]!r} can't stand in. {_to_use_the_kill(plan)}"
    kill = levers[0] if levers else plan.harvest or "regulation"
    return (
        f'{text}. If the kill is in one, or in several, write columns = {{ {kill} = "YOUR + HEADINGS" }} under '
        '[monitoring]. If it is in another file, list both there: file = ["counts.csv", "kill.csv"]'
    )


def _to_use_the_kill(plan: Plan) -> str:
    """In the plan's own names, if its harvest is a rate times the animals."""
    rate = "the harvest rate"
    hunted = "ANIMALS_HUNTED"
    equation = plan.shared.get(plan.harvest or "")
    factors = equation and re.fullmatch(r"\s*(\w+)\s*\*\s*(\w+)\s*", equation.text)
    if factors and not plan.regulation_variables.isdisjoint(factors.groups()):
        hunted, rate = sorted(factors.groups(), key=plan.regulation_variables.__contains__)
    return (
        f'For that, survival must rest on it: add share_shot = "{plan.harvest} / {hunted}" under [equations], and use '
        f"share_shot in place of {rate} wherever survival is worked out"
    )
