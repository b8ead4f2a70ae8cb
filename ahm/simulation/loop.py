"""The closed loop: count, update the weights, choose, hunt."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ahm.plan.parts import REWARD
from ahm.plan.plan import Plan
from ahm.plan.regulations import SeasonsByRun
from ahm.population.observation import Observation
from ahm.simulation.manager import Manager
from ahm.simulation.strategies import Strategy
from ahm.simulation.trial import Trial
from ahm.support.arrays import Array
from ahm.support.results import Progress, no_progress


@dataclass(frozen=True, eq=False)
class Paths:
    """Runs by years. `states`, `counts`, `weights` and `seasons` have one year more, for the last survey.

    `counts` also holds the standard errors and trials, under their columns' names. `parameters` are one column each.
    `chances` are those that the manager gave each risk.

    The last of the `seasons` is -1 unless a lag has already set it. `barred` marks choices that the plan forbids.
    """

    truths: Array
    parameters: dict[str, Array]
    states: dict[str, Array]
    counts: dict[str, Array]
    weights: Array
    seasons: Array
    barred: Array
    outcomes: dict[str, Array]
    chances: Array


def joined(batches: list[Paths]) -> Paths:
    def join(parts: list[Any]) -> Any:
        if isinstance(parts[0], dict):
            return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        return np.concatenate(parts)

    return Paths(*(join([getattr(batch, field.name) for batch in batches]) for field in fields(Paths)))


def run_batch(trial: Trial, strategy: Strategy, runs: Sequence[int], progress: Progress = no_progress) -> Paths:
    """A run's number may be given more than once, and then meets the same truth and the same shocks."""
    plan, operating_model = trial.plan, trial.operating_model
    truth, shocks = operating_model.draw(trial.seed, runs, trial.years)
    manager = Manager(trial, strategy, np.eye(len(operating_model.probabilities))[truth.models])
    current = None if trial.current is None else np.full(len(runs), trial.current)
    first = {name: manager.latest[name] for name in trial.belief.counts if name in manager.latest}
    states, counts, weights = [truth.states], [first], [manager.belief.weights]
    seasons, barred, outcomes, chances = [], [], [], []
    for year in range(trial.years):
        running = None if current is None else SeasonsByRun(trial.seasons.all, current)
        chosen = manager.choose(year, running)
        barred.append(trial.seasons.barred(chosen, manager.as_counted))
        chances.append(manager.stated_chances(chosen, running).T)
        season, current = (chosen, None) if current is None else (current, chosen)
        truth, outcome = operating_model.step(truth, season, shocks[year + 1])
        is_surveyed = (year + 1) % trial.survey_every == 0
        seen = _as_read(plan, operating_model.counted(truth, shocks[year + 1])) if is_surveyed else Observation()
        manager.observe(SeasonsByRun(trial.seasons.all, season), seen, truth.states if is_surveyed else {})
        states.append(truth.states)
        counts.append(_as_columns(plan, seen))
        weights.append(manager.belief.weights)
        seasons.append(season)
        outcomes.append(outcome)
        progress(f"{strategy.name}, runs {runs[0] + 1} to {runs[-1] + 1}", year + 1, trial.years)
    true_states = _by_year(states, len(runs))
    rewards = operating_model.rewards(truth, true_states, np.stack(seasons, axis=1))
    return Paths(
        truths=truth.models,
        parameters=truth.parameters,
        states=true_states,
        counts=_by_year(counts, len(runs)),
        weights=np.stack(weights, axis=1),
        seasons=np.stack([*seasons, np.full(len(runs), -1) if current is None else current], axis=1),
        barred=np.stack(barred, axis=1),
        outcomes={REWARD: rewards} | _by_year(outcomes, len(runs)),
        chances=np.stack(chances, axis=1),
    )


def _as_read(plan: Plan, observation: Observation) -> Observation:
    """Another plan's truth may have surveys that the manager's lacks, and lack standard errors that it reads."""
    counts = {name: count for name, count in observation.counts.items() if name in plan.columns}
    wanted = {s.name: np.zeros(counts[s.name].shape) for s in plan.surveys if s.uses_standard_errors}
    return Observation(counts, wanted | observation.standard_errors, observation.trials)


def _as_columns(plan: Plan, observation: Observation) -> dict[str, Array]:
    trials = {
        s.trials: observation.trials[s.name] for s in plan.surveys if isinstance(s.trials, str) and observation.trials
    }
    return observation.counts | {f"{name}_se": se for name, se in observation.standard_errors.items()} | trials


def _by_year(years: Sequence[Mapping[str, Array]], runs: int) -> dict[str, Array]:
    names, missing = dict.fromkeys(name for year in years for name in year), np.full((runs, 1), np.nan)
    return {name: np.hstack([year.get(name, missing) for year in years]) for name in names}
