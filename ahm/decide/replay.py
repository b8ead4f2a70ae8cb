"""History replayed: what would have been recommended, and how well the models forecast."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ahm.belief.analysis import PlanOrAnalysis, work_of
from ahm.belief.scores import score_forecasts, score_warnings
from ahm.belief.situation import past_situation, situate
from ahm.belief.steps import Step
from ahm.decide.decision import AdviceResult, Decision
from ahm.decide.grid.on_grid import GridSolver
from ahm.decide.solved import decide
from ahm.monitoring.record import Record
from ahm.phrases import listing
from ahm.results import Progress, no_progress, public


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
    return replay_of(decide(situate(work, year)), progress)


def replay_of(latest: Decision, progress: Progress = no_progress, most_years: int | None = None) -> Replay:
    """The last year's advice is that of `latest`, so that a report can't give two answers for one season.

    With `most_years`, only the latest years are decided again. All are forecast.
    """
    plan, record, history = latest.situation.plan, latest.situation.record, latest.situation.history
    assert record and history
    decisions, doubts = _decisions(latest, record, history.steps[-(most_years or 0) :], progress)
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
    latest: Decision, record: Record, steps: list[Step], progress: Progress
) -> tuple[pd.DataFrame, dict[int, str]]:
    """Each year solved as `recommend` would, and by year the first reason why its choice is not settled."""
    plan = latest.situation.plan
    actual = {y.year: plan.season_name(y.regulation, y.measured) for y in record.years if y.regulation is not None}
    grids, rows, doubts = GridSolver(support=plan.priors), [], {}
    for step in steps:
        year, decision = step.year.year, latest
        if year != latest.situation.year:
            situation = past_situation(latest.situation.work, record.until(year), step)
            # A plan whose parameters are learned is another plan each year, so its transitions can't be kept.
            solver = GridSolver() if plan.unknown_names else grids
            decision = decide(situation, grids=solver) if situation.is_complete else Decision(situation, latest.rule)
        if decision.regulation and decision.unsettled:
            doubts[year] = decision.unsettled[0]
        counts = decision.situation.belief.counts
        rows.append(
            {"year": year, "season": year + plan.decision_lag}
            | {name: counts[name].item() if name in counts else np.nan for name in record.counted(plan)}
            | {"recommended": decision.regulation}
            | {"actual": actual.get(year + plan.decision_lag), "settled": year not in doubts}
        )
        progress("Replaying past years", len(rows), len(steps))
    return pd.DataFrame(rows), doubts
