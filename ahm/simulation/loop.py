"""The closed loop: count, update the weights, choose, hunt."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ahm.plan.parts import REWARD
from ahm.plan.plan import Plan
from ahm.plan.regulations import SeasonsByRun
from ahm.population.observation import Observation
from ahm.simulation.manager import Manager
from ahm.simulation.operating_model import Truth
from ahm.simulation.seasons import NO_SEASON
from ahm.simulation.strategies import Strategy
from ahm.simulation.trial import Trial
from ahm.support.arrays import Array
from ahm.support.progress import Progress, no_progress


@dataclass(frozen=True, eq=False)
class Paths:
    """Runs by years. `states`, `counts`, `weights` and `seasons` have one year more, for the last survey.

    `counts` also holds the standard errors, trials and covariates, under their columns' names. `parameters` are one
    column each. `chances` are those that the manager gave each risk.

    The last of the `seasons` is `NO_SEASON` unless a lag has set it. `barred` marks choices that the plan forbids.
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
    plan = trial.plan
    operating_model = trial.operating_model
    truth, shocks = _draw_runs(trial, runs)
    truth = operating_model.with_covariates(truth, shocks[1])
    true_weights = np.eye(len(operating_model.probabilities))[truth.models]
    manager = Manager(trial, strategy, true_weights)
    running = None
    if trial.running is not None:
        running = SeasonsByRun(trial.seasons.all, np.full(len(runs), trial.running))

    states = [truth.states]
    counts = [{name: manager.latest[name] for name in trial.belief.counts if name in manager.latest}]
    weights = [manager.belief.weights]
    seasons = []
    barred = []
    outcomes = []
    chances = []
    for year in range(1, trial.years + 1):
        chosen, stated_chances = manager.choose(running, is_first_year=year == 1)
        barred.append(trial.seasons.barred(chosen.numbers, manager.as_counted))
        chances.append(stated_chances.T)

        if running is None:
            season = chosen
        else:
            season = running
            running = chosen
        is_surveyed = year % trial.survey_every == 0
        of_season = Observation()
        if plan.season_columns and is_surveyed and not (year == 1 and trial.is_season_counted):
            of_season = _as_read(plan, operating_model.counted_in_season(truth, season.numbers, shocks[year]))
        of_season = replace(of_season, inputs=_covariates(truth, plan.covariates))
        manager.end_season(season, of_season)
        counts[-1] |= _as_columns(plan, of_season)
        truth, outcome = operating_model.step(truth, season.numbers, shocks[year])
        # No season follows the last survey, so its covariates take the first row of shocks, which is spare.
        truth = operating_model.with_covariates(truth, shocks[(year + 1) % len(shocks)])
        seen = Observation()
        if is_surveyed:
            seen = _as_read(plan, operating_model.counted(truth, shocks[year]))
        seen = replace(seen, inputs=_covariates(truth, trial.early_covariates))
        manager.observe(season, seen, truth.states if is_surveyed else {})
        states.append(truth.states)
        counts.append(_as_columns(plan, seen))
        weights.append(manager.belief.weights)
        seasons.append(season.numbers)
        outcomes.append(outcome)
        progress(f"{strategy.name}, runs {runs[0] + 1} to {runs[-1] + 1}", year, trial.years)

    true_states = _by_year(states, len(runs))
    rewards = operating_model.rewards(truth, true_states, np.stack(seasons, axis=1))
    seasons.append(np.full(len(runs), NO_SEASON) if running is None else running.numbers)
    return Paths(
        truths=truth.models,
        parameters=truth.parameters,
        states=true_states,
        counts=_by_year(counts, len(runs)),
        weights=np.stack(weights, axis=1),
        seasons=np.stack(seasons, axis=1),
        barred=np.stack(barred, axis=1),
        outcomes={REWARD: rewards} | _by_year(outcomes, len(runs)),
        chances=np.stack(chances, axis=1),
    )


def _draw_runs(trial: Trial, runs: Sequence[int]) -> tuple[Truth, Array]:
    """A run's random numbers follow from the seed and its number, whatever batch it is in."""
    numbers, places = np.unique(runs, return_inverse=True)
    seeds = [np.random.SeedSequence(trial.seed, spawn_key=(run,)) for run in numbers.tolist()]
    truth, shocks = trial.operating_model.draw([np.random.default_rng(seed) for seed in seeds], trial.years)
    return truth.of_runs(places), shocks[..., places]


def _covariates(truth: Truth, names: Iterable[str]) -> dict[str, Array]:
    return {name: truth.passing[name] for name in names if name in truth.passing}


def _as_read(plan: Plan, observation: Observation) -> Observation:
    """Another plan's truth may have surveys that the manager's lacks, and lack standard errors that it reads."""
    counts = {name: count for name, count in observation.counts.items() if name in plan.columns}
    with_errors = [survey.name for survey in plan.surveys if survey.uses_standard_errors and survey.name in counts]
    zeros = {name: np.zeros(counts[name].shape) for name in with_errors}
    return Observation(counts, zeros | observation.standard_errors, observation.trials)


def _as_columns(plan: Plan, observation: Observation) -> dict[str, Array]:
    columns = observation.counts | observation.inputs
    columns |= {f"{name}_se": se for name, se in observation.standard_errors.items()}
    for survey in plan.surveys:
        if isinstance(survey.trials, str) and survey.name in observation.trials:
            columns[survey.trials] = observation.trials[survey.name]
    return columns


def _by_year(years: Sequence[Mapping[str, Array]], runs: int) -> dict[str, Array]:
    names = dict.fromkeys(name for year in years for name in year)
    missing = np.full((runs, 1), np.nan)
    return {name: np.hstack([year.get(name, missing) for year in years]) for name in names}
