"""From a table to a first plan: its columns, the questions, and the writing."""

from typing import Any

import flask
from flask.typing import ResponseReturnValue

from ahm.plan.editing import PlanText
from ahm.starting.roles import ROLES, ROLES_IN_A_HERD, UNUSED
from ahm.support.errors import InputError
from ahm.web import uploads
from ahm.web.commands import command
from ahm.web.faults import in_words
from ahm.web.keeping.drafts import Draft, draft_named
from ahm.web.keeping.folder import digest, safe_name
from ahm.web.keeping.plans import KeptPlan, new_plan
from ahm.web.pages.site import PATIENCE, see, site
from ahm.web.work import planning
from ahm.web.work.jobs import QUICK, SLOW, Job, Ticket
from ahm.web.work.worker import Task

pages = flask.Blueprint("draft", __name__, url_prefix="/new/<name>")
_PLAN = "plan.toml"


def _draft(name: str) -> Draft:
    return draft_named(site().folder, name) or flask.abort(404)


def _ticket(draft: Draft, title: str, task: Task, lane: str, *arguments: Any) -> Ticket:
    version = digest(draft.copy, repr(draft.said))
    job = Job(title, task, (draft.said, *arguments), draft.home, version, draft.place, lane)
    return site().jobs.ticket(job, PATIENCE)


def _first_look(draft: Draft) -> Ticket:
    return _ticket(draft, "Reading your table", planning.first_look, QUICK)


def _page(template: str, draft: Draft, ticket: Ticket, **more: Any) -> str:
    keywords = ticket.facts.get("keywords")
    commands = [command("init", safe_name(draft.title), data=draft.tables, **keywords)] if keywords else []
    return flask.render_template(template, draft=draft, ticket=ticket, look=ticket.facts, commands=commands, **more)


@pages.get("/table")
def table(name: str, upload_faults: list[str] | None = None) -> str:
    draft = _draft(name)
    ticket = _first_look(draft)
    unused = "Not used" if ticket.facts.get("has_roles") else "Not settled"
    roles = {"": {UNUSED: unused} | ROLES, "For a herd by sex": ROLES_IN_A_HERD}
    return _page("draft_table.html", draft, ticket, roles=roles, kinds=uploads.TABLES, upload_faults=upload_faults)


@pages.post("/table")
def take_columns(name: str) -> ResponseReturnValue:
    form = flask.request.form
    shown: dict[str, str] = {}
    chosen: dict[str, str] = {}
    moved: dict[str, str] = {}
    clash = None
    for heading, was, role in zip(form.getlist("heading"), form.getlist("shown"), form.getlist("role"), strict=False):
        # A heading that two tables have gets the role that was changed in either.
        if role != was and moved.setdefault(heading, role) != role:
            clash = heading
        if role != was or heading not in shown:
            shown[heading] = was
            chosen[heading] = role
    with site().folder.lock:
        draft = _draft(name)
        _take_replies(draft, planning.OF_THE_READING)
        if shown and not clash:
            draft.set_roles(shown, chosen)
        if "forget" in form:
            draft.roles = {}
        draft.save(site().folder)
    if "onward" in form and not clash:
        return see("draft.questions", name=name)
    return see("draft.table", name=name, clash=clash)


def _take_replies(draft: Draft, options: tuple[str, ...]) -> None:
    """What is typed outranks what is chosen."""
    form = flask.request.form
    for question in form.getlist("question"):
        draft.set_reply(question, form.get(f"typed:{question}", "").strip() or form.get(f"chosen:{question}", ""))
    draft.options |= {keyword: form[keyword].strip() for keyword in options if keyword in form}
    draft.is_sent = False


@pages.post("/files")
def take_files(name: str) -> ResponseReturnValue:
    folder = site().folder
    try:
        files = uploads.checked_together(uploads.sent_as("files"), uploads.TABLES)
    except InputError as error:
        return table(name, in_words(error.faults)), 400
    with folder.lock:
        draft = _draft(name)
        draft.take_tables(folder, draft.contents(folder) | files if "add" in flask.request.form else files)
    return see("draft.table", name=name)


@pages.get("/questions")
def questions(name: str) -> ResponseReturnValue:
    draft = _draft(name)
    ticket = _first_look(draft)
    unseen = [each for each in _unseen(draft, ticket) if each["is_of_table"]]
    if ticket.ended.is_set() and (unseen or not ticket.facts.get("is_readable")):
        return see("draft.table", name=name, unsettled="yes")
    return _page("draft_questions.html", draft, ticket)


def _unseen(draft: Draft, look: Ticket) -> list[dict[str, Any]]:
    """The questions that an answer has raised. None may take its default before the user has been shown it."""
    return [question for question in look.facts.get("questions", []) if question["name"] not in draft.replies]


@pages.post("/questions")
def take_answers(name: str) -> ResponseReturnValue:
    with site().folder.lock:
        draft = _draft(name)
        _take_replies(draft, planning.OF_THE_ANIMALS)
        draft.title = flask.request.form.get("title", "").strip() or draft.title
        draft.is_sent = True
        draft.save(site().folder)
    return see("draft.writing", name=name)


@pages.get("/writing")
def writing(name: str) -> ResponseReturnValue:
    """It acts only on a form that has been sent, so to come back here never writes the plan again."""
    draft = _draft(name)
    if not draft.is_sent:
        return see("results.advice", name=draft.plan) if draft.plan else see("draft.questions", name=name)
    ticket = _first_look(draft)
    if ticket.is_done:
        if _unseen(draft, ticket) or not ticket.facts["is_complete"]:
            return see("draft.questions", name=name)
        ticket = _ticket(draft, "Writing the plan", planning.first_plan, SLOW, ticket.facts["questions"])
    if not ticket.is_done:
        return _page("draft_writing.html", draft, ticket)
    with site().folder.lock:
        # Another tab may have been first.
        if _draft(name) == draft:
            _put_in_place(draft, ticket.facts)
    return see("draft.writing", name=name)


def _put_in_place(draft: Draft, facts: dict[str, Any]) -> None:
    folder = site().folder
    tables = {file: text.encode() for file, text in facts["texts"].items()} | draft.contents(folder)
    text = PlanText(tables.pop(_PLAN), _PLAN)
    text.set(("name",), draft.title)
    if draft.plan:
        plan = KeptPlan(folder, draft.plan)
        by_path = {name: (name, content) for name, content in tables.items()}
        plan.change(text.content, ["The plan was written again, from your answers."], by_path)
    else:
        plan = new_plan(folder, draft.title, {_PLAN: text.content} | tables)
    plan.note_writing(draft=draft.name, said=draft.said, notes=facts["notes"], warnings=facts["warnings"])
    draft.plan = plan.name
    draft.is_sent = False
    draft.save(folder)


@pages.post("/discard")
def discard(name: str) -> ResponseReturnValue:
    site().folder.remove(_draft(name).home)
    return see("start.home")
