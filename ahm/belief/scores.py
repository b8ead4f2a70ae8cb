"""How well each model, and all together, forecast each count from the survey before it."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ahm.arrays import Array
from ahm.belief.forecast import CountForecast, mixture_quantiles
from ahm.belief.history import History, Step
from ahm.belief.projection import INTERVAL
from ahm.belief.updater import log_sum
from ahm.phrases import rounded
from ahm.plan.parts import State
from ahm.plan.plan import Plan

MODEL_SET = "(model set)"
NO_CHANGE = "(no change)"
_COLUMNS = ["year", "state", "forecaster", "count", "predicted", "lower", "upper", "log_score"]
_LEVELS = (0.5, *INTERVAL)
# Fewer changes than this can't give a random walk its spread.
_FEWEST_CHANGES = 4


def score_forecasts(plan: Plan, history: History) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Every forecast, and each forecaster's mean log score and coverage."""
    forecasts = pd.DataFrame(
        [row for state in plan.driven_states for row in _forecasts(plan, history, state)], columns=_COLUMNS
    )
    scores = (
        forecasts.assign(covered=forecasts["count"].between(forecasts["lower"], forecasts["upper"]))
        .groupby(["state", "forecaster"], sort=False)
        .agg(years=("year", "size"), log_score=("log_score", "mean"), coverage=("covered", "mean"))
        .reset_index()
    )
    return forecasts, scores


def _forecasts(plan: Plan, history: History, state: State) -> list[dict[str, Any]]:
    rows = []
    for before, step in zip(history.steps, history.steps[1:], strict=False):
        if step.update and state.name in step.update.forecasts:
            forecasts, count = list(step.update.forecasts[state.name].values()), step.year.counts[state.name]
            with np.errstate(divide="ignore"):
                scores = np.array([log_sum(f.log_densities(count) + np.log(f.probabilities))[0] for f in forecasts])
            for name, forecast, score in zip(plan.model_names, forecasts, scores, strict=True):
                rows.append(_row(step, state, name, mixture_quantiles([forecast], np.ones(1), _LEVELS), float(score)))
            quantiles = mixture_quantiles(forecasts, before.belief.weights[0], _LEVELS)
            rows.append(_row(step, state, MODEL_SET, quantiles, float(log_sum(scores + before.belief.log_weights[0]))))
    return rows + _no_change(history, state)


def _row(step: Step, state: State, forecaster: str, quantiles: Array, score: float) -> dict[str, Any]:
    values = [step.year.year, state.name, forecaster, step.year.counts[state.name], *quantiles, score]
    return dict(zip(_COLUMNS, values, strict=True))


def _no_change(history: History, state: State) -> list[dict[str, Any]]:
    """A random walk, whose spread for each year is estimated from the other years' changes."""
    steps = [step for step in history.steps if state.name in step.year.counts]
    counts = np.array([step.year.counts[state.name] for step in steps])
    is_log = bool(state.error and state.error.kind == "lognormal" and counts.min() > 0)
    scaled = np.log(counts) if is_log else counts
    gaps = np.diff([step.year.year for step in steps])
    with np.errstate(over="ignore"):
        squares = np.minimum(np.diff(scaled) ** 2 / gaps, 1e300)
    if len(squares) < _FEWEST_CHANGES or np.count_nonzero(squares) < 2:
        return []
    rows = []
    for index, step in enumerate(steps[1:]):
        sd = np.sqrt(np.delete(squares, index).mean() * gaps[index])
        walk = CountForecast(state, counts[None, [index]], np.ones((1, 1)), is_log, scaled[None, [index]], sd, 1, False)
        # Student's t, because the spread is itself an estimate.
        quantiles = walk.unscaled(scaled[index] + sd * special.stdtrit(len(squares) - 1, _LEVELS))
        rows.append(_row(step, state, NO_CHANGE, quantiles, walk.log_densities(counts[index + 1]).item()))
    return rows


def score_warnings(plan: Plan, forecasts: pd.DataFrame) -> list[str]:
    warnings = []
    for state, rows in forecasts.groupby("state", sort=False):
        scores = rows.pivot(index="year", columns="forecaster", values="log_score")
        if NO_CHANGE in scores and scores[NO_CHANGE].mean() > scores[MODEL_SET].mean():
            warnings.append(
                f'"Next year equals this year" has forecast {plan.label(str(state))} better than the models have '
                f"(mean log score {rounded(scores[NO_CHANGE].mean())} against {rounded(scores[MODEL_SET].mean())}). "
                "The models, or the size of their error, deserve a review."
            )
    return warnings
