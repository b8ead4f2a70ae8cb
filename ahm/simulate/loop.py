"""The closed loop: count, update the weights, choose, hunt."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ahm.arrays import Array
from ahm.decide.updater import Updater
from ahm.plan.plan import Plan
from ahm.results import Progress, no_progress
from ahm.simulate.seasons import Seasons
from ahm.simulate.strategies import Strategy, View
from ahm.simulate.world import World


@dataclass(frozen=True, eq=False)
class Trial:
    """What all strategies of a simulation share. `current` is the first running season, with its `measured` values."""

    plan: Plan
    world: World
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


def run_batch(trial: Trial, strategy: Strategy, runs: range, progress: Progress = no_progress) -> Paths:
    plan, world = trial.plan, trial.world
    truths, scores = world.draw(trial.seed, runs, trial.years)
    counts = {name: np.full((len(runs), 1), trial.state[name]) for name in plan.state_names}
    # The first count is given, so it is the truth that lies a counting error away.
    states = world.miscounted(truths, counts, -scores[0])
    weights = np.eye(len(plan.models))[truths] if "model" in trial.without else np.tile(trial.weights, (len(runs), 1))
    support = np.flatnonzero(trial.weights)
    learns = strategy.learns and len(support) > 1 and "model" not in trial.without
    updater = Updater(plan, [plan.models[index] for index in support], "survey" not in trial.without, many_runs=True)
    belief = updater.start(weights[:, support], counts) if learns else None
    current = None if trial.current is None else np.full(len(runs), trial.current)
    surveys, seasons, barred, outcomes = [(states, counts, weights)], [], [], []
    for year in range(trial.years):
        chosen = strategy.choose(View(year, counts, weights, current, truths))
        barred.append(trial.seasons.barred(chosen, counts))
        season, current = (chosen, None) if current is None else (current, chosen)
        states, outcome = world.step(truths, states, season, scores[year + 1])
        counts = world.miscounted(truths, states, scores[year + 1])
        if belief:
            belief = updater.update_runs(belief, trial.seasons.all, season, counts)
            weights = np.zeros(weights.shape)
            weights[:, support] = belief.weights
        surveys.append((states, counts, weights))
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
