"""What a form needs before there is any result: the user's tables as they are read, and the questions of `init`."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, TypeVar

from ahm.api.analysis import held_by
from ahm.inference.areas import Areas
from ahm.plan.loading import read_document
from ahm.plan.named_files import named_files, value_at
from ahm.starting.areas.options import AreaOptions
from ahm.starting.facts import Options
from ahm.starting.first_look import ForEachArea
from ahm.starting.form import Form
from ahm.starting.herd.options import HerdOptions
from ahm.starting.interview import Interview
from ahm.starting.preview import Preview, previews_of
from ahm.starting.roles import keywords_for, role_of
from ahm.support.errors import InputError
from ahm.support.notices import Notice
from ahm.tables.settings import listed
from ahm.tables.table import Usage

_Options = TypeVar("_Options", Options, HerdOptions, AreaOptions)
# The questions whose answers show in how the tables are read.
ABOUT_THE_TABLE = (
    *("sheet", "filter", "decimal", "add_up", "same_areas", "by_sex", "tags"),
    *("count", "harvest", "effort", "harvest_males", "harvest_females"),
)


@dataclass(frozen=True)
class PlanTables:
    """The `faults` stop any advice. The `faults_of_areas` stop only their own."""

    previews: list[Preview]
    faults: list[Notice]
    faults_of_areas: dict[str, tuple[Notice, ...]]
    warnings: list[str]


def form_for(files: list[str], keywords: Mapping[str, Any], replies: Mapping[str, str]) -> Form:
    """`keywords` are those of `init`."""
    options = _among(keywords, Options)
    herd = _among(keywords, HerdOptions)
    areas = _among(keywords, AreaOptions)
    return Interview(files, options, keywords.get("reading"), herd, areas).form(replies)


def _among(keywords: Mapping[str, Any], kind: type[_Options]) -> _Options:
    return kind(**{each.name: keywords[each.name] for each in fields(kind) if each.name in keywords})


def previews_for(form: Form, files: list[str], reading: Mapping[str, Any]) -> list[Preview]:
    """Of every file, even one that is not used, or that the interview did not reach."""
    settings = [(each.path, each.settings) for each in named_files(_as_a_plan(form))]
    used = {file for file, _ in settings}
    for number, file in enumerate(files, 1):
        if file not in used:
            settings.append((file, {**reading, "sheet": form.answers.get(f"sheet of file {number}")}))
    by = next((answer.heading for answer in form.answers.values() if isinstance(answer, ForEachArea)), None)
    return _merged(settings, by)


def _as_a_plan(form: Form) -> dict[str, Any]:
    return {"monitoring": form.reading, "areas": {"parameters": form.goal_tables}}


def keywords_answering(form: Form, files: int) -> dict[str, Any]:
    """The keywords of `init` that leave it as little to ask as keywords can.

    A keyword holds for all of the `files`, so an answer that is about one of several is left to be asked again.
    """
    roles: dict[str, str] = {}
    reading: dict[str, Any] = {}
    keywords: dict[str, Any] = {}
    for settings in form.reading:
        columns = settings["columns"]
        for name, headings in columns.items():
            roles |= dict.fromkeys(listed(headings), role_of(name, columns))
        roles |= dict.fromkeys(settings.get("add_up", []), "add_up")
    for question in form.questions:
        answer = form.answers.get(question.name)
        if isinstance(answer, ForEachArea):
            roles[answer.heading] = "by"
        elif question.keyword in ("sheet", "decimal") and files == 1 and len(form.reading) <= 1:
            reading[question.keyword] = answer
        elif answer and (question.keyword == "same_areas" or question.keyword not in ABOUT_THE_TABLE):
            keywords[question.keyword] = answer
    filters = [settings.get("filter", {}) for settings in form.reading]
    together = {heading: kept for each in filters for heading, kept in each.items()}
    if all(together[heading] == kept for each in filters for heading, kept in each.items()):
        reading["filter"] = together
    if re.fullmatch(r"[\d.]+", keywords.get("species", "")):
        keywords["growth"] = keywords.pop("species")
    return keywords_for(roles) | keywords | {"reading": reading}


def previews_of_plan(plan: Path) -> list[Preview]:
    """Its tables, but for any draws."""
    document, origin = read_document(plan)
    named = [each for each in named_files(document) if each.keys[0] != "draws"]
    column = value_at(document, ("areas", "column"))
    return _merged([(origin.beside(each.path), each.settings) for each in named], column)


def tables_of_plan(plan: Path) -> PlanTables:
    previews = []
    try:
        previews = previews_of_plan(plan)
        held = held_by(plan)
    except InputError as error:
        return PlanTables(previews, list(error.faults), {}, [])
    faults_of_areas = {}
    usages: tuple[Usage, ...] = ()
    warnings = []
    if isinstance(held, Areas):
        faults_of_areas = {area: error.faults for area, error in held.failed.items()}
        usages = held.usage
        warnings = held.warnings
    elif held.record:
        usages = held.record.tables
        warnings = list(held.record.warnings)
    sources = held.plan.area_values.sources
    for preview in previews:
        for usage in usages:
            if usage.source == preview.table.source:
                preview.take_columns(usage.columns)
        preview.take_columns({name: name for name in sources if sources[name] == preview.table.source})
    # Of a workbook, only the sheets that are read.
    previews = [preview for preview in previews if set(preview.roles.values()) - {"year"}]
    return PlanTables(previews, [], faults_of_areas, warnings)


def _merged(files: Iterable[tuple[Any, Mapping[str, Any]]], area_column: str | None) -> list[Preview]:
    """A sheet that is named several times is shown once, with all of its roles."""
    by_source: dict[str, Preview] = {}
    for file, settings in files:
        for preview in previews_of(file, settings):
            by_source.setdefault(preview.table.source, preview).take_settings(settings, area_column)
    return list(by_source.values())
