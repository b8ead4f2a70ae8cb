"""How well each model, and all together, forecast each count from the survey before it."""

import itertools
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from scipy import special

from ahm.belief.summaries import INTERVAL
from ahm.filters.predictive import mixture_quantiles
from ahm.inference.history import History
from ahm.inference.steps import Step
from ahm.plan.plan import Plan
from ahm.science import survey_errors
from ahm.science.scales import Support
from ahm.support.arrays import Array, log_sum
from ahm.support.phrases import about
from ahm.support.results import Row

MODEL_SET = "(model set)"
NO_CHANGE = "(no change)"
SCORE_COLUMNS = ["state", "forecaster", "years", "log_score", "coverage", "typical_miss"]
FORECAST_COLUMNS = ["year", "state", "forecaster", "count", "predicted", "lower", "upper", "log_score"]
_LEVELS = (0.5, *INTERVAL)
# Fewer changes than this can't give a random walk its spread.
_FEWEST_CHANGES = 4
_CLEARLY_MORE = 1.25


def score_forecasts(plan: Plan, history: History | None, each_model: bool = True) -> tuple[list[Row], list[Row]]:
    """Every forecast, and each forecaster's mean log score, coverage and median miss. A `state` is a column."""
    columns = [name for name in plan.columns if name not in (state.name for state in plan.free_states)]
    forecasts = [row for name in columns for row in _forecasts(plan, history, name, each_model)] if history else []
    scores = [
        {
            "state": state,
            "forecaster": forecaster,
            "years": len(rows),
            "log_score": _average(np.mean, (row["log_score"] for row in rows)),
            "coverage": _average(np.mean, (row["lower"] <= row["count"] <= row["upper"] for row in rows)),
            "typical_miss": _typical_miss(rows),
        }
        for (state, forecaster), rows in _by_forecaster(forecasts).items()
    ]
    return forecasts, scores


def _by_forecaster(forecasts: list[Row]) -> dict[tuple[str, str], list[Row]]:
    groups: dict[tuple[str, str], list[Row]] = {}
    for row in forecasts:
        groups.setdefault((row["state"], row["forecaster"]), []).append(row)
    return groups


def _average(kind: Callable[[list[float]], Any], values: Iterable[float]) -> float:
    """Of the values that are numbers; NaN if none is."""
    numbers = [value for value in values if not np.isnan(value)]
    with np.errstate(invalid="ignore"):
        return float(kind(numbers)) if numbers else np.nan


def _forecasts(plan: Plan, history: History, column: str, each_model: bool) -> list[Row]:
    rows, floor = [], _least_count(plan, history, column)
    for before, step in itertools.pairwise(history.steps):
        if column in step.forecasts:
            scored = list(step.forecasts[column].values())
            for name, each in zip(plan.model_names, scored, strict=True) if each_model else ():
                quantiles = mixture_quantiles([each.forecast], np.ones(1), _LEVELS).clip(floor)
                rows.append(_row(step, column, name, quantiles, each.log_score))
            quantiles = mixture_quantiles([each.forecast for each in scored], before.weights, _LEVELS).clip(floor)
            score = log_sum(before.log_weights + [each.log_score for each in scored])
            rows.append(_row(step, column, MODEL_SET, quantiles, float(score)))
    return rows + (_no_change(plan, history, column) if rows else [])


def _least_count(plan: Plan, history: History, column: str) -> float:
    """A normal error reaches below zero, but a survey that has never done so is taken to stop there."""
    counts = [step.year.counts[column] for step in history.steps if column in step.year.counts]
    floors = [state.floor for state in plan.states if state.name == column]
    return min([*floors, 0.0 if min(counts, default=0) >= 0 else -np.inf])


def _row(step: Step, column: str, forecaster: str, quantiles: Array, score: float) -> Row:
    values = [step.year.year, column, forecaster, step.year.counts[column], *quantiles, score]
    return dict(zip(FORECAST_COLUMNS, values, strict=True))


def _no_change(plan: Plan, history: History, column: str) -> list[Row]:
    """A random walk, whose spread for each year is estimated from the other years' changes."""
    steps, survey = [step for step in history.steps if column in step.year.counts], plan.survey(column)
    if survey and survey.is_share:
        # Its counts follow the number of trials.
        return []
    counts = np.array([step.year.counts[column] for step in steps])
    state = next((state for state in plan.states if state.name == column), None)
    error = state.error if state and state.error else survey and survey.error
    is_log = bool(error and error.support is Support.POSITIVE and counts.min() > 0)
    floor = _least_count(plan, history, column)
    scaled = np.log(counts) if is_log else counts
    gaps = np.diff([step.year.year for step in steps])
    with np.errstate(over="ignore"):
        squares = np.minimum(np.diff(scaled) ** 2 / gaps, 1e300)
    if len(squares) < _FEWEST_CHANGES or np.count_nonzero(squares) < 2:
        return []
    rows = []
    for index, step in enumerate(steps[1:]):
        sd = np.sqrt(np.delete(squares, index).mean() * gaps[index])
        walk = survey_errors.Lognormal(sd) if is_log else survey_errors.Normal(sd, floor)
        # Student's t, because the spread is itself an estimate.
        quantiles = walk.drawn(counts[index], special.stdtrit(len(squares) - 1, _LEVELS))
        if column in step.forecasts:
            score = float(walk.log_density(counts[index + 1], counts[index]))
            rows.append(_row(step, column, NO_CHANGE, quantiles, score))
    return rows


def score_warnings(plan: Plan, forecasts: list[Row]) -> list[str]:
    warnings, groups = [], _by_forecaster(forecasts)
    for state in (state for state, forecaster in groups if forecaster == NO_CHANGE):
        walk = {row["year"]: row["log_score"] for row in groups[state, NO_CHANGE]}
        leads = [row["log_score"] - walk.get(row["year"], np.nan) for row in groups[state, MODEL_SET]]
        ours, its = (_typical_miss(groups[state, forecaster]) for forecaster in (MODEL_SET, NO_CHANGE))
        if not _is_behind(plan, leads, ours, its):
            continue
        text = (
            f'"Next year equals this year" has forecast the {plan.labels.count_of(state)} better than the models have'
        )
        if ours > its and about(ours) != about(its):
            text += f": it typically missed by {about(its)}, and they by {about(ours)}."
        else:
            text += ". It came no nearer, but its intervals were truer."
        warnings.append(f"{text} The models, or the size of their error, deserve a review.")
    return warnings


def _typical_miss(rows: list[Row]) -> float:
    return _average(np.median, (abs(row["predicted"] - row["count"]) for row in rows))


def _is_behind(plan: Plan, leads: list[float], our_miss: float, its_miss: float) -> bool:
    """The walk knows its spread from hindsight. A plan that has to learn its own is judged on the later years alone. It
    must trail by two standard errors, and miss by clearly more.
    """
    if not plan.unknown_names:
        return _average(np.mean, leads) < 0
    later = [lead for lead in leads[len(leads) // 3 :] if not np.isnan(lead)]
    if len(later) < 2 or our_miss < _CLEARLY_MORE * its_miss:
        return False
    with np.errstate(invalid="ignore"):
        return bool(np.mean(later) + 2 * np.std(later, ddof=1) / np.sqrt(len(later)) < 0)
