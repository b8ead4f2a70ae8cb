"""Strategies side by side, on the same random numbers."""

import functools
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ahm.decide.decision import AdviceResult
from ahm.decide.grid.widening import EDGE_WARNING
from ahm.decide.situation import UNNAMED_SEASON, Situation
from ahm.monitoring.simulated import simulated_note
from ahm.plan.plan import Plan
from ahm.plan.weights import by_model
from ahm.population.biology import living_states, return_warnings
from ahm.simulation import measures
from ahm.simulation.loop import Paths, joined, run_batch
from ahm.simulation.strategies import Strategy, StrategyLike, StrategyMaker, fixed_levels
from ahm.simulation.trial import Trial, make_trial, setting_warnings
from ahm.simulation.uncertainties import switched_off
from ahm.support import limits
from ahm.support.errors import InputError, keyword_fault
from ahm.support.notices import Keyword
from ahm.support.phrases import percent, suggestion
from ahm.support.results import NOT_IN_JSON, Progress, no_progress
from ahm.support.workers import run_all, will_share

DRAWN = "drawn"
Strategies = StrategyLike | Sequence[StrategyLike] | Mapping[str, StrategyLike]
Named = Sequence[tuple[str | None, StrategyLike | Strategy]]
# Over two cores, batches are then large enough for NumPy to be quick, and small enough to share among more.
_RUNS_AT_ONCE = 500
# Less than this is done before other processes have started.
_RUN_YEARS_WORTH_SHARING = 15_000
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
        return _by_strategy({n: measures.trajectories(self._trial, p, self.first_year) for n, p in self._paths.items()})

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
        truth, settings = self._trial.operating_model.plan.model_names[paths.truths[run - 1]], self.plan.monitoring
        names = [None if name == UNNAMED_SEASON else name for name in self._trial.seasons.names]
        columns = {
            "year": self.first_year + np.arange(self.years + 1),
            **{
                name: counts[run - 1] / settings.scale.get(name, settings.scale.get(name.removesuffix("_se"), 1))
                for name, counts in paths.counts.items()
            },
            "regulation": np.array([*names, None], dtype=object)[paths.seasons[run - 1]],
            **{
                name: [value / settings.scale.get(name, 1), *[np.nan] * self.years]
                for name, value in self._trial.measured.items()
            },
            **{heading: " + ".join(map(str, settings.kept(heading))) for heading in settings.filter},
            "note": simulated_note(run, self.seed, truth),
        }
        table = pd.DataFrame(dict.fromkeys(settings.columns, np.nan) | columns)[list(columns | settings.columns)]
        if settings.before_count:
            moved = [name for name in table if name in ("regulation", *settings.before_count)]
            table[moved] = table[moved].shift()
        return table.rename(columns=settings.heading)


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
    situation, plan, true_plan, progress = maker.situation, trial.plan, trial.operating_model.plan, maker.progress
    built = _build(maker, named, trial, runs)
    paths = _run(trial, built, _batches(runs, cores), progress)
    first_year, baseline = 1 if situation.year is None else situation.year, paths[built[0].name]
    results = [
        {"strategy": s.name, "truth": truth or DRAWN, **measures.measures(trial, paths[s.name], baseline)}
        for s in built
    ]
    return Simulation(
        plan=plan,
        seed=trial.seed,
        runs=runs,
        years=trial.years,
        first_year=first_year,
        state=situation.counts,
        weights=by_model(plan, situation.weights),
        survey_every=trial.survey_every,
        without=trial.without,
        switched_off={name: list(scores.values()) for name, scores in switched_off(true_plan, trial.without).items()},
        truth_plan=None if true_plan is plan else true_plan.name,
        results=pd.DataFrame(results).assign(weight_steps=pd.Series([s.weight_steps for s in built], dtype=object)),
        by_year=_by_strategy({name: measures.by_year(trial, each, first_year) for name, each in paths.items()}),
        _trial=trial,
        _paths=paths,
        unsettled=tuple(dict.fromkeys(text for solved in maker.solutions for text in solved.unsettled)),
        warnings=(
            *(text for solved in maker.solutions for text in solved.warnings),
            *setting_warnings(situation, trial),
            *_strategy_warnings(maker, built),
            *_path_warnings(trial, built, paths),
        ),
    )


def named_strategies(strategies: Strategies) -> list[tuple[str | None, StrategyLike]]:
    if isinstance(strategies, Mapping):
        named: list[tuple[str | None, StrategyLike]] = list(strategies.items())
    else:
        listed = [strategies] if isinstance(strategies, str) or callable(strategies) else strategies
        named = [(None, strategy) for strategy in dict.fromkeys(listed)]
    if not named:
        raise keyword_fault("strategies", "give at least one")
    return named


def _build(maker: StrategyMaker, named: Named, trial: Trial, runs: int) -> list[Strategy]:
    builders = [maker.prepare(strategy) for _, strategy in named]
    plan = trial.plan
    columns = (
        2 * len(plan.columns)
        + len(plan.states)
        + len(plan.models)
        + len(plan.risks)
        + len(trial.operating_model.tracked)
        + 3
    )
    job = f"{trial.plan.source}: {runs:,} runs of {trial.years:,} years"
    # Eight bytes a number, held three times while the batches are joined.
    limits.require_memory(
        24.0 * len(named) * runs * trial.years * columns, job, "Use fewer ", Keyword("runs"), " or ", Keyword("years")
    )
    built = [
        replace(made, name=name or made.name) for (name, _), b in zip(named, builders, strict=True) for made in [b()]
    ]
    if len({strategy.name for strategy in built}) < len(built):
        raise InputError("two strategies have the same name; give them as a dictionary, by name")
    return built


def _batches(runs: int, cores: int = 2) -> list[range]:
    """As many for each of these `cores`. The real workers have no say, so that they can't change a digit."""
    count = cores * math.ceil(runs / _RUNS_AT_ONCE) if runs >= 20 else 1
    return [range(*ends) for ends in itertools.pairwise(runs * batch // count for batch in range(count + 1))]


def _is_long(plan: Plan, strategies: int, runs: int, years: int) -> bool:
    # A manager who carries particles takes some five times as long.
    return (1 if plan.is_certain else 5) * strategies * max(runs, 100) * years >= _RUN_YEARS_WORTH_SHARING


def _run(trial: Trial, strategies: list[Strategy], batches: list[range], progress: Progress) -> dict[str, Paths]:
    is_long = _is_long(trial.plan, len(strategies), batches[-1].stop, trial.years)
    pairs, count = list(itertools.product(strategies, batches)), len(batches)
    is_shared = will_share(len(pairs), is_long)
    for strategy in strategies:
        if is_shared and strategy.policies:
            strategy.policies.solve_all(progress)
    tasks = [functools.partial(run_batch, trial, *pair, no_progress if is_shared else progress) for pair in pairs]
    done = run_all(tasks, is_long, "Simulating", progress)
    return {s.name: joined(done[index * count : (index + 1) * count]) for index, s in enumerate(strategies)}


def _strategy_warnings(maker: StrategyMaker, strategies: list[Strategy]) -> Iterator[str]:
    yield from maker.warnings
    if not all(strategy.policies.converged for strategy in strategies if strategy.policies):
        yield "The optimiser did not converge at some weights, so a strategy may not be the best."
    if maker.weight_steps is not None and not any(strategy.weight_steps for strategy in strategies):
        yield "The weight steps change nothing here: only the passive and active strategies have a grid of weights."


def _path_warnings(trial: Trial, strategies: list[Strategy], paths: dict[str, Paths]) -> Iterator[str]:
    plan, true_plan = trial.plan, trial.operating_model.plan
    for strategy in strategies:
        name, each = strategy.name, paths[strategy.name]
        if each.barred.any():
            yield (
                f"The strategy {name} chose a regulation that the plan bars in {percent(each.barred.mean())} of years. "
                "It was applied all the same."
            )
        last = plan.population_of(each.parameters | each.states)[:, -1]
        if last.mean() > _RUNAWAY * np.quantile(last, 0.9) > 0:
            yield (
                f"Under {name}, the population runs away in a few runs, where nothing in the plan checks its growth. "
                "Those runs swell the mean population; the median in the outlook is a better guide."
            )
        is_gone = np.all([each.states[state.name] == 0 for state in living_states(true_plan)], axis=0)
        if np.ndim(is_gone) and np.any(is_gone[:, :-1] & ~is_gone[:, 1:]):
            yield from return_warnings(true_plan)
        if strategy.solved_on is None:
            continue
        for state in strategy.solved_on.driven:
            values = each.states[state.name]
            points = strategy.solved_on.grid[state.name]
            outside = np.mean((values < points[0]) | (values > points[-1]))
            if outside > EDGE_WARNING:
                yield (
                    f"Under {name}, {plan.labels.of(state.name)} lay off the grid in {percent(outside)} of the "
                    "simulated years, where optimised policies are less reliable."
                )
