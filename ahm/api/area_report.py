"""The report of many areas. Each one's page is worked out and drawn in its own task."""

import functools
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, NamedTuple

from ahm.api.areas import Asking, advised_in, assessed_in, in_every_area
from ahm.decide.areas.advised import Advised
from ahm.decide.areas.results import AreaAdvice, advice_of
from ahm.inference.areas import Areas
from ahm.inference.work import Work
from ahm.plan.plan import Plan
from ahm.reporting.documents.findings import Findings
from ahm.support.results import NOT_IN_JSON

if TYPE_CHECKING:
    from ahm.reporting.documents.parts import Document
    from ahm.reporting.figures.style import Chart


@dataclass(frozen=True, kw_only=True, eq=False)
class AreaReport(AreaAdvice):
    """As `AreaAdvice`, with the report's `html`, the `figures` of all areas, and the `files` written.

    Each of the `areas` has the parts of a `Report`. All but its `recommendation` and `assessment` are None.
    """

    areas: dict[str, Findings]  # type: ignore[assignment]
    files: list[str]
    html: str = field(repr=False, metadata=NOT_IN_JSON)
    figures: dict[str, "Chart"] = field(repr=False, metadata=NOT_IN_JSON)
    _document: "Document" = field(repr=False, metadata=NOT_IN_JSON)
    _advice: AreaAdvice = field(repr=False, metadata=NOT_IN_JSON)

    @property
    def _plan(self) -> Plan:
        return self.plan


class _Page(NamedTuple):
    advised: Advised
    findings: Findings
    items: list[Any]


def report_of_all(areas: Areas, year: int | None, asking: Asking, needs_png: bool) -> AreaReport:
    from ahm.reporting.documents.area_pages import lay_out_areas
    from ahm.reporting.documents.templating import filled

    found = in_every_area(areas, year, functools.partial(_page, asking, needs_png), "Reporting on each area")
    pages = found.answers
    advice = advice_of(areas, found.pool, {name: page.advised for name, page in pages.items()}, found.failed)
    document = lay_out_areas(advice, {name: page.items for name, page in pages.items()}, areas.digests)
    of_the_advice = {part.name: getattr(advice, part.name) for part in fields(advice) if part.name != "areas"}
    return AreaReport(
        **of_the_advice,
        areas={name: page.findings for name, page in pages.items()},
        files=[],
        html=filled("report.html", document=document),
        figures={picture.name: picture.chart for picture in document.pictures},
        _document=document,
        _advice=advice,
    )


def _page(asking: Asking, needs_png: bool, work: Work, year: int | None) -> _Page:
    from ahm.reporting.documents.area_pages import page_of_area

    decision = asking.decision(work, year)
    advised = advised_in(decision)
    assessment = None if work.plan.is_certain else assessed_in(work, year)
    parts: dict[str, Any] = dict.fromkeys(part.name for part in fields(Findings))
    parts["recommendation"] = advised.recommendation
    parts["assessment"] = assessment
    parts["warnings"] = (*advised.recommendation.warnings, *(assessment.warnings if assessment else ()))
    findings = Findings(**parts)
    return _Page(advised, findings, page_of_area(decision.situation.record, findings, needs_png))
