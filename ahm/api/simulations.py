"""The public calls that play management forward."""

import functools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ahm.api.analysis import PlanOrAnalysis, as_truth, work_of
from ahm.api.public import public
from ahm.decide.decision import require_a_choice
from ahm.decide.situation import StateLike, situate
from ahm.plan.weights import WeightsLike
from ahm.simulation.sensitivity import Sweep, sweep_of
from ahm.simulation.simulate import (
    Simulation,
    Strategies,
    named_strategies,
    simulation_of,
    start_helpers,
)
from ahm.simulation.strategies import StrategyMaker, fixed_levels
from ahm.simulation.survey_value import SurveyValue, column_to_vary, compare_surveys, priced_precisions
from ahm.simulation.tradeoff import Tradeoff, tradeoff_of
from ahm.simulation.trial import make_trial
from ahm.simulation.tuning import Tuning, tuning_of
from ahm.simulation.what_if import Forecast, SeasonLike, forecast_of
from ahm.support import limits
from ahm.support.progress import Progress, no_progress


@public
def simulate(
    plan: PlanOrAnalysis,
    *,
    area: str | None = None,
    strategies: Strategies = "passive",
    truth: str | None = None,
    truth_plan: PlanOrAnalysis | None = None,
    years: int = 50,
    runs: int = 500,
    seed: int = 1,
    without: str | Iterable[str] = (),
    track: str | Iterable[str] = (),
    survey_every: int = 1,
    year: int | None = None,
    state: StateLike = None,
    weights: WeightsLike = None,
    current: str | None = None,
    weight_steps: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> Simulation:
    """Manage simulated populations by each strategy, from the latest survey and weights.

    Parameters
    ----------
    strategies
        One strategy, a list, or a dictionary that names each. A strategy is `'passive'`, `'passive:exact'`,
        `'active'`, `'known'`, `'fixed'`, `'face-value'`, `'always:REGULATION'`, `'rule:EXPRESSION'`, or a function
        of the counts and the weights that returns a regulation.

    Examples
    --------
    >>> plan = ahm.init("herd").plan
    >>> futures = ahm.simulate(plan, strategies=["passive", "always:closed"], runs=10, years=5)
    >>> float(futures.results["mean_harvest"][1])
    0.0
    """
    limits.require_simulation_size(years, runs, seed)
    work = work_of(plan, area, year)
    named = named_strategies(strategies)
    start_helpers(work.plan, len(named), runs, years)
    situation = situate(work, year, state, weights, current).with_assumed_start()
    levels = fixed_levels(strategy for _, strategy in named)
    trial = make_trial(
        situation,
        years,
        seed,
        fixed_levels=levels,
        survey_every=survey_every,
        truth=truth,
        truth_plan=as_truth(truth_plan, area),
        without=without,
        track=track,
    )
    maker = StrategyMaker(situation, trial, weight_steps, runs * (years - 1), progress)
    return simulation_of(maker, trial, named, truth, runs)


@public
def forecast(
    plan: PlanOrAnalysis,
    seasons: SeasonLike | Iterable[SeasonLike] | None = None,
    *,
    area: str | None = None,
    years: int = 5,
    year: int | None = None,
    state: StateLike = None,
    weights: WeightsLike = None,
    current: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> Forecast:
    """The population year by year, with intervals, if a regulation is kept or the advice is followed.

    Parameters
    ----------
    seasons
        The choices to compare. Each is a regulation's name; any level, as `'quota=300'` or 300; any levels of
        crossed levers, as `'male_quota=200,female_quota=350'` or a dictionary; or `'advice'`, which follows the policy
        as each count comes in. By default the advice, the recent kill and the first regulation.
    years
        How many seasons to keep each choice for.

    Examples
    --------
    >>> list(ahm.forecast(ahm.init("herd").plan, ["closed", "liberal"], years=2).forecasts["closed"])
    [2027, 2028]
    """
    limits.require_between("years", years, 1, limits.RISK_YEARS)
    situation = situate(work_of(plan, area, year), year, state, weights, current)
    situation.require_state()
    return forecast_of(situation, seasons, years, progress)


@public
def sweep(
    plan: PlanOrAnalysis,
    parameter: str,
    values: Iterable[float] | None = None,
    *,
    area: str | None = None,
    year: int | None = None,
    state: StateLike = None,
    weights: WeightsLike = None,
    current: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> Sweep:
    """The recommendation at each value of a parameter, with each flip found by bisection.

    Unless `weights` are given, they are worked out anew at each value.

    Parameters
    ----------
    parameter
        The name of one of the plan's parameters.
    values
        The values to try. By default 25% either side of the plan's or, for an unknown parameter, its 95% interval.

    Examples
    --------
    >>> ahm.sweep(ahm.init("herd").plan, "goal", [70, 80], workers=1).table["regulation"].tolist()
    ['liberal', 'liberal']
    """
    work = work_of(plan, area, year)
    return sweep_of(work, parameter, values, year, state, weights, current, progress)


@public
def survey_value(
    plan: PlanOrAnalysis,
    *,
    area: str | None = None,
    precisions: Sequence[float] | None = None,
    intervals: Sequence[int] = (1, 2, 3),
    costs: Sequence[float] | None = None,
    survey: str | None = None,
    years: int = 50,
    runs: int = 500,
    seed: int = 1,
    year: int | None = None,
    state: StateLike = None,
    weights: WeightsLike = None,
    current: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> SurveyValue:
    """Compare surveys of different precision, made more or less often, by what the manager then earns.

    Parameters
    ----------
    precisions
        Each is the sd of a lognormal counting error, which is close to the count's CV. By default the plan's own
        survey, 0.1 and 0.3.
    intervals
        Years from one survey to the next. In the years between, nothing at all is counted.
    costs
        What one survey costs at each precision, in the units of the reward.
    survey
        The column whose precision is varied. By default, the one that counts the population.

    Examples
    --------
    >>> plan = ahm.init("herd").plan
    >>> len(ahm.survey_value(plan, precisions=[0.2], intervals=[1, 3], runs=10, years=5).table)
    2
    """
    limits.require_simulation_size(years, runs, seed)
    situation = situate(work_of(plan, area, year), year, state, weights, current).with_assumed_start()
    column = column_to_vary(situation, survey)
    require_a_choice(situation.plan, "the worth of a survey")
    options = priced_precisions(precisions, costs, intervals)
    return compare_surveys(situation, column, options, intervals, years, runs, seed, progress)


@public
def tradeoff(
    plan: PlanOrAnalysis, *, strategies: Strategies | None = None, goals: Iterable[float] | None = None, **options: Any
) -> Tradeoff:
    """Mean harvest against mean population, with the options that another beats on both.

    Parameters
    ----------
    strategies
        As for `simulate`. By default the passive strategy and, with no `goals`, each regulation used every year.
    goals
        Population goals, at each of which every strategy is run.
    options
        Any other keyword of `simulate`.

    Examples
    --------
    >>> len(ahm.tradeoff(ahm.init("herd").plan, runs=10, years=5).table)
    5
    """
    # `simulate` is given the area's own work, which has no areas to choose from.
    area = options.pop("area", None)
    work = work_of(plan, area, options.get("year"))
    return tradeoff_of(work, strategies, goals, functools.partial(simulate, **options))


@public
def tune(
    plan: PlanOrAnalysis,
    rule: str,
    vary: Mapping[str, tuple[float, float]],
    *,
    area: str | None = None,
    truth: str | None = None,
    truth_plan: PlanOrAnalysis | None = None,
    years: int = 50,
    runs: int = 500,
    seed: int = 1,
    without: str | Iterable[str] = (),
    track: str | Iterable[str] = (),
    survey_every: int = 1,
    year: int | None = None,
    state: StateLike = None,
    weights: WeightsLike = None,
    current: str | None = None,
    weight_steps: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> Tuning:
    """Find the constants with which a simple rule earns most, within the plan's limits.

    Parameters
    ----------
    rule
        An expression that gives a regulation or a level, such as `'max(0, deer - keep)'`. It may read the counts,
        their estimates (`estimate_deer`), the parameters and the weights.
    vary
        The range of each constant, such as `{'keep': (200, 800)}`.

    Examples
    --------
    >>> rule = "where(population < close_below, closed, liberal)"
    >>> list(ahm.tune(ahm.init("herd").plan, rule, {"close_below": (20, 120)}, runs=10, years=5).best)
    ['close_below']
    """
    limits.require_simulation_size(years, runs, seed)
    situation = situate(work_of(plan, area, year), year, state, weights, current).with_assumed_start()
    require_a_choice(situation.plan, "tuning")
    trial = make_trial(
        situation,
        years,
        seed,
        truth=truth,
        truth_plan=as_truth(truth_plan, area),
        without=without,
        track=track,
        survey_every=survey_every,
    )
    maker = StrategyMaker(situation, trial, weight_steps, runs * (years - 1), progress)
    return tuning_of(maker, trial, rule, vary, truth, runs)
