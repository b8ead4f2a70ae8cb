"""Changes to a plan and to its tables, what they moved, and their undoing."""

import difflib
import posixpath
from typing import Any

import flask
from flask.typing import ResponseReturnValue

from ahm.plan.area_goals import AREAS_FILE
from ahm.plan.loading import parsed_plan
from ahm.reporting.documents.templating import items_as_html
from ahm.reporting.text import movement
from ahm.support import limits
from ahm.support.errors import InputError
from ahm.tables.text import decode, within_limit
from ahm.web import uploads
from ahm.web.faults import Fault, in_words
from ahm.web.keeping.drafts import draft_named
from ahm.web.keeping.plans import PastAdvice, repointed
from ahm.web.keeping.versions import Version
from ahm.web.pages.plan import PREFIX, OpenPlan, opened
from ahm.web.pages.site import see, site
from ahm.web.work import planning, tables
from ahm.web.work.jobs import Ticket

pages = flask.Blueprint("revising", __name__, url_prefix=PREFIX)
_OUTDATED = "Nothing was changed, because the plan or its table has changed since this form was shown. Here it is anew."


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
        return _settings_page(plan, notice=_OUTDATED), 409
    typed = flask.request.form.to_dict(flat=False)
    ticket = plan.quick("Checking the changes", planning.revision, typed, patience=None)
    if not ticket.is_done:
        return _settings_page(plan, typed, ticket.faults), 400
    if not ticket.facts["changes"]:
        return _settings_page(plan, notice="Nothing was changed: every field is as it was.")
    with site().folder.lock:
        if opened(name).is_as_the_form_saw_it:
            plan.kept.change(
                {file: text.encode() for file, text in ticket.facts["texts"].items()}, ticket.facts["changes"]
            )
            return see("revising.changes", name=name)
    return _settings_page(opened(name), notice=_OUTDATED), 409


@pages.get("/text")
def text(name: str, faults: list[str] | None = None) -> str:
    """For what no form offers, such as the line that a warning asks for."""
    plan = opened(name)
    written = flask.request.form.get("text")
    if written is None:
        written, _ = decode(site().folder.read(plan.name, limits.PLAN_BYTES), plan.name)
    return plan.page("text.html", plan.command("check"), text=written, faults=faults)


@pages.post("/text")
def take_text(name: str) -> ResponseReturnValue:
    with site().folder.lock:
        plan = opened(name)
        if not plan.is_as_the_form_saw_it:
            return text(
                name, ["The plan or its table has changed meanwhile. To replace the plan all the same, save again."]
            ), 409
        file = posixpath.basename(plan.name)
        old = site().folder.read(plan.name, limits.PLAN_BYTES)
        # A browser sends every line end as Windows has it.
        new = flask.request.form["text"].replace("\r\n", "\r\n" if b"\r\n" in old else "\n").encode()
        try:
            parsed_plan(within_limit(new, file, limits.PLAN_BYTES), file)
        except InputError as error:
            return text(name, in_words(error.faults)), 400
        if new != old:
            plan.kept.change({file: new}, ["The plan's text was edited."])
    return see("revising.changes", name=name)


@pages.post("/undo")
def undo(name: str) -> ResponseReturnValue:
    with site().folder.lock:
        plan = opened(name)
        # Or a second click, or one in an older tab, would undo a change that the user wasn't shown.
        if plan.is_as_the_form_saw_it:
            plan.kept.undo()
            written = plan.kept.state["written"]
            if draft := draft_named(site().folder, written.get("draft", "")):
                draft.go_back_to(written["said"])
                draft.save(site().folder)
    return see("revising.changes", name=name)


def _replaceable(version: Version) -> list[str]:
    """The paths of the user's own files."""
    return list(
        dict.fromkeys(each.path for each in version.files if each.path != AREAS_FILE or not version.content_of(each))
    )


@pages.get("/table")
def table(name: str, faults: dict[str, list[str]] | None = None) -> str:
    plan = opened(name)
    return plan.page(
        "table.html",
        plan.command("check", show_reading=True, area=None),
        ticket=plan.quick("Reading your table", tables.of_plan),
        paths=_replaceable(plan.version),
        kinds=uploads.TABLES,
        written=plan.kept.state["written"],
        faults=faults or {},
    )


@pages.post("/table")
def take_tables(name: str) -> ResponseReturnValue:
    with site().folder.lock:
        plan = opened(name)
        new, faults = _new_tables(plan)
        if not faults:
            paths = {path: plan.kept.store(*upload) for path, upload in new.items()}
            file = posixpath.basename(plan.name)
            content = repointed(site().folder.read(plan.name, limits.PLAN_BYTES), file, paths)
            plan.kept.change({file: content}, [f"{paths[path]} took the place of {path}." for path in paths])
    if faults:
        return table(name, faults), 400
    return see("revising.changes", name=name)


def _new_tables(plan: OpenPlan) -> tuple[dict[str, tuple[str, bytes]], dict[str, list[str]]]:
    """By the path that each replaces, its name and its content; and any faults, likewise."""
    if not plan.is_as_the_form_saw_it:
        return {}, {"": [_OUTDATED]}
    contents = {file.path: plan.version.content_of(file) for file in plan.version.files}
    new = {}
    faults = {}
    for number, path in enumerate(_replaceable(plan.version)):
        for upload in uploads.sent_as(f"file-{number}"):
            try:
                new[path] = uploads.checked(upload, uploads.TABLES)
            except InputError as error:
                faults[path] = in_words(error.faults)
    changed = {path: upload for path, upload in new.items() if upload[1] != contents[path]}
    if not changed and not faults:
        faults[""] = ["That is the very table that is in use. Was it saved?" if new else "Choose a file first."]
    return changed, faults


@pages.get("/changes")
def changes(name: str) -> str:
    plan = opened(name)
    before = plan.kept.advice_before(plan.version)
    values: dict[str, Any] = {"before": before, "rows": None, "lines": [], "moved": ""}
    earlier = plan.kept.version_behind(before) if before else plan.kept.version_before_change()
    if earlier and not earlier.faults:
        copy = site().folder.path(plan.kept.copy_of(earlier))
        values["rows"] = plan.quick("Comparing the tables", tables.changes, str(copy))
        values["lines"] = _changed_lines(earlier, plan.version)
    ticket = plan.advice()
    if before and ticket.is_done:
        values["moved"] = _movement(before, ticket)
    return plan.page("changes.html", plan.command("recommend", area=None), ticket=ticket, **values)


def _changed_lines(before: Version, after: Version) -> list[tuple[str, str]]:
    """Those of the plan, each after a plus or a minus."""
    old, new = (decode(each.contents[each.plan], each.plan)[0].splitlines() for each in (before, after))
    lines = list(difflib.unified_diff(old, new, n=0))[2:]
    return [(line[0], line[1:]) for line in lines if line[0] in "+-"]


def _movement(before: PastAdvice, now: Ticket) -> str:
    items: list[Any] = []
    if now.facts["figures"]:
        items.append(movement.side_by_side(before.facts["figures"], now.facts["figures"]))
    if now.facts["by_area"]:
        items.append(movement.areas_that_moved(before.facts["by_area"], now.facts["by_area"]))
    return items_as_html(items)
