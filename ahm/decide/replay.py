"""History replayed: what would have been recommended, and how well the models forecast."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ahm.arrays import Array
from ahm.decide.dynamics import weighted_quantiles
from ahm.decide.forecast import CountForecast
from ahm.decide.history import History, Step, run_history
from ahm.decide.lookahead import LookAhead
from ahm.decide.recommend import INTERVAL
from ahm.decide.updater import log_sum
from ahm.decide.weights import required_record
from ahm.optimize.problem import Problem
from ahm.phrases import rounded
from ahm.plan.doubts import plan_warnings
from ahm.plan.loading import PlanLike, load_plan
from ahm.plan.parts import State
from ahm.plan.plan import Plan, as_columns
from ahm.results import PlanResult, Progress, announced, no_progress

MODEL_SET = "(model set)"
NO_CHANGE = "(no change)"
_COLUMNS = ["year", "state", "forecaster", "count", "predicted", "lower", "upper", "log_score"]
_FEWEST_CHANGES = 4


@dataclass(frozen=True, kw_only=True, eq=False)
class Replay(PlanResult):
    """`decisions` has, by survey `year`, the regulation `recommended` for the `season` and the `actual` one.

    `forecasts` has each count beside each `forecaster`'s median and 95% interval: every model, "(model set)" at
    the weights of the year before, and "(no change)". `scores` gives their mean log score and coverage.
    """

    decisions: pd.DataFrame
    forecasts: pd.DataFrame
    scores: pd.DataFrame


@announced
def replay(plan: PlanLike, *, year: int | None = None, progress: Progress = no_progress) -> Replay:
    """For each past year, the recommendation and the forecasts from what was known then."""
    plan = load_plan(plan)
    return replay_of(plan, run_history(plan, required_record(plan).until(year)), progress)


def replay_of(plan: Plan, history: History, progress: Progress = no_progress) -> Replay:
    decisions, converged = _decisions(plan, history, progress)
    forecasts = pd.DataFrame([r for s in plan.driven_states for r in _forecasts(plan, history, s)], columns=_COLUMNS)
    covered = forecasts["count"].between(forecasts["lower"], forecasts["upper"])
    scores = (
        forecasts.assign(covered=covered)
        .groupby(["state", "forecaster"], sort=False)
        .agg(years=("year", "size"), log_score=("log_score", "mean"), coverage=("covered", "mean"))
        .reset_index()
    )
    warnings = [*plan_warnings(plan), *history.warnings, *_score_warnings(plan, forecasts)]
    if not converged:
        warnings.append("The optimiser did not converge at some past year's weights.")
    return Replay(plan=plan, decisions=decisions, forecasts=forecasts, scores=scores, warnings=tuple(warnings))


def _decisions(plan: Plan, history: History, progress: Progress) -> tuple[pd.DataFrame, bool]:
    problem = Problem(plan, plan.priors, reweightable=True)
    years = [step.year for step in history.steps]
    actual = {y.year: plan.season_name(y.regulation, y.measured) for y in years if y.regulation is not None}
    rows, values, converged = [], None, True
    for step in history.steps:
        year, weights = step.year, step.belief.weights
        state = step.state(plan)
        recommended = None
        if year.regulation is not None or not plan.decision_lag:
            solution = problem.solve(problem.process(weights[0]), values)
            values, converged = solution.values, converged and solution.converged
            current = np.array([year.regulation]) if plan.decision_lag else None
            rule = LookAhead(problem.space, [solution.next_values])
            chosen = rule.choose(as_columns(state), weights, current, year.level(plan) if plan.decision_lag else None)
            recommended = plan.regulation_names[chosen[0]]
        done = actual.get(year.year + plan.decision_lag)
        rows.append(
            {"year": year.year, "season": year.year + plan.decision_lag}
            | {name: year.counts.get(name, np.nan) for name in plan.state_names}
            | {"recommended": recommended, "actual": done}
        )
        progress("Replaying past years", len(rows), len(history.steps))
    return pd.DataFrame(rows), converged


def _forecasts(plan: Plan, history: History, state: State) -> list[dict[str, Any]]:
    rows = []
    for before, step in zip(history.steps, history.steps[1:], strict=False):
        if step.update and state.name in step.update.forecasts:
            forecasts, count = step.update.forecasts[state.name], step.year.counts[state.name]
            draws = [_draws(forecast) for forecast in forecasts]
            with np.errstate(divide="ignore"):
                scores = np.array([log_sum(f.log_densities(count) + np.log(f.chances))[0] for f in forecasts])
            weights = before.belief.weights[0]
            pooled = (
                np.concatenate([counts for counts, _ in draws]),
                np.concatenate([weight * chances for weight, (_, chances) in zip(weights, draws, strict=True)]),
            )
            names, pooled_score = [*plan.model_names, MODEL_SET], log_sum(scores + before.belief.log_weights[0])
            for name, (counts, chances), score in zip(names, [*draws, pooled], [*scores, pooled_score], strict=True):
                quantiles = weighted_quantiles(counts, chances, (0.5, *INTERVAL))
                rows.append(_row(step, state, name, quantiles, float(score)))
    return rows + _no_change(history, state)


def _draws(forecast: CountForecast) -> tuple[Array, Array]:
    if forecast.centres.size > 200:
        # Many points need few scores each, if each point has its own.
        shifts = (np.arange(forecast.centres.size)[:, None] * 0.6180339887 + 0.5) % 1
        scores = special.ndtri((np.arange(8) + shifts) / 8)
    else:
        scores = special.ndtri((np.arange(200) + 0.5) / 200)
    counts, chances = forecast.draws(scores)
    return counts.ravel(), np.broadcast_to(chances, counts.shape).ravel()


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
        quantiles = walk.draws(special.ndtri(np.array([0.5, *INTERVAL])))[0][0]
        rows.append(_row(step, state, NO_CHANGE, quantiles, walk.log_densities(counts[index + 1]).item()))
    return rows


def _score_warnings(plan: Plan, forecasts: pd.DataFrame) -> list[str]:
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
