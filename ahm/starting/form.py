"""An interview as a form shows it: every question at once, beside what was made of the tables."""

from dataclasses import dataclass
from typing import Any

from ahm.starting.areas.drafts import AreaDrafts
from ahm.starting.draft import Draft
from ahm.starting.herd.draft import HerdDraft
from ahm.starting.questions import Question, Transcript
from ahm.support.notices import Notice


@dataclass(frozen=True)
class Form:
    """`answers` are by the names of the `questions`. `reading` and `goal_tables` are settings, as a plan has them.

    If it `is_complete`, a plan can be written. The `faults_of_areas` don't stop that.
    """

    questions: list[Question]
    answers: dict[str, Any]
    reading: list[dict[str, Any]]
    goal_tables: list[dict[str, Any]]
    faults: list[Notice]
    faults_of_areas: dict[str, tuple[Notice, ...]]
    warnings: list[str]
    is_complete: bool

    @classmethod
    def of(
        cls, transcript: Transcript, faults: list[Notice], draft: Draft | HerdDraft | AreaDrafts[Any] | None
    ) -> "Form":
        """There is no `draft` if the work was stopped by a fault or by a question."""
        goal_tables = []
        faults_of_areas = {}
        warnings = []
        if isinstance(draft, AreaDrafts):
            goal_tables = draft.reader.section["parameters"]
            faults_of_areas = {area: error.faults for area, error in draft.failed.items()}
            of_each = [text for each in draft.by_area.values() for text in each.series.record.warnings]
            warnings = [*draft.reader.warnings, *draft.warnings, *of_each]
        elif draft:
            of_the_columns = draft.look.warnings if isinstance(draft, Draft) else draft.warnings
            warnings = [*of_the_columns, *draft.series.record.warnings]
        return cls(
            questions=list(transcript.asked.values()),
            answers=transcript.answers,
            reading=transcript.reading,
            goal_tables=goal_tables,
            faults=faults,
            faults_of_areas=faults_of_areas,
            warnings=list(dict.fromkeys(warnings)),
            is_complete=draft is not None and not faults,
        )


def is_about(fault: Notice, question: str) -> bool:
    """Whether it is a fault of the reply to the question of this name. That of the species may be a rate of growth."""
    return fault.source is None and (fault.field == question or (fault.field, question) == ("growth", "species"))
