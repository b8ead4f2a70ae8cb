"""The monitoring table as the updaters need it: where to start, and each year's season and observation."""

import re
from collections.abc import Container, Sequence
from dataclasses import dataclass

from ahm.inference.missing_levels import guessed_level, with_unknown_level
from ahm.monitoring.draws import Draws
from ahm.monitoring.record import Record, Year
from ahm.plan.levers import kill_lever, levers_of
from ahm.plan.parts import Regulation, State
from ahm.plan.plan import Plan
from ahm.population.counting import Observation, observation_of, routine_of
from ahm.support.errors import InputError
from ahm.support.phrases import about, listing, percent


@dataclass(frozen=True, eq=False)
class Timeline:
    """`seasons[i]` runs from `years[i]` to the next. `unscored` is how many years a user's own draws have used."""

    years: Sequence[Year]
    seasons: list[Regulation]
    observations: list[Observation]
    warnings: list[str]
    unscored: int = 0


def timeline_of(plan: Plan, record: Record, draws: Draws | None = None) -> Timeline:
    warnings: list[str] = []
    years = _from_draws(plan, record, draws) if draws else None
    years = years or _from_first_full_survey(plan, record, warnings)
    seasons = _seasons_on_record(plan, record, years[:-1], warnings)
    usual = routine_of(plan, record)
    for survey in (survey for survey in plan.surveys if survey.uses_standard_errors):
        lacking = [y.year for y in years if survey.name in y.counts and survey.name not in y.standard_errors]
        if lacking and survey.name in usual.cvs:
            warnings.append(
                f"The {plan.count_of(survey.name)} has no standard error in {listing(lacking, most=6)}. The "
                f"median CV of the other years, {percent(usual.cvs[survey.name])}, is assumed."
            )
    unscored = sum(year.year <= draws.through for year in years) if draws and draws.through is not None else 0
    return Timeline(years, seasons, [observation_of(plan, year, usual) for year in years], warnings, unscored)


def _from_draws(plan: Plan, record: Record, draws: Draws) -> Sequence[Year] | None:
    """The years from `through` on, if the draws give states."""
    first, last, key = record.years[0].year, record.years[-1].year, f"{plan.source}: draws.through"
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


def _from_first_full_survey(plan: Plan, record: Record, warnings: list[str]) -> Sequence[Year]:
    """A state with no `initial` starts from its first count."""
    needed = [state for state in plan.states if not state.initial]
    full = [
        index for index, year in enumerate(record.years) if all(starting_column(plan, s, year.counts) for s in needed)
    ]
    if not full:
        raise InputError(
            f"{record.source}: no year up to {record.years[-1].year} has a count of each of "
            f"{listing(state.name for state in needed)}, so there is nowhere to start"
        )
    first = record.years[full[0]].year
    if any(year.counts for year in record.years[: full[0]]):
        warnings.append(f"The weights start from {first}, the first full survey; the counts before it are not used.")
    if full[0] and len(needed) < len(plan.states):
        warnings.append(
            f"Each `initial` is taken to be for {first}, the first year in which the other states were counted."
        )
    return record.years[full[0] :]


def starting_column(plan: Plan, state: State, counts: Container[str]) -> str | None:
    direct = (survey.name for survey in plan.surveys if survey.state == state.name and survey.name in counts)
    return plan.column_counting(state, counts) or next(direct, None)


def _seasons_on_record(plan: Plan, record: Record, years: Sequence[Year], warnings: list[str]) -> list[Regulation]:
    """Each year's season. A missing level is an unknown, and for a missing named season the one before is assumed."""
    seasons, assumed, guessed = [], [], []
    latest, lever = None, ""
    for year in years:
        if year.regulation is not None:
            latest = year.regulation
        season = plan.season_as_run(latest or 0, year.measured)
        if year.regulation is None and regulation_matters(plan, frozenset(year.measured)):
            if latest is None:
                raise InputError(_season_is_needed(plan, record, year))
            levers = levers_of(plan)
            guess = guessed_level(plan, record.years, levers[0], year.year) if len(levers) == 1 else None
            if guess:
                lever = levers[0]
                season = with_unknown_level(plan, lever, year.measured, *guess)
                guessed.append(f"{plan.season_after(year.year)} (about {about(guess[0])} ± {about(guess[1])})")
            else:
                assumed.append(f"{plan.season_after(year.year)} ({plan.label(season.name)})")
        seasons.append(season)
    if assumed:
        warnings.append(f"No regulation is on record for {listing(assumed)}; the one before it is assumed.")
    if guessed:
        what = "kill" if lever == kill_lever(plan) else plan.label(lever)
        warnings.append(
            f"No {what} is on record for {listing(guessed)}. It is taken as an unknown near those of the years "
            "around it. If there was no hunt, write 0."
        )
    return seasons


def regulation_matters(plan: Plan, measured: frozenset[str]) -> bool:
    return len(plan.regulations) > 1 and not plan.regulation_variables.isdisjoint(plan.dynamics(measured) - measured)


def _season_is_needed(plan: Plan, record: Record, year: Year) -> str:
    """The fault, in terms of the columns that the table has."""
    levels = levers_of(plan)
    named = [r.name for r in plan.regulations if r.level is None]
    need = f"the season of {plan.season_after(year.year)} is needed to predict the count of {year.year + 1}"
    if present := [name for name in (*levels, "regulation") if name in record.headings]:
        what = listing([*named, *(f"the {level}" for level in levels)], "or")
        dated = record.years[plan.season_after(year.year) - record.years[0].year]
        place = f"{dated.row}, column {record.headings[present[0]]!r}" if dated.row else f"there is no {dated.year}"
        return f"{record.source}: {place}: {need}; give {what}, or start later with first_year under [monitoring]"
    headings = listing(map(repr, [*record.headings.values(), *record.ignored]))
    text = f"{record.source}: has no column {listing(map(repr, [*levels, 'regulation']), 'or')}, and {need}"
    text += f". Its columns are {headings}"
    if plan.harvest and plan.harvest in record.headings:
        return f"{text}. The kill in {record.headings[plan.harvest]!r} can't stand in. {_to_use_the_kill(plan)}"
    kill = (levels or [plan.harvest or "regulation"])[0]
    return (
        f'{text}. If the kill is in one, or in several, write columns = {{ {kill} = "YOUR + HEADINGS" }} under '
        '[monitoring]. If it is in another file, list both there: file = ["counts.csv", "kill.csv"]'
    )


def _to_use_the_kill(plan: Plan) -> str:
    rate, hunted = "the harvest rate", "ANIMALS_HUNTED"
    equation = plan.shared.get(plan.harvest or "")
    factors = equation and re.fullmatch(r"\s*(\w+)\s*\*\s*(\w+)\s*", equation.text)
    if factors and not plan.regulation_variables.isdisjoint(factors.groups()):
        hunted, rate = sorted(factors.groups(), key=plan.regulation_variables.__contains__)
    return (
        f'For that, survival must rest on it: add share_shot = "{plan.harvest} / {hunted}" under [equations], and use '
        f"share_shot in place of {rate} wherever survival is worked out"
    )
