"""A plan's states: their grids, floors and yearly errors."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ahm.plan import schema
from ahm.plan.distributions import VariableWithSpread
from ahm.plan.entries import Entries
from ahm.plan.expressions import floored
from ahm.plan.parts import State, Survey, with_their_surveys
from ahm.plan.process_errors import (
    FactorsProcessError,
    LognormalProcessError,
    LogStudentProcessError,
    NormalProcessError,
    PoissonProcessError,
    ProcessError,
    StudentProcessError,
)
from ahm.plan.surveys import compile_surveys
from ahm.science.scales import Support
from ahm.support.arrays import Array

_GAUSSIAN_ERRORS = {"normal": NormalProcessError, "lognormal": LognormalProcessError}
_STUDENT_ERRORS = {"student_t": StudentProcessError, "log_student_t": LogStudentProcessError}


def compile_states(entries: Entries, header: schema.Document) -> tuple[tuple[State, ...], tuple[Survey, ...]]:
    states = []
    own_surveys = {}
    for name, raw in header.states.items():
        spec = entries.section(schema.StateSection, raw, f"states.{name}") or schema.StateSection(next=1)
        states.append(_state(entries, name, spec))
        if spec.survey is not None:
            own_surveys[name] = spec.survey
    surveys = compile_surveys(entries, header, own_surveys)
    for state in states:
        _check_support(entries, state, surveys)
    return with_their_surveys(states, surveys), tuple(surveys)


def _check_support(entries: Entries, state: State, surveys: list[Survey]) -> None:
    supports = {survey.error.support for survey in surveys if survey.state == state.name}
    if state.error:
        supports.add(state.error.support)
    if state.floor < 0 and supports - {Support.REAL}:
        entries.fault(f"states.{state.name}", "only a normal or a student_t error can go with values below zero")


def _state(entries: Entries, name: str, spec: schema.StateSection) -> State:
    key = f"states.{name}"
    if name in ("year", "regulation", "value"):
        entries.fault(key, f"{name!r} is a column of ahm's own tables; choose another name")
    entries.declare(name, key, key)
    entries.declare(f"next_{name}" if name.isidentifier() else "next_", key, key)
    declared, grid = _grid(entries, spec.grid, f"{key}.grid")
    if spec.minimum is not None and spec.minimum >= declared.get("to", math.inf):
        entries.fault(f"{key}.minimum", "must be below the `to` of the state's `grid`")
    error = _error(entries, spec.error, f"{key}.error")
    following = entries.expression(spec.next, f"{key}.next")
    initial = None
    if spec.initial is not None:
        initial = entries.distribution(f"{name}.initial", spec.initial, f"{key}.initial")
    state = State(name, declared, grid, following, error, None, initial, spec.minimum)
    entries.shared[state.next_name] = floored(following, state.floor)
    entries.labels[name] = schema.Label(unit=spec.unit)
    return state


def _error(entries: Entries, raw: Mapping[str, Any] | None, key: str) -> ProcessError | None:
    if raw is None:
        return None
    if set(raw) == {"factors"}:
        return _factors(entries, raw, key)
    kind, spread = next(iter(raw.items()), ("", None))
    if len(raw) != 1 or kind not in (*_GAUSSIAN_ERRORS, *_STUDENT_ERRORS, "poisson") or not isinstance(spread, Mapping):
        kinds = "normal, lognormal, student_t, log_student_t, poisson or factors"
        entries.fault(key, f"must be {kinds}, such as {{ lognormal = {{ sd = 0.1 }} }}")
        return None
    if kind == "poisson":
        if spread:
            entries.fault(f"{key}.poisson", "takes no keys, because `next` is its mean; write poisson = {}")
        return PoissonProcessError(f"{entries.source}: {key}")
    if spread.get("mean", 0) != 0:
        entries.fault(f"{key}.{kind}.mean", "an error has mean 0; put a bias in `next`")
    if "low" in spread or "high" in spread:
        entries.fault(f"{key}.{kind}", "an error can't be cut off; a variable under [noise] can")
    variable = entries.distribution(key, {kind: {**spread, "mean": 0}}, key)
    if not isinstance(variable, VariableWithSpread):
        return None
    if kind in _GAUSSIAN_ERRORS:
        return _GAUSSIAN_ERRORS[kind](variable.place, variable.spread, variable.nodes)
    df = variable.parameters["df"].constant
    if df is None:
        entries.fault(f"{key}.{kind}.df", "must be a plain number in a state's error, such as 4")
    return _STUDENT_ERRORS[kind](variable.place, variable.spread, variable.nodes, df=df or 1.0)


def _factors(entries: Entries, raw: Mapping[str, Any], key: str) -> ProcessError:
    spec = entries.section(schema.Factors, raw, key) or schema.Factors(factors=[1, 1])
    factors = spec.factors
    if abs(np.mean(factors) - 1) > 1e-3:
        entries.fault(f"{key}.factors", f"their mean is {np.mean(factors):g}, not 1; put a bias in `next`")
    return FactorsProcessError(f"{entries.source}: {key}", np.array(factors, float))


def _grid(entries: Entries, raw: Mapping[str, Any], key: str) -> tuple[dict[str, float], Array]:
    """The keys given, and their points. If a key is left out, two points stand in until the counts are read."""
    spec = entries.section(schema.GridSection, raw, key) or schema.GridSection()
    declared = spec.model_dump(by_alias=True, exclude_none=True)
    low = declared.get("from", 0.0)
    high = declared.get("to", low + 1)
    if high <= low:
        entries.fault(key, "`to` must be above `from`" if "from" in declared else "`to` must be above 0")
        return {}, np.array([0.0, 1.0])
    is_whole = declared.keys() == {"from", "to", "step"}
    if is_whole and (span := entries.section(schema.Range, declared, key)):
        return declared, span.grid()
    return declared, np.array([low, high])
