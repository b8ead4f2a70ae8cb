"""A plan's states, and the surveys that count them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ahm.plan import schema
from ahm.plan.distributions import GaussianVariable, Spread
from ahm.plan.entries import Entries
from ahm.plan.expressions import floored_at_zero
from ahm.plan.parts import State, Survey, with_their_surveys
from ahm.plan.process_errors import (
    FactorsProcessError,
    LognormalProcessError,
    NormalProcessError,
    PoissonProcessError,
    ProcessError,
)
from ahm.science.scales import Support
from ahm.science.survey_errors import Column
from ahm.support.arrays import Array
from ahm.support.phrases import suggestion

_GAUSSIAN_ERRORS = {"normal": NormalProcessError, "lognormal": LognormalProcessError}


def compile_states(entries: Entries, header: schema.Document) -> tuple[tuple[State, ...], tuple[Survey, ...]]:
    states = []
    found = []
    for name, raw in header.states.items():
        spec = entries.section(schema.StateSection, raw, f"states.{name}") or schema.StateSection(next=1)
        states.append(_state(entries, name, spec))
        if spec.survey is not None:
            found.append(_survey(entries, name, name, spec.survey, f"states.{name}.survey"))
            if name in header.surveys:
                entries.fault(f"surveys.{name}", f"states.{name}.survey is already a survey of this name")
    for name, raw in header.surveys.items():
        if spec := entries.section(schema.SurveySection, raw, f"surveys.{name}"):
            measure = _measure(entries, name, spec.measures, header)
            found.append(_survey(entries, name, measure, spec.error, f"surveys.{name}.error"))
    surveys = []
    for survey in filter(None, found):
        if survey.measure in header.states:
            survey = replace(survey, state=survey.measure)
        if not _is_exact(survey, header):
            surveys.append(survey)
    for state in states:
        _check_support(entries, state, surveys)
    return with_their_surveys(states, surveys), tuple(surveys)


def _check_support(entries: Entries, state: State, surveys: list[Survey]) -> None:
    supports = {survey.error.support for survey in surveys if survey.state == state.name}
    if state.error:
        supports.add(state.error.support)
    if state.floor < 0 and supports - {Support.REAL}:
        entries.fault(f"states.{state.name}", "only a normal error can go with a grid below zero")


def _state(entries: Entries, name: str, spec: schema.StateSection) -> State:
    key = f"states.{name}"
    if name in ("year", "regulation", "value"):
        entries.fault(key, f"{name!r} is a column of ahm's own tables; choose another name")
    entries.declare(name, key, key)
    entries.declare(f"next_{name}" if name.isidentifier() else "next_", key, key)
    declared, grid = _grid(entries, spec.grid, f"{key}.grid")
    error = _error(entries, spec.error, f"{key}.error")
    following = entries.expression(spec.next, f"{key}.next")
    initial = None
    if spec.initial is not None:
        initial = entries.distribution(f"{name}.initial", spec.initial, f"{key}.initial")
    state = State(name, declared, grid, following, error, None, initial)
    entries.shared[state.next_name] = floored_at_zero(following) if state.floor == 0 else following
    entries.labels[name] = schema.Label(unit=spec.unit)
    return state


def _error(entries: Entries, raw: Mapping[str, Any] | None, key: str) -> ProcessError | None:
    if raw is None:
        return None
    if set(raw) == {"factors"}:
        return _factors(entries, raw, key)
    kind, spread = next(iter(raw.items()), ("", None))
    if len(raw) != 1 or kind not in (*_GAUSSIAN_ERRORS, "poisson") or not isinstance(spread, Mapping):
        entries.fault(key, "must be normal, lognormal, poisson or factors, such as { lognormal = { sd = 0.1 } }")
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
    if not isinstance(variable, GaussianVariable):
        return None
    return _GAUSSIAN_ERRORS[kind](variable.place, variable.spread, variable.nodes)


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


def _measure(entries: Entries, name: str, raw: Any, header: schema.Document) -> str:
    """The variable that a survey measures. Unless its name is taken, that name stands for it too."""
    key = f"surveys.{name}"
    if not name.isidentifier() or name in ("year", "regulation"):
        entries.fault(key, "a survey is named as a variable is; give another heading under [monitoring] `columns`")
    expression = entries.expression(raw, f"{key}.measures")
    entries.aliases[name] = expression
    if expression.text in header.states:
        return expression.text
    measure = f"(survey {name})"
    entries.shared[measure] = expression
    return measure


def _survey(entries: Entries, name: str, measure: str, raw: Mapping[str, Any], key: str) -> Survey | None:
    kind = next(iter(raw), "")
    if len(raw) != 1 or kind not in schema.SURVEY_ERRORS:
        hint = suggestion(kind, schema.SURVEY_ERRORS)
        entries.fault(key, f"must name one kind of error, such as {{ lognormal = {{ sd = 0.1 }} }}{hint}")
        return None
    error = schema.SURVEY_ERRORS[kind]
    place = f"{entries.source}: {key}"
    spec = entries.section(schema.keys_of(error), raw[kind], f"{key}.{kind}")
    if spec is None:
        return None
    survey = Survey(name, place, kind, error, measure)
    others = error.keys()
    if Column.STANDARD_ERROR in error.columns:
        others.remove("sd")
        spread = _own_spread(entries, spec, place, f"{key}.{kind}")
        survey = replace(survey, spread=spread, uses_standard_errors=spec.standard_errors)
    if Column.TRIALS in error.columns:
        others.remove("trials")
        survey = replace(survey, trials=spec.trials)
    parameters = {}
    for part in others:
        expression = entries.expression(getattr(spec, part), f"{key}.{kind}.{part}")
        if expression.constant is not None and expression.constant <= 0:
            entries.fault(f"{key}.{kind}.{part}", "must be above 0")
        parameters[part] = expression
    return replace(survey, parameters=parameters)


def _own_spread(entries: Entries, spec: schema.SurveySpread, place: str, key: str) -> Spread | None:
    """None if the standard errors are all of it."""
    part = "sd" if spec.variance is None else "variance"
    if getattr(spec, part) is None:
        return None
    expression = entries.expression(getattr(spec, part), f"{key}.{part}")
    if expression.constant is not None and expression.constant < 0:
        entries.fault(f"{key}.{part}", "can't be negative")
    return Spread(place, expression, is_variance=part == "variance")


def _is_exact(survey: Survey, header: schema.Document) -> bool:
    """A state's own count with a spread of 0 is no survey with an error, and gets the exact answers."""
    if survey.name != survey.state or survey.spread is None or survey.uses_standard_errors:
        return False
    spread = survey.spread.expression
    is_everywhere = not any(spread.text in table for table in header.models.values())
    return spread.constant == 0 or (is_everywhere and header.parameters.get(spread.text) == 0)
