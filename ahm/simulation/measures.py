"""Performance measures of simulated paths.

A measure is the mean of some x over n independent runs, so its Monte Carlo standard error is sd(x) / sqrt(n).
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ahm.plan.parts import REWARD
from ahm.plan.plan import Plan
from ahm.plan.regulations import SeasonsByRun
from ahm.population.events import has_happened, is_judged_in_season, season_variables, starting_values
from ahm.population.model import StateSpaceModel
from ahm.simulation.loop import Paths
from ahm.simulation.seasons import NO_SEASON
from ahm.simulation.trial import Trial
from ahm.support.arrays import Array, select

# A manager has learned the true model once its weight is above this.
LEARNED = 0.95
_BANDS = {"lower": 0.05, "lower_quartile": 0.25, "median": 0.5, "upper_quartile": 0.75, "upper": 0.95}


def standard_error(by_run: Array) -> Array:
    runs = len(by_run)
    if runs < 2:
        return by_run.sum(axis=0) * np.nan
    return by_run.std(axis=0, ddof=1) / np.sqrt(runs)


def _estimate(name: str, by_run: Array | None) -> dict[str, Any]:
    """The mean over runs, and its standard error. Both are missing if there is nothing to measure."""
    if by_run is None or not len(by_run):
        return {name: np.nan, f"{name}_se": np.nan}
    return {name: by_run.mean(axis=0), f"{name}_se": standard_error(by_run)}


def _estimates(name: str, by_run: Array, keys: list[str]) -> dict[str, dict[str, float]]:
    """As `_estimate`, from runs by `keys`."""
    return {label: dict(zip(keys, values.tolist(), strict=True)) for label, values in _estimate(name, by_run).items()}


def population_paths(trial: Trial, paths: Paths) -> Array:
    """Runs by surveys. For a population of the season, the last season is supposed to be kept for one more year."""
    plan = trial.plan
    if not plan.is_population_of_season:
        return plan.population_of(paths.parameters | paths.states)
    last_states = {name: values[:, -1:] for name, values in paths.states.items()}
    following = np.where(paths.seasons[:, -1] == NO_SEASON, paths.seasons[:, -2], paths.seasons[:, -1])
    model = StateSpaceModel.numbered(plan, 0)
    last = model.population_by_run(paths.parameters | last_states, SeasonsByRun(trial.seasons.all, following))
    return np.hstack([paths.outcomes[plan.population], last])


def _harvest(trial: Trial, paths: Paths) -> Array | None:
    name = trial.operating_model.plan.harvest
    return paths.outcomes[name] if name else None


def year_weights(plan: Plan, years: int) -> Array:
    """What each year counts for in what the plan maximises: the discounted sum, or else the yearly mean."""
    objective = plan.objective
    if objective.is_average or not objective.is_stated:
        return np.full(years, 1 / years)
    elapsed = np.arange(years)
    is_within_horizon = elapsed < (objective.horizon or years)
    return objective.discount**elapsed * is_within_horizon


def total_rewards(plan: Plan, paths: Paths) -> Array:
    return paths.outcomes[REWARD] @ year_weights(plan, paths.outcomes[REWARD].shape[1])


def events(trial: Trial, paths: Paths) -> Array:
    """Runs by years by risks: whether each event followed that year's decision; NaN where the run ends too soon."""
    plan = trial.plan
    happened = np.full((len(paths.truths), trial.years, len(plan.risks)), np.nan)
    if not plan.risks:
        return happened
    for truth in np.unique(paths.truths):
        runs = paths.truths == truth
        model = StateSpaceModel.numbered(plan, truth if trial.truth_is_in_plan else 0)
        parameters = select(paths.parameters, runs)
        states = select(paths.states, runs)
        of_season = select({name: paths.outcomes[name] for name in season_variables(plan)}, runs)
        for index, risk in enumerate(plan.risks):
            last_offset = plan.decision_lag + risk.years
            first_offset = plan.decision_lag + 1 if risk.ever else last_offset
            decisions = trial.years + 1 - last_offset
            if decisions <= 0:
                continue
            at_decision = starting_values(
                model, parameters | _window(states, 0, decisions), _window(of_season, 0, decisions)
            )
            found = np.zeros((runs.sum(), decisions), bool)
            for offset in range(first_offset, last_offset + 1):
                if is_judged_in_season(plan, risk):
                    values = _window(states | of_season, offset - 1, decisions)
                else:
                    values = _window(states, offset, decisions)
                found |= has_happened(model, risk, parameters | at_decision | values)
            happened[runs, :decisions, index] = found
    return happened


def _window(states: dict[str, Array], start: int, years: int) -> dict[str, Array]:
    return {name: values[:, start : start + years] for name, values in states.items()}


def risk_rates(happened: Array, values: Array) -> Array:
    """Runs by risks: the mean of some values over the decisions whose outcome is known."""
    is_known = np.isfinite(happened)
    with np.errstate(invalid="ignore"):
        return np.where(is_known, values, 0).sum(axis=1) / is_known.sum(axis=1)


def _true_weight(trial: Trial, paths: Paths) -> Array | None:
    """Runs by years; None if the truth is not among the manager's models."""
    if not trial.truth_is_in_plan:
        return None
    return paths.weights[np.arange(len(paths.truths)), :, paths.truths]


def seasons_to_count(trial: Trial, all_paths: Iterable[Paths]) -> list[str]:
    """By name: all of them, but of crossed levers only those that some strategy used."""
    if trial.plan.regulations.crossed:
        numbers = np.unique([paths.seasons[:, :-1] for paths in all_paths])
    else:
        numbers = np.arange(len(trial.seasons.all))
    return list(dict.fromkeys(trial.seasons.names(numbers)))


def measures(trial: Trial, paths: Paths, baseline: Paths, seasons: list[str]) -> dict[str, Any]:
    harvest = _harvest(trial, paths)
    return {
        **_reward_measures(trial, paths, baseline),
        **_estimate("mean_harvest", None if harvest is None else harvest.mean(axis=1)),
        **_population_measures(trial, paths),
        **_risk_measures(trial, paths),
        **_regulation_measures(trial, paths, seasons),
        **_estimates("final_weights", paths.weights[:, -1], trial.plan.model_names),
        **_learning_measures(_true_weight(trial, paths)),
        **_tracked_measures(trial, paths),
    }


def _reward_measures(trial: Trial, paths: Paths, baseline: Paths) -> dict[str, Any]:
    rewards = paths.outcomes[REWARD]
    discount = trial.plan.objective.discount
    discounted = None
    if discount < 1:
        discounted = rewards @ discount ** np.arange(trial.years)
    return {
        **_estimate("mean_reward", rewards.mean(axis=1)),
        **_estimate("reward_difference", (rewards - baseline.outcomes[REWARD]).mean(axis=1)),
        **_estimate("discounted_reward", discounted),
    }


def _population_measures(trial: Trial, paths: Paths) -> dict[str, Any]:
    plan = trial.plan
    population = population_paths(trial, paths)
    after_start = population[:, 1:]
    final = population[:, -1]

    def years_below(level: float | None) -> Array | None:
        return None if level is None else np.sum(after_start < level, axis=1)

    return {
        **_estimate("mean_population", after_start.mean(axis=1)),
        **_estimate("final_population", final),
        "final_population_lower": np.quantile(final, _BANDS["lower"]),
        "final_population_upper": np.quantile(final, _BANDS["upper"]),
        **_estimate("years_below_goal", years_below(plan.goal)),
        **_estimate("years_below_floor", years_below(plan.number(plan.summary.floor))),
        **_estimate("extinction", np.any(population <= plan.number(plan.summary.extinction), axis=1)),
    }


def _risk_measures(trial: Trial, paths: Paths) -> dict[str, Any]:
    happened = events(trial, paths)
    names = [risk.name for risk in trial.plan.risks]
    return {
        **_estimates("events", risk_rates(happened, happened), names),
        **_estimates("stated_risks", risk_rates(happened, paths.chances), names),
    }


def _regulation_measures(trial: Trial, paths: Paths, names: list[str]) -> dict[str, Any]:
    """Seasons of the same name count as one."""
    places = {name: place for place, name in enumerate(names)}
    used = SeasonsByRun(trial.seasons.all, paths.seasons[:, :-1]).each(lambda season: places[season.name], int)
    shares = np.stack([np.mean(used == place, axis=1) for place in range(len(names))], axis=1)
    changes = None
    if trial.years > 1:
        changes = np.mean(np.diff(used) != 0, axis=1)
    return _estimates("regulation_use", shares, names) | _estimate("regulation_changes", changes)


def _tracked_measures(trial: Trial, paths: Paths) -> dict[str, Any]:
    names = [name for name in trial.operating_model.tracked if name != trial.operating_model.plan.harvest]
    means = np.array([paths.outcomes[name].mean(axis=1) for name in names])
    return _estimates("tracked", means.reshape(len(names), len(paths.truths)).T, names)


def _learning_measures(true_weight: Array | None) -> dict[str, Any]:
    """The mean wait counts only runs that learned. The median counts all, and is missing if under half did."""
    if true_weight is None:
        return {
            **_estimate("final_true_weight", None),
            **_estimate("learned", None),
            **_estimate("mean_years_to_learn", None),
            "median_years_to_learn": np.nan,
        }
    learned = np.any(true_weight > LEARNED, axis=1)
    waits = np.where(learned, np.argmax(true_weight > LEARNED, axis=1), np.inf)
    median = np.sort(waits)[(len(waits) - 1) // 2]
    return {
        **_estimate("final_true_weight", true_weight[:, -1]),
        **_estimate("learned", learned),
        **_estimate("mean_years_to_learn", waits[learned]),
        "median_years_to_learn": median if np.isfinite(median) else np.nan,
    }


def by_year(trial: Trial, paths: Paths, first_year: int) -> pd.DataFrame:
    population = population_paths(trial, paths)
    bands = np.quantile(population, list(_BANDS.values()), axis=0)
    harvest = _harvest(trial, paths)
    return pd.DataFrame(
        {
            "year": first_year + np.arange(trial.years + 1),
            **_estimate("population", population),
            **{f"population_{name}": band for name, band in zip(_BANDS, bands, strict=True)},
            **_estimate("harvest", None if harvest is None else _as_dated(trial.plan, harvest)),
            **_estimate("reward", _as_dated(trial.plan, paths.outcomes[REWARD])),
            **_estimate("true_weight", _true_weight(trial, paths)),
        }
    )


def _to_last_survey(by_season: Array) -> Array:
    return np.pad(by_season, ((0, 0), (0, 1)), constant_values=np.nan)


def _as_dated(plan: Plan, by_season: Array) -> Array:
    """By survey. A season is in the row of the count before it, or after it if the table has it so."""
    return np.roll(_to_last_survey(by_season), plan.season_after(0), axis=1)


def trajectories(trial: Trial, paths: Paths, first_year: int) -> pd.DataFrame:
    plan = trial.plan
    true_plan = trial.operating_model.plan
    runs, years = paths.seasons.shape
    happened = events(trial, paths)
    counted = [survey.name for survey in true_plan.surveys if survey.name in paths.counts]
    seasons = np.pad(paths.seasons, ((0, 0), (plan.season_after(0), 0)), constant_values=NO_SEASON)[:, :years]
    risks = list(enumerate(plan.risks))
    columns = {
        "run": np.repeat(np.arange(1, runs + 1), years),
        "year": np.tile(first_year + np.arange(years), runs),
        "truth": np.repeat(np.array(true_plan.model_names, dtype=object)[paths.truths], years),
        **paths.states,
        **{f"{name}_count": paths.counts[name] for name in counted},
        "regulation": trial.seasons.names(seasons),
        "reward": _as_dated(plan, paths.outcomes[REWARD]),
        **{f"weight:{name}": paths.weights[:, :, index] for index, name in enumerate(plan.model_names)},
        **{f"parameter:{name}": np.repeat(values, years) for name, values in paths.parameters.items()},
        **{f"chance:{risk.name}": _to_last_survey(paths.chances[:, :, index]) for index, risk in risks},
        **{f"event:{risk.name}": _to_last_survey(happened[:, :, index]) for index, risk in risks},
    }
    for name in trial.operating_model.tracked:
        if name not in paths.states:
            heading = f"plan:{name}" if name in columns else name
            columns[heading] = _as_dated(plan, paths.outcomes[name])
    return pd.DataFrame({name: np.ravel(values) for name, values in columns.items()})
