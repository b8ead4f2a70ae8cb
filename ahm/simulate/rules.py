"""A user's own decision rule, as an expression or a Python function."""

import functools
from collections.abc import Callable, Mapping

import numpy as np

from ahm.arrays import Array, Numeric
from ahm.errors import InputError
from ahm.phrases import listing, suggestion
from ahm.plan.expressions import Expression, compile_expression
from ahm.plan.plan import Columns, Plan
from ahm.plan.weights import by_model, membership

UsersRule = Callable[[Mapping[str, float], Mapping[str, float]], str | float]
"""From the counts by state and the weights by model, to a regulation's name or a level."""

_PLACE = "--strategy rule"
# In an expression a regulation's name is a multiple of this, which no level or arithmetic gives by chance.
_CODE = -np.pi * 1e150


def compile_rule(plan: Plan, rule: str | UsersRule) -> Callable[[Columns, Array], Array]:
    if callable(rule):
        return functools.partial(_from_function, plan, rule)
    expression = compile_expression(rule, _PLACE)
    known = [*plan.state_names, *_constants(plan), *_hypothesis_weights(plan, plan.priors[None])]
    for name in sorted(expression.names - set(known)):
        raise InputError(f"{_PLACE}: unknown name {name!r}{suggestion(name, known)}")
    return functools.partial(_from_expression, plan, expression)


def _constants(plan: Plan) -> dict[str, float]:
    named = {r.name: _CODE * (index + 1) for index, r in enumerate(plan.regulations) if r.level is None}
    return plan.parameters | named


def _hypothesis_weights(plan: Plan, weights: Array) -> dict[str, Array]:
    return {
        f"weight_{hypothesis.name}": weights @ row[:, None]
        for group, members in plan.groups.items()
        for hypothesis, row in zip(members, membership(plan, group), strict=True)
    }


def _from_expression(plan: Plan, expression: Expression, counts: Columns, weights: Array) -> Array:
    with np.errstate(all="ignore"):
        answers = expression({**_constants(plan), **_hypothesis_weights(plan, weights), **counts})
    return _regulations(plan, np.broadcast_to(answers, (len(weights), 1))[:, 0])


def _from_function(plan: Plan, rule: UsersRule, counts: Columns, weights: Array) -> Array:
    answers = []
    for run, row in enumerate(weights):
        answer = rule({name: float(column[run, 0]) for name, column in counts.items()}, by_model(plan, row))
        if not isinstance(answer, str | int | float | np.number):
            raise InputError(f"{_PLACE}: the function returned {answer!r}, not a regulation's name or a level")
        answers.append(_CODE * (plan.regulation_index(answer, _PLACE) + 1) if isinstance(answer, str) else answer)
    return _regulations(plan, np.array(answers, dtype=float))


def _regulations(plan: Plan, answers: Numeric) -> Array:
    """Regulations from their codes, or from numbers, each of which stands for the nearest level."""
    coded = answers[:, None] == _CODE * np.arange(1, len(plan.regulations) + 1)
    is_level = ~coded.any(axis=1)
    families = {regulation.family for regulation in plan.regulations if regulation.level is not None}
    wrong = is_level & ((len(families) != 1) | ~(np.abs(answers) < 1e100))
    if wrong.any():
        raise InputError(
            f"{_PLACE}: gave {answers[wrong][0]:g}, which is no regulation; it must give "
            f"{listing(plan.regulation_names, 'or', 6)}, as in where(condition, one, another)"
        )
    levels = np.array([np.inf if regulation.level is None else regulation.level for regulation in plan.regulations])
    return np.where(is_level, np.abs(answers[:, None] - levels).argmin(axis=1), coded.argmax(axis=1))
