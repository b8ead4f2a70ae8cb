"""History replayed: what would have been recommended, and how well the models forecast."""

import functools
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ahm.decide.decision import AdviceResult, Decision
from ahm.decide.grid.on_grid import GridSolver
from ahm.decide.rules.searching import ROUGH, SearchRule
from ahm.decide.searched import Searched
from ahm.decide.situation import past_situation
from ahm.decide.solved import Solved, decide
from ahm.inference.scores import FORECAST_COLUMNS, SCORE_COLUMNS, score_forecasts, score_warnings
from ahm.inference.steps import Step
from ahm.monitoring.record import Record
from ahm.population.posterior import NOTHING_LEARNED
from ahm.support.notices import warning
from ahm.support.phrases import listing
from ahm.support.progress import Progress, no_progress
from ahm.support.workers import run_all

_MODEL_YEARS_WORTH_SHARING = 100
# A year of a plan that is not certain takes about as long as one of so many models.
_COST_OF_UNCERTAINTY = 20


@dataclass(frozen=True, kw_only=True, eq=False)
class Replay(AdviceResult):
    """`decisions` has, by survey `year`, the regulation `recommended` for the `season`, whether that choice was
    `settled`, and the `actual` one.

    `forecasts` has each count beside each `forecaster`'s median and 95% interval: every model, "(model set)" at
    the weights of the year before, and "(no change)". `scores` gives their mean log score, their coverage
    and their median miss.
    """

    decisions: pd.DataFrame
    forecasts: pd.DataFrame
    scores: pd.DataFrame


def replay_of(latest: Decision, progress: Progress = no_progress, in_full: int | None = None) -> Replay:
    """The last year's advice is that of `latest`, so that a report can't give two answers for one season.

    With parameters to learn, each past year is a fit of its own, and only the latest may be asked for `in_full`. The
    earlier ones are then decided on their rough fits, or left out if each would need a policy solved. All are forecast.
    """
    plan = latest.situation.plan
    record = latest.situation.record
    history = latest.situation.history
    assert record and history
    full_steps = history.steps[-in_full:] if in_full and plan.unknown_names else history.steps
    steps = full_steps if isinstance(latest, Solved) else history.steps
    decisions, doubts = _decisions(latest, record, steps, full_steps[0].year.year, progress)
    forecasts, scores = score_forecasts(plan, history)
    warnings = [*latest.warnings, *score_warnings(plan, forecasts)]
    if past := [year for year in doubts if year != latest.situation.year]:
        opening = f"The advice from the survey of {listing(past)} is not settled. In {past[-1]}: "
        warnings.append(warning("past_advice_unsettled", opening, doubts[past[-1]]))
    return Replay(
        plan=plan,
        decisions=decisions,
        forecasts=pd.DataFrame(forecasts, columns=FORECAST_COLUMNS),
        scores=pd.DataFrame(scores, columns=SCORE_COLUMNS),
        unsettled=latest.unsettled,
        warnings=tuple(warnings),
    )


def _decisions(
    latest: Decision, record: Record, steps: list[Step], first_in_full: int, progress: Progress
) -> tuple[pd.DataFrame, dict[int, str]]:
    """Each year solved as `recommend` would, and by year the first reason why its choice is not settled."""
    plan = latest.situation.plan
    actual = {
        plan.season_after(year.year): plan.regulations[year.regulation].with_inputs(year.measured).name
        for year in record.years
        if year.regulation is not None
    }
    # A plan whose parameters are learned is another plan each year, so its transitions can't be kept.
    grids = None if plan.unknown_names else GridSolver(NOTHING_LEARNED, support=plan.priors)
    tasks = [
        functools.partial(_decided, latest, record, step, step.year.year >= first_in_full, grids) for step in steps
    ]
    cost_per_year = len(plan.models) if plan.is_certain else _COST_OF_UNCERTAINTY
    is_long = len(steps) * cost_per_year >= _MODEL_YEARS_WORTH_SHARING
    advice = run_all(tasks, is_long, "Replaying past years", progress)
    rows = []
    doubts = {}
    for step, (regulation, doubt) in zip(steps, advice, strict=True):
        year = step.year.year
        counts = latest.situation.belief.counts if step is steps[-1] else step.year.counts
        if doubt:
            doubts[year] = doubt
        season = plan.season_after(year) + plan.decision_lag
        rows.append(
            {"year": year, "season": season}
            | {name: np.ravel(counts.get(name, np.nan))[0] for name in record.counted(plan)}
            | {"recommended": regulation, "actual": actual.get(season), "settled": not doubt}
        )
    return pd.DataFrame(rows), doubts


def _decided(
    latest: Decision, record: Record, step: Step, in_full: bool, grids: GridSolver | None
) -> tuple[str | None, str | None]:
    if step.year.year == latest.situation.year:
        return _advice(latest)
    assert latest.situation.history
    situation = past_situation(latest.situation.work, record.until(step.year.year), latest.situation.history, in_full)
    if not situation.is_complete:
        return None, None
    if situation.plan.is_searched and not in_full:
        return _advice(Searched(situation, SearchRule(situation.plan, ROUGH)))
    return _advice(decide(situation, grids=grids or GridSolver(situation.posterior)))


def _advice(decision: Decision) -> tuple[str | None, str | None]:
    """The regulation, and the first reason why it is not settled."""
    if decision.regulation and decision.unsettled:
        return decision.regulation, decision.unsettled[0]
    return decision.regulation, None
