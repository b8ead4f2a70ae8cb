"""The optimal rule as plain data, which a report's page can follow.

The plan's equations are run once on stand-ins that record each operation. The page replays the record, so it takes
the same step from the exact state as `ahm recommend`, and no text of the plan ever becomes script.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from ahm.decide.solved import Solved
from ahm.plan.law import is_allowed_at
from ahm.plan.parts import State
from ahm.plan.process_errors import FactorsProcessError, StudentProcessError
from ahm.plan.quadrature import gauss_hermite
from ahm.plan.regulations import Regulation
from ahm.population.model import StateSpaceModel
from ahm.population.rewards import Rewards
from ahm.science.scales import Link, Support
from ahm.support.arrays import Array, Numeric, packed
from ahm.support.errors import InputError

# reporting/documents/templates/lookup.js has a twin of each.
_OPERATIONS = {
    *("add", "subtract", "multiply", "divide", "power", "negative", "absolute", "exp", "log", "sqrt"),
    *("minimum", "maximum", "less", "less_equal", "greater", "greater_equal", "equal", "not_equal"),
    *("isnan", "where", "sum"),
}
# Each keeps the look-up's part of a page to about a megabyte.
_MOST_NUMBERS = 100_000
_MOST_STEPS = 40_000
# About the length of a step's text. A long constant counts as several steps.
_CHARACTERS_PER_STEP = 24


class _Tape:
    """Steps are [operation, *earlier steps]. Equal ones are kept once."""

    def __init__(self) -> None:
        self.steps: dict[tuple[Any, ...], int] = {}
        self.length = 0

    def place(self, value: Numeric) -> int:
        if isinstance(value, _Traced):
            return value.place
        constant = np.asarray(value, float)
        if constant.ndim and constant.size != constant.shape[-1]:
            raise TypeError("only noise nodes may vary")
        return self.record("constant", packed(constant)).place

    def record(self, *step: Any) -> "_Traced":
        if step not in self.steps:
            self.length += 1
            if step[0] == "constant":
                self.length += len(step[1]) // _CHARACTERS_PER_STEP
        if self.length > _MOST_STEPS:
            raise TypeError("too long for a page")
        return _Traced(self, self.steps.setdefault(step, len(self.steps)))


class _Traced(NDArrayOperatorsMixin):
    """A stand-in for an array: the result of the step at this `place` on the tape."""

    def __init__(self, tape: _Tape, place: int) -> None:
        self.tape = tape
        self.place = place

    def _apply(self, name: str, operands: tuple[Any, ...]) -> "_Traced":
        if name not in _OPERATIONS:
            raise TypeError(f"the page has no {name}")
        return self.tape.record(name, *map(self.tape.place, operands))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> "_Traced":
        is_plain_call = method == "__call__" and set(options) <= {"out"}
        return self._apply(ufunc.__name__ if is_plain_call else method, operands)

    def __array_function__(self, function: Callable[..., Any], types: Any, operands: Any, options: Any) -> "_Traced":
        return self._apply(function.__name__, operands)

    def __bool__(self) -> bool:
        raise TypeError("a branch can't be recorded")

    def __array__(self, *args: Any, **options: Any) -> Array:
        raise TypeError("a stand-in has no values")


def recorded_rule(solved: Solved) -> dict[str, Any] | None:
    """None if a page can't hold it, or can't follow it."""
    # The page can integrate only a normal or a lognormal error, or a few values.
    has_whole_errors = any(state.error and state.error.support is Support.WHOLE for state in solved.plan.free_states)
    if solved.learning or has_whole_errors or solved.rule.table.size > _MOST_NUMBERS:
        return None
    try:
        return _exact_rule(solved)
    except (TypeError, InputError):
        return None


def _exact_rule(solved: Solved) -> dict[str, Any]:
    situation = solved.situation
    plan = solved.plan
    problem = solved.passive.problem
    space = problem.space
    models = problem.models
    tape = _Tape()
    counts = {name: tape.record("state", index) for index, name in enumerate(plan.state_names)}
    states = solved.rule.no_lower_than_grid(counts)
    weights = situation.weights[problem.support]

    def moves(model: StateSpaceModel, regulation: Regulation, moved: Sequence[State]) -> dict[str, Any]:
        predictions, nodes = model.predict_at_nodes(states, regulation, moved)
        return {"next": list(map(tape.place, predictions)), "probabilities": tape.place(nodes.probabilities)}

    def free_move(state: State, regulation: Regulation) -> dict[str, Any]:
        error = state.error
        sd = space.models[0].error_sd(state)
        nodes = None
        if isinstance(error, FactorsProcessError):
            nodes = (np.log(error.factors), np.full(error.points, 1 / error.points))
            sd = 1.0
        elif isinstance(error, StudentProcessError):
            factors_or_steps, probabilities = error.few_values(error.link.inverse(np.zeros(1)), sd, exact=False)
            nodes = (error.link.of(factors_or_steps), probabilities)
            sd = 1.0
        elif error and error.points:
            nodes = gauss_hermite(error.points)
        elif not sd:
            nodes = gauss_hermite(1)
        return moves(space.models[0], regulation, [state]) | {
            "grid": packed(space.grid[state.name]),
            "sd": sd,
            "isLog": bool(error and error.link is Link.LOG),
            "nodes": nodes and [part.tolist() for part in nodes],
        }

    def season(regulation: Regulation) -> dict[str, Any]:
        return {
            "allowed": tape.place(is_allowed_at(plan, regulation, counts)),
            "reward": tape.place(Rewards(models, regulation, states).at(list(weights))),
            "models": [
                moves(model, regulation, space.driven) | {"weight": weight, "block": space.block_of[model.model]}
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
        "landings": [packed(points) for points in space.landings],
        "landingSize": space.landing_size,
        "values": packed(solved.rule.table.swapaxes(1, 2)),
        "discount": plan.objective.discount,
        "tie": solved.rule.tie,
        "tape": list(tape.steps),
    }
