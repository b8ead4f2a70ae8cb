"""How well each model, and all together, forecast each count from the survey before it."""

import itertools
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ahm.arrays import Array
from ahm.belief.forecast import mixture_quantiles
from ahm.belief.history import History
from ahm.belief.projection import INTERVAL
from ahm.belief.steps import Step
from ahm.belief.updater import log_sum
from ahm.plan.plan import Plan
from ahm.science import count_errors

MODEL_SET = "(model set)"
NO_CHANGE = "(no change)"
_COLUMNS = ["year", "state", "forecaster", "count", "predicted", "lower", "upper", "log_score"]
_LEVELS = (0.5, *INTERVAL)
# Fewer changes than this can't give a random walk its spread.
_FEWEST_CHANGES = 4


def score_forecasts(plan: Plan, history: History | None, each_model: bool = True) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Every forecast, and each forecaster's mean log score, coverage and median miss. A `state` is a column."""
    columns = [name for name in plan.columns if name not in (state.name for state in plan.free_states)]
    rows = [row for name in columns for row in _forecasts(plan, history, name, each_model)] if history else []
    forecasts = pd.DataFrame(rows, columns=_COLUMNS)
    scores = (
        forecasts.assign(covered=forecasts["count"].between(forecasts["lower"], forecasts["upper"]))
        .assign(miss=(forecasts["predicted"] - forecasts["count"]).abs().astype(float))
        .groupby(["state", "forecaster"], sort=False)
        .agg(
            years=("year", "size"),
            log_score=("log_score", "mean"),
            coverage=("covered", "mean"),
            typical_miss=("miss", "median"),
        )
        .reset_index()
    )
    return forecasts, scores


def _forecasts(plan: Plan, history: History, column: str, each_model: bool) -> list[dict[str, Any]]:
    rows = []
    for before, step in itertools.pairwise(history.steps):
        if column in step.forecasts:
            scored = list(step.forecasts[column].values())
            for name, each in zip(plan.model_names, scored, strict=True) if each_model else ():
                quantiles = mixture_quantiles([each.forecast], np.ones(1), _LEVELS)
                rows.append(_row(step, column, name, quantiles, each.log_score))
            quantiles = mixture_quantiles([each.forecast for each in scored], before.weights, _LEVELS)
            score = log_sum(before.log_weights + [each.log_score for each in scored])
            rows.append(_row(step, column, MODEL_SET, quantiles, float(score)))
    return rows + (_no_change(plan, history, column) if rows else [])


def _row(step: Step, column: str, forecaster: str, quantiles: Array, score: float) -> dict[str, Any]:
    values = [step.year.year, column, forecaster, step.year.counts[column], *quantiles, score]
    return dict(zip(_COLUMNS, values, strict=True))


def _no_change(plan: Plan, history: History, column: str) -> list[dict[str, Any]]:
    """A random walk, whose spread for each year is estimated from the other years' changes."""
    steps, survey = [step for step in history.steps if column in step.year.counts], plan.survey(column)
    if survey and survey.kind == "binomial":
        # Its counts follow the number of trials.
        return []
    counts = np.array([step.year.counts[column] for step in steps])
    state = next((state for state in plan.states if state.name == column), None)
    error = (state and state.error) or survey
    is_log = bool(error and error.kind == "lognormal" and counts.min() > 0)
    floor = state.floor if state else 0.0 if counts.min() >= 0 else -np.inf
    scaled = np.log(counts) if is_log else counts
    gaps = np.diff([step.year.year for step in steps])
    with np.errstate(over="ignore"):
        squares = np.minimum(np.diff(scaled) ** 2 / gaps, 1e300)
    if len(squares) < _FEWEST_CHANGES or np.count_nonzero(squares) < 2:
        return []
    rows = []
    for index, step in enumerate(steps[1:]):
        sd = np.sqrt(np.delete(squares, index).mean() * gaps[index])
        walk = count_errors.Lognormal(sd) if is_log else count_errors.Normal(sd, floor)
        # Student's t, because the spread is itself an estimate.
        quantiles = walk.drawn(counts[index], special.stdtrit(len(squares) - 1, _LEVELS))
        if column in step.forecasts:
            score = float(walk.log_density(counts[index + 1], counts[index]))
            rows.append(_row(step, column, NO_CHANGE, quantiles, score))
    return rows


def score_warnings(plan: Plan, forecasts: pd.DataFrame) -> list[str]:
    warnings = []
    for state, rows in forecasts.groupby("state", sort=False):
        scores = rows.pivot(index="year", columns="forecaster", values="log_score")
        if NO_CHANGE in scores and _is_behind(plan, scores[MODEL_SET] - scores[NO_CHANGE]):
            warnings.append(
                f'"Next year equals this year" has forecast {plan.label(str(state))} better than the models have, '
                "judged by both the forecasts and their intervals. The models, or the size of their error, deserve a "
                "review."
            )
    return warnings


def _is_behind(plan: Plan, leads: pd.Series) -> bool:
    """The walk knows its spread from hindsight. A plan that has to learn its own is judged on the later years alone,
    and must trail by more than a standard error.
    """
    if not plan.unknown_names:
        return bool(leads.mean() < 0)
    later = leads.iloc[len(leads) // 3 :]
    return bool(later.mean() + later.sem() < 0)
