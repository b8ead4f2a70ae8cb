"""Plans that break the rules of biology: a harvest of animals that aren't there, and a return from extinction.

Both are found by trying the equations in an ordinary year, so they need no particular names or forms.
"""

import itertools
import json
from collections.abc import Iterator, Mapping

import numpy as np

from ahm.arrays import Array
from ahm.decide.dynamics import no_luck
from ahm.plan.equations import Equations
from ahm.plan.expressions import Expression, compile_expression, without_fixed_floor
from ahm.plan.parts import ALLOWED, REWARD, Model, Regulation, State
from ahm.plan.plan import Plan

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


def phantom_harvest_warnings(plan: Plan) -> list[str]:
    return plan.remembered("phantom harvest", lambda: list(itertools.islice(_phantom_harvests(plan), 1)))


def return_warnings(plan: Plan) -> list[str]:
    return plan.remembered("returns", lambda: list(itertools.islice(_returns(plan), 1)))


def _dwindling(plan: Plan) -> dict[str, Array]:
    """States with no animals at all, and then with ever more, up to the top of the grid."""
    shares, living = np.r_[0, np.geomspace(1e-3, 1, _CASES - 1)][:, None], living_states(plan)
    return {s.name: s.first_grid[-1] * shares if s in living else np.full(shares.shape, s.middle) for s in plan.states}


def _settings(plan: Plan) -> Iterator[tuple[Model, Regulation]]:
    """Enough models and regulations to hold each equation, and each family's highest and lowest levels."""
    models = {hypothesis: model for model in plan.models_in_play for hypothesis in model.hypotheses or [None]}
    ends = [*{r.family: r for r in plan.regulations}.values(), *{r.family: r for r in plan.regulations[::-1]}.values()]
    some = plan.regulations[:: max(1, len(plan.regulations) // 5)]
    return itertools.product(dict.fromkeys(models.values()), dict.fromkeys([*ends[::-1], *some][::-1]))


def _outcome(plan: Plan, equations: Equations, states: Mapping[str, Array], effort: float = 1.0) -> tuple[Array, Array]:
    """The yield and the animals left, with all that the regulation sets scaled by `effort`."""
    given = {**states, **no_luck(plan)}
    targets = (plan.harvest or REWARD, *(state.next_name for state in living_states(plan)))
    values = equations.unchecked(targets, given)
    if effort != 1:
        set_by_regulation = plan.regulation_variables.intersection(values)
        values = equations.unchecked(targets, given | {name: effort * values[name] for name in set_by_regulation})
    taken, *left = (np.broadcast_to(values[target], (_CASES, 1))[:, 0] for target in targets)
    return taken, np.sum(left, axis=0)


def _phantom_cases(plan: Plan, equations: Equations, regulation: Regulation) -> Array:
    """Where more hunting yields more, though no animal is left either way."""
    states = _dwindling(plan)
    (taken, left), (less, more_left), (half, _) = (_outcome(plan, equations, states, e) for e in (1, 0.98, 0.5))
    is_empty = np.arange(_CASES) == 0
    with np.errstate(invalid="ignore"):
        rises = (taken - less > 1e-9 * np.abs(taken)) & (less > half)
        # Crowding alone may leave none, and that is no fault of the harvest.
        is_hunted_out = (left <= 0) & (more_left <= 0) & (_outcome(plan, equations, states, 0)[1] > 0)
        found = (rises & (is_empty | is_hunted_out)) | (is_empty & (taken > 0) & bool(plan.harvest))
    if not plan.decision_lag and ALLOWED in regulation.definitions:
        found &= np.broadcast_to(equations.unchecked((ALLOWED,), states)[ALLOWED], (_CASES, 1))[:, 0] == 1
    return found


def _phantom_harvests(plan: Plan) -> Iterator[str]:
    for model, regulation in _settings(plan) if living_states(plan) else ():
        equations = plan.equations(model, regulation)
        if (found := np.flatnonzero(_phantom_cases(plan, equations, regulation))).size:
            size = float(np.ravel(plan.population_of(_dwindling(plan)))[found[0]])
            does = "takes" if plan.harvest else "is rewarded for"
            yield (
                f"The plan harvests animals that aren't there: with {plan.label(plan.population)} at "
                f"{plan.amount(plan.population, size)}, {plan.label(regulation.name)} {does} more than exist. "
                f"{_capped_harvest(plan, equations, regulation)}"
            )


def _capped_harvest(plan: Plan, equations: Equations, regulation: Regulation) -> str:
    """The line that caps the harvest, with the loosest cap that is seen to mend it."""
    total = " + ".join(state.name for state in living_states(plan))
    if plan.harvest is None:
        level = min(plan.regulation_variables & equations.reach([REWARD]))
        return f'Under [equations], add harvest = "min({level}, {total})", and use it in place of {level}.'
    harvest = equations.definitions[plan.harvest]
    if not isinstance(harvest, Expression) or harvest.text.startswith("a Python") or regulation.family == plan.harvest:
        return f'Call it quota, and under [equations] add {plan.harvest} = "min(quota, {total})".'
    bracketed = f"({total})" if "+" in total else total
    for cap in (total, *(f"{share} * {bracketed}" for share in (0.9, 0.75, 0.5, 0.25, 0.1))):
        line = f"min({harvest.text}, {cap})"
        mended = {**equations.definitions, plan.harvest: compile_expression(line, harvest.place)}
        if not _phantom_cases(plan, Equations(mended, plan.domain, ""), regulation).any():
            break
    table = harvest.place.removeprefix(f"{plan.source}: ").removesuffix(f".{plan.harvest}")
    others = ", and likewise in the tables beside it" if table != "equations" else ""
    return f"To mend it, write {plan.harvest} = {json.dumps(line, ensure_ascii=False)} under [{table}]{others}."


def _returns(plan: Plan) -> Iterator[str]:
    living, states = living_states(plan), _dwindling(plan)
    for state in (state for state in living if not plan.reach(state.next_name).isdisjoint(s.name for s in living)):
        for model, regulation in _settings(plan):
            equations, sd = plan.equations(model, regulation), plan.error_sd(state.error, model)
            nodes = equations.nodes((state.next_name,))
            following = equations.unchecked((state.next_name,), {**states, **nodes.scores})[state.next_name]
            following = np.broadcast_to(following, (_CASES, len(nodes.probabilities)))
            adds = state.error is not None and state.error.kind == "normal" and sd > 0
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
