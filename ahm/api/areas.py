"""A public call's work, done for every area of a plan. Each area is a task, and its fault stops no other."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from ahm.api.analysis import needs_an_area
from ahm.decide.areas.advised import Advised, advised_by
from ahm.decide.areas.results import (
    AreaAdvice,
    AreaAssessments,
    AreaChecks,
    advice_of,
    assessments_of,
    fields_in_common,
)
from ahm.decide.check import Check, check_of_area
from ahm.decide.decision import Decision
from ahm.decide.situation import StateLike, situate
from ahm.decide.solved import decide
from ahm.inference.area import Area
from ahm.inference.areas import Areas
from ahm.inference.assessment import Assessment, assessment_of, with_fewer_draws
from ahm.inference.pooling.pool import Pool
from ahm.inference.work import Work
from ahm.plan.borrowing import Borrowing
from ahm.plan.weights import WeightsLike
from ahm.support.errors import BREAKDOWNS, InputError
from ahm.support.notices import Keyword, Notice
from ahm.support.progress import Progress, no_progress, report_progress
from ahm.support.results import PlanResult
from ahm.support.workers import run_all

_Answer = TypeVar("_Answer")
_Result = TypeVar("_Result", bound=PlanResult)
Job = Callable[[Work, int | None], _Answer]
"""From an area's work, and the year to stop at."""


@dataclass(frozen=True)
class Asking:
    """The keywords of `recommend` that can hold for every area."""

    weights: WeightsLike
    current: str | None
    face_value: bool
    solver: str
    active: bool
    weight_steps: int | None

    def decision(
        self, work: Work, year: int | None, state: StateLike = None, progress: Progress = no_progress
    ) -> Decision:
        situation = situate(work, year, state, self.weights, self.current, self.face_value)
        situation.require_state()
        return decide(situation, self.solver, self.active, self.weight_steps, progress)


@dataclass(frozen=True, eq=False)
class Outcomes(Generic[_Answer]):
    pool: Pool
    answers: dict[str, _Answer]
    failed: dict[str, InputError]


def refuse_for_all(areas: Areas, **keywords: Any) -> None:
    for keyword, value in keywords.items():
        if value is not None:
            raise needs_an_area(areas, Keyword(keyword))


def in_every_area(areas: Areas, year: int | None, job: Job[_Answer], stage: str) -> Outcomes[_Answer]:
    """It is an error if none has an answer."""
    pool = areas.pool(year)
    tasks = [
        functools.partial(_answer_or_error, job, area, pool.borrowings.get(name), year)
        for name, area in areas.readable.items()
    ]
    found = dict(zip(areas.readable, run_all(tasks, True, stage, report_progress, are_apart=True), strict=True))
    errors = areas.failed | {name: each for name, each in found.items() if isinstance(each, InputError)}
    answers = {name: each for name, each in found.items() if not isinstance(each, InputError)}
    if not answers:
        raise InputError(*(fault for error in errors.values() for fault in error.faults))
    return Outcomes(pool, answers, {name: errors[name] for name in areas.names if name in errors})


def _answer_or_error(
    job: Job[_Answer], area: Area, borrowing: Borrowing | None, year: int | None
) -> _Answer | InputError:
    try:
        return job(area.work(borrowing), area.last_year(year))
    except InputError as error:
        # A new one, since the old one's traceback holds all of the area's work.
        return InputError(*error.faults)
    except BREAKDOWNS as error:
        cause = f"the calculation broke down ({type(error).__name__}: {error}). To see where, run it with "
        return InputError(Notice("area_broke_down", None, cause, Keyword("area", area.origin.area)))


def lightened(result: _Result) -> _Result:
    """Without what its plan has worked out and kept, which is many times the size of the rest."""
    return replace(result, plan=result.plan.without_caches())


def advised_in(decision: Decision) -> Advised:
    advised = advised_by(decision)
    return replace(advised, recommendation=lightened(advised.recommendation))


def assessed_in(work: Work, year: int | None, retrospective: int | None = None) -> Assessment:
    work = work.as_of(year)
    return lightened(with_fewer_draws(assessment_of(work, work.required_record(year), retrospective)))


def _advice(asking: Asking, work: Work, year: int | None) -> Advised:
    return advised_in(asking.decision(work, year))


def _check(work: Work, year: int | None) -> Check:
    return lightened(check_of_area(work))


def recommend_all(areas: Areas, year: int | None, asking: Asking) -> AreaAdvice:
    found = in_every_area(areas, year, functools.partial(_advice, asking), "Advising each area")
    return advice_of(areas, found.pool, found.answers, found.failed)


def assess_all(areas: Areas, year: int | None, retrospective: int | None) -> AreaAssessments:
    job = functools.partial(assessed_in, retrospective=retrospective)
    found = in_every_area(areas, year, job, "Assessing each area")
    return assessments_of(areas, found.pool, found.answers, found.failed)


def check_all(areas: Areas) -> AreaChecks:
    found = in_every_area(areas, None, _check, "Checking each area")
    return AreaChecks(areas=found.answers, **fields_in_common(areas, found.pool, found.answers, found.failed))
