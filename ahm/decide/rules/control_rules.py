"""A user's own decision rule, as an expression or a Python function.

An expression works with two kinds of value. Numbers are as anywhere in a plan. Regulations have no arithmetic: they
can only be chosen among with `where`, `min` and `max`, and compared, in the plan's order.
"""

import functools
import inspect
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ahm.belief.belief import Belief
from ahm.decide.rules.rule import Choice
from ahm.plan.expressions import Expression, compile_expression, is_comparison
from ahm.plan.functions import FUNCTIONS
from ahm.plan.levers import PastSeasons, levers_of
from ahm.plan.naming import regulation_index
from ahm.plan.parts import Hypothesis
from ahm.plan.plan import Plan
from ahm.plan.regulations import Family, Regulation, SeasonsByRun
from ahm.plan.weights import by_model, membership
from ahm.support.arrays import Array, Columns, Numeric
from ahm.support.errors import keyword_fault
from ahm.support.phrases import listing, suggestion

UsersRule = Callable[[Mapping[str, float], Mapping[str, float]], str | float | Mapping[str, float]]
"""From the counts and estimates by name, and the weights by model, to a regulation's name or its levels."""

# Both the option of `tune`, and the word with which such a strategy starts.
_PLACE = "rule"


class _Regulations(NamedTuple):
    """Places in the plan's list, or NaN where the `number` that was given stands for none."""

    places: Numeric
    number: Numeric = np.nan


@dataclass(frozen=True, eq=False)
class ControlRule:
    """A harvest control rule: a user's own function of the latest counts, the estimates and the weights.

    `estimated` gives the variable behind each name that stands for an estimate. `constants` have a value for each run.
    """

    plan: Plan
    function: Callable[[Columns, Array], Array]
    estimated: dict[str, str]
    reads_weights: bool
    constants: Columns = field(default_factory=dict)

    @property
    def reads_estimates(self) -> bool:
        return bool(self.estimated)

    def choose(self, belief: Belief, running: SeasonsByRun | None, past: PastSeasons) -> Choice:
        plan = self.plan
        counts = {}
        for state in plan.states:
            if column := plan.column_counting(state, belief.counts):
                counts[state.name] = belief.counts[column]
        estimates = {name: _estimate(plan, belief, variable) for name, variable in self.estimated.items()}
        return Choice(self.function({**estimates, **belief.counts, **counts, **self.constants}, belief.weights))


def _estimate(plan: Plan, belief: Belief, name: str) -> Array:
    values, probabilities = belief.pooled_variable(plan, name)
    return np.sum(values * probabilities, axis=1, keepdims=True)


def compile_rule(
    plan: Plan, rule: str | UsersRule, counted: Collection[str], constants: Collection[str] = ()
) -> ControlRule:
    """`counted` are the columns that have a count to start from. `constants` are names that will be given values."""
    variables = (*plan.state_names, plan.population, *plan.unknown_names)
    taken = {*plan.parameters, *plan.columns}
    estimated = {f"estimate_{name}": name for name in variables if f"estimate_{name}" not in taken}
    # What nobody counts can only be estimated.
    uncounted = {state.name: state.name for state in plan.states if not plan.column_counting(state, counted)}
    if callable(rule):
        offered = uncounted if plan.counts_are_exact else estimated | uncounted
        return ControlRule(plan, functools.partial(_from_function, plan, rule), offered, reads_weights=True)
    estimated |= uncounted | {name: name for name in plan.unknown_names if name not in constants}
    names = names_in_rule(plan, rule)
    meanings = {name: ["a count or an estimate"] for name in (*estimated, *counted)} | _meanings(plan)
    meanings |= {name: ["a constant"] for name in constants}
    for name in sorted(names):
        _require_one_meaning(plan, name, meanings)
    estimated = {name: variable for name, variable in estimated.items() if name in names}
    reads_weights = any(name.startswith("weight_") for name in names)
    return ControlRule(plan, functools.partial(_from_expressions, plan, _parts(plan, rule)), estimated, reads_weights)


def names_in_rule(plan: Plan, rule: str) -> frozenset[str]:
    return frozenset().union(*(expression.names for expression in _parts(plan, rule).values()))


def _parts(plan: Plan, rule: str) -> dict[str, Expression]:
    """By lever, for a rule such as "male_quota = 0.1 * males, female_quota = 0". Any other is one part with no name."""
    family = plan.regulations.crossed
    first, *rest = re.split(r"(?:^|,)\s*(" + "|".join(levers_of(plan)) + r")\s*=(?!=)", rule) if family else [rule]
    if not family or not rest:
        return {"": compile_expression(rule, _PLACE)}
    if first.strip() or sorted(rest[::2]) != sorted(family.levers):
        raise keyword_fault(_PLACE, _one_for_each_lever(family))
    return {lever: compile_expression(text, _PLACE) for lever, text in zip(rest[::2], rest[1::2], strict=True)}


def _one_for_each_lever(family: Family) -> str:
    example = ", ".join(f"{lever} = ..." for lever in family.levers)
    return f"the levers are crossed, so give each its own level, as in {example}"


def _require_one_meaning(plan: Plan, name: str, meanings: Mapping[str, list[str]]) -> None:
    if name not in meanings:
        raise keyword_fault(_PLACE, f"unknown name {name!r}{suggestion(name, meanings)}")
    if len(meanings[name]) > 1:
        spelt_out = [_full_weight_name(each) for each in _hypotheses(plan) if name == _weight_name(each)]
        remedy = f"write {listing(spelt_out, 'or')}" if len(spelt_out) > 1 else "rename one in the plan"
        raise keyword_fault(_PLACE, f"{name!r} is ambiguous: it could be {listing(meanings[name], 'or')}; {remedy}")


def _hypotheses(plan: Plan) -> list[Hypothesis]:
    return [hypothesis for members in plan.groups.values() for hypothesis in members]


def _weight_name(hypothesis: Hypothesis) -> str:
    return f"weight_{hypothesis.name}"


def _full_weight_name(hypothesis: Hypothesis) -> str:
    return f"weight_{hypothesis.group}_{hypothesis.name}"


def _meanings(plan: Plan) -> dict[str, list[str]]:
    """Each name that a rule may use, with all that it could mean."""
    pairs = [
        *((name, "the state") for name in plan.state_names),
        *((name, "the parameter") for name in plan.parameters),
        *((regulation.name, "the regulation") for regulation in _named_seasons(plan)),
        *((_weight_name(each), f"the weight of {each.group}.{each.name}") for each in _hypotheses(plan)),
    ]
    meanings: dict[str, list[str]] = {}
    for name, meaning in pairs:
        meanings.setdefault(name, []).append(meaning)
    return {_full_weight_name(each): ["a weight"] for each in _hypotheses(plan)} | meanings


def _named_seasons(plan: Plan) -> list[Regulation]:
    return [plan.regulations.lowest(family) for family in plan.families if not family.levers]


def _from_expressions(plan: Plan, parts: dict[str, Expression], counts: Columns, weights: Array) -> Array:
    shares = [weights @ row[:, None] for group in plan.groups for row in membership(plan, group)]
    hypotheses = _hypotheses(plan)
    values = {
        **dict(zip(map(_full_weight_name, hypotheses), shares, strict=True)),
        **dict(zip(map(_weight_name, hypotheses), shares, strict=True)),
        **{each.name: _Regulations(plan.regulations.index(each)) for each in _named_seasons(plan)},
        **plan.parameters,
        **counts,
    }
    with np.errstate(all="ignore"):
        found = {lever: part.evaluate(values, functools.partial(_apply, plan)) for lever, part in parts.items()}
    chosen = _as_regulations(plan, found[""]) if "" in found else _nearest_combinations(plan, found)
    by_run = [np.broadcast_to(part, (len(weights), 1))[:, 0] for part in chosen]
    return _checked(plan, _Regulations(*by_run))


def _apply(plan: Plan, function: Callable[..., Numeric], *operands: Numeric, **named: Numeric) -> Numeric:
    if not any(isinstance(operand, _Regulations) for operand in (*operands, *named.values())):
        return function(*operands, **named)
    if function is FUNCTIONS["where"]:
        condition, *branches = inspect.signature(function).bind(*operands, **named).args
        if not isinstance(condition, _Regulations):
            then, otherwise = (_as_regulations(plan, branch) for branch in branches)
            return _Regulations(*(function(condition, *pair) for pair in zip(then, otherwise, strict=True)))
    elif function in (FUNCTIONS["min"], FUNCTIONS["max"]) or is_comparison(function):
        each = [_as_regulations(plan, operand) for operand in (*operands, *named.values())]
        answer = function(*(regulations.places for regulations in each))
        if is_comparison(function):
            return answer
        return _Regulations(answer, functools.reduce(np.fmax, (regulations.number for regulations in each)))
    raise keyword_fault(_PLACE, "a regulation's name is no number; choose among names with where, min and max")


def _from_function(plan: Plan, rule: UsersRule, counts: Columns, weights: Array) -> Array:
    answers = []
    for run, row in enumerate(weights):
        answer = rule({name: float(column[run, 0]) for name, column in counts.items()}, by_model(plan, row))
        if isinstance(answer, str):
            answers.append(_Regulations(regulation_index(plan, str(answer), _PLACE)))
        elif isinstance(answer, Mapping) and plan.regulations.crossed:
            answers.append(_nearest_combinations(plan, answer))
        elif isinstance(answer, int | float | np.number):
            answers.append(_as_regulations(plan, answer))
        else:
            raise keyword_fault(_PLACE, f"the function returned {answer!r}, not a regulation's name or a level")
    return _checked(plan, _Regulations(*np.array(answers, dtype=float).T))


def _nearest_combinations(plan: Plan, levels: Mapping[str, Numeric]) -> _Regulations:
    family = plan.regulations.crossed
    assert family
    if levels.keys() != family.levers.keys() or any(isinstance(level, _Regulations) for level in levels.values()):
        raise keyword_fault(_PLACE, _one_for_each_lever(family))
    for lever, level in levels.items():
        if not np.isfinite(level).all():
            raise keyword_fault(_PLACE, f"it gave no number for {lever}; look for a division by zero")
    places = [_nearest(offered, levels[lever]) for lever, offered in family.levers.items()]
    return _Regulations(plan.regulations.number_at(family, places))


def _nearest(offered: Array, levels: Numeric) -> Array:
    with np.errstate(invalid="ignore"):
        return np.abs(np.expand_dims(levels, -1) - offered).argmin(axis=-1)


def _as_regulations(plan: Plan, value: Numeric) -> _Regulations:
    """A number stands for the nearest level, in a plan with one family of levels."""
    if isinstance(value, _Regulations):
        return value
    if plan.regulations.crossed:
        raise keyword_fault(_PLACE, _one_for_each_lever(plan.regulations.crossed))
    levels = np.array([np.inf if regulation.level is None else regulation.level for regulation in plan.regulations])
    is_clear = np.isfinite(value) & (len(levers_of(plan)) == 1)
    return _Regulations(np.where(is_clear, _nearest(levels, value), np.nan), value)


def _checked(plan: Plan, chosen: _Regulations) -> Array:
    is_wrong = np.isnan(chosen.places)
    if is_wrong.any():
        raise keyword_fault(
            _PLACE,
            f"gave {chosen.number[is_wrong][0]:g}, which is no regulation; it must give "
            f"{listing(plan.regulation_names, 'or', 6)}, as in where(condition, one, another)",
        )
    return chosen.places.astype(int)
