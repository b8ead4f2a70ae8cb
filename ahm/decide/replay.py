"""History replayed: what would have been recommended, and how well the models forecast."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ahm.belief.analysis import PlanOrAnalysis, work_of
from ahm.belief.history import History
from ahm.belief.scores import score_forecasts, score_warnings
from ahm.belief.situation import situate, situation_after
from ahm.decide.grid.on_grid import GridSolver
from ahm.decide.solved import AdviceResult, Solved, solve_situation
from ahm.monitoring.record import Record
from ahm.phrases import listing
from ahm.population.first_grid import with_first_grids
from ahm.results import Progress, no_progress, public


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


@public
def replay(plan: PlanOrAnalysis, *, year: int | None = None, progress: Progress = no_progress) -> Replay:
    """For each past year, the recommendation and the forecasts from what was known then.

    Examples
    --------
    >>> ahm.replay(ahm.init("herd").plan, year=2014).decisions["season"].tolist()
    [2012, 2013, 2014]
    """
    work = work_of(plan)
    work.required_record(year)
    return replay_of(solve_situation(situate(work, year)), progress)


def replay_of(latest: Solved, progress: Progress = no_progress) -> Replay:
    """The last year's advice is that of `latest`, so that a report can't give two answers for one season."""
    plan, record, history = latest.situation.plan, latest.situation.record, latest.situation.history
    assert record and history
    decisions, doubts = _decisions(latest, record, history, progress)
    forecasts, scores = score_forecasts(plan, history)
    warnings = [*latest.warnings, *score_warnings(plan, forecasts)]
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
    grids, rows, doubts = GridSolver(support=plan.priors), [], {}
    for step in history.steps:
        year, solved = step.year.year, latest
        if year != latest.situation.year:
            known = record.until(year)
            situation = situation_after(latest.situation.work, with_first_grids(plan, known), known, step)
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
