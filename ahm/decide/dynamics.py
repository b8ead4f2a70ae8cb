"""One year of a plan's dynamics, given the year's luck. Forecasts and simulations both step with it."""

import functools
from collections.abc import Iterator, Mapping

import numpy as np
from scipy import special

from ahm.arrays import Array, Numeric
from ahm.phrases import listing
from ahm.plan.distributions import RandomVariable, score_name
from ahm.plan.parts import Model, Regulation, State
from ahm.plan.plan import Columns, Plan

# More than the longest gap that a table may have.
_STAGES = 60


def error_score(state: State) -> str:
    return score_name(f"{state.name}.error")


def survey_score(state: State) -> str:
    return score_name(f"{state.name}.survey")


def score_names(plan: Plan) -> list[str]:
    """Every source of luck in a year."""
    return [
        *(error_score(state) for state in plan.states if state.error),
        *map(score_name, plan.random_names_in_play),
        *(survey_score(state) for state in plan.states if state.survey),
    ]


def spare_score_names(plan: Plan) -> list[str]:
    """Luck that only models with a prior of 0 meet. It is drawn apart, so that it changes no other draw."""
    return [score_name(name) for name in plan.random_names if name not in plan.random_names_in_play]


@functools.lru_cache(maxsize=64)
def even_scores(points: int, variables: int, skipped: int = 0) -> Array:
    """Variables by points: standard normal scores spread evenly (Sobol), the same on every call.

    Scores are independent only if they come from different dimensions, so the first `skipped` are passed over.
    """
    from scipy.stats import qmc

    sobol = qmc.Sobol(skipped + max(variables, 1), rng=np.random.default_rng(skipped))
    return special.ndtri(sobol.random(points)[:, skipped : skipped + variables].T + 2.0**-31)


def even_luck(plan: Plan, points: int, stage: int = 0) -> dict[str, Array]:
    """The luck of one year of a trajectory. The first dimensions are kept for drawing its starting states."""
    names = score_names(plan)
    skipped = len(plan.states) + len(names) * (stage % _STAGES)
    luck = dict(zip(names, even_scores(points, len(names), skipped), strict=True))
    if spare := spare_score_names(plan):
        skipped = len(plan.states) + len(names) * _STAGES + len(spare) * (stage % _STAGES)
        luck |= zip(spare, even_scores(points, len(spare), skipped), strict=True)
    return luck


def no_luck(plan: Plan) -> dict[str, None]:
    return dict.fromkeys([*score_names(plan), *spare_score_names(plan)])


def with_error(plan: Plan, model: Model, state: State, centre: Numeric, luck: Mapping[str, Numeric]) -> Numeric:
    """`luck` may also hold parameters, on which the error's spread rests."""
    score = luck.get(error_score(state))
    if score is None or state.error is None:
        return centre
    if state.error.kind == "factors":
        factors = np.sort(state.error.factors)
        return centre * factors[np.minimum(special.ndtr(score) * len(factors), len(factors) - 1).astype(int)]
    return state.disturbed(centre, state.error, plan.error_sd(state.error, model, luck) * score)


def as_counted(plan: Plan, model: Model, states: Columns, luck: Mapping[str, Numeric]) -> dict[str, Numeric]:
    """The states after counting error."""
    counts = dict(states)
    for state in plan.states:
        if (score := luck.get(survey_score(state))) is not None:
            deviation = plan.error_sd(state.survey, model, luck) * score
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


def slicing_warnings(plan: Plan) -> Iterator[str]:
    targets = (*(state.next_name for state in plan.states), *plan.objective.terms)
    compared = (
        e.definitions.get(name) for e in plan.every_equations(plan.models_in_play) for name in e.thresholded(targets)
    )
    if sliced := {d.name for d in compared if isinstance(d, RandomVariable) and d.kind != "discrete" and not d.nodes}:
        yield (
            f"A comparison reads {listing(map(plan.label, sorted(sliced)))}, which is cut into equally likely slices, "
            "so a rare event may be missed. A discrete distribution is exact, and more `nodes` come closer."
        )
