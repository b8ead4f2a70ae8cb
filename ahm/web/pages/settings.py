"""A change to the plan: by a form of its goals, risks and priors, or in its text."""

import posixpath
from typing import Any

import flask
from flask.typing import ResponseReturnValue

from ahm.plan.area_goals import AREAS_FILE, file_of_own_numbers
from ahm.plan.loading import parsed_plan
from ahm.support import limits
from ahm.support.errors import InputError
from ahm.tables.text import decode, within_limit
from ahm.web.faults import Fault, in_words
from ahm.web.pages.plan import OUTDATED, PREFIX, OpenPlan, opened
from ahm.web.pages.site import see, site
from ahm.web.work import planning

pages = flask.Blueprint("settings", __name__, url_prefix=PREFIX)
_OVERTAKEN = "The plan or its table has changed meanwhile. To replace the plan all the same, save again."


@pages.get("/settings")
def settings(name: str) -> str:
    return _settings_page(opened(name))


def _settings_page(
    plan: OpenPlan, typed: dict[str, list[str]] | None = None, faults: list[Fault] | None = None, notice: str = ""
) -> str:
    ticket = plan.quick("Reading the plan", planning.settings)
    names = {setting["name"] for setting in ticket.facts.get("settings", [])}
    by_field: dict[str, list[str]] = {}
    for fault in faults or []:
        field = fault["field"] or ""
        if field in names:
            by_field.setdefault(field, []).append(fault["text"])
        elif field.startswith("summary."):
            by_field.setdefault("goals", []).append(fault["text"])
        else:
            by_field.setdefault("", []).append(fault["whole"])
    values = {"ticket": ticket, "typed": typed or {}, "faults": by_field, "notice": notice}
    return plan.page("settings.html", plan.command("check"), **values)


@pages.post("/settings")
def take_settings(name: str) -> ResponseReturnValue:
    plan = opened(name)
    if not plan.is_as_the_form_saw_it:
        return _settings_page(plan, notice=OUTDATED), 409
    typed = flask.request.form.to_dict(flat=False)
    ticket = plan.quick("Checking the changes", planning.revision, typed, patience=None)
    if not ticket.is_done:
        return _settings_page(plan, typed, ticket.faults), 400
    if not ticket.facts["changes"]:
        return _settings_page(plan, notice="Nothing was changed: every field is as it was.")
    with site().folder.lock:
        if opened(name).is_as_the_form_saw_it:
            _apply(plan, ticket.facts)
            return see("changes.changes", name=name)
    return _settings_page(opened(name), notice=OUTDATED), 409


def _apply(plan: OpenPlan, revision: dict[str, Any]) -> None:
    tables = {}
    if revision["numbers"]:
        tables[str(file_of_own_numbers(plan.version.document))] = (AREAS_FILE, revision["numbers"].encode())
    plan.kept.change(revision["plan"].encode(), revision["changes"], tables)


@pages.get("/text")
def text(name: str, faults: list[str] | None = None) -> str:
    """For what no form offers, such as the line that a warning asks for."""
    plan = opened(name)
    written = flask.request.form.get("text")
    if written is None:
        written, _ = decode(plan.kept.content, plan.name)
    return plan.page("text.html", plan.command("check"), text=written, faults=faults)


@pages.post("/text")
def take_text(name: str) -> ResponseReturnValue:
    with site().folder.lock:
        plan = opened(name)
        if not plan.is_as_the_form_saw_it:
            return text(name, [_OVERTAKEN]), 409
        file = posixpath.basename(plan.name)
        old = plan.kept.content
        # A browser sends every line end as Windows has it.
        new = flask.request.form["text"].replace("\r\n", "\r\n" if b"\r\n" in old else "\n").encode()
        try:
            parsed_plan(within_limit(new, file, limits.PLAN_BYTES), file)
        except InputError as error:
            return text(name, in_words(error.faults)), 400
        if new != old:
            plan.kept.change(new, ["The plan's text was edited."])
    return see("changes.changes", name=name)
