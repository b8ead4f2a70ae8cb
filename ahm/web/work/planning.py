"""The tasks that write a plan or change one."""

import tomllib
from dataclasses import asdict
from pathlib import Path
from typing import Any

import ahm
from ahm.api.previews import ABOUT_THE_TABLE, form_for, keywords_answering, previews_for
from ahm.api.revising import revised, settings_in
from ahm.plan.area_goals import AREAS_FILE
from ahm.starting.first_look import ForEachArea
from ahm.starting.form import is_about
from ahm.starting.preview import Preview
from ahm.starting.questions import Question
from ahm.starting.roles import keywords_for
from ahm.starting.species import KINDS
from ahm.support.errors import InputError, keyword_fault
from ahm.support.notices import Notice, as_notice
from ahm.support.phrases import lines_of
from ahm.support.progress import Progress
from ahm.tables.cells import typed_number
from ahm.web.faults import in_words, shown
from ahm.web.work.tables import as_shown
from ahm.web.work.worker import Outcome

Said = dict[str, Any]
"""What a draft has: its `tables`, `roles`, `replies` and `options`."""
OF_THE_ANIMALS = ("adult_survival", "first_breeding", "growth")
OF_THE_READING = ("missing", "decimal", "encoding", "area_names")
# Questions with choices whose answer may also be typed.
_ALSO_TYPED = ("species", "counted", "goal", "count", "harvest", "harvest_males", "harvest_females")


def _keywords(said: Said) -> tuple[dict[str, Any], list[Notice]]:
    """Those of `init`, less any that is faulty."""
    keywords = keywords_for(said["roles"])
    faults: list[Notice] = []
    for keyword, text in said["options"].items():
        try:
            if text and keyword in OF_THE_ANIMALS:
                keywords[keyword] = typed_number(text)
            elif text and keyword == "area_names":
                keywords[keyword] = dict(map(_spelling, lines_of(text)))
            elif text:
                keywords["reading"][keyword] = _reading_option(keyword, text)
        except InputError as error:
            faults += keyword_fault(keyword, *error.faults).faults
    return keywords, faults


def _reading_option(keyword: str, text: str) -> Any:
    if keyword == "decimal" and text not in (".", ","):
        raise InputError("must be '.' or ','")
    if keyword == "encoding":
        try:
            "".encode(text)
        except (LookupError, ValueError):
            raise InputError(f"unknown encoding {text!r}") from None
    return lines_of(text) if keyword == "missing" else text


def _spelling(line: str) -> tuple[str, str]:
    spelling, _, area = line.partition("=")
    if not area.strip():
        raise InputError(f"can't read {line!r}; write SPELLING=AREA")
    return spelling.strip(), area.strip()


def first_look(progress: Progress, said: Said) -> Outcome:
    keywords, faults = _keywords(said)
    form = form_for(said["tables"], keywords, said["replies"])
    faults += form.faults
    questions = [_question(question, said["replies"], faults) for question in form.questions]
    others = [fault for fault in faults if not any(is_about(fault, question.name) for question in form.questions)]
    previews = previews_for(form, said["tables"], keywords["reading"])
    if not form.reading:
        _give_roles(previews, said["roles"])
    answering = keywords_answering(form, len(said["tables"]))
    is_stuck = any(each["is_of_table"] and (each["faults"] or not each["reply"]) for each in questions)
    return Outcome(
        as_shown(previews, others, form.faults_of_areas, form.warnings)
        | {
            "questions": questions,
            "is_readable": not is_stuck and all(fault.field in OF_THE_ANIMALS for fault in others),
            "has_roles": bool(form.reading),
            "is_complete": form.is_complete and not faults,
            "keywords": answering | keywords | {"reading": keywords["reading"] | answering["reading"]},
        }
    )


def _give_roles(previews: list[Preview], roles: dict[str, str]) -> None:
    """Only until the columns are settled. Each is then shown as it is really read."""
    for preview in previews:
        for place, heading in enumerate(preview.headings):
            if heading in roles:
                preview.roles[place] = roles[heading]


def _question(question: Question, replies: dict[str, str], faults: list[Notice]) -> dict[str, Any]:
    # The choice of all the areas would otherwise be lost at the end of their names.
    ordered = sorted(question.choices, key=lambda choice: not isinstance(choice.value, ForEachArea))
    choices = {choice.text: choice.value if isinstance(choice.value, str) else None for choice in ordered}
    default = question.default.text if question.default else ""
    if question.keyword == "species":
        choices = dict.fromkeys([default, *sorted(KINDS, key=str.casefold)])
    return {
        "name": question.name,
        "keyword": question.keyword,
        "text": question.text,
        "choices": choices,
        "default": default,
        "reply": replies.get(question.name) or default,
        "is_typed": not choices or question.keyword in _ALSO_TYPED,
        "is_of_table": question.keyword in ABOUT_THE_TABLE,
        "faults": [each["text"] for each in shown(fault for fault in faults if is_about(fault, question.name))],
    }


def first_plan(progress: Progress, said: Said, questions: list[dict[str, Any]]) -> Outcome:
    """The `questions` are those of the first look. The files go back as facts, for the server to put in place."""
    keywords, _ = _keywords(said)
    replies: dict[str, list[str]] = {}
    for question in questions:
        replies.setdefault(question["text"], []).append(question["reply"])

    def ask(question: str, choices: list[str], default: str | None) -> str:
        return replies[question].pop(0)

    # Any that an earlier try left.
    for name in ("plan.toml", AREAS_FILE):
        Path(name).unlink(missing_ok=True)
    written = ahm.init(".", data=said["tables"], **keywords, ask=ask, progress=progress)
    texts = {file: Path(file).read_bytes().decode() for file in written.files}
    in_the_plan = tomllib.loads(texts[written.plan])["assumptions"]
    notes = [note for note in written.assumptions if note not in in_the_plan]
    # The advice lists those areas itself.
    warnings = [
        text for text in written.warnings if as_notice(text, "warning").code not in ("area_failed", "areas_noted")
    ]
    return Outcome({"texts": texts, "notes": in_words(notes), "warnings": in_words(warnings)})


def settings(progress: Progress, plan: str) -> Outcome:
    return Outcome({"settings": [asdict(each) | {"name": each.name} for each in settings_in(Path(plan))]})


def revision(progress: Progress, plan: str, typed: dict[str, list[str]]) -> Outcome:
    found = revised(Path(plan), typed)
    numbers = found.numbers and found.numbers.decode()
    return Outcome({"plan": found.plan.decode(), "numbers": numbers, "changes": found.changes})
