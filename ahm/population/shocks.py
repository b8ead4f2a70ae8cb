"""A year's shocks: one standard normal number for each random variable and each error. None switches one off."""

from collections.abc import Mapping

from ahm.plan.distributions import shock_name
from ahm.plan.levers import has_missing_level
from ahm.plan.parts import Regulation, State, Survey
from ahm.plan.plan import Plan
from ahm.plan.quadrature import even_scores
from ahm.support.arrays import Array, Numeric

# More than the longest gap that a table may have, so that no year of a gap reuses another's shocks.
_DISTINCT_YEARS = 60
Shocks = Mapping[str, Numeric]


def error_shock(state: State) -> str:
    return shock_name(f"{state.name}.error")


def survey_shock(survey: Survey) -> str:
    return shock_name(f"{survey.name}.survey")


def shock_names(plan: Plan) -> list[str]:
    """In the order in which they are drawn."""
    return [
        *(error_shock(state) for state in plan.states if state.error),
        *map(shock_name, plan.random_names_in_play),
        *map(survey_shock, plan.surveys),
    ]


def spare_shock_names(plan: Plan) -> list[str]:
    """Those that only models with a prior of 0 meet. They are drawn apart, so that they change no other draw."""
    return [shock_name(name) for name in plan.random_names if name not in plan.random_names_in_play]


def even_shocks(plan: Plan, points: int, year: int = 0) -> dict[str, Array]:
    """The shocks of one year of a trajectory. The first dimensions are kept for drawing its starting states."""
    names = shock_names(plan)
    skipped = len(plan.states) + len(names) * (year % _DISTINCT_YEARS)
    shocks = dict(zip(names, even_scores(points, len(names), skipped), strict=True))
    if spare := spare_shock_names(plan):
        skipped = len(plan.states) + len(names) * _DISTINCT_YEARS + len(spare) * (year % _DISTINCT_YEARS)
        shocks |= zip(spare, even_scores(points, len(spare), skipped), strict=True)
    return shocks


def missing_level_shocks(plan: Plan, season: Regulation, points: int, year: int) -> dict[str, Array]:
    """The shock of a level that is not on record. Its dimension comes after all those of `even_shocks`."""
    if not has_missing_level(season):
        return {}
    skipped = len(plan.states) + len(no_shocks(plan)) * _DISTINCT_YEARS + year % _DISTINCT_YEARS
    return {shock_name(season.family): even_scores(points, 1, skipped)[0]}


def no_shocks(plan: Plan) -> dict[str, None]:
    return dict.fromkeys([*shock_names(plan), *spare_shock_names(plan)])
