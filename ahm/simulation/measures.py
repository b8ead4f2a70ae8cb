"""Performance measures of simulated paths. Runs are independent, so standard errors are taken across them."""

from typing import Any

import numpy as np
import pandas as pd

from ahm.plan.parts import REWARD
from ahm.plan.plan import Plan
from ahm.population.events import has_happened, starting_values
from ahm.population.model import StateSpaceModel
from ahm.simulation.loop import Paths
from ahm.simulation.trial import Trial
from ahm.support.arrays import Array, select

LEARNED = 0.95
_BANDS = {"lower": 0.05, "lower_quartile": 0.25, "median": 0.5, "upper_quartile": 0.75, "upper": 0.95}


def standard_error(by_run: Array) -> Array:
    return by_run.std(axis=0, ddof=1) / np.sqrt(len(by_run)) if len(by_run) > 1 else by_run.sum(axis=0) * np.nan


def _estimate(name: str, by_run: Array | None, keys: list[str] | None = None) -> dict[str, Any]:
    if by_run is None or not len(by_run):
        return {name: np.nan, f"{name}_se": np.nan}
    both = {name: by_run.mean(axis=0), f"{name}_se": standard_error(by_run)}
    return both if keys is None else {key: dict(zip(keys, v.tolist(), strict=True)) for key, v in both.items()}


def _population(trial: Trial, paths: Paths) -> Array:
    return trial.plan.population_of(paths.parameters | paths.states)


def year_weights(plan: Plan, years: int) -> Array:
    """What each year counts for in what the plan maximises: the discounted sum, or else the yearly mean."""
    objective = plan.objective
    if objective.is_average or not objective.is_stated:
        return np.full(years, 1 / years)
    return objective.discount ** np.arange(years) * (np.arange(years) < (objective.horizon or years))


def total_rewards(plan: Plan, paths: Paths) -> Array:
    return paths.outcomes[REWARD] @ year_weights(plan, paths.outcomes[REWARD].shape[1])


def events(trial: Trial, paths: Paths) -> Array:
    """Runs by years by risks: whether each event followed that year's decision; NaN where the run ends too soon."""
    plan, true_plan = trial.plan, trial.operating_model.plan
    happened = np.full((len(paths.truths), trial.years, len(plan.risks)), np.nan)
    for truth in np.unique(paths.truths) if plan.risks else ():
        runs = paths.truths == truth
        model = StateSpaceModel.numbered(plan, truth if true_plan is plan else 0)
        parameters, states = select(paths.parameters, runs), select(paths.states, runs)
        for index, risk in enumerate(plan.risks):
            judged = trial.years + 1 - plan.decision_lag - risk.years
            if judged > 0:
                now = starting_values(model, parameters | {n: v[:, :judged] for n, v in states.items()})
                found = np.zeros((runs.sum(), judged), bool)
                for year in range(
                    plan.decision_lag + (1 if risk.ever else risk.years), plan.decision_lag + risk.years + 1
                ):
                    later = {name: values[:, year : year + judged] for name, values in states.items()}
                    found |= has_happened(model, risk, parameters | now | later)
                happened[runs, :judged, index] = found
    return happened


def risk_rates(happened: Array, values: Array) -> Array:
    """Runs by risks: the mean of some values over the decisions whose outcome is known."""
    is_known = np.isfinite(happened)
    with np.errstate(invalid="ignore"):
        return np.where(is_known, values, 0).sum(axis=1) / is_known.sum(axis=1)


def _true_weight(trial: Trial, paths: Paths) -> Array | None:
    """Runs by years; None if the truth is not among the manager's models."""
    return (
        paths.weights[np.arange(len(paths.truths)), :, paths.truths]
        if trial.operating_model.plan is trial.plan
        else None
    )


def measures(trial: Trial, paths: Paths, baseline: Paths) -> dict[str, Any]:
    plan, years = trial.plan, trial.years
    rewards, population = paths.outcomes[REWARD], _population(trial, paths)[:, 1:]
    seasons, harvest = paths.seasons[:, :-1], paths.outcomes.get(trial.operating_model.plan.harvest or "")
    floor, discount = plan.number(plan.summary.floor), plan.objective.discount
    names = list(dict.fromkeys(trial.seasons.names))
    seasons = np.array([*map(names.index, trial.seasons.names)])[seasons]
    use = np.stack([np.mean(seasons == index, axis=1) for index in range(len(names))], axis=1)
    tracked = [name for name in trial.operating_model.tracked if name != trial.operating_model.plan.harvest]
    happened, risks = events(trial, paths), [risk.name for risk in plan.risks]
    return {
        **_estimate("mean_reward", rewards.mean(axis=1)),
        **_estimate("reward_difference", (rewards - baseline.outcomes[REWARD]).mean(axis=1)),
        **_estimate("discounted_reward", rewards @ discount ** np.arange(years) if discount < 1 else None),
        **_estimate("mean_harvest", None if harvest is None else harvest.mean(axis=1)),
        **_estimate("mean_population", population.mean(axis=1)),
        **_estimate("final_population", population[:, -1]),
        **{f"final_population_{end}": np.quantile(population[:, -1], _BANDS[end]) for end in ("lower", "upper")},
        **_estimate("years_below_goal", None if plan.goal is None else np.sum(population < plan.goal, axis=1)),
        **_estimate("years_below_floor", None if floor is None else np.sum(population < floor, axis=1)),
        **_estimate("extinction", np.any(_population(trial, paths) <= plan.number(plan.summary.extinction), axis=1)),
        **_estimate("events", risk_rates(happened, happened), risks),
        **_estimate("stated_risks", risk_rates(happened, paths.chances), risks),
        **_estimate("regulation_use", use, names),
        **_estimate("regulation_changes", np.mean(np.diff(seasons) != 0, axis=1) if years > 1 else None),
        **_estimate("final_weights", paths.weights[:, -1], plan.model_names),
        **_learning(_true_weight(trial, paths)),
        **_estimate(
            "tracked", np.array([paths.outcomes[n].mean(axis=1) for n in tracked]).reshape(-1, len(use)).T, tracked
        ),
    }


def _learning(true_weight: Array | None) -> dict[str, Any]:
    """The mean wait counts only runs that learned. The median counts all, and is missing if under half did."""
    if true_weight is None:
        empty = [_estimate(name, None) for name in ("final_true_weight", "learned", "mean_years_to_learn")]
        return empty[0] | empty[1] | empty[2] | {"median_years_to_learn": np.nan}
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
    population = _population(trial, paths)
    bands = np.quantile(population, list(_BANDS.values()), axis=0)
    harvest = paths.outcomes.get(trial.operating_model.plan.harvest or "")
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
    runs, years = paths.seasons.shape
    plan, happened = trial.plan, events(trial, paths)
    counted = [s.name for s in trial.operating_model.plan.surveys if s.name in paths.counts]
    tracked = {name: _as_dated(plan, paths.outcomes[name]) for name in trial.operating_model.tracked}
    seasons = np.pad(paths.seasons, ((0, 0), (plan.season_after(0), 0)), constant_values=-1)[:, :years]
    columns = {
        "run": np.repeat(np.arange(1, runs + 1), years),
        "year": np.tile(first_year + np.arange(years), runs),
        "truth": np.repeat(np.array(trial.operating_model.plan.model_names, dtype=object)[paths.truths], years),
        **paths.states,
        **{f"{name}_count": paths.counts[name] for name in counted},
        "regulation": np.array([*trial.seasons.names, None], dtype=object)[seasons],
        "reward": _as_dated(plan, paths.outcomes[REWARD]),
        **{f"weight:{name}": paths.weights[:, :, index] for index, name in enumerate(plan.model_names)},
        **{f"parameter:{name}": np.repeat(values, years) for name, values in paths.parameters.items()},
        **{f"chance:{risk.name}": _to_last_survey(paths.chances[:, :, i]) for i, risk in enumerate(plan.risks)},
        **{f"event:{risk.name}": _to_last_survey(happened[:, :, i]) for i, risk in enumerate(plan.risks)},
    }
    columns |= {f"plan:{n}" if n in columns else n: values for n, values in tracked.items() if n not in paths.states}
    return pd.DataFrame({name: np.ravel(values) for name, values in columns.items()})
