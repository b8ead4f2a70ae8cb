"""What if: the population year by year under each of several choices, side by side."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ahm.belief.projection import RUNNING_SHOCK_YEAR, TAKEN, beliefs_after, kept_shock_years
from ahm.belief.summaries import (
    Summary,
    chance_below_goal,
    estimates_of,
    population_values,
    summary_of,
    summary_of_draws,
)
from ahm.decide.beside_record import beyond_the_record, recent_season
from ahm.decide.decision import AdviceResult, require_a_choice
from ahm.decide.risks import by_risk, chances_with
from ahm.decide.situation import Situation
from ahm.plan.law import is_allowed_at
from ahm.plan.naming import name_of, season_named
from ahm.plan.regulations import Regulation
from ahm.simulation import measures
from ahm.simulation.loop import Paths
from ahm.simulation.simulate import Simulation, simulation_of
from ahm.simulation.strategies import StrategyMaker
from ahm.simulation.trial import Trial, make_trial
from ahm.support.arrays import Array, select
from ahm.support.errors import keyword_fault
from ahm.support.notices import warning
from ahm.support.phrases import capital
from ahm.support.progress import Progress
from ahm.support.results import NOT_IN_JSON

ADVICE = "advice"
# These put the end of a 95% interval within about a tenth of an sd.
_RUNS = 1000
_SEED = 1

SeasonLike = str | float | Mapping[str, float]


@dataclass(frozen=True, kw_only=True, eq=False)
class Forecast(AdviceResult):
    """`forecasts` is by regulation, by the year of a survey, and by state or population. Each has its `median`, and
    a 95% interval from `lower` to `upper`. `estimate` has the same for the latest survey, that of `year`.

    `harvests` are likewise by regulation and season, the first of which is `season`. `below_goal` is the chance of
    that, by regulation and year. `risks` are the plan's own, by regulation, each over its own years. With no table,
    years are counted from now. `covariates` says of each what was assumed: its `future` in words, and any value of the
    latest year that is `on_record`.
    """

    year: int | None
    season: int | None
    years: int
    estimate: dict[str, Summary]
    forecasts: dict[str, dict[int, dict[str, Summary]]]
    harvests: dict[str, dict[int, Summary]]
    below_goal: dict[str, dict[int, float]]
    risks: dict[str, dict[str, float]]
    covariates: dict[str, dict[str, Any]]
    _counts: dict[int, float] = field(repr=False, metadata=NOT_IN_JSON)

    @property
    def table(self) -> pd.DataFrame:
        """`forecasts` and `harvests`, with a row for each regulation, year and variable."""
        rows = []
        for name, by_year in self.forecasts.items():
            found = [(year, variable, each) for year, by_name in by_year.items() for variable, each in by_name.items()]
            found += [(season, self.plan.harvest or "", each) for season, each in self.harvests[name].items()]
            found.sort(key=lambda row: row[0])
            rows += [{"regulation": name, "year": year, "variable": variable, **each} for year, variable, each in found]
        return pd.DataFrame(rows)


@dataclass(frozen=True)
class _Course:
    """One choice's future. The lists go by survey, from the next one, and by the season before each."""

    sizes: list[dict[str, Summary]]
    harvests: list[Summary]
    below_goal: list[float]
    risks: dict[str, float]


def forecast_of(
    situation: Situation, seasons: SeasonLike | Iterable[SeasonLike] | None, years: int, progress: Progress
) -> Forecast:
    plan = situation.plan
    courses = {}
    unsettled = list(situation.history.doubts) if situation.history else []
    warnings = list(situation.all_warnings())
    for name, season in _choices(situation, seasons).items():
        if season is None:
            simulation = _following_the_advice(situation, years, progress)
            courses[name] = _simulated_course(simulation, years)
            unsettled += simulation.unsettled
            warnings += simulation.warnings
        else:
            courses[name] = _kept_course(situation, season, years)
            warnings += _doubts_about(situation, season)
    now = situation.year or 0
    known = situation.record.years[-1].measured if situation.record else {}
    return Forecast(
        plan=plan,
        year=situation.year,
        season=situation.season,
        years=years,
        estimate={name: _ends(each) for name, each in estimates_of(plan, situation.belief).items()},
        forecasts={name: dict(enumerate(each.sizes, now + 1)) for name, each in courses.items()},
        harvests={name: dict(enumerate(each.harvests, plan.season_after(now))) for name, each in courses.items()},
        below_goal={name: dict(enumerate(each.below_goal, now + 1)) for name, each in courses.items()},
        risks={name: each.risks for name, each in courses.items()},
        covariates={name: {"future": plan.future_of(name), "on_record": known.get(name)} for name in plan.covariates},
        _counts=_past_counts(situation),
        unsettled=tuple(dict.fromkeys(unsettled)),
        warnings=(*unsettled, *warnings),
    )


def _choices(situation: Situation, given: SeasonLike | Iterable[SeasonLike] | None) -> dict[str, Regulation | None]:
    """By name; None stands for the advice. A regulation of the plan's may have that name, and then keeps it."""
    plan = situation.plan
    if given is None:
        return _usual_choices(situation)
    if isinstance(given, str | int | float | Mapping):
        given = [given]
    choices: dict[str, Regulation | None] = {}
    for each in given:
        name = name_of(each)
        if name == ADVICE and not plan.regulations.has_named(name):
            require_a_choice(plan, "a forecast under the advice")
            choices[name] = None
            continue
        season = season_named(plan, name, "seasons")
        for lever, level in season.levels.items():
            if level < 0 <= plan.regulations.levels_of(lever)[0]:
                raise keyword_fault("seasons", f"{lever} can't be {level:g}")
        choices[season.name] = season
    if not choices:
        raise keyword_fault("seasons", "give at least one")
    return choices


def _usual_choices(situation: Situation) -> dict[str, Regulation | None]:
    plan = situation.plan
    choices: dict[str, Regulation | None] = {}
    if plan.chooses:
        choices[ADVICE] = None
    for season in (recent_season(situation), plan.regulations[0]):
        if season:
            choices[season.name] = season
    return choices


def _ends(summary: Summary) -> Summary:
    return {key: summary[key] for key in ("lower", "median", "upper")}


def _kept_course(situation: Situation, season: Regulation, years: int) -> _Course:
    plan = situation.plan
    course = _Course([], [], [], chances_with(situation, season))
    seasons = [season] * years
    shock_years = kept_shock_years(years)
    if situation.running:
        seasons.insert(0, situation.running)
        shock_years.insert(0, RUNNING_SHOCK_YEAR)
    for belief in beliefs_after(plan, situation.belief.equally_weighted(plan), seasons, shock_years):
        course.sizes.append({name: _ends(summary) for name, summary in estimates_of(plan, belief).items()})
        course.below_goal.append(chance_below_goal(plan, *population_values(plan, belief)))
        if plan.harvest:
            course.harvests.append(_ends(summary_of(*belief.values_of(TAKEN))))
    return course


def _doubts_about(situation: Situation, season: Regulation) -> list[str]:
    plan = situation.plan
    label = plan.labels.of(season.name)
    doubts = list(beyond_the_record(situation, season, capital(label)))
    if not np.all(is_allowed_at(plan, season, situation.belief.as_counted(plan))):
        text = f"The plan does not allow {label} at the present numbers. It is forecast all the same."
        doubts.append(warning("barred_regulation_forecast", text))
    return doubts


def _following_the_advice(situation: Situation, years: int, progress: Progress) -> Simulation:
    """A manager who sees only counts, and learns from them. The runs are long enough to judge every risk."""
    plan = situation.plan
    length = plan.decision_lag + max([years, *(risk.years for risk in plan.risks)])
    trial = make_trial(situation, length, _SEED)
    maker = StrategyMaker(situation, trial, None, _RUNS * (length - 1), progress)
    return simulation_of(maker, trial, [(ADVICE, "passive")], None, _RUNS)


def _simulated_course(simulation: Simulation, years: int) -> _Course:
    plan = simulation.plan
    trial = simulation._trial
    paths = simulation._paths[ADVICE]
    first_chances = measures.events(trial, paths)[:, 0].mean(axis=0)
    course = _Course([], [], [], by_risk(plan, first_chances))
    sizes = _true_sizes(trial, paths)
    equal_chances = np.ones(simulation.runs)
    for survey in range(1, plan.decision_lag + years + 1):
        course.sizes.append({name: _quantiles(values[:, survey]) for name, values in sizes.items()})
        course.below_goal.append(chance_below_goal(plan, sizes[plan.population][:, survey], equal_chances))
        if plan.harvest:
            course.harvests.append(_quantiles(paths.outcomes[plan.harvest][:, survey - 1]))
    return course


def _true_sizes(trial: Trial, paths: Paths) -> dict[str, Array]:
    """Runs by surveys of each variable that is forecast. One that the summary shows may differ by model."""
    plan = trial.plan
    given = paths.parameters | paths.states | {plan.population: measures.population_paths(trial, paths)}
    shape = (len(paths.truths), trial.years + 1)
    sizes = {name: np.empty(shape) for name in (*plan.state_names, plan.population, *plan.estimated_variables)}
    for truth in np.unique(paths.truths).tolist():
        runs = paths.truths == truth
        found = plan.constants(plan.models[truth], sizes, select(given, runs))
        for name, values in sizes.items():
            values[runs] = found[name]
    return sizes


def _quantiles(by_run: Array) -> Summary:
    return _ends(summary_of_draws(by_run))


def _past_counts(situation: Situation) -> dict[int, float]:
    plan = situation.plan
    column = next((name for name in plan.columns if plan.counts_population(name)), None)
    if not situation.record or column is None:
        return {}
    return {year.year: year.counts[column] for year in situation.record.years if column in year.counts}
