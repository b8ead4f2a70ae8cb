"""History replayed: what would have been recommended, and how well the models forecast."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ahm.arrays import Array
from ahm.decide.first_grid import with_first_grids
from ahm.decide.forecast import CountForecast, mixture_quantiles
from ahm.decide.history import History, Step
from ahm.decide.on_grid import GridSolver
from ahm.decide.recommend import INTERVAL
from ahm.decide.situation import situate_on, situation_after
from ahm.decide.solved import AdviceResult, Solved, solve_situation
from ahm.decide.updater import log_sum
from ahm.decide.weights import required_record
from ahm.monitoring.record import Record
from ahm.phrases import listing, rounded
from ahm.plan.loading import PlanLike, load_plan
from ahm.plan.parts import State
from ahm.plan.plan import Plan
from ahm.results import Progress, announced, no_progress

MODEL_SET = "(model set)"
NO_CHANGE = "(no change)"
_COLUMNS = ["year", "state", "forecaster", "count", "predicted", "lower", "upper", "log_score"]
_LEVELS = (0.5, *INTERVAL)
_FEWEST_CHANGES = 4


@dataclass(frozen=True, kw_only=True, eq=False)
class Replay(AdviceResult):
    """`decisions` has, by survey `year`, the regulation `recommended` for the `season`, whether that choice was
    `settled`, and the `actual` one.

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
    return replay_of(solve_situation(situate_on(plan, required_record(plan).until(year), None, None, None)), progress)


def replay_of(latest: Solved, progress: Progress = no_progress) -> Replay:
    """The last year's advice is that of `latest`, so that a report can't give two answers for one season."""
    plan, record, history = latest.situation.plan, latest.situation.record, latest.situation.history
    assert record and history
    decisions, doubts = _decisions(latest, record, history, progress)
    forecasts = pd.DataFrame([r for s in plan.driven_states for r in _forecasts(plan, history, s)], columns=_COLUMNS)
    covered = forecasts["count"].between(forecasts["lower"], forecasts["upper"])
    scores = (
        forecasts.assign(covered=covered)
        .groupby(["state", "forecaster"], sort=False)
        .agg(years=("year", "size"), log_score=("log_score", "mean"), coverage=("covered", "mean"))
        .reset_index()
    )
    warnings = [*latest.warnings, *_score_warnings(plan, forecasts)]
    if past := [year for year in doubts if year != latest.situation.year]:
        warnings.append(
            f"The advice from the survey of {listing(past)} is not settled. In {past[-1]}: {doubts[past[-1]]}"
        )
    return Replay(
        plan=plan,
        decisions=decisions,
        forecasts=forecasts,
        scores=scores,
        unsettled=latest.unsettled,
        warnings=tuple(warnings),
    )


def _decisions(
    latest: Solved, record: Record, history: History, progress: Progress
) -> tuple[pd.DataFrame, dict[int, str]]:
    """Each year solved as `recommend` would, and by year the first reason why its choice is not settled."""
    plan = latest.situation.plan
    actual = {y.year: plan.season_name(y.regulation, y.measured) for y in record.years if y.regulation is not None}
    grids, rows, doubts = GridSolver(plan.priors), [], {}
    for step in history.steps:
        year, solved = step.year.year, latest
        if year != latest.situation.year:
            known = record.until(year)
            situation = situation_after(with_first_grids(plan, known), known, step)
            solved = (
                solve_situation(situation, grids=grids)
                if situation.is_complete
                else replace(latest, situation=situation)
            )
        is_complete, state, sources = solved.situation.is_complete, solved.situation.state, solved.situation.sources
        if is_complete and solved.unsettled:
            doubts[year] = solved.unsettled[0]
        rows.append(
            {"year": year, "season": year + plan.decision_lag}
            | {name: np.nan if sources[name] == "predicted" else state[name] for name in plan.state_names}
            | {"recommended": plan.regulation_names[solved.choice] if is_complete else None}
            | {"actual": actual.get(year + plan.decision_lag), "settled": year not in doubts}
        )
        progress("Replaying past years", len(rows), len(history.steps))
    return pd.DataFrame(rows), doubts


def _forecasts(plan: Plan, history: History, state: State) -> list[dict[str, Any]]:
    rows = []
    for before, step in zip(history.steps, history.steps[1:], strict=False):
        if step.update and state.name in step.update.forecasts:
            forecasts, count = step.update.forecasts[state.name], step.year.counts[state.name]
            with np.errstate(divide="ignore"):
                scores = np.array([log_sum(f.log_densities(count) + np.log(f.chances))[0] for f in forecasts])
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
