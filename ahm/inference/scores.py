"""How well each model, and all together, forecast each count from the survey before it.

A forecast's log score is log p(count | the earlier counts). The models together forecast with their mixture, at the
weights of the year before. Their rival is a random walk, "no change".
"""

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from scipy import special

from ahm.belief.summaries import INTERVAL
from ahm.filters.predictive import mixture_quantiles
from ahm.inference.history import History
from ahm.inference.steps import Step
from ahm.plan.plan import Plan
from ahm.science.scales import Support
from ahm.science.survey_errors import Lognormal, Normal
from ahm.support.arrays import Array, log_sum
from ahm.support.notices import warning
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
    if history is None:
        return [], []
    columns = [column for column in telling_columns(plan) if not _is_of_the_levers_alone(plan, column)]
    forecasts = [row for column in columns for row in _forecasts(plan, history, column, each_model)]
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


def telling_columns(plan: Plan) -> list[str]:
    """Those whose forecasts say something of the models. The weather's are the same under all."""
    free = [state.name for state in plan.free_states if state.name != plan.population]
    implied = [survey.name for survey in plan.surveys if survey.ends_sample]
    return [column for column in plan.columns if column not in free + implied]


def _is_of_the_levers_alone(plan: Plan, column: str) -> bool:
    """As the kill is that follows from the tags, whatever the animals do."""
    survey = plan.survey(column)
    if survey is None or column not in plan.season_columns:
        return False
    return plan.reach(survey.measure).isdisjoint([*plan.state_names, *plan.model_variables])


def _by_forecaster(forecasts: list[Row]) -> dict[tuple[str, str], list[Row]]:
    groups: dict[tuple[str, str], list[Row]] = {}
    for row in forecasts:
        groups.setdefault((row["state"], row["forecaster"]), []).append(row)
    return groups


def _average(kind: Callable[[list[float]], Any], values: Iterable[float]) -> float:
    """Of the values that are numbers; NaN if none is."""
    numbers = [value for value in values if not np.isnan(value)]
    if not numbers:
        return np.nan
    with np.errstate(invalid="ignore"):
        return float(kind(numbers))


def _typical_miss(rows: list[Row]) -> float:
    return _average(np.median, (abs(row["predicted"] - row["count"]) for row in rows))


def _forecasts(plan: Plan, history: History, column: str, each_model: bool) -> list[Row]:
    rows = []
    floor = _least_count(plan, history, column)
    for before, step in itertools.pairwise(history.steps):
        if column not in step.forecasts:
            continue
        by_model = list(step.forecasts[column].values())
        if each_model:
            for name, scored in zip(plan.model_names, by_model, strict=True):
                quantiles = mixture_quantiles([scored.forecast], np.ones(1), _LEVELS).clip(floor)
                rows.append(_row(plan, step, column, name, quantiles, scored.log_score))
        quantiles = mixture_quantiles([scored.forecast for scored in by_model], before.weights, _LEVELS).clip(floor)
        score = log_sum(before.log_weights + [scored.log_score for scored in by_model])
        rows.append(_row(plan, step, column, MODEL_SET, quantiles, float(score)))
    if rows:
        rows += _no_change(plan, history, column, floor)
    return rows


def _least_count(plan: Plan, history: History, column: str) -> float:
    """A normal error reaches below zero, but a survey that has never done so is taken to stop there."""
    has_been_negative = any(step.year.counts.get(column, 0) < 0 for step in history.steps)
    can_be_negative = any(state.floor < 0 for state in plan.states if state.name == column)
    return -np.inf if has_been_negative or can_be_negative else 0.0


def _row(plan: Plan, step: Step, column: str, forecaster: str, quantiles: Array, score: float) -> Row:
    year = step.year.year + plan.years_moved(column)
    values = [year, column, forecaster, step.year.counts[column], *quantiles, score]
    return dict(zip(FORECAST_COLUMNS, values, strict=True))


def _no_change(plan: Plan, history: History, column: str, floor: float) -> Iterator[Row]:
    """A random walk, whose spread for each year is estimated from the other years' changes."""
    survey = plan.survey(column)
    if survey and survey.is_share:
        # Its counts follow the number of trials.
        return
    steps = [step for step in history.steps if column in step.year.counts]
    counts = np.array([step.year.counts[column] for step in steps])
    is_log = _has_multiplying_error(plan, column) and counts.min() > 0
    changes = np.diff(np.log(counts) if is_log else counts)
    gaps = np.diff([step.year.year for step in steps])
    with np.errstate(over="ignore"):
        squares_a_year = np.minimum(changes**2 / gaps, 1e300)
    if len(changes) < _FEWEST_CHANGES or np.count_nonzero(squares_a_year) < 2:
        return
    # Student's t, because the spread is itself an estimate.
    scores = special.stdtrit(len(changes) - 1, _LEVELS)
    for index, step in enumerate(steps[1:]):
        if column in step.forecasts:
            sd = np.sqrt(np.delete(squares_a_year, index).mean() * gaps[index])
            walk = Lognormal(sd) if is_log else Normal(sd, floor)
            log_score = float(walk.log_density(counts[index + 1], counts[index]))
            yield _row(plan, step, column, NO_CHANGE, walk.drawn(counts[index], scores), log_score)


def _has_multiplying_error(plan: Plan, column: str) -> bool:
    """A state's own yearly error decides, and otherwise the survey's."""
    for state in plan.states:
        if state.name == column and state.error:
            return state.error.only_multiplies
    survey = plan.survey(column)
    return survey is not None and survey.error.support is Support.POSITIVE


def score_warnings(plan: Plan, forecasts: list[Row]) -> list[str]:
    warnings: list[str] = []
    groups = _by_forecaster(forecasts)
    for (column, forecaster), of_walk in groups.items():
        if forecaster != NO_CHANGE:
            continue
        of_models = groups[column, MODEL_SET]
        if not _is_behind(plan, of_models, of_walk):
            continue
        text = (
            f'"Next year equals this year" has forecast the {plan.labels.count_of(column)} better than the models have'
        )
        our_miss = _typical_miss(of_models)
        its_miss = _typical_miss(of_walk)
        if our_miss > its_miss and about(our_miss) != about(its_miss):
            text += f": it typically missed by {about(its_miss)}, and they by {about(our_miss)}."
        else:
            text += ". It came no nearer, but its intervals were truer."
        warnings.append(
            warning("no_change_is_better", text, " The models, or the size of their error, deserve a review.")
        )
    return warnings


def _is_behind(plan: Plan, of_models: list[Row], of_walk: list[Row]) -> bool:
    """The walk knows its spread from hindsight, so a plan that has to learn its own is judged on the later years alone.

    It must then trail by two standard errors, and miss by clearly more.
    """
    walk_scores = {row["year"]: row["log_score"] for row in of_walk}
    leads = [row["log_score"] - walk_scores.get(row["year"], np.nan) for row in of_models]
    if not plan.unknown_names:
        return _average(np.mean, leads) < 0
    later = [lead for lead in leads[len(leads) // 3 :] if not np.isnan(lead)]
    if len(later) < 2 or _typical_miss(of_models) < _CLEARLY_MORE * _typical_miss(of_walk):
        return False
    with np.errstate(invalid="ignore"):
        standard_error = np.std(later, ddof=1) / np.sqrt(len(later))
        return bool(np.mean(later) + 2 * standard_error < 0)
