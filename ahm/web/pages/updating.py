"""The table in use, and next year's."""

import flask
from flask.typing import ResponseReturnValue

from ahm.plan.area_goals import file_of_own_numbers
from ahm.plan.loading import parsed_plan
from ahm.plan.named_files import named_files
from ahm.support.errors import InputError
from ahm.web import uploads
from ahm.web.faults import in_words
from ahm.web.pages.plan import OUTDATED, PREFIX, OpenPlan, opened
from ahm.web.pages.site import see, site
from ahm.web.work import tables

pages = flask.Blueprint("updating", __name__, url_prefix=PREFIX)
_Tables = dict[str, tuple[str, bytes]]
"""By the path that each replaces, its name and its content."""


def _replaceable(plan: OpenPlan) -> list[str]:
    """The paths of the plan's files, less any that the app wrote itself."""
    paths = dict.fromkeys(file.path for file in plan.version.files)
    own = file_of_own_numbers(plan.version.document) if plan.kept.state["written"] else None
    return [path for path in paths if path != own]


@pages.get("/table")
def table(name: str, faults: dict[str, list[str]] | None = None) -> str:
    plan = opened(name)
    return plan.page(
        "table.html",
        plan.command("check", show_reading=True, area=None),
        ticket=plan.quick("Reading your table", tables.of_plan),
        paths=_replaceable(plan),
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
            changes = [f"A new table took the place of {path}." for path in new]
            plan.kept.change(plan.kept.content, changes, _by_written_path(plan, new))
    if faults:
        return table(name, faults), 400
    return see("changes.changes", name=name)


def _by_written_path(plan: OpenPlan, new: _Tables) -> _Tables:
    """A version has plain paths, where the plan itself may have an absolute or a roundabout one, or a link."""
    document, _ = parsed_plan(plan.kept.content, plan.name)
    pairs = zip(named_files(document), plan.version.files, strict=True)
    return {written.path: new[plain.path] for written, plain in pairs if plain.path in new}


def _new_tables(plan: OpenPlan) -> tuple[_Tables, dict[str, list[str]]]:
    """And any faults, by path too."""
    if not plan.is_as_the_form_saw_it:
        return {}, {"": [OUTDATED]}
    contents = {file.path: plan.version.content_of(file) for file in plan.version.files}
    new = {}
    faults = {}
    for number, path in enumerate(_replaceable(plan)):
        for upload in uploads.sent_as(f"file-{number}"):
            try:
                new[path] = uploads.checked(upload, uploads.TABLES)
            except InputError as error:
                faults[path] = in_words(error.faults)
    changed = {path: upload for path, upload in new.items() if upload[1] != contents[path]}
    if not changed and not faults:
        faults[""] = ["That is the very table that is in use. Was it saved?" if new else "Choose a file first."]
    return changed, faults
