"""A year's shocks: one standard normal number for each random variable and each error. None switches one off."""

from collections.abc import Mapping

from ahm.plan.distributions import shock_name
from ahm.plan.parts import State, Survey
from ahm.plan.plan import Plan
from ahm.plan.quadrature import even_scores
from ahm.plan.regulations import Regulation
from ahm.support.arrays import Array, Columns, Numeric

# So many years have Sobol dimensions of their own, which is more than any projection runs for. A longer gap in the
# counts meets the same shocks again, but by then its particles have changed places.
_SOBOL_YEARS = 60
# No projection meets the shocks of this year.
SPARE_YEAR = _SOBOL_YEARS - 1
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
    """Those that only models with a prior of 0 meet, or a season on record. Drawn apart, they change no other draw."""
    names = dict.fromkeys([*plan.random_names, *plan.estimated])
    return [shock_name(name) for name in names if name not in plan.random_names_in_play]


def is_passing(plan: Plan, name: str) -> bool:
    """Whether a value holds for the present year alone: a covariate, or a shock that a survey has told of."""
    return name in plan.survey_inputs or name.endswith(shock_name(""))


def lasting(plan: Plan, values: Columns) -> dict[str, Numeric]:
    """Those that go on to the next year: the states and the parameters."""
    return {name: value for name, value in values.items() if not is_passing(plan, name)}


def no_shocks(plan: Plan) -> dict[str, None]:
    return dict.fromkeys([*shock_names(plan), *spare_shock_names(plan)])


def even_shocks(plan: Plan, points: int, year: int = 0) -> dict[str, Array]:
    """The shocks of one year of many paths, spread evenly. The first dimensions are kept for the starting states."""
    names = shock_names(plan)
    after_states = len(plan.states)
    after_usual = after_states + len(names) * _SOBOL_YEARS
    return _of_year(names, points, year, after_states) | _of_year(spare_shock_names(plan), points, year, after_usual)


def missing_level_shocks(plan: Plan, season: Regulation, points: int, year: int) -> dict[str, Array]:
    """The shocks of levels that are not on record. Their dimensions come after all those of `even_shocks`."""
    if not season.unknown_levers:
        return {}
    after_others = len(plan.states) + len(no_shocks(plan)) * _SOBOL_YEARS
    return _of_year(list(map(shock_name, season.unknown_levers)), points, year, after_others)


def _of_year(names: list[str], points: int, year: int, first_dimension: int) -> dict[str, Array]:
    scores = even_scores(points, len(names), first_dimension + len(names) * (year % _SOBOL_YEARS))
    return dict(zip(names, scores, strict=True))
