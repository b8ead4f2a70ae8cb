"""The public figures that are drawn from a plan, and not from a result."""

from ahm.api.analysis import PlanOrAnalysis, work_of
from ahm.decide.responses import responses_at
from ahm.decide.situation import StateLike, situate
from ahm.plan.weights import WeightsLike
from ahm.reporting.figures import decisions
from ahm.reporting.figures.style import Chart, styled


@styled
def counts(plan: PlanOrAnalysis, *, area: str | None = None, year: int | None = None) -> Chart:
    """The counts with their errors and gaps, against the goal, over the kills or a strip of the past regulations.

    Examples
    --------
    >>> figure = ahm.figures.counts(ahm.init("herd").plan)
    """
    work = work_of(plan, area, year)
    return decisions.counts_on_record(work.plan, work.required_record(year))


@styled
def hypotheses(
    plan: PlanOrAnalysis,
    *,
    area: str | None = None,
    year: int | None = None,
    state: StateLike = None,
    weights: WeightsLike = None,
) -> Chart:
    """Next year's population against harvest, under each hypothesis.

    Examples
    --------
    >>> figure = ahm.figures.hypotheses(ahm.init("herd").plan)
    """
    return decisions.harvest_response(responses_at(situate(work_of(plan, area, year), year, state, weights)))


@styled
def density(
    plan: PlanOrAnalysis,
    *,
    area: str | None = None,
    year: int | None = None,
    state: StateLike = None,
    weights: WeightsLike = None,
) -> Chart:
    """The year's growth against the population's size under the lightest regulation, for each hypothesis.

    Examples
    --------
    >>> figure = ahm.figures.density(ahm.init("herd").plan)
    """
    return decisions.density_response(responses_at(situate(work_of(plan, area, year), year, state, weights)))
