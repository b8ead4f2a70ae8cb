"""The advice and the evidence for it: the report's own sections, a few to a page."""

import flask
from flask.typing import ResponseReturnValue

from ahm.web.pages.area_table import arranged
from ahm.web.pages.plan import PREFIX, OpenPlan, opened
from ahm.web.pages.site import see
from ahm.web.work.jobs import Ticket

pages = flask.Blueprint("results", __name__, url_prefix=PREFIX)
# Each page's title, and the commands that print what it has.
_EVIDENCE = {
    "assessment": ("The assessment", ["assess"]),
    "models": ("The rival models", ["weights"]),
    "policy": ("The policy", ["recommend", "policy"]),
    "appendix": ("The appendix", []),
}


@pages.get("/version")
def version(name: str) -> ResponseReturnValue:
    """An open page asks for this, to learn that its inputs have changed."""
    return {"version": opened(name).version.fingerprint}


@pages.get("/advice")
def advice(name: str) -> str:
    plan = opened(name)
    ticket = plan.advice()
    table = None
    if plan.is_of_all_areas and ticket.is_done:
        table = arranged(ticket.facts["table"], flask.request.args)
    values = {"ticket": ticket, "own": plan.own(ticket), "table": table}
    return plan.page("advice.html", plan.command("recommend"), first_warnings=_first_warnings(plan, ticket), **values)


def _first_warnings(plan: OpenPlan, ticket: Ticket) -> list[str]:
    """Those of the plan's writing that the advice doesn't repeat, until the plan or its table changes."""
    written = plan.kept.state["written"]
    if plan.area or written.get("version") != plan.version.fingerprint:
        return []
    return [text for text in written["warnings"] if text not in ticket.facts.get("warnings", [])]


@pages.get(f"/<any({', '.join(_EVIDENCE)}):part>")
def evidence(name: str, part: str) -> ResponseReturnValue:
    plan = opened(name)
    if plan.is_of_all_areas and part != "appendix":
        return see("results.advice", name=name)
    title, calls = _EVIDENCE[part]
    ticket = plan.advice_in_full()
    sections = [section for section in ticket.facts.get("sections", []) if section["page"] == part]
    # A plan that is searched has no grid to print.
    calls = [call for call in calls if call != "policy" or ticket.facts.get("has_policy")]
    commands = [*map(plan.command, calls), plan.command("report", brief=True, out="report.html")]
    return plan.page("evidence.html", *commands, title=title, ticket=ticket, sections=sections)
