"""What a change has moved, and its undoing."""

import difflib
from typing import Any

import flask
from flask.typing import ResponseReturnValue

from ahm.reporting.documents.templating import items_as_html
from ahm.reporting.text import movement
from ahm.tables.text import decode
from ahm.web.keeping.drafts import draft_named
from ahm.web.keeping.plans import PastAdvice
from ahm.web.keeping.versions import Version
from ahm.web.pages.plan import PREFIX, opened
from ahm.web.pages.site import see, site
from ahm.web.work import tables
from ahm.web.work.jobs import Ticket

pages = flask.Blueprint("changes", __name__, url_prefix=PREFIX)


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
    return see("changes.changes", name=name)
