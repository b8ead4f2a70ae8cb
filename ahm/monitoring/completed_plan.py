"""What a plan can know only once its table has been read."""

from dataclasses import replace

from ahm.monitoring.record import Record
from ahm.plan.covariates import drawn_from_past
from ahm.plan.plan import Plan, plan_fault
from ahm.support.errors import InputError


def completed_by(plan: Plan, record: Record | None) -> Plan:
    """With the past of its covariates, the variables that are given as estimates, and its latest season."""
    years = record.years if record else ()
    seasons = [season for year in years if (season := year.season(plan))]
    if seasons and plan.is_population_of_season:
        plan = replace(plan, latest_season=seasons[-1])
    covariates = dict(plan.covariates)
    by_year = {}
    for name, covariate in plan.covariates.items():
        if not covariate.from_past:
            continue
        by_year[name] = {year.year: year.measured[name] for year in years if name in year.measured}
        covariates[name] = replace(covariate, years=tuple(by_year[name]))
        if not by_year[name]:
            lack = f"{record.source} has no value of it up to {years[-1].year}" if record else "the plan has no table"
            cause = f"its future is drawn from the table's years, and {lack}; give `future` a number or a distribution"
            raise InputError(plan_fault(plan, f"covariates.{name}", cause))
    estimated = tuple(sorted({name for year in years for name in year.measured_errors}))
    if not by_year and not estimated:
        return plan
    shared = plan.shared | drawn_from_past(by_year, plan.source)
    return replace(plan, shared=shared, covariates=covariates, estimated=estimated)
