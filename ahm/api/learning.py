"""The public calls that learn from the counts."""

from ahm.api.analysis import PlanOrAnalysis, one_or_all, work_of
from ahm.api.areas import assess_all
from ahm.api.public import public
from ahm.decide.areas.results import AreaAssessments
from ahm.inference.areas import Areas
from ahm.inference.assessment import Assessment, assessment_of
from ahm.inference.learned_plan import plan_given
from ahm.inference.weights import Weights, weights_of
from ahm.plan.weights import WeightsLike, stated_weights
from ahm.support.progress import Progress, no_progress


@public
def assess(
    plan: PlanOrAnalysis,
    *,
    area: str | None = None,
    year: int | None = None,
    retrospective: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> Assessment | AreaAssessments:
    """What the counts say of the parameters, the true numbers and the models, and whether that can be relied on.

    Parameters
    ----------
    retrospective
        Fit again so many times, each with one more of the last years left off.

    Examples
    --------
    >>> assessment = ahm.assess(ahm.init("lynx", example="lynx").plan, year=2021)
    >>> round(assessment.parameters["mean_growth"]["median"], 2)
    1.22
    """
    work = one_or_all(plan, area, year)
    if isinstance(work, Areas):
        return assess_all(work, year, retrospective)
    work = work.as_of(year)
    return assessment_of(work, work.required_record(year), retrospective)


@public
def weights(
    plan: PlanOrAnalysis,
    *,
    area: str | None = None,
    year: int | None = None,
    prior: WeightsLike = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> Weights:
    """The weight of each model after each survey.

    Parameters
    ----------
    prior
        Weights to start from in place of the plan's priors: by model or by hypothesis, as a dictionary or as
        text such as `'additive=0.7'`.

    Examples
    --------
    >>> ahm.weights(ahm.init("herd").plan).weights.loc[2012].tolist()
    [0.25, 0.25, 0.25, 0.25]
    """
    work = work_of(plan, area, year).as_of(year)
    record = work.required_record(year)
    history = work.history(record, None if prior is None else stated_weights(work.plan, prior, "prior"))
    return weights_of(plan_given(work.plan, history.belief, record), history)
