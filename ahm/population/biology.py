"""Plans that break the rules of biology: a harvest of animals that aren't there, and a return from extinction.

Both are found by trying the equations in an ordinary year, so they need no particular names or forms.
"""

import functools
import itertools
import json
from collections.abc import Iterator, Mapping

import numpy as np

from ahm.plan.averaging import Averages
from ahm.plan.equations import Equations
from ahm.plan.expressions import Expression, without_fixed_floor
from ahm.plan.parts import ALLOWED, REWARD, Model, State
from ahm.plan.plan import PLANS_REMEMBERED, Plan
from ahm.plan.regulations import Regulation
from ahm.population.model import StateSpaceModel
from ahm.population.shocks import no_shocks
from ahm.science.scales import Support
from ahm.support.arrays import Array, Numeric, in_shape
from ahm.support.notices import warning
from ahm.support.phrases import listing

_CASES = 120
# Three standard deviations: about one year in 700.
_BAD_YEAR = -3.0
_SLIGHTLY_LESS_EFFORT = 0.98
# A state on a log scale yields a trifle at 0. Below this share of the yield at the top of the grid, it is no harvest.
_TRIFLE = 0.01


def living_states(plan: Plan) -> list[State]:
    """The states that make up the population, and the stages that feed them."""
    names = plan.reach(plan.population)
    for _ in plan.states:
        names = names | plan.reach(*(state.next_name for state in plan.driven_states if state.name in names))
    return [
        state for state in plan.states if state.name in names and state.floor >= 0 and state not in plan.free_states
    ]


@functools.lru_cache(maxsize=PLANS_REMEMBERED)
def phantom_harvest_warnings(plan: Plan) -> tuple[str, ...]:
    return tuple(itertools.islice(_phantom_harvests(plan), 1))


@functools.lru_cache(maxsize=PLANS_REMEMBERED)
def return_warnings(plan: Plan) -> tuple[str, ...]:
    return tuple(itertools.islice(_returns(plan), 1))


def _dwindling(plan: Plan, states: list[State]) -> dict[str, Array]:
    """Cases with no animals in these states, and then with ever more, up to the top of the grid."""
    shares = np.r_[0, np.geomspace(1e-3, 1, _CASES - 1)][:, None]
    cases = {state.name: np.full(shares.shape, state.middle) for state in plan.states}
    return cases | {state.name: state.first_grid[-1] * shares for state in states}


def _by_case(value: Numeric) -> Array:
    return in_shape(value, (_CASES, 1))[:, 0]


def _settings(plan: Plan) -> Iterator[tuple[Model, Regulation]]:
    """Enough models and regulations to hold each equation, and each family's highest and lowest levels."""
    by_hypothesis = {hypothesis: model for model in plan.models_in_play for hypothesis in model.hypotheses or [None]}
    offer = plan.regulations
    spread_out = offer[:: max(1, len(offer) // 5)]
    regulations = [*reversed(spread_out), *map(offer.highest, plan.families), *map(offer.lowest, plan.families[::-1])]
    return itertools.product(dict.fromkeys(by_hypothesis.values()), dict.fromkeys(regulations))


def _huntable_states(plan: Plan) -> list[State]:
    """The living states, and any other that the harvest is taken from, as males are where the population is females."""
    living = living_states(plan)
    read = plan.reach(plan.harvest) if plan.harvest else frozenset()
    others = [state for state in plan.driven_states if state.name in read and state.floor >= 0 and state not in living]
    return living + [state for state in others if plan.reach(state.next_name) & plan.regulation_variables]


def _outcome(plan: Plan, equations: Equations, states: Mapping[str, Array], effort: float) -> tuple[Array, Array]:
    """The yield by case, and the animals left by huntable state and case, with the regulation scaled by `effort`."""
    given = {**states, **no_shocks(plan)}
    targets = (plan.harvest or REWARD, *(state.next_name for state in _huntable_states(plan)))
    values = equations.unchecked(targets, given)
    if effort != 1:
        scaled = {name: effort * values[name] for name in plan.regulation_variables.intersection(values)}
        values = equations.unchecked(targets, given | scaled)
    taken, *left = (_by_case(values[target]) for target in targets)
    return taken, np.array(left)


def _hunted_states(plan: Plan, equations: Equations) -> list[State]:
    huntable = _huntable_states(plan)
    states = _dwindling(plan, huntable)
    with np.errstate(invalid="ignore"):
        _, left_by_hunt = _outcome(plan, equations, states, effort=1)
        _, left_alone = _outcome(plan, equations, states, effort=0)
        is_hunted = np.any(left_by_hunt < left_alone, axis=1)
    return list(itertools.compress(huntable, is_hunted)) or huntable


def _phantom_case(plan: Plan, equations: Equations, regulation: Regulation) -> dict[str, float] | None:
    """The first states found at which the plan harvests animals that aren't there."""
    hunted = _hunted_states(plan, equations)
    for dwindling in (_huntable_states(plan), hunted):
        states = _dwindling(plan, dwindling)
        found = _is_phantom(plan, equations, regulation, states, hunted)
        if not plan.decision_lag and ALLOWED in regulation.definitions:
            found &= _by_case(equations.unchecked((ALLOWED,), states)[ALLOWED]) == 1
        if found.any():
            return {state.name: float(states[state.name][found.argmax(), 0]) for state in hunted}
    return None


def _is_phantom(
    plan: Plan, equations: Equations, regulation: Regulation, states: dict[str, Array], hunted: list[State]
) -> Array:
    """By case, whether more hunting yields more, though it can kill no more."""
    huntable = _huntable_states(plan)
    taken, left = _outcome(plan, equations, states, effort=1)
    taken_with_less, left_with_less = _outcome(plan, equations, states, effort=_SLIGHTLY_LESS_EFFORT)
    taken_with_half, _ = _outcome(plan, equations, states, effort=0.5)
    hunted_left = left[[huntable.index(state) for state in hunted]]
    counted = np.sum([states[state.name][:, 0] for state in hunted], axis=0)
    kill = taken if plan.harvest else regulation.level or 0
    with np.errstate(invalid="ignore"):
        rises = (taken - taken_with_less > 1e-9 * np.abs(taken)) & (taken_with_less > taken_with_half)
        is_hunted_out = np.all(left == left_with_less, axis=0) & np.all(hunted_left <= 0, axis=0)
        # Animals may die naturally after a fair hunt, so the kill must also exceed the count.
        found = rises & is_hunted_out & (kill > counted)
        starts_empty = all(states[state.name][0] == 0 for state in huntable)
        if starts_empty and (rises[0] or plan.harvest) and taken[0] > _TRIFLE * abs(taken[-1]):
            found[0] = True
    return found


def _phantom_harvests(plan: Plan) -> Iterator[str]:
    if not living_states(plan):
        return
    labels = plan.labels
    for model, regulation in _settings(plan):
        equations = plan.equations(model, regulation)
        if case := _phantom_case(plan, equations, regulation):
            sizes = listing(f"{labels.of(name)} at {labels.amount(name, size)}" for name, size in case.items())
            does = "takes" if plan.harvest else "is rewarded for"
            remedy = _capped_harvest(plan, equations, regulation, " + ".join(case))
            yield warning(
                "phantom_harvest",
                f"The plan harvests animals that aren't there: with {sizes}, {labels.of(regulation.name)} {does} "
                f"more than exist. {remedy}",
            )


def _capped_harvest(plan: Plan, equations: Equations, regulation: Regulation, hunted: str) -> str:
    if plan.harvest is None:
        level = min(plan.regulation_variables & equations.reach([REWARD]))
        return f'Under [equations], add harvest = "min({level}, {hunted})", and use it in place of {level}.'
    harvest = equations.definitions[plan.harvest]
    if not isinstance(harvest, Expression) or harvest.text.startswith("a Python") or regulation.family == plan.harvest:
        return f'Call it quota, and under [equations] add {plan.harvest} = "min(quota, {hunted})".'
    line = json.dumps(f"min({harvest.text}, {hunted})", ensure_ascii=False)
    table = harvest.place.removeprefix(f"{plan.source}: ").removesuffix(f".{plan.harvest}")
    others = ", and likewise in the tables beside it" if table != "equations" else ""
    return f"To mend it, write {plan.harvest} = {line} under [{table}]{others}."


def _returns(plan: Plan) -> Iterator[str]:
    living = living_states(plan)
    states = _dwindling(plan, living)
    for state in living:
        if state.floor > 0 or plan.reach(state.next_name).isdisjoint(each.name for each in living):
            continue
        for model, regulation in _settings(plan):
            sd = StateSpaceModel(plan, model).error_sd(state)
            error_adds = state.error is not None and state.error.support is Support.REAL and sd > 0
            following = _next_by_node(plan.equations(model, regulation), state, states)
            from_nothing = np.fmax.reduce(following[0])
            is_on_grid = states[state.name][:, 0] >= state.first_grid[0]
            worst = np.fmin.reduce(following[is_on_grid], axis=None)
            if error_adds:
                worst += _BAD_YEAR * sd
            # It matters only if a population on the grid can fall as low as one that has died out.
            can_die_out = worst <= from_nothing
            if can_die_out and from_nothing > 0:
                yield _return_warning(state, _blame_on_next(plan, state))
            elif can_die_out and error_adds:
                yield _return_warning(state, _blame_on_error(state, sd))


def _next_by_node(equations: Equations, state: State, states: dict[str, Array]) -> Array:
    """Cases by nodes of the year's noise."""
    nodes = Averages(equations).nodes((state.next_name,))
    following = equations.unchecked((state.next_name,), {**states, **nodes.shocks})[state.next_name]
    return in_shape(following, (_CASES, len(nodes.probabilities)))


def _return_warning(state: State, blame: str) -> str:
    return warning(
        "return_from_extinction",
        f"In this plan a population that has died out comes back, because states.{state.name}.{blame}",
    )


def _blame_on_error(state: State, sd: float) -> str:
    return (
        "error adds animals to none. To mend it, write error = "
        f"{{ lognormal = {{ sd = {sd / state.middle:.2g} }} }}, which is as large at {state.middle:g}."
    )


def _blame_on_next(plan: Plan, state: State) -> str:
    text = plan.shared[state.next_name].text
    total = " + ".join(each.name for each in living_states(plan))
    line = without_fixed_floor(text) or f"where({total} > 0, {text}, 0)"
    return (
        "next is above zero with no animals. Unless they move in from elsewhere, write "
        f"next = {json.dumps(line, ensure_ascii=False)}."
    )
