"""Which columns can be added up over regions, or over the parts of an area."""

import re

from ahm.monitoring.columns import HARVEST_WORDS, Columns
from ahm.plan.parts import Survey
from ahm.plan.plan import Plan
from ahm.tables.settings import MonitoringSettings


def addable_columns(plan: Plan, columns: Columns, settings: MonitoringSettings) -> set[str]:
    """Animals and tags can be added. A rate, a ratio, a season's length or the weather can't."""
    kills = [name for name in columns.measurable if name == plan.harvest or names_kill_or_tags(name)]
    rates = [survey.name for survey in plan.surveys if _is_a_rate(plan, survey)]
    other_covariates = set(plan.covariates).difference(_kills_among_covariates(plan))
    animals = {*columns.counts, *kills}.difference(rates, other_covariates)
    animals |= {*settings.per_100, *settings.per_100.values()}
    added = {*animals, *columns.trials, *(f"{name}_se" for name in animals)}
    if plan.driven_states:
        for state in plan.free_states:
            added -= {state.name, f"{state.name}_se"}
    return added


def _is_a_rate(plan: Plan, survey: Survey) -> bool:
    """The successes of a share are animals. So is a kill, though a quota may fix it whatever their number."""
    if survey.is_share:
        return False
    if survey.name in plan.season_columns:
        return survey.name in plan.ratio_columns or "survival" in survey.name
    return plan.ignores_numbers(survey) or "survival" in survey.name


def _kills_among_covariates(plan: Plan) -> list[str]:
    """Such as a kill that no lever controls."""
    return [name for name in plan.covariates if names_kill_or_tags(name) and name in plan.reach(*plan.next_names)]


def names_kill_or_tags(name: str) -> bool:
    return bool(re.search(f"{HARVEST_WORDS}|(^|_)tags$", name)) and not re.search("rate|share|limit|days", name)
