"""The public call that estimates parameters by maximum likelihood. SciPy's optimisers are slow to import."""

from collections.abc import Iterable

from ahm.api.analysis import PlanOrAnalysis, work_of
from ahm.api.public import public
from ahm.estimate.fit import Fit, fit_of
from ahm.support.progress import Progress, no_progress


@public
def fit(
    plan: PlanOrAnalysis,
    parameters: str | Iterable[str] = (),
    *,
    area: str | None = None,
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
    work = work_of(plan, area, year).as_of(year)
    return fit_of(work, parameters, errors, year, progress)
