"""A plan's surveys: what each column of counts measures, and how it errs."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ahm.plan import schema
from ahm.plan.distributions import Spread
from ahm.plan.entries import Entries
from ahm.plan.expressions import derived
from ahm.plan.parts import Survey, share_of_sample
from ahm.science import survey_errors
from ahm.science.survey_errors import Column
from ahm.support.arrays import TINY, Numeric
from ahm.support.phrases import suggestion

_MULTINOMIAL = "multinomial"


def compile_surveys(entries: Entries, header: schema.Document, of_states: Mapping[str, Any]) -> list[Survey]:
    """`of_states` has the error of each state's own `survey`, by its name."""
    found = [_survey(entries, name, name, raw, f"states.{name}.survey") for name, raw in of_states.items()]
    for name, raw in header.surveys.items():
        key = f"surveys.{name}"
        if name in of_states:
            entries.fault(key, f"states.{name}.survey is already a survey of this name")
        spec = entries.section(schema.SurveySection, raw, key)
        if spec and (_MULTINOMIAL in spec.error or isinstance(spec.measures, Mapping)):
            found += _sample(entries, spec, key, taken={*header.states, *header.surveys} - {name})
        elif spec:
            measure = _measure(entries, name, spec.measures, header)
            found.append(_survey(entries, name, measure, spec.error, f"{key}.error"))
    surveys = []
    for survey in filter(None, found):
        if survey.measure in header.states:
            survey = replace(survey, state=survey.measure)
        if not _is_exact(survey, header):
            surveys.append(survey)
    return surveys


def _sample(entries: Entries, spec: schema.SurveySection, key: str, taken: set[str]) -> list[Survey]:
    """The columns of a multinomial survey. `taken` are the names of the states and of the other surveys."""
    if spec.error != {_MULTINOMIAL: {}}:
        entries.fault(f"{key}.error", "with several `measures` it must be { multinomial = {} }, which takes no keys")
        return []
    if not isinstance(spec.measures, Mapping) or len(spec.measures) < 2:
        example = '{ cows = "females", bulls = "males" }'
        entries.fault(f"{key}.measures", f"a multinomial survey needs two or more columns, such as {example}")
        return []
    columns = tuple(spec.measures)
    sizes = [f"(size of {column})" for column in columns]
    surveys = []
    for index, column in enumerate(columns):
        column_key = f"{key}.measures.{column}"
        place = f"{entries.source}: {column_key}"
        _check_name(entries, column, column_key)
        if sizes[index] in entries.shared or column in taken:
            remedy = "give it another name, and its heading under [monitoring] `columns`"
            entries.fault(column_key, f"{column!r} already names a state or a survey; {remedy}")
        size = entries.expression(spec.measures[column], column_key)
        measure = f"(survey {column})"
        entries.shared[sizes[index]] = size
        entries.shared[measure] = derived(_first_share, sizes[index:], place, size.text)
        own_first = [sizes[index], *sizes[:index], *sizes[index + 1 :]]
        entries.shared[share_of_sample(column)] = derived(_first_share, own_first, place, size.text)
        surveys.append(Survey(column, place, _MULTINOMIAL, survey_errors.Binomial, measure, sample=columns))
    return surveys


def _first_share(*sizes: Numeric) -> Numeric:
    """A class can't have fewer than no animals."""
    first, *others = (np.maximum(size, 0) for size in sizes)
    return first / np.maximum(sum(others, first), TINY)


def _check_name(entries: Entries, name: str, key: str) -> None:
    if not name.isidentifier() or name in ("year", "regulation"):
        entries.fault(key, "a survey is named as a variable is; give another heading under [monitoring] `columns`")


def _measure(entries: Entries, name: str, raw: Any, header: schema.Document) -> str:
    """The variable that a survey measures. Unless its name is taken, that name stands for it too."""
    key = f"surveys.{name}"
    _check_name(entries, name, key)
    expression = entries.expression(raw, f"{key}.measures")
    entries.aliases[name] = expression
    if expression.text in header.states:
        return expression.text
    measure = f"(survey {name})"
    entries.shared[measure] = expression
    return measure


def _survey(entries: Entries, name: str, measure: str, raw: Mapping[str, Any], key: str) -> Survey | None:
    kind = next(iter(raw), "")
    if kind == _MULTINOMIAL:
        entries.fault(key, "a multinomial error shares a sample among several columns; write it under [surveys]")
        return None
    if len(raw) != 1 or kind not in schema.SURVEY_ERRORS:
        hint = suggestion(kind, [*schema.SURVEY_ERRORS, _MULTINOMIAL])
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
