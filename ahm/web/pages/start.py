"""The first page: a spreadsheet, an example, or earlier work."""

from pathlib import PurePosixPath

import flask
from flask.typing import ResponseReturnValue

from ahm.plan.bundled import bundled_files, tables_of_areas
from ahm.support.errors import InputError
from ahm.web import uploads
from ahm.web.faults import in_words
from ahm.web.keeping.drafts import new_draft, unfinished_drafts
from ahm.web.keeping.plans import new_plan, titles_of_plans, with_tables_beside
from ahm.web.pages.site import see, site

pages = flask.Blueprint("start", __name__)
_AREAS = "areas"
_EXAMPLES = {
    "lynx": ("Lynx in Norway", "One quota, from real counts"),
    "mallard": ("Mallards", "Four named seasons, and eight rival models"),
    "elk": ("An elk herd", "Tags for bulls and for cows; made up"),
    _AREAS: ("Five elk herds", "Many areas, starting from two spreadsheets; made up"),
}


@pages.get("/")
def home(faults: dict[str, list[str]] | None = None) -> str:
    folder = site().folder
    return flask.render_template(
        "start.html",
        plans=titles_of_plans(folder),
        drafts=unfinished_drafts(folder),
        examples=_EXAMPLES,
        kinds=(*uploads.TABLES, uploads.PLAN),
        faults=faults or {},
    )


@pages.post("/files")
def take_files() -> ResponseReturnValue:
    sent = uploads.sent_as("files")
    try:
        files = uploads.checked_together(sent, (*uploads.TABLES, uploads.PLAN))
        plans = [name for name in files if name.endswith(uploads.PLAN)]
        if len(plans) > 1:
            raise InputError("Choose one plan at a time, with its tables.")
        if not plans:
            return see("draft.table", name=new_draft(site().folder, files).name)
        names = dict(zip(map(uploads.name_as_sent, sent), files, strict=True))
        plan = with_tables_beside(files.pop(plans[0]), plans[0], names)
    except InputError as error:
        return home({"files": in_words(error.faults)}), 400
    kept = new_plan(site().folder, PurePosixPath(plans[0]).stem, {plans[0]: plan, **files})
    return see("results.advice", name=kept.name)


@pages.post("/paste")
def take_paste() -> ResponseReturnValue:
    text = flask.request.form.get("cells", "")
    try:
        if not text.strip():
            raise InputError("Paste the table first, with its headings.")
        tables = uploads.pasted(text)
    except InputError as error:
        return home({"cells": in_words(error.faults)}), 400
    return see("draft.table", name=new_draft(site().folder, tables, "My population").name)


@pages.post("/example")
def take_example() -> ResponseReturnValue:
    example = flask.request.form.get("example", "")
    if example not in _EXAMPLES:
        flask.abort(404)
    if example == _AREAS:
        return see("draft.table", name=new_draft(site().folder, tables_of_areas(), _EXAMPLES[example][0]).name)
    return see("results.advice", name=new_plan(site().folder, example, bundled_files(example)).name)
