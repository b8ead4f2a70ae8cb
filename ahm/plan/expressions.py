"""Expressions, compiled to trees of array operations.

Python's parser reads the text, but Python never runs it: only the forms named here are turned into operations.
Every number is a float, so `9**9**9` overflows at once.
"""

import ast
import functools
import inspect
import itertools
import math
import operator
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ahm.plan import functions
from ahm.plan.functions import FUNCTIONS
from ahm.support import limits
from ahm.support.arrays import Numeric
from ahm.support.errors import InputError
from ahm.support.notices import Notice
from ahm.support.phrases import suggestion

# Python's own operators are quicker on single numbers, but its division and power would raise errors.
_ARITHMETIC: dict[type, Callable[..., Numeric]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: np.divide,
    ast.Pow: functions.power,
}
_RELATIONS = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
# Names are prefixed for the parser, so that `lambda` and `yield` can be variables.
_PREFIX = "v_"
_NAME = re.compile(r"(?<![\w.])(?!(?:and|or|not)\b)[^\W\d]\w*")
_GRAMMAR = "an expression holds only numbers, names, + - * / **, comparisons, and, or, not, and the listed functions"
_signature = functools.cache(inspect.signature)


class _Operation(NamedTuple):
    function: Callable[..., Numeric]
    arguments: tuple["_Tree", ...] = ()
    keywords: tuple[tuple[str, "_Tree"], ...] = ()


_Tree = np.float64 | str | _Operation


@dataclass(frozen=True, eq=False)
class Expression:
    """`place` is the file and key, for messages. `compared` names are read by a comparison, `summed` outside one."""

    place: str
    text: str
    tree: _Tree
    summed: frozenset[str] = frozenset()
    compared: frozenset[str] = frozenset()
    is_users_function: bool = False

    @functools.cached_property
    def names(self) -> frozenset[str]:
        return self.summed | self.compared

    @functools.cached_property
    def constant(self) -> float | None:
        return float(self.tree) if isinstance(self.tree, float) else None

    def __call__(self, values: Mapping[str, Numeric]) -> Numeric:
        return _evaluate(self.tree, values)

    def evaluate(self, values: Mapping[str, Numeric], apply: Callable[..., Numeric]) -> Numeric:
        """The value, where `apply` is given each function with its arguments, to call in a way of its own."""

        def value_of(tree: _Tree) -> Numeric:
            if not isinstance(tree, _Operation):
                return _evaluate(tree, values)
            named = {name: value_of(argument) for name, argument in tree.keywords}
            return apply(tree.function, *map(value_of, tree.arguments), **named)

        return value_of(self.tree)

    def with_constants(self, constants: Mapping[str, Numeric]) -> "Expression":
        """The same value in fewer operations: every part that rests on these alone is worked out now."""
        with np.errstate(all="ignore"):
            return replace(self, tree=_folded(self.tree, constants))

    def arguments(self, names: tuple[str, ...], values: Mapping[str, Numeric]) -> Iterator[tuple[str, str, Numeric]]:
        """Each listed function that is called with an argument of one of these names, the name, and its value."""
        waiting = [self.tree]
        while waiting:
            call = waiting.pop()
            if not isinstance(call, _Operation):
                continue
            waiting += [*call.arguments, *(tree for _, tree in call.keywords)]
            if call.function not in FUNCTIONS.values():
                continue
            bound = _signature(call.function).bind(*call.arguments, **dict(call.keywords)).arguments
            with np.errstate(all="ignore"):
                found = [(name, _evaluate(bound[name], values)) for name in names if name in bound]
            for name, value in found:
                yield call.function.__name__, name, value


def _evaluate(tree: _Tree, values: Mapping[str, Numeric]) -> Numeric:
    if not isinstance(tree, _Operation):
        return values[tree] if isinstance(tree, str) else tree
    function, arguments, keywords = tree
    if len(arguments) == 2 and not keywords:
        return function(_evaluate(arguments[0], values), _evaluate(arguments[1], values))
    named = {name: _evaluate(argument, values) for name, argument in keywords}
    return function(*[_evaluate(argument, values) for argument in arguments], **named)


def _folded(tree: _Tree, constants: Mapping[str, Numeric]) -> _Tree:
    if isinstance(tree, str):
        return np.float64(constants[tree]) if tree in constants else tree
    if not isinstance(tree, _Operation):
        return tree
    arguments = tuple(_folded(argument, constants) for argument in tree.arguments)
    keywords = tuple((name, _folded(argument, constants)) for name, argument in tree.keywords)
    folded = _Operation(tree.function, arguments, keywords)
    if not all(isinstance(part, float) for part in (*arguments, *dict(keywords).values())):
        return folded
    value = _evaluate(folded, {})
    # A user's function of numbers may still give an array.
    return folded if np.ndim(value) else np.float64(value)


def compile_expression(source: Any, place: str, expectations: dict[str, Expression] | None = None) -> Expression:
    """Compile a number, a text or a Python function whose arguments are named after variables.

    `expected(...)` is allowed only with `expectations`, which receives each such term, innermost first.
    """
    if callable(source):
        return _from_function(source, place)
    if isinstance(source, int | float | np.number):
        number = _finite(source, place)
        return Expression(place, f"{number:.12g}", number)
    if not isinstance(source, str):
        raise _fault(place, "must be a number or an expression in quotes")
    if len(source) > limits.EXPRESSION_CHARACTERS:
        raise _fault(place, f"is over {limits.EXPRESSION_CHARACTERS:,} characters; split it into equations")
    text = " ".join(re.sub(r"#.*", "", source).split())
    return _Compiler(place, expectations).expression(_parse(text, place), text, depth=0)


def variable_named(name: str, place: str) -> Expression:
    """An expression that reads one variable, whose name need not be one that a plan could spell."""
    return Expression(place, name, name, frozenset([name]))


def derived(function: Callable[..., Numeric], names: Sequence[str], place: str, text: str) -> Expression:
    """One of ahm's own functions of these variables, in their order."""
    return Expression(place, text, _Operation(function, tuple(names)), frozenset(names))


def floored(expression: Expression, floor: float) -> Expression:
    if floor == -math.inf:
        return expression
    tree = _Operation(FUNCTIONS["max"], (expression.tree, np.float64(floor)))
    return replace(expression, tree=tree)


def without_fixed_floor(text: str) -> str | None:
    """The x of `max(x, 5)`, or None for any other form."""
    try:
        match _parse(text, ""):
            case ast.Call(ast.Name(id="v_max"), [ast.Constant(), inner] | [inner, ast.Constant()]):
                return re.sub(rf"\b{_PREFIX}", "", ast.unparse(inner))
    except InputError:
        pass
    return None


def _fault(place: str, cause: str) -> InputError:
    return InputError(Notice("bad_expression", place, cause))


def _finite(number: Any, place: str) -> np.float64:
    try:
        if math.isfinite(number):
            return np.float64(number)
    except OverflowError:
        pass
    raise _fault(place, "holds a number that is not finite")


def _too_deep(place: str) -> InputError:
    return _fault(place, f"is nested more than {limits.EXPRESSION_DEPTH} deep; split it into equations")


def _parse(text: str, place: str) -> ast.expr:
    with_plain_minus = re.sub("[−–]", "-", text)
    prefixed = _NAME.sub(_PREFIX + r"\g<0>", with_plain_minus)
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(prefixed, mode="eval").body
    except (RecursionError, MemoryError):
        raise _too_deep(place) from None
    except (SyntaxError, ValueError) as error:
        if "too many nested" in str(error):
            raise _too_deep(place) from None
        if text.count("(") != text.count(")"):
            cause = "its brackets don't match"
        elif re.search(r"\bif\b", text):
            cause = "write a choice as where(condition, then, otherwise)"
        else:
            cause = _GRAMMAR
        raise _fault(place, f"can't read {text[:80]!r}: {cause}") from None


class _Compiler:
    def __init__(self, place: str, expectations: dict[str, Expression] | None) -> None:
        self.place = place
        self.expectations = expectations
        self.summed: set[str] = set()
        self.compared: set[str] = set()

    def expression(self, node: ast.expr, text: str, depth: int) -> Expression:
        tree = self.tree(node, depth, self.summed)
        return Expression(self.place, text, tree, frozenset(self.summed), frozenset(self.compared))

    def tree(self, node: ast.expr, depth: int, names: set[str]) -> _Tree:
        if depth > limits.EXPRESSION_DEPTH:
            raise _too_deep(self.place)

        def branch(child: ast.expr, into: set[str] = names) -> _Tree:
            return self.tree(child, depth + 1, into)

        match node:
            case ast.Constant(value=int() | float() as number):
                return _finite(number, self.place)
            case ast.Name(id=name):
                names.add(name.removeprefix(_PREFIX))
                return name.removeprefix(_PREFIX)
            case ast.BinOp(op=ast.BitXor()):
                raise _fault(self.place, "write a power with ** in place of ^")
            case ast.BinOp(left, sign, right) if type(sign) in _ARITHMETIC:
                return _Operation(_ARITHMETIC[type(sign)], (branch(left), branch(right)))
            case ast.UnaryOp(ast.UAdd(), operand):
                return branch(operand)
            case ast.UnaryOp(ast.USub(), operand):
                return _Operation(np.negative, (branch(operand),))
            case ast.UnaryOp(ast.Not(), operand):
                return _Operation(functions.negation, (branch(operand, self.compared),))
            case ast.BoolOp(word, operands):
                join = functions.both if isinstance(word, ast.And) else functions.either
                trees = tuple(branch(operand, self.compared) for operand in operands)
                return _Operation(functools.partial(_fold, join), trees)
            case ast.Compare(left, signs, others) if all(type(sign) in _RELATIONS for sign in signs):
                chain = functools.partial(_chain, tuple(_RELATIONS[type(sign)] for sign in signs))
                return _Operation(chain, tuple(branch(side, self.compared) for side in (left, *others)))
            case ast.Call(ast.Name(id="v_expected")):
                return self.expectation(node, depth, names)
            case ast.Call(ast.Name(id=name), arguments, keywords) if all(keyword.arg for keyword in keywords):
                named = [str(keyword.arg).removeprefix(_PREFIX) for keyword in keywords]
                function = self.function(name.removeprefix(_PREFIX), len(arguments), named)
                trees = tuple(branch(argument) for argument in arguments)
                named_trees = [branch(keyword.value) for keyword in keywords]
                return _Operation(function, trees, tuple(zip(named, named_trees, strict=True)))
        hint = "; write decimals with a point" if isinstance(node, ast.Tuple) else ""
        raise _fault(self.place, f"{_GRAMMAR}{hint}")

    def function(self, name: str, positional: int, named: list[str]) -> Callable[..., Numeric]:
        if name not in FUNCTIONS:
            raise _fault(self.place, f"unknown function {name!r}{suggestion(name, FUNCTIONS)}")
        signature = _signature(FUNCTIONS[name])
        try:
            if len(set(named)) < len(named):
                raise TypeError("an argument is given twice")
            signature.bind(*range(positional), **dict.fromkeys(named))
        except TypeError as error:
            raise _fault(self.place, f"{name}({', '.join(signature.parameters)}): {error}") from None
        return FUNCTIONS[name]

    def expectation(self, call: ast.Call, depth: int, names: set[str]) -> str:
        if self.expectations is None:
            raise _fault(self.place, "expected(...) belongs in objective.maximize only")
        if len(call.args) != 1 or call.keywords:
            raise _fault(self.place, "expected(...) takes one expression")
        term = _Compiler(self.place, self.expectations).expression(call.args[0], "expected(...)", depth + 1)
        name = f"expected({len(self.expectations) + 1})"
        self.expectations[name] = term
        names.add(name)
        return name


def _fold(join: Callable[..., Numeric], *operands: Numeric) -> Numeric:
    return functools.reduce(join, operands)


def _chain(relations: tuple[np.ufunc, ...], *sides: Numeric) -> Numeric:
    pairs = zip(relations, itertools.pairwise(sides), strict=True)
    return _fold(functions.both, *(functions.compare(relation, *pair) for relation, pair in pairs))


def is_comparison(function: Callable[..., Numeric]) -> bool:
    return isinstance(function, functools.partial) and function.func is _chain


def _is_required(parameter: inspect.Parameter) -> bool:
    is_variadic = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
    return parameter.default is parameter.empty and not is_variadic


def _from_function(function: Callable[..., Numeric], place: str) -> Expression:
    parameters = inspect.signature(function).parameters
    names = [name for name, parameter in parameters.items() if _is_required(parameter)]
    tree = _Operation(functools.partial(_call_users, function, place), keywords=tuple((name, name) for name in names))
    text = f"a Python function of {', '.join(names) or 'nothing'}"
    return Expression(place, text, tree, frozenset(names), is_users_function=True)


def _call_users(function: Callable[..., Numeric], place: str, /, **values: Numeric) -> Numeric:
    # Copies, because `population -= harvest` in a user's function would change the grid.
    copies = {name: value.copy() if isinstance(value, np.ndarray) else value for name, value in values.items()}
    try:
        return np.multiply(function(**copies), 1.0)
    except Exception as error:
        raise _fault(
            place,
            f"the function raised {type(error).__name__}: {error}. "
            "It is given NumPy arrays, so use np.where and np.minimum in place of if and min",
        ) from error
