"""The public calls that learn from the counts."""

from collections.abc import Iterable

from ahm.api.analysis import PlanOrAnalysis, work_of
from ahm.api.public import public
from ahm.estimate.fit import Fit, fit_of
from ahm.inference.assessment import Assessment, assessment_of
from ahm.inference.learned_plan import plan_given
from ahm.inference.weights import Weights, weights_of
from ahm.plan.weights import WeightsLike, stated_weights
from ahm.support.results import Progress, no_progress


@public
def assess(
    plan: PlanOrAnalysis, *, year: int | None = None, workers: int | None = None, scheduler: str | None = None
) -> Assessment:
    """What the counts say of the parameters, the true numbers and the models.

    Examples
    --------
    >>> assessment = ahm.assess(ahm.init("lynx", example="lynx").plan, year=2021)
    >>> round(assessment.parameters["mean_growth"]["median"], 2)
    1.22
    """
    work = work_of(plan)
    record = work.required_record(year)
    return assessment_of(work.plan, record, work.history(record))


@public
def weights(
    plan: PlanOrAnalysis,
    *,
    year: int | None = None,
    prior: WeightsLike = None,
    workers: int | None = None,
    scheduler: str | None = None,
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
    work = work_of(plan)
    record = work.required_record(year)
    history = work.history(record, None if prior is None else stated_weights(work.plan, prior, "prior"))
    return weights_of(plan_given(work.plan, history.belief, record), history)


@public
def fit(
    plan: PlanOrAnalysis,
    parameters: str | Iterable[str] = (),
    *,
    errors: bool = True,
    year: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> Fit:
    """Estimate a plan's parameters from its counts, by maximum likelihood under each model.

    Parameters
    ----------
    parameters
        The name or names to estimate.
    errors
        Also estimate the error variance of each state that hunting can move.

    Examples
    --------
    >>> ahm.fit(ahm.init("herd").plan).estimates["parameter"][0]
    'population_error_variance'
    """
    work = work_of(plan)
    return fit_of(work, parameters, errors, year, progress)
