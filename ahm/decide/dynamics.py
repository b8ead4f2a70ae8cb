"""One year of a plan's dynamics, given the year's luck. Forecasts and simulations both step with it."""

import functools
from collections.abc import Mapping

import numpy as np
from scipy import special

from ahm.arrays import Array, Numeric
from ahm.plan.distributions import score_name
from ahm.plan.parts import Model, Regulation, State
from ahm.plan.plan import Columns, Plan


def error_score(state: State) -> str:
    return score_name(f"{state.name}.error")


def survey_score(state: State) -> str:
    return score_name(f"{state.name}.survey")


def score_names(plan: Plan) -> list[str]:
    """Every source of luck in a year."""
    return [
        *(error_score(state) for state in plan.states if state.error),
        *map(score_name, plan.random_names),
        *(survey_score(state) for state in plan.states if state.survey),
    ]


@functools.lru_cache(maxsize=64)
def even_scores(points: int, variables: int, stage: int = 0) -> Array:
    """Variables by points: standard normal scores spread evenly (Sobol), the same on every call.

    Each `stage` is independent of the others, as the years of one trajectory must be.
    """
    from scipy.stats import qmc

    width = max(variables, 1)
    skipped = width * (stage % 30)
    sobol = qmc.Sobol(skipped + width, rng=np.random.default_rng(stage))
    return special.ndtri(sobol.random(points)[:, skipped : skipped + variables].T + 2.0**-31)


def even_luck(plan: Plan, points: int, stage: int = 0) -> dict[str, Array]:
    names = score_names(plan)
    return dict(zip(names, even_scores(points, len(names), stage), strict=True))


def with_error(plan: Plan, model: Model, state: State, centre: Numeric, luck: Mapping[str, Numeric]) -> Numeric:
    score = luck.get(error_score(state))
    return centre if score is None else state.disturbed(centre, state.error, plan.error_sd(state.error, model) * score)


def as_counted(plan: Plan, model: Model, states: Columns, luck: Mapping[str, Numeric]) -> dict[str, Numeric]:
    """The states after counting error."""
    counts = dict(states)
    for state in plan.states:
        if (score := luck.get(survey_score(state))) is not None:
            deviation = plan.error_sd(state.survey, model) * score
            counts[state.name] = state.disturbed(states[state.name], state.survey, deviation)
    return counts


def advance(
    plan: Plan, model: Model, regulation: Regulation, given: Columns, luck: Mapping[str, Numeric], *wanted: str
) -> tuple[dict[str, Numeric], dict[str, Numeric]]:
    """Next year's states, and this year's variables with the `wanted` ones. A score of None switches its luck off."""
    targets = (*(state.next_name for state in plan.states), *wanted)
    values = plan.equations(model, regulation).evaluate(targets, {**given, **luck})
    return {s.name: with_error(plan, model, s, values[s.next_name], luck) for s in plan.states}, values


def weighted_quantiles(values: Array, weights: Array, levels: tuple[float, ...]) -> Array:
    order = np.argsort(values, axis=None)
    reached = np.cumsum(np.broadcast_to(weights, values.shape).ravel()[order])
    return values.ravel()[order][np.searchsorted(reached, np.multiply(levels, reached[-1]))]
