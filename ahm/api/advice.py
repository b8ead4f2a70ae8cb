"""The public calls that give advice."""

from collections.abc import Mapping
from typing import Any

from ahm.api.analysis import Analysis, PlanOrAnalysis, held_by, one_or_all, work_of
from ahm.api.areas import Asking, check_all, recommend_all, refuse_for_all
from ahm.api.public import public
from ahm.decide.areas.results import AreaAdvice, AreaChecks
from ahm.decide.check import Check, check_of, check_of_area
from ahm.decide.decision import require_a_choice, require_objective
from ahm.decide.information import InformationValue, information_of
from ahm.decide.policy import Policy, policy_of
from ahm.decide.recommend import Recommendation, recommendation_of
from ahm.decide.replay import Replay, replay_of
from ahm.decide.situation import StateLike, situate
from ahm.decide.solved import decide, solve_situation
from ahm.inference.areas import Areas
from ahm.plan.compiler import compile_plan
from ahm.plan.loading import PlanLike, read_document
from ahm.plan.weights import WeightsLike
from ahm.support.progress import Progress, no_progress


@public
def recommend(
    plan: PlanOrAnalysis,
    *,
    area: str | None = None,
    year: int | None = None,
    state: StateLike = None,
    weights: WeightsLike = None,
    current: str | None = None,
    solver: str = "native",
    active: bool = False,
    weight_steps: int | None = None,
    face_value: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> Recommendation | AreaAdvice:
    """The best regulation at the latest survey, using only what was known then. For a plan with areas, that of each.

    Examples
    --------
    >>> advice = ahm.recommend(ahm.init("herd").plan, state={"population": 30})
    >>> advice.regulation
    'closed'
    """
    asking = Asking(weights, current, face_value, solver, active, weight_steps)
    work = one_or_all(plan, area, year)
    if isinstance(work, Areas):
        refuse_for_all(work, state=state)
        return recommend_all(work, year, asking)
    return recommendation_of(asking.decision(work, year, state, progress))


@public
def policy(
    plan: PlanOrAnalysis,
    *,
    area: str | None = None,
    year: int | None = None,
    weights: WeightsLike = None,
    solver: str = "native",
    active: bool = False,
    weight_steps: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> Policy:
    """The best regulation at every state of the grid, under the latest weights or those given.

    Examples
    --------
    >>> list(ahm.policy(ahm.init("herd").plan).table)
    ['population', 'regulation', 'value']
    """
    situation = situate(work_of(plan, area, year), year, weights=weights)
    require_a_choice(situation.plan, "a policy")
    if active:
        require_objective(situation.plan, "an active policy")
    return policy_of(solve_situation(situation, solver, active, weight_steps, progress))


@public
def replay(
    plan: PlanOrAnalysis,
    *,
    area: str | None = None,
    year: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> Replay:
    """For each past year, the recommendation and the forecasts from what was known then.

    Examples
    --------
    >>> ahm.replay(ahm.init("herd").plan, year=2014).decisions["season"].tolist()
    [2012, 2013, 2014]
    """
    work = work_of(plan, area, year)
    work.required_record(year)
    return replay_of(decide(situate(work, year)), progress)


@public
def value_of_information(
    plan: PlanOrAnalysis,
    *,
    area: str | None = None,
    year: int | None = None,
    state: StateLike = None,
    weights: WeightsLike = None,
    current: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> InformationValue:
    """The expected value of perfect information, overall and by hypothesis group, and the loss table.

    Examples
    --------
    >>> ahm.value_of_information(ahm.init("herd").plan).loss.shape
    (5, 4)
    """
    situation = situate(work_of(plan, area, year), year, state, weights, current)
    require_objective(situation.plan, "the value of information")
    return information_of(solve_situation(situation), progress)


@public
def check(
    plan: PlanLike | Analysis,
    *,
    area: str | None = None,
    data: Any = None,
    parameters: Mapping[str, float] | None = None,
    progress: Progress = no_progress,
    **criterion: Any,
) -> Check | AreaChecks:
    """Raise an `InputError` with every fault of a plan and its table; or say what they hold, with any doubts.

    Parameters
    ----------
    data
        A file or a pandas table, in place of the plan's monitoring table.
    parameters
        Values in place of the plan's, such as `{'goal': 80}`.
    criterion
        `discount` or `horizon`, as for `load_plan`.

    Examples
    --------
    >>> ahm.check(ahm.init("herd").plan).regulations
    ['closed', 'restrictive', 'moderate', 'liberal']
    """
    if isinstance(plan, Analysis):
        plan = held_by(plan).plan
    document, origin = read_document(plan, data=data, parameters=parameters, **criterion)
    if "areas" not in document and area is None:
        return check_of(document, origin)
    work = one_or_all(compile_plan(document, origin), area)
    return check_all(work) if isinstance(work, Areas) else check_of_area(work)
