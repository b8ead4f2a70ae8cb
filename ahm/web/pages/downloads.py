"""Reports and workbooks to take away, of today's advice and of earlier advice."""

import io
import zipfile

import flask
from flask.typing import ResponseReturnValue

from ahm.web.keeping.folder import safe_name
from ahm.web.keeping.plans import PastAdvice
from ahm.web.pages.plan import PREFIX, OpenPlan, opened
from ahm.web.pages.site import see, site
from ahm.web.work import advising
from ahm.web.work.jobs import Ticket

pages = flask.Blueprint("downloads", __name__, url_prefix=PREFIX)
_REPORTS = ("report.docx", "report.html")
_WORKBOOK = "advice.xlsx"


def _report(plan: OpenPlan) -> Ticket:
    """The report of all areas comes with their advice. Any other has simulations to run."""
    if plan.is_of_all_areas:
        return plan.advice()
    return plan.slow("Writing the report", advising.full_report, plan.area)


@pages.get("/downloads")
def downloads(name: str) -> str:
    plan = opened(name)
    advice = plan.advice_in_full()
    report = _report(plan) if advice.is_done else None
    if report and report.is_done and plan.area is None:
        _keep_with_its_advice(plan, report)
    commands = [plan.command("report", out=file) for file in _REPORTS]
    has_workbook = advice.is_done and site().folder.has(advice.job.file(_WORKBOOK))
    commands.append(plan.command("recommend", excel=_WORKBOOK))
    return plan.page("downloads.html", *commands, ticket=advice, report=report, has_workbook=has_workbook)


def _keep_with_its_advice(plan: OpenPlan, report: Ticket) -> None:
    """The full report takes the place of the brief one, since it is what a committee will have seen."""
    folder = site().folder
    past = plan.kept.advice_of(plan.version)
    if past and not folder.has(f"{past.place}/report.docx"):
        folder.write({f"{past.place}/{file}": folder.read(report.job.file(file)) for file in _REPORTS})


@pages.get("/download/<any('report.docx', 'report.html', 'advice.xlsx'):file>")
def download(name: str, file: str) -> ResponseReturnValue:
    plan = opened(name)
    if plan.is_as_the_form_saw_it:
        ticket = plan.advice_in_full() if file == _WORKBOOK else _report(plan)
        if ticket.is_done:
            season = plan.advice_in_full().facts.get("season")
            return _sent(site().folder.read(ticket.job.file(file)), plan.title, plan.area, season, file)
    return see("downloads.downloads", name=name, area=plan.area)


def _sent(content: bytes, title: str, area: str | None, season: int | None, file: str) -> flask.Response:
    name = " ".join(safe_name(str(part)) for part in (title, area, season, file) if part)
    return flask.send_file(io.BytesIO(content), as_attachment=True, download_name=name)


@pages.get("/past")
def past(name: str) -> str:
    plan = opened(name)
    seasons: dict[int | None, list[PastAdvice]] = {}
    for each in sorted(plan.kept.past_advice(), key=lambda each: each.facts["season"] or 0, reverse=True):
        seasons.setdefault(each.facts["season"], []).append(each)
    return plan.page("past.html", seasons=seasons)


@pages.get("/past/<record>/<any('report.html', 'inputs.zip'):file>")
def download_past(name: str, record: str, file: str) -> ResponseReturnValue:
    plan = opened(name)
    advice = next((each for each in plan.kept.past_advice() if each.name == record), None) or flask.abort(404)
    if file == "report.html":
        content = site().folder.read(f"{advice.place}/{file}")
    else:
        archive = io.BytesIO()
        with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as writer:
            for inner, each in plan.kept.version_behind(advice).contents.items():
                writer.writestr(inner, each)
        content = archive.getvalue()
    return _sent(content, plan.title, None, advice.facts["season"], file)
