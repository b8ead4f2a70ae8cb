"""Strategies side by side, on the same random numbers."""

import functools
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ahm.decide.decision import AdviceResult
from ahm.decide.grid.widening import EDGE_WARNING
from ahm.decide.situation import UNNAMED_SEASON, Situation
from ahm.monitoring.simulated import as_the_user_keeps_it, simulated_note
from ahm.plan.levers import levels_by_run, levers_of
from ahm.plan.plan import Plan
from ahm.plan.regulations import SeasonsByRun
from ahm.plan.weights import by_model
from ahm.population.biology import living_states, return_warnings
from ahm.simulation import measures
from ahm.simulation.loop import Paths, joined, run_batch
from ahm.simulation.strategies import Strategy, StrategyLike, StrategyMaker, fixed_levels
from ahm.simulation.trial import Trial, make_trial, setting_warnings
from ahm.simulation.uncertainties import switched_off
from ahm.support import limits
from ahm.support.errors import InputError, keyword_fault
from ahm.support.notices import Keyword, warning
from ahm.support.phrases import percent, suggestion
from ahm.support.progress import Progress, no_progress
from ahm.support.results import NOT_IN_JSON
from ahm.support.workers import run_all, will_share

DRAWN = "drawn"
Strategies = StrategyLike | Sequence[StrategyLike] | Mapping[str, StrategyLike]
Named = Sequence[tuple[str | None, StrategyLike | Strategy]]
# Over two cores, batches are then large enough for NumPy to be quick, and small enough to share among more.
_RUNS_AT_ONCE = 500
_LEAST_RUNS_TO_SPLIT = 20
# Less than this is done before other processes have started.
_RUN_YEARS_WORTH_SHARING = 15_000
# Fewer runs than this are no quicker, since each year has its overhead.
_LEAST_RUNS_COSTED = 100
# A manager who carries particles takes some five times as long.
_FILTER_COST = 5
# Eight bytes a number, held three times while the batches are joined.
_BYTES_PER_NUMBER = 24.0
# A mean this far above nine runs in ten is made by the tenth.
_RUNAWAY = 1.5


@dataclass(frozen=True, kw_only=True, eq=False)
class Simulation(AdviceResult):
    """`results` has a row for each strategy, and `by_year` one for each strategy and year.

    A column X_se is the Monte Carlo standard error of X, and says nothing of the spread among futures. In the last
    year, 90% of those lie from `final_population_lower` to `final_population_upper`.
    `reward_difference` is from the first strategy, run by run.
    `events` is, by risk, the share of decisions that the event followed, and `stated_risks` the mean chance that the
    manager gave it.
    `switched_off` names the variables that each uncertainty in `without` stood for.
    """

    seed: int
    runs: int
    years: int
    first_year: int
    state: dict[str, float]
    weights: dict[str, float]
    survey_every: int
    without: tuple[str, ...]
    switched_off: dict[str, list[str]]
    truth_plan: str | None
    results: pd.DataFrame
    by_year: pd.DataFrame
    _trial: Trial = field(repr=False, metadata=NOT_IN_JSON)
    _paths: dict[str, Paths] = field(repr=False, metadata=NOT_IN_JSON)

    @functools.cached_property
    def trajectories(self) -> pd.DataFrame:
        """Every strategy, run and year."""
        tables = {
            name: measures.trajectories(self._trial, paths, self.first_year) for name, paths in self._paths.items()
        }
        return _by_strategy(tables)

    def monitoring(self, run: int = 1, strategy: str | None = None) -> pd.DataFrame:
        """What the manager saw in one run, as a monitoring table.

        Parameters
        ----------
        run
            The run's number, from 1.
        strategy
            The strategy's name; by default, the first.

        Examples
        --------
        >>> len(ahm.simulate(ahm.init("herd").plan, runs=2, years=3).monitoring(2))
        4
        """
        limits.require_between("run", run, 1, self.runs)
        if strategy is not None and strategy not in self._paths:
            raise InputError(f"the simulation has no strategy {strategy!r}{suggestion(strategy, self._paths)}")
        paths = self._paths[strategy or next(iter(self._paths))]
        return as_the_user_keeps_it(self._monitored_columns(paths, run), self.plan.monitoring)

    def _monitored_columns(self, paths: Paths, run: int) -> dict[str, Any]:
        """In the units of the plan's own table, and with the values that its filter keeps."""
        trial = self._trial
        settings = self.plan.monitoring
        columns: dict[str, Any] = {"year": self.first_year + np.arange(self.years + 1)}
        for name, counts in paths.counts.items():
            scale_of_count = settings.scale.get(name.removesuffix("_se"), 1)
            columns[name] = counts[run - 1] / settings.scale.get(name, scale_of_count)
        names = trial.seasons.names(paths.seasons[run - 1])
        columns["regulation"] = np.where(names == UNNAMED_SEASON, np.array(None), names)
        for lever in filter(settings.columns.__contains__, levers_of(self.plan)):
            levels = levels_by_run(SeasonsByRun(trial.seasons.all, paths.seasons[run - 1]), lever)
            columns[lever] = np.where(pd.isna(columns["regulation"]), np.nan, levels) / settings.scale.get(lever, 1)
        for name, value in trial.measured.items():
            columns.setdefault(name, [value / settings.scale.get(name, 1)] + [np.nan] * self.years)
        for heading in settings.filter:
            columns[heading] = " + ".join(map(str, settings.kept(heading)))
        columns |= dict.fromkeys(settings.add_up, "whole area")
        if self.plan.areas:
            columns[settings.area_column or self.plan.areas.column] = self.plan.origin.area
        truth = trial.operating_model.plan.model_names[paths.truths[run - 1]]
        columns["note"] = simulated_note(run, self.seed, truth)
        return columns


def _by_strategy(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["strategy"]).reset_index(level=0).reset_index(drop=True)


def start_helpers(plan: Plan, strategies: int, runs: int, years: int) -> None:
    """Called early, so that any other processes start while the plan is solved."""
    will_share(strategies * len(_batches(runs)), _is_long(plan, strategies, runs, years))


def outlook_under(
    situation: Situation, strategy: str, years: int, runs: int, seed: int, weight_steps: int | None = None
) -> Simulation:
    """As `simulate`, for a task that has one core to itself, and so gains nothing from small batches."""
    trial = make_trial(situation, years, seed, fixed_levels=fixed_levels([strategy]))
    # A manager who keeps one season for good has no need to learn.
    learns = not strategy.startswith("always:")
    maker = StrategyMaker(situation, trial, weight_steps, runs * (years - 1), no_progress, follows_weights=learns)
    return simulation_of(maker, trial, [(None, strategy)], None, runs, cores=1)


def simulation_of(
    maker: StrategyMaker, trial: Trial, named: Named, truth: str | None, runs: int, cores: int = 2
) -> Simulation:
    situation = maker.situation
    true_plan = trial.operating_model.plan
    built = _build(maker, named, trial, runs)
    paths = _run(trial, built, _batches(runs, cores), maker.progress)
    baseline = paths[built[0].name]
    seasons = measures.seasons_to_count(trial, paths.values())
    rows = [
        {"strategy": name, "truth": truth or DRAWN, **measures.measures(trial, each, baseline, seasons)}
        for name, each in paths.items()
    ]
    results = pd.DataFrame(rows)
    results["weight_steps"] = pd.Series([strategy.weight_steps for strategy in built], dtype=object)
    first_year = 1 if situation.year is None else situation.year
    return Simulation(
        plan=trial.plan,
        seed=trial.seed,
        runs=runs,
        years=trial.years,
        first_year=first_year,
        state=situation.counts,
        weights=by_model(trial.plan, situation.weights),
        survey_every=trial.survey_every,
        without=trial.without,
        switched_off={name: list(shocks.values()) for name, shocks in switched_off(true_plan, trial.without).items()},
        truth_plan=None if trial.truth_is_in_plan else true_plan.name,
        results=results,
        by_year=_by_strategy({name: measures.by_year(trial, each, first_year) for name, each in paths.items()}),
        _trial=trial,
        _paths=paths,
        unsettled=tuple(dict.fromkeys(text for solved in maker.solutions for text in solved.unsettled)),
        warnings=(
            *(text for solved in maker.solutions for text in solved.warnings),
            *setting_warnings(situation, trial),
            *_strategy_warnings(maker, built),
            *(text for strategy in built for text in _path_warnings(trial, strategy, paths[strategy.name])),
        ),
    )


def named_strategies(strategies: Strategies) -> list[tuple[str | None, StrategyLike]]:
    if isinstance(strategies, Mapping):
        named: list[tuple[str | None, StrategyLike]] = list(strategies.items())
    elif isinstance(strategies, str) or callable(strategies):
        named = [(None, strategies)]
    else:
        named = [(None, strategy) for strategy in dict.fromkeys(strategies)]
    if not named:
        raise keyword_fault("strategies", "give at least one")
    return named


def _build(maker: StrategyMaker, named: Named, trial: Trial, runs: int) -> list[Strategy]:
    builders = [(name, maker.prepare(strategy)) for name, strategy in named]
    _require_memory(trial, len(named), runs)
    built = []
    for name, build in builders:
        strategy = build()
        built.append(replace(strategy, name=name or strategy.name))
    if len({strategy.name for strategy in built}) < len(built):
        raise InputError("two strategies have the same name; give them as a dictionary, by name")
    return built


def _require_memory(trial: Trial, strategies: int, runs: int) -> None:
    plan = trial.plan
    counts_and_errors = 2 * len(plan.columns)
    outcomes = len(plan.risks) + len(trial.operating_model.tracked)
    # The other three are the season, whether it was barred, and the reward.
    numbers_each_year = counts_and_errors + len(plan.states) + len(plan.models) + outcomes + 3
    size = _BYTES_PER_NUMBER * strategies * runs * trial.years * numbers_each_year
    job = f"{plan.source}: {runs:,} runs of {trial.years:,} years"
    limits.require_memory(size, job, "Use fewer ", Keyword("runs"), " or ", Keyword("years"))


def _batches(runs: int, cores: int = 2) -> list[range]:
    """As many for each of these `cores`. The real workers have no say, so that they can't change a digit."""
    if runs < _LEAST_RUNS_TO_SPLIT:
        return [range(runs)]
    count = cores * math.ceil(runs / _RUNS_AT_ONCE)
    edges = [runs * batch // count for batch in range(count + 1)]
    return [range(start, stop) for start, stop in itertools.pairwise(edges)]


def _is_long(plan: Plan, strategies: int, runs: int, years: int) -> bool:
    cost = 1 if plan.is_certain else _FILTER_COST
    return cost * strategies * max(runs, _LEAST_RUNS_COSTED) * years >= _RUN_YEARS_WORTH_SHARING


def _run(trial: Trial, strategies: list[Strategy], batches: list[range], progress: Progress) -> dict[str, Paths]:
    runs = batches[-1].stop
    is_long = _is_long(trial.plan, len(strategies), runs, trial.years)
    is_shared = will_share(len(strategies) * len(batches), is_long)
    for strategy in strategies:
        if is_shared and strategy.policies:
            strategy.policies.solve_all(progress)
    batch_progress = no_progress if is_shared else progress
    tasks = [
        functools.partial(run_batch, trial, strategy, batch, batch_progress)
        for strategy in strategies
        for batch in batches
    ]
    done = iter(run_all(tasks, is_long, "Simulating", progress))
    return {strategy.name: joined(list(itertools.islice(done, len(batches)))) for strategy in strategies}


def _strategy_warnings(maker: StrategyMaker, strategies: list[Strategy]) -> Iterator[str]:
    yield from maker.warnings
    if not all(strategy.policies.converged for strategy in strategies if strategy.policies):
        yield warning(
            "strategy_not_converged",
            "The optimiser did not converge at some weights, so a strategy may not be the best.",
        )
    if maker.weight_steps is not None and not any(strategy.weight_steps for strategy in strategies):
        yield warning(
            "weight_steps_unused",
            "The weight steps change nothing here: only the passive and active strategies have a grid of weights.",
        )


def _path_warnings(trial: Trial, strategy: Strategy, paths: Paths) -> Iterator[str]:
    plan = trial.plan
    true_plan = trial.operating_model.plan
    name = strategy.name
    if paths.barred.any():
        yield warning(
            "barred_regulation_chosen",
            f"The strategy {name} chose a regulation that the plan bars in {percent(paths.barred.mean())} of years. "
            "It was applied all the same.",
        )
    last = measures.population_paths(trial, paths)[:, -1]
    if last.mean() > _RUNAWAY * np.quantile(last, 0.9) > 0:
        yield warning(
            "runaway_population",
            f"Under {name}, the population runs away in a few runs, where nothing in the plan checks its growth. "
            "Those runs swell the mean population; the median in the outlook is a better guide.",
        )
    is_gone = np.all([paths.states[state.name] == 0 for state in living_states(true_plan)], axis=0)
    if np.ndim(is_gone) and np.any(is_gone[:, :-1] & ~is_gone[:, 1:]):
        yield from return_warnings(true_plan)
    if strategy.solved_on is None:
        return
    for state in strategy.solved_on.driven:
        values = paths.states[state.name]
        points = strategy.solved_on.grid[state.name]
        outside = np.mean((values < points[0]) | (values > points[-1]))
        if outside > EDGE_WARNING:
            yield warning(
                "simulated_off_grid",
                f"Under {name}, {plan.labels.of(state.name)} lay off the grid in {percent(outside)} of the "
                "simulated years, where optimised policies are less reliable.",
            )
