"""From a user's tables, options and answers to the next question, or to a first plan.

Nothing here waits for a user. Each call works through the same steps with the answers that it is given, and stops at
the first question that has none.
"""

import contextlib
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ahm.starting.draft import Draft, drafted, drafted_from_effort
from ahm.starting.facts import Options
from ahm.starting.first_look import UserFile, look_at, opened_tables, settings_for
from ahm.starting.first_plan import first_plan
from ahm.starting.herd.columns import herd_columns, is_for_a_herd, kills_by_sex
from ahm.starting.herd.draft import HerdDraft, drafted_herd
from ahm.starting.herd.first_plan import herd_plan
from ahm.starting.herd.options import HerdOptions
from ahm.starting.plan_text import FirstPlan
from ahm.starting.questions import Answers, Question, Unanswered
from ahm.starting.series import SeriesReader
from ahm.support.errors import Faults, InputError
from ahm.support.plain import is_pandas
from ahm.tables.settings import MonitoringSettings, settings_from_options
from ahm.tables.studies import Reading

_HERD_ON_OFFER = (
    "One quota is for all the animals. For advice on each sex, name the kill of each with the options harvest-males "
    "and harvest-females."
)


class Interview:
    """`data` and `reading` are as for `init`. It keeps the tables that it has read, but no answers.

    `answers` are by the name of the question. An option that is given is never asked for.
    """

    def __init__(self, data: Any, options: Options, reading: Reading = None, herd: HerdOptions | None = None) -> None:
        faults = Faults()
        self._settings = settings_from_options(MonitoringSettings, reading, faults)
        faults.raise_any()
        files = data if isinstance(data, list) else [data]
        self._files = [UserFile(f"file {number}", file, self._settings) for number, file in enumerate(files, 1)]
        self._options = options
        self._herd = herd or HerdOptions()
        self._reader = SeriesReader()

    def next_question(self, answers: Mapping[str, Any]) -> Question | None:
        try:
            self._draft(Answers(answers, final=False))
        except Unanswered as stop:
            return stop.question
        return None

    def open_questions(self, answers: Mapping[str, Any]) -> list[Question]:
        """All that can be told now, each as it would be asked if those before it took their defaults.

        The list ends at a question with no default, such as the choice of a sheet, since the rest depend on it.
        """
        supposed = dict(answers)
        found = []
        question = self.next_question(supposed)
        # A later fault may come from a default that the user won't take. If not, it is raised once these are answered.
        with contextlib.suppress(InputError):
            while question:
                found.append(question)
                if question.default is None:
                    break
                supposed[question.name] = question.default.value
                question = self.next_question(supposed)
        return found

    def plan(self, folder: Path, answers: Mapping[str, Any]) -> FirstPlan:
        """The plan to write in `folder`. What is unanswered is assumed if it can be, and is otherwise a fault."""
        draft = self._draft(Answers(answers, final=True))
        paths = [_from_folder(each["file"], folder, number) for number, each in enumerate(draft.settings, 1)]
        name = folder.resolve().name or "My population"
        if isinstance(draft, HerdDraft):
            return herd_plan(draft, paths, name)
        return first_plan(draft, paths, name)

    def _draft(self, answers: Answers) -> Draft | HerdDraft:
        options = self._options
        opened = opened_tables(self._files, answers)
        tables = [each.table for each in opened]
        if is_for_a_herd(tables, options, self._herd, answers):
            columns = herd_columns(tables, options.count or self._settings.columns.get("count"), self._herd, answers)
            settings = settings_for(opened, columns.by_name, self._settings, answers)
            return drafted_herd(columns, settings, options, self._herd, answers)
        look = look_at(opened, self._settings, options, answers)
        if look.effort:
            return drafted_from_effort(look, self._reader, options, answers)
        draft = drafted(look, self._reader, options, answers)
        if "by_sex" not in answers and kills_by_sex(tables):
            return replace(draft, notes=[*draft.notes, _HERD_ON_OFFER])
        return draft


def _from_folder(file: Any, folder: Path, number: int) -> str:
    """The path by which a plan in this folder names the file."""
    if is_pandas(file, "DataFrame"):
        return "monitoring.csv" if number == 1 else f"monitoring-{number}.csv"
    # The paths as typed come first, because resolving one swaps a mapped drive for its server's name.
    for full in (os.path.abspath, os.path.realpath):
        # There is no relative path to another drive.
        with contextlib.suppress(ValueError):
            relative = Path(os.path.relpath(full(file), full(folder)))
            if Path(os.path.realpath(folder / relative)) == Path(os.path.realpath(file)):
                return relative.as_posix()
    return Path(file).absolute().as_posix()
