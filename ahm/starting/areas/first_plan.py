"""One first plan for many areas, and the file that has each one's own numbers."""

import functools
import tomllib
from collections.abc import Callable
from typing import Any

import pandas as pd

from ahm.belief.summaries import estimates_of
from ahm.inference.area import Area
from ahm.inference.areas import Areas
from ahm.inference.pooling.pool import pool_of
from ahm.inference.quick_fit import quick_belief
from ahm.plan.area_goals import AREAS_FILE
from ahm.plan.area_values import FIRST_YEAR, NOTE
from ahm.plan.borrowing import Borrowing
from ahm.plan.loading import load_plan
from ahm.starting.areas.drafts import AreaDrafts, Present, in_common
from ahm.starting.plan_text import FirstPlan, OwnNumbers, rendered, table_at
from ahm.support.errors import BREAKDOWNS
from ahm.support.notices import warning
from ahm.support.phrases import counted, listing
from ahm.support.plain import is_pandas
from ahm.support.progress import report_progress
from ahm.support.workers import run_all
from ahm.tables.area_names import areas_in_words

_POOLING = (
    "The areas are alike in their biology and their surveys, as far as the counts bear that out, and hunting acts in "
    "the same way in all of them."
)


def plan_of_areas(drafts: AreaDrafts[Any], path_of: Callable[[Any], str], name: str) -> FirstPlan:
    """`path_of` names a file from the plan's folder."""
    section = drafts.reader.section
    column = section["column"]
    common: dict[str, Any] = {
        "name": name,
        "assumptions": [*drafts.assumptions(), _POOLING],
        "has_lag": False,
        "tables": [],
    }
    common["areas"] = section | {"parameters": [], "alike": [], "same": ["mortality"]}
    text, table = _written(drafts, common, {})
    document = tomllib.loads(text)
    alike = [name for name in drafts.alike if name in document["parameters"]]
    document["areas"] |= {"parameters": [table, *section["parameters"]], "alike": alike}
    areas = Areas(load_plan(document | {"monitoring": drafts.settings}))
    present = _present_numbers(areas, [area for area in drafts.by_area if drafts.needs_a_fit(area)])
    with_last_season = sum(area.record.has_its_last_season(areas.plan) for area in areas.readable.values())
    unsaved: dict[str, Any] = {}
    placed = functools.partial(_placed, path_of, unsaved, column)
    common["has_lag"] = 2 * with_last_season >= len(areas.readable)
    common["tables"] = list(map(placed, drafts.settings))
    common["areas"] = section | {
        "parameters": [AREAS_FILE, *map(placed, section["parameters"])],
        "alike": alike,
        "same": ["mortality"],
    }
    text, table = _written(drafts, common, present)
    doubts = {area: list(drafts.doubts(area, present.get(area, {}))) for area in drafts.by_area}
    of_all = in_common(doubts.values())
    notes = {area: " ".join(text for text in own if text not in of_all) for area, own in doubts.items()}
    failed = {area: drafts.failed.get(area, error) for area, error in areas.failed.items()}
    notes |= {area: " ".join(error.faults) for area, error in failed.items()}
    if any(notes.values()):
        table[NOTE] = table[column].map(notes)
    warnings = [*areas.warnings, *drafts.warnings, *of_all]
    warnings += [
        warning("area_failed", f"{areas_in_words(column, [area])} can't be advised. ", *error.faults)
        for area, error in failed.items()
    ]
    if noted := [area for area in doubts if notes[area]]:
        names = areas_in_words(column, noted)
        warnings.append(warning("areas_noted", f"{AREAS_FILE} has a note of doubt on {names}, which the advice shows."))
    return FirstPlan(
        text=text,
        unsaved_tables={AREAS_FILE: table, **unsaved},
        assumptions=common["assumptions"],
        notes=[*_areas_in_words(drafts, column), *drafts.notes],
        warnings=warnings,
        reading=areas.usage,
    )


def _written(drafts: AreaDrafts[Any], common: dict[str, Any], present: dict[str, Present]) -> tuple[str, pd.DataFrame]:
    """The plan, which comes out the same from every area; and their own numbers, but for any that a table gives."""
    reader = drafts.reader
    texts = set()
    rows = []
    for area in reader.names:
        own = OwnNumbers(areas=True)
        if area in drafts.by_area:
            texts.add(rendered(drafts.template, drafts.values(area, present.get(area, {})) | common, own))
        read_elsewhere = reader.values.by_area[area].numbers if area in reader.values.by_area else {}
        numbers = {name: f"{value:.10g}" for name, value in own.by_name.items() if name not in read_elsewhere}
        if area in drafts.first_years:
            numbers[FIRST_YEAR] = str(drafts.first_years[area])
        rows.append({reader.section["column"]: area, **numbers})
    (text,) = texts
    return text, pd.DataFrame(rows)


def _present_numbers(areas: Areas, wanted: list[str]) -> dict[str, Present]:
    names = [name for name in wanted if name in areas.readable]
    if not names:
        return {}
    # As the advice will estimate them, or it would start off from the goal that is meant to hold them.
    borrowings = pool_of(areas.plan, areas.readable, None, is_rough=True).borrowings
    tasks = [functools.partial(_fitted, areas.readable[name], borrowings.get(name)) for name in names]
    return dict(zip(names, run_all(tasks, True, "Fitting each area", report_progress, are_apart=True), strict=True))


def _fitted(area: Area, borrowing: Borrowing | None) -> Present:
    work = area.work(borrowing)
    try:
        estimates = estimates_of(work.plan, quick_belief(work, area.record))
    except BREAKDOWNS:
        # The last counts then stand in, and the advice gives the fault.
        return {}
    medians = {name: summary["median"] for name, summary in estimates.items()}
    return medians | {"population": medians[work.plan.population]}


def _placed(
    path_of: Callable[[Any], str], unsaved: dict[str, Any], column: str, settings: dict[str, Any]
) -> dict[str, Any]:
    """The settings as the plan has them. A pandas table is added to those that are still to be saved."""
    path = path_of(settings["file"])
    if is_pandas(settings["file"], "DataFrame"):
        unsaved[path] = settings["file"]
    placed = table_at(path, settings)
    if placed.get("area_column") == column:
        del placed["area_column"]
    if "look_up" in placed:
        placed["look_up"] = _placed(path_of, unsaved, column, placed["look_up"])
    return placed


def _areas_in_words(drafts: AreaDrafts[Any], column: str) -> list[str]:
    how_many = counted(len(drafts.by_area), "area")
    sentences = [f"The plan is for {how_many}, by {column}. Each one's own numbers are in {AREAS_FILE}."]
    if late := [f"{area} ({year})" for area, year in drafts.first_years.items()]:
        sentences.append(f"Earlier rows lack a count or a kill, and are left out, in {listing(late)}.")
    return sentences
