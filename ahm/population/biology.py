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
from ahm.support.arrays import Array, in_shape
from ahm.support.phrases import listing

_CASES = 120
# Three standard deviations: about one year in 700.
_BAD_YEAR = -3.0


def living_states(plan: Plan) -> list[State]:
    """The states that make up the population, and the stages that feed them."""
    names = plan.reach(plan.population)
    for _ in plan.states:
        names = names | plan.reach(*(state.next_name for state in plan.driven_states if state.name in names))
    return [
        state for state in plan.states if state.name in names and state.floor == 0 and state not in plan.free_states
    ]


@functools.lru_cache(maxsize=PLANS_REMEMBERED)
def phantom_harvest_warnings(plan: Plan) -> tuple[str, ...]:
    return tuple(itertools.islice(_phantom_harvests(plan), 1))


@functools.lru_cache(maxsize=PLANS_REMEMBERED)
def return_warnings(plan: Plan) -> tuple[str, ...]:
    return tuple(itertools.islice(_returns(plan), 1))


def _dwindling(plan: Plan, states: list[State] | None = None) -> dict[str, Array]:
    """Cases with no animals in these states, and then with ever more, up to the top of the grid."""
    return {state.name: _cases_of(state, state in (states or living_states(plan))) for state in plan.states}


def _cases_of(state: State, dwindles: bool) -> Array:
    shares = np.r_[0, np.geomspace(1e-3, 1, _CASES - 1)][:, None]
    return state.first_grid[-1] * shares if dwindles else np.full(shares.shape, state.middle)


def _settings(plan: Plan) -> Iterator[tuple[Model, Regulation]]:
    """Enough models and regulations to hold each equation, and each family's highest and lowest levels."""
    models = {hypothesis: model for model in plan.models_in_play for hypothesis in model.hypotheses or [None]}
    ends = [*{r.family: r for r in plan.regulations}.values(), *{r.family: r for r in plan.regulations[::-1]}.values()]
    some = plan.regulations[:: max(1, len(plan.regulations) // 5)]
    return itertools.product(dict.fromkeys(models.values()), dict.fromkeys([*ends[::-1], *some][::-1]))


def _outcome(plan: Plan, equations: Equations, states: Mapping[str, Array], effort: float) -> tuple[Array, Array]:
    """The yield by case, and the animals left by living state and case, with the regulation scaled by `effort`."""
    given = {**states, **no_shocks(plan)}
    targets = (plan.harvest or REWARD, *(state.next_name for state in living_states(plan)))
    values = equations.unchecked(targets, given)
    if effort != 1:
        set_by_regulation = plan.regulation_variables.intersection(values)
        values = equations.unchecked(targets, given | {n: effort * values[n] for n in set_by_regulation})
    taken, *left = (in_shape(values[target], (_CASES, 1))[:, 0] for target in targets)
    return taken, np.array(left)


def _hunted_states(plan: Plan, equations: Equations) -> list[State]:
    states, living = _dwindling(plan), living_states(plan)
    with np.errstate(invalid="ignore"):
        is_hunted = np.any(_outcome(plan, equations, states, 1)[1] < _outcome(plan, equations, states, 0)[1], axis=1)
    return list(itertools.compress(living, is_hunted)) or living


def _phantom_case(plan: Plan, equations: Equations, regulation: Regulation) -> dict[str, float] | None:
    """The first states found at which more hunting yields more, though it can kill no more."""
    living, hunted = living_states(plan), _hunted_states(plan, equations)
    for states in (_dwindling(plan), _dwindling(plan, hunted)):
        (taken, left), (less, more_left), (half, _) = (_outcome(plan, equations, states, e) for e in (1, 0.98, 0.5))
        counted = np.sum([states[state.name][:, 0] for state in hunted], axis=0)
        with np.errstate(invalid="ignore"):
            rises = (taken - less > 1e-9 * np.abs(taken)) & (less > half)
            is_hunted_out = np.all(left == more_left, axis=0) & np.all(left[[*map(living.index, hunted)]] <= 0, axis=0)
            # Animals may die naturally after a fair hunt, so the kill must also exceed the count.
            found = rises & is_hunted_out & ((taken if plan.harvest else regulation.level or 0) > counted)
            # A state on a log scale yields a trifle at 0, and is not empty there.
            is_empty = all(states[state.name][0] == 0 for state in living)
            found[0] |= is_empty and (rises[0] or bool(plan.harvest)) and taken[0] > 0.01 * abs(taken[-1])
        if not plan.decision_lag and ALLOWED in regulation.definitions:
            found &= in_shape(equations.unchecked((ALLOWED,), states)[ALLOWED], (_CASES, 1))[:, 0] == 1
        if found.any():
            return {state.name: float(states[state.name][found.argmax(), 0]) for state in hunted}
    return None


def _phantom_harvests(plan: Plan) -> Iterator[str]:
    for model, regulation in _settings(plan) if living_states(plan) else ():
        equations = plan.equations(model, regulation)
        if case := _phantom_case(plan, equations, regulation):
            sizes = listing(
                f"{plan.labels.of(name)} at {plan.labels.amount(name, size)}" for name, size in case.items()
            )
            does = "takes" if plan.harvest else "is rewarded for"
            yield (
                f"The plan harvests animals that aren't there: with {sizes}, {plan.labels.of(regulation.name)} {does} "
                f"more than exist. {_capped_harvest(plan, equations, regulation, ' + '.join(case))}"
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
    living, states = living_states(plan), _dwindling(plan)
    for state in (state for state in living if not plan.reach(state.next_name).isdisjoint(s.name for s in living)):
        for model, regulation in _settings(plan):
            equations = plan.equations(model, regulation)
            sd = StateSpaceModel(plan, model).error_sd(state)
            nodes = Averages(equations).nodes((state.next_name,))
            following = equations.unchecked((state.next_name,), {**states, **nodes.shocks})[state.next_name]
            following = in_shape(following, (_CASES, len(nodes.probabilities)))
            adds = state.error is not None and state.error.support is Support.REAL and sd > 0
            on_grid = states[state.name][:, 0] >= state.first_grid[0]
            worst = np.fmin.reduce(following[on_grid], axis=None) + (_BAD_YEAR * sd if adds else 0)
            from_nothing = np.fmax.reduce(following[0])
            # It matters only if a population on the grid can fall as low as one that has died out.
            if (adds or from_nothing > 0) and worst <= from_nothing:
                yield _return_warning(plan, state, sd if adds and not from_nothing > 0 else None)


def _return_warning(plan: Plan, state: State, normal_sd: float | None) -> str:
    opening = f"In this plan a population that has died out comes back, because states.{state.name}"
    if normal_sd is not None:
        return (
            f"{opening}.error adds animals to none. To mend it, write error = {{ lognormal = {{ sd = "
            f"{normal_sd / state.middle:.2g} }} }}, which is as large at {state.middle:g}."
        )
    text, total = plan.shared[state.next_name].text, " + ".join(each.name for each in living_states(plan))
    line = without_fixed_floor(text) or f"where({total} > 0, {text}, 0)"
    return (
        f"{opening}.next is above zero with no animals. Unless they move in from elsewhere, write "
        f"next = {json.dumps(line, ensure_ascii=False)}."
    )
