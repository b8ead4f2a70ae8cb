"""The closed loop: count, update the weights, choose, hunt."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ahm.arrays import Array
from ahm.belief.belief import Belief
from ahm.belief.updating import first_belief, particles_for_many_runs, update_runs
from ahm.plan.parts import Running
from ahm.plan.plan import Columns, Plan
from ahm.results import Progress, no_progress
from ahm.simulation.operating_model import OperatingModel
from ahm.simulation.seasons import Seasons
from ahm.simulation.strategies import Strategy


@dataclass(frozen=True, eq=False)
class Trial:
    """What all strategies of a simulation share. `current` is the first running season, with its `measured` values."""

    plan: Plan
    operating_model: OperatingModel
    seasons: Seasons
    state: Mapping[str, float]
    weights: Array
    current: int | None
    measured: Mapping[str, float]
    years: int
    seed: int
    without: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Paths:
    """Runs by years. `states`, `counts`, `weights` and `seasons` have one year more, for the last survey.

    The last of the `seasons` is -1 unless a lag has already set it. `barred` marks choices that the plan forbids.
    """

    truths: Array
    states: dict[str, Array]
    counts: dict[str, Array]
    weights: Array
    seasons: Array
    barred: Array
    outcomes: dict[str, Array]


def joined(batches: list[Paths]) -> Paths:
    def join(parts: list[Any]) -> Any:
        if isinstance(parts[0], dict):
            return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        return np.concatenate(parts)

    return Paths(*(join([getattr(batch, field.name) for batch in batches]) for field in fields(Paths)))


class _Manager:
    """A strategy at work on many runs. `told` is the weight of 1 on each run's true model."""

    def __init__(self, trial: Trial, strategy: Strategy, counts: Columns, told: Array) -> None:
        self.strategy, self.told = strategy, told
        self.plan = trial.plan.counted_exactly() if "survey" in trial.without else trial.plan
        self.size = particles_for_many_runs(self.plan)
        weights = told if "model" in trial.without else np.tile(trial.weights, (len(told), 1))
        self.learns = strategy.learns and np.count_nonzero(weights[0]) > 1
        self.belief = Belief.certain(weights, counts)
        if self.learns:
            belief = first_belief(self.plan, weights, counts, self.size)
            self.belief = replace(belief, particles={m: each for m, each in belief.particles.items() if weights[0, m]})

    def choose(self, year: int, running: Running | None) -> Array:
        strategy = self.strategy
        rule = strategy.first_rule if year == 0 and strategy.first_rule else strategy.rule
        return rule.choose(
            Belief.certain(self.told, self.belief.counts) if strategy.knows_truth else self.belief, running
        )

    def observe(self, seasons: Running, counts: Columns) -> None:
        if self.learns:
            self.belief = update_runs(self.plan, self.belief, seasons, counts, self.size)
        else:
            self.belief = Belief.certain(self.belief.weights, counts)


def run_batch(trial: Trial, strategy: Strategy, runs: range, progress: Progress = no_progress) -> Paths:
    plan, operating_model = trial.plan, trial.operating_model
    truths, shocks = operating_model.draw(trial.seed, runs, trial.years)
    counts = {name: np.full((len(runs), 1), trial.state[name]) for name in plan.state_names}
    # The first count is given, so it is the truth that lies a counting error away.
    states = operating_model.counted(truths, counts, -shocks[0])
    told = np.eye(len(operating_model.probabilities))[truths]
    manager = _Manager(trial, strategy, counts, told)
    current = None if trial.current is None else np.full(len(runs), trial.current)
    surveys, seasons, barred, outcomes = [(states, counts, manager.belief.weights)], [], [], []
    for year in range(trial.years):
        chosen = manager.choose(year, None if current is None else Running(trial.seasons.all, current))
        barred.append(trial.seasons.barred(chosen, counts))
        season, current = (chosen, None) if current is None else (current, chosen)
        states, outcome = operating_model.step(truths, states, season, shocks[year + 1])
        counts = operating_model.counted(truths, states, shocks[year + 1])
        manager.observe(Running(trial.seasons.all, season), counts)
        surveys.append((states, counts, manager.belief.weights))
        seasons.append(season)
        outcomes.append(outcome)
        progress(f"{strategy.name}, runs {runs.start + 1} to {runs.stop}", year + 1, trial.years)
    all_states, all_counts, all_weights = zip(*surveys, strict=True)
    return Paths(
        truths=truths,
        states=_by_year(all_states),
        counts=_by_year(all_counts),
        weights=np.stack(all_weights, axis=1),
        seasons=np.stack([*seasons, np.full(len(runs), -1) if current is None else current], axis=1),
        barred=np.stack(barred, axis=1),
        outcomes=_by_year(outcomes),
    )


def _by_year(years: Any) -> dict[str, Array]:
    return {name: np.hstack([year[name] for year in years]) for name in years[0]}
