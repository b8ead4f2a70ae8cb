"""The decision rule as data for the page's look-up.

The plan's equations are run once on stand-ins that record each operation. The page replays the record, so it takes
the same step from the exact state as `ahm recommend`, and no text of the plan ever becomes script.
"""

import base64
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from ahm.decide.by_count import ChoiceByCount
from ahm.decide.policy import Policy
from ahm.decide.situation import Situation
from ahm.decide.solved import Solved
from ahm.plan.parts import Model, Regulation, State
from ahm.plan.plan import Plan
from ahm.plan.quadrature import gauss_hermite
from ahm.population.dynamics import predict_at_nodes
from ahm.population.rewards import Rewards
from ahm.support.arrays import Array, Numeric
from ahm.support.errors import InputError

# templates/lookup.js has a twin of each.
_OPERATIONS = {
    *("add", "subtract", "multiply", "divide", "power", "negative", "absolute", "exp", "log", "sqrt"),
    *("minimum", "maximum", "less", "less_equal", "greater", "greater_equal", "equal", "not_equal"),
    *("isnan", "where", "sum"),
}
# Each keeps the look-up's part of a page to about a megabyte.
_MOST_NUMBERS = 100_000
_MOST_STEPS = 40_000
_MOST_CELLS = 400_000


class _Tape:
    """Steps are [operation, *earlier steps]. Equal ones are kept once."""

    def __init__(self) -> None:
        self.steps: dict[tuple[Any, ...], int] = {}
        self.numbers = 0

    def place(self, value: Numeric) -> int:
        if isinstance(value, _Traced):
            return value.place
        constant = np.asarray(value, float)
        if constant.size != (constant.shape or (1,))[-1]:
            raise TypeError("only noise nodes may vary")
        return self.record("constant", _packed(constant)).place

    def record(self, *step: Any) -> "_Traced":
        if step not in self.steps:
            # A step's text is about 24 characters, so a long constant counts as several.
            self.numbers += 1 + len(step[1]) // 24 if step[0] == "constant" else 1
        if self.numbers > _MOST_STEPS:
            raise TypeError("too long for a page")
        return _Traced(self, self.steps.setdefault(step, len(self.steps)))


class _Traced(NDArrayOperatorsMixin):
    def __init__(self, tape: _Tape, place: int) -> None:
        self.tape, self.place = tape, place

    def _apply(self, name: str, operands: tuple[Any, ...]) -> "_Traced":
        if name not in _OPERATIONS:
            raise TypeError(f"the page has no {name}")
        return self.tape.record(name, *map(self.tape.place, operands))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> "_Traced":
        return self._apply(ufunc.__name__ if method == "__call__" and set(options) <= {"out"} else method, operands)

    def __array_function__(self, function: Callable[..., Any], types: Any, operands: Any, options: Any) -> "_Traced":
        return self._apply(function.__name__, operands)

    def __bool__(self) -> bool:
        raise TypeError("a branch can't be recorded")

    def __array__(self, *args: Any, **options: Any) -> Array:
        raise TypeError("a stand-in has no values")


def _packed(values: Array, kind: str = "<f8") -> str:
    return base64.b64encode(np.ascontiguousarray(values, kind).tobytes()).decode()


def lookup_data(situation: Situation, solved: Solved, policy: Policy) -> dict[str, Any] | None:
    """The exact rule if a page can hold it; or else the policy's grid, for the nearest point; or else None."""
    plan = situation.plan
    shared = {
        "regulations": _regulations(plan),
        "states": [{"grid": _packed(state.grid), "nonNegative": state.floor == 0} for state in policy.plan.states],
    }
    is_poisson = any(state.error and state.error.kind == "poisson" for state in plan.free_states)
    if not solved.learning and not is_poisson and solved.rule.table.size <= _MOST_NUMBERS:
        try:
            return shared | {"rule": _exact_rule(situation, solved)}
        except (TypeError, InputError):
            pass
    if len(policy.table) > _MOST_CELLS:
        return None
    numbers = {name: number for number, name in enumerate(plan.regulation_names)}
    return shared | {"cells": _packed(policy.table["regulation"].map(numbers).to_numpy(), "<u2")}


def table_data(plan: Plan, table: ChoiceByCount) -> dict[str, Any]:
    """For a choice that rests on a belief or on limits, which the page can't work out."""
    return {
        "regulations": _regulations(plan),
        "states": [{"grid": _packed(points), "nonNegative": bool(points[0] >= 0)} for points in table.counts.values()],
        "cells": _packed(table.choices, "<u2"),
        "byCount": True,
    }


def _regulations(plan: Plan) -> list[dict[str, str]]:
    return [{"name": r.name, "label": plan.label(r.name), "description": r.description} for r in plan.regulations]


def _exact_rule(situation: Situation, solved: Solved) -> dict[str, Any]:
    plan, problem, tape = solved.plan, solved.passive.problem, _Tape()
    space, models = problem.space, problem.models
    counts = {name: tape.record("state", index) for index, name in enumerate(plan.state_names)}
    states = solved.rule.no_lower_than_grid(counts)
    weights = situation.weights[problem.support]

    def moves(model: Model, regulation: Regulation, moved: Sequence[State]) -> dict[str, Any]:
        predictions, nodes = predict_at_nodes(plan, model, regulation, states, moved)
        return {"next": list(map(tape.place, predictions)), "probabilities": tape.place(nodes.probabilities)}

    def free_move(state: State, regulation: Regulation) -> dict[str, Any]:
        error, sd = state.error, plan.error_sd(state.error, plan.models[0])
        nodes = gauss_hermite(error.nodes or 1 if error else 1) if not sd or (error and error.nodes) else None
        if error and error.kind == "factors":
            nodes, sd = (np.log(error.factors), np.array(error.probabilities)), 1.0
        return moves(plan.models[0], regulation, [state]) | {
            "grid": _packed(state.grid),
            "sd": sd,
            "isLog": bool(error and error.kind != "normal"),
            "nodes": nodes and [part.tolist() for part in nodes],
        }

    def season(regulation: Regulation) -> dict[str, Any]:
        return {
            "allowed": tape.place(plan.is_allowed(regulation, counts)),
            "reward": tape.place(Rewards(plan, regulation, states, models).at(list(weights))),
            "models": [
                moves(model, regulation, space.driven) | {"weight": weight, "block": space.block_of[model.name]}
                for model, weight in zip(models, weights.tolist(), strict=True)
            ],
        }

    running = {}
    if situation.running and situation.running not in plan.regulations:
        free = [free_move(state, situation.running) for state in space.free]
        running = {"running": season(situation.running) | {"free": free}}
    return {
        **running,
        "seasons": [season(regulation) for regulation in plan.regulations],
        "free": [free_move(state, plan.regulations[0]) for state in space.free],
        "landings": [_packed(points) for points in space.landings],
        "landingSize": space.landing_size,
        "values": _packed(solved.rule.table),
        "discount": plan.objective.discount,
        "tie": solved.rule.tie,
        "tape": list(tape.steps),
    }
