"""From a user's tables, options and answers to the questions, or to a first plan.

Each call works through the same steps, and meets the questions on the way.
"""

import contextlib
import functools
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ahm.starting.areas.drafts import AreaDrafts
from ahm.starting.areas.first_plan import plan_of_areas
from ahm.starting.areas.interview import Asked, drafts_of_areas
from ahm.starting.areas.options import AreaOptions
from ahm.starting.draft import Draft, drafted, drafted_from_effort
from ahm.starting.facts import Options
from ahm.starting.first_look import ForEachArea, look_at, opened_tables, settings_for
from ahm.starting.first_plan import first_plan
from ahm.starting.form import Form, is_about
from ahm.starting.herd.columns import HERD_ON_OFFER, herd_columns, is_for_a_herd, kills_by_sex
from ahm.starting.herd.draft import HerdDraft, drafted_herd
from ahm.starting.herd.first_plan import herd_plan
from ahm.starting.herd.options import HerdOptions
from ahm.starting.plan_text import FirstPlan
from ahm.starting.questions import Answers, Question, Transcript, Unanswered
from ahm.starting.series import SeriesReader
from ahm.starting.user_files import UserFile
from ahm.support.errors import Faults, InputError
from ahm.support.notices import Notice
from ahm.support.plain import is_pandas
from ahm.tables.settings import MonitoringSettings, listed, settings_from_options
from ahm.tables.studies import Reading


class Interview:
    """`data` and `reading` are as for `init`. It keeps the tables that it has read, but no answers.

    `answers` are by the name of the question. An option that is given is never asked for.
    """

    def __init__(
        self,
        data: Any,
        options: Options,
        reading: Reading = None,
        herd: HerdOptions | None = None,
        areas: AreaOptions | None = None,
    ) -> None:
        faults = Faults()
        self._settings = settings_from_options(MonitoringSettings, reading, faults)
        faults.raise_any()
        self._data = data if isinstance(data, list) else [data]
        self._files = [UserFile(f"file {number}", file, self._settings) for number, file in enumerate(self._data, 1)]
        self._areas = areas or AreaOptions()
        self._files_of_areas: dict[tuple[str, ...], list[UserFile]] = {}
        self._options = options
        self._herd = herd or HerdOptions()
        self._reader = SeriesReader()

    def answers_from(self, reply_to: Callable[[Question], str]) -> dict[str, Any]:
        """Ask the questions one at a time."""
        transcript = Transcript(reply_to)
        self._draft(Answers(transcript.answers, transcript))
        return transcript.answers

    def form(self, replies: Mapping[str, str]) -> Form:
        """All that can be asked now, given these replies in words. The other questions take their defaults.

        The form ends at a question with no reply and no default, such as the choice of a sheet, since the rest depend
        on it. A faulty reply is set aside, so that the questions after it are still found.
        """
        usable = dict(replies)
        faults: list[Notice] = []
        while True:
            transcript = Transcript(lambda question: usable.get(question.name) or None)
            try:
                draft = self._draft(Answers(transcript.answers, transcript))
            except Unanswered:
                return Form.of(transcript, faults, None)
            except InputError as error:
                faults += error.faults
                blamed = [name for name in transcript.asked if is_about(error.faults[0], name) and usable.get(name)]
                if not blamed:
                    return Form.of(transcript, faults, None)
                del usable[blamed[0]]
            else:
                return Form.of(transcript, faults, draft)

    def plan(self, folder: Path, answers: Mapping[str, Any]) -> FirstPlan:
        """The plan to write in `folder`. What is unanswered is assumed if it can be, and is otherwise a fault."""
        draft = self._draft(Answers(answers))
        name = folder.resolve().name or "My population"
        if isinstance(draft, AreaDrafts):
            return plan_of_areas(draft, functools.partial(self._path_of, folder), name)
        paths = [_from_folder(each["file"], folder, number) for number, each in enumerate(draft.settings, 1)]
        if isinstance(draft, HerdDraft):
            return herd_plan(draft, paths, name)
        return first_plan(draft, paths, name)

    def _path_of(self, folder: Path, file: Any) -> str:
        number = next(number for number, each in enumerate(self._data, 1) if each is file)
        return _from_folder(file, folder, number)

    def _draft(self, answers: Answers) -> Draft | HerdDraft | AreaDrafts[Any]:
        if self._areas.headings:
            return self._drafts_by(self._areas, answers)
        self._areas.refuse_without_areas()
        try:
            return self._draft_of_one(answers)
        except ForEachArea as answer:
            return self._drafts_by(AreaOptions(by=answer.heading), answers)

    def _drafts_by(self, areas: AreaOptions, answers: Answers) -> AreaDrafts[Any]:
        headings = tuple(areas.headings)
        if headings not in self._files_of_areas:
            # Areas that are numbered must not pass for numbers of animals.
            ignored = [] if self._settings.ignore == "others" else listed(self._settings.ignore)
            settings = self._settings.model_copy(update={"ignore": [*ignored, *headings]})
            self._files_of_areas[headings] = [
                UserFile(f"file {number}", file, settings, of_areas=True) for number, file in enumerate(self._data, 1)
            ]
        asked = Asked(self._settings, self._options, self._herd, areas)
        return drafts_of_areas(self._files_of_areas[headings], asked, answers)

    def _draft_of_one(self, answers: Answers) -> Draft | HerdDraft:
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
            return replace(draft, notes=[*draft.notes, HERD_ON_OFFER])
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
