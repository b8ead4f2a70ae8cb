"""The report of many areas: the table and the figure of them all, and then a page for each."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ahm.decide.areas.results import AreaAdvice
from ahm.monitoring.record import Record
from ahm.reporting.documents.exports import AREAS_IN_A_PICTURE
from ahm.reporting.documents.files import without_folders
from ahm.reporting.documents.findings import Findings
from ahm.reporting.documents.first_page import first_page
from ahm.reporting.documents.methods import account, provenance
from ahm.reporting.documents.page import meaning_of
from ahm.reporting.documents.parts import Document, Picture, Point, Section, Topic
from ahm.reporting.figures.areas import against_goals, in_order_of_standing
from ahm.reporting.text import areas as words
from ahm.reporting.text.area_table import advice_table, name_of_areas
from ahm.reporting.text.blocks import Headline, bullets
from ahm.reporting.text.common import assumptions
from ahm.reporting.text.recommendation import headline
from ahm.tables.area_names import areas_in_words, in_natural_order


def page_of_area(record: Record | None, findings: Findings, needs_png: bool) -> list[Any]:
    result = findings.recommendation
    assert result
    items = [Headline(headline(result)), meaning_of(result), *first_page(result.plan, record, findings)]
    return [item.printed(needs_png) if isinstance(item, Picture) else item for item in items if item]


def lay_out_areas(advice: AreaAdvice, pages: Mapping[str, list[Any]], digests: Mapping[Path | str, str]) -> Document:
    plan = advice.plan
    doubts = words.doubts_of_all(advice)
    others = [text for text in advice.warnings if text not in doubts]
    front = [
        *bullets("Before using this advice", without_folders(plan, doubts)),
        advice_table(advice, is_narrow=False),
        *_pictures(advice),
        *bullets("No advice", without_folders(plan, words.failures(advice))),
        Point("What the areas teach each other", words.learned_together(advice)) if advice.pooled_areas else None,
        words.shared_parameters(advice),
        *bullets("What could make it wrong", without_folders(plan, others)),
        *assumptions(plan),
    ]
    of_areas = [
        Section(areas_in_words(name_of_areas(plan), [name]), Topic.AREA, pages[name], area=name)
        for name in sorted(pages, key=in_natural_order)
    ]
    methods = [
        " ".join(account(plan)),
        *without_folders(plan, words.rows_used(advice)),
        "One area's full report has its equations, its checks and its outlook: name it with the option area.",
        provenance(plan, digests),
    ]
    return Document(
        title=plan.name,
        description=plan.description,
        headline=words.headline(advice),
        meaning=words.totals_in_words(advice),
        colour=None,
        front=list(filter(None, front)),
        sections=[*of_areas, Section("Methods", Topic.APPENDIX, methods)],
        colours=[],
        is_paged=True,
    )


def _pictures(advice: AreaAdvice) -> list[Picture]:
    table = in_order_of_standing(advice)
    count = math.ceil(len(table) / AREAS_IN_A_PICTURE)
    size = math.ceil(len(table) / count)
    caption = "Each area's latest estimate, and the advised kill beside the recent one."
    return [
        Picture(f"areas-{number + 1}", against_goals(advice.plan, table[number * size : (number + 1) * size]), caption)
        for number in range(count)
    ]
