"""The tasks that give results. Each is a public call, set out as the report sets it."""

import functools
import os
from dataclasses import replace
from typing import Any

import ahm
from ahm.plan.levers import levers_of
from ahm.reporting import views
from ahm.reporting.documents.excel import excel_bytes
from ahm.reporting.documents.parts import Document, Picture, Section, Topic
from ahm.reporting.documents.templating import items_as_html
from ahm.reporting.documents.word import word_bytes
from ahm.reporting.figures.fonts import font_warnings
from ahm.reporting.text import movement
from ahm.reporting.text.blocks import Block, TextTable, bullets, titled
from ahm.reporting.text.common import opening
from ahm.reporting.text.simulations import outcomes, outcomes_in_brief, setting
from ahm.reporting.text.what_if import choice_label
from ahm.support.phrases import capital
from ahm.support.progress import Progress
from ahm.web.faults import in_words
from ahm.web.work.worker import Outcome

# The page that has each topic of the report. The rest are in the appendix.
_PAGES = {Topic.ASSESSMENT: "assessment", Topic.MODELS: "models", Topic.POLICY: "policy"}


def _analysis(plan: str) -> "ahm.Analysis":
    return _analysis_in(os.getcwd(), plan)


@functools.lru_cache(maxsize=2)
def _analysis_in(place: str, plan: str) -> "ahm.Analysis":
    """The files at one place never change. Two are held, so that an undo finds its fit."""
    return ahm.Analysis(plan)


def advice(progress: Progress, plan: str, area: str | None) -> Outcome:
    report = ahm.report(_analysis(plan), area=area, brief=True, progress=progress)
    document = report._document
    facts: dict[str, Any] = {"headline": document.headline, "meaning": document.meaning, "colour": document.colour}
    facts["warnings"] = in_words(report.warnings)
    files = {"report.html": report.html.encode()}
    if isinstance(report, ahm.AreaReport):
        facts["font_warnings"] = in_words(font_warnings(list(report.figures.values())))
        files |= {"report.docx": word_bytes(document), "advice.xlsx": excel_bytes(report.table)}
        return Outcome(facts | _of_all_areas(report, document), files)
    if report.recommendation:
        files["advice.xlsx"] = excel_bytes(report.recommendation.table)
    return Outcome(facts | _of_one(report, document), files)


def _of_one(report: "ahm.Report", document: Document) -> dict[str, Any]:
    result = report.recommendation
    return {
        "front": items_as_html(document.front),
        "sections": [_section(each) for each in document.sections],
        "colours": document.fills_and_inks,
        "has_policy": report.policy is not None,
        "season": result and result.season,
        "figures": movement.main_figures(result) if result else {},
        "by_area": {},
        "choices": _choices(report._plan, result),
    }


def _section(section: Section) -> dict[str, Any]:
    return {
        "title": section.title,
        "page": _PAGES.get(section.topic, "appendix"),
        "html": items_as_html(section.items),
        "has_lookup": section.has_lookup,
    }


def _of_all_areas(report: "ahm.AreaReport", document: Document) -> dict[str, Any]:
    advised = report._advice
    place = next(place for place, item in enumerate(document.front) if isinstance(item, TextTable))
    areas: dict[str, Any] = {name: {"fault": cause} for name, cause in advised.failed.items()}
    pages = {section.area: section.items for section in document.sections if section.topic is Topic.AREA}
    for name, result in advised.areas.items():
        areas[name] = {"front": items_as_html(pages[name]), "choices": _choices(result.plan, result)}
    return {
        "above": items_as_html(document.front[:place]),
        "table": vars(document.front[place]),
        "front": items_as_html(document.front[place + 1 :]),
        "sections": [_section(each) for each in document.sections if each.topic is not Topic.AREA],
        "areas": areas,
        "season": report.season,
        "figures": movement.main_figures_of_all(advised),
        "by_area": movement.advice_by_area(advised),
    }


def _choices(plan: "ahm.Plan", result: "ahm.Recommendation | None") -> dict[str, Any]:
    """What a form needs, to offer other regulations than the advised one."""
    levels = result.levels if result else {}
    recent = result.recent_levels if result else {}
    return {
        "advised": result and result.regulation,
        "advised_label": result and result.regulation and plan.labels.of(result.regulation),
        "levers": [
            {"name": name, "label": titled(plan, name), "advised": levels.get(name), "recent": recent.get(name)}
            for name in levers_of(plan)
        ],
        "named": {each.name: capital(plan.labels.of(each.name)) for each in plan.families if not each.levers},
        "needs_state": result is None,
        "chooses": plan.chooses,
        "has_rivals": len(plan.models) > 1,
        "has_rough_counts": not plan.counts_are_exact,
    }


def full_report(progress: Progress, plan: str, area: str | None) -> Outcome:
    report = ahm.report(_analysis(plan), area=area, progress=progress)
    files = {"report.html": report.html.encode(), "report.docx": word_bytes(report._document)}
    return Outcome({"font_warnings": in_words(font_warnings(list(report.figures.values())))}, files)


def forecast(progress: Progress, plan: str, advised: str | None, keywords: dict[str, Any]) -> Outcome:
    result = ahm.forecast(_analysis(plan), **keywords, progress=progress)
    label = advised and choice_label(result.plan, advised)
    # The plan's name heads the page already.
    _, *blocks = (_with_advice_marked(block, label) for block in views.words_of(result))
    tables = [place for place, block in enumerate(blocks) if isinstance(block, TextTable)]
    items = [*blocks[: tables[0]], blocks[tables[-1]], Picture("forecast", views.figure_of(result), "")]
    items += [*blocks[tables[0] : tables[-1]], *blocks[tables[-1] + 1 :]]
    return Outcome({"html": items_as_html([*items, *_warnings_of(result)])})


def _with_advice_marked(block: Block, label: str | None) -> Block:
    if not isinstance(block, TextTable):
        return block
    return replace(block, columns=[f"{each} (advised)" if each == label else each for each in block.columns])


def simulation(progress: Progress, plan: str, keywords: dict[str, Any]) -> Outcome:
    result = ahm.simulate(_analysis(plan), **keywords, progress=progress)
    _, *doubts = opening(result)
    picture = Picture("outlook", views.figure_of(result), "The range of simulated futures.")
    items = [*doubts, outcomes_in_brief([result]), setting(result), picture, *outcomes(result), *_warnings_of(result)]
    return Outcome({"html": items_as_html(items)})


def _warnings_of(result: "ahm.Forecast | ahm.Simulation") -> list[Block]:
    said = (*result.failed_checks, *result.unsettled)
    return bullets("What could make it wrong", in_words(text for text in result.warnings if text not in said))
