"""Tables on their way to a first plan, with what the user has said of them so far."""

import posixpath
import re
import secrets
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import PurePosixPath
from typing import Any

from ahm.plan.area_goals import AREAS_FILE, file_of_own_numbers
from ahm.starting.roles import OF_ONE_COLUMN, UNUSED
from ahm.web.keeping.folder import OWN, Folder, as_json, digest
from ahm.web.keeping.plans import KeptPlan

_DRAFTS = f"{OWN}/drafts"
# Questions, by their keywords.
_PICKING_THE_POPULATION = ("filter", "sheet")
_GOALS = ("goal", "goal_males")


@dataclass
class Draft:
    """The `tables` are in the draft's folder `copy`. `roles` has the columns whose role the user has set, by heading.

    `replies` are by the name of the question, and `options` by the keyword of `init`. It `is_sent` from when the form
    is sent until the plan is written. From then on it has that `plan`, which it can write again.
    """

    name: str
    title: str
    tables: list[str] = field(default_factory=list)
    copy: str = ""
    roles: dict[str, str] = field(default_factory=dict)
    replies: dict[str, str] = field(default_factory=dict)
    options: dict[str, str] = field(default_factory=dict)
    is_sent: bool = False
    plan: str | None = None

    @property
    def home(self) -> str:
        return f"{_DRAFTS}/{self.name}"

    @property
    def place(self) -> str:
        return f"{self.home}/{self.copy}"

    @property
    def said(self) -> dict[str, Any]:
        """All that the work needs."""
        return {"tables": self.tables, "roles": self.roles, "replies": self.replies, "options": self.options}

    def save(self, folder: Folder) -> None:
        folder.write({f"{self.home}/draft.json": as_json(asdict(self))})

    def take_tables(self, folder: Folder, tables: Mapping[str, bytes]) -> None:
        # A plan of many areas needs that name for a file of its own.
        tables = {f"my-{name}" if name.lower() == AREAS_FILE else name: content for name, content in tables.items()}
        copy = digest(*tables, *tables.values())
        if copy != self.copy:
            self.tables = list(tables)
            self.copy = copy
            folder.write({f"{self.place}/{name}": content for name, content in tables.items()})
            self.save(folder)

    def contents(self, folder: Folder) -> dict[str, bytes]:
        return {name: folder.read(f"{self.place}/{name}") for name in self.tables}

    def set_roles(self, shown: Mapping[str, str], chosen: Mapping[str, str]) -> None:
        """Only the roles that a column has left or joined become the user's. The rest are still found by heading."""
        moved = {heading: role for heading, role in chosen.items() if role != shown[heading]}
        touched = {*moved.values(), *(shown[heading] for heading in moved)} - {UNUSED}
        if "effort" in touched:
            # Beside an effort, a count is used only if it is named.
            touched.add("count")
        if "by" in touched:
            self._forget_goals()
        earlier = {heading: role for heading, role in self.roles.items() if heading in shown}
        unmoved = earlier | {heading: role for heading, role in chosen.items() if role in touched}
        taken_over = set(moved.values()).intersection(OF_ONE_COLUMN)
        self.roles = {heading: role for heading, role in unmoved.items() if role not in taken_over} | moved

    def set_reply(self, question: str, reply: str) -> None:
        if _keyword_of(question) in _PICKING_THE_POPULATION and self.replies.get(question, reply) != reply:
            self._forget_goals()
        self.replies[question] = reply

    def _forget_goals(self) -> None:
        """They were for another population."""
        self.replies = {name: reply for name, reply in self.replies.items() if name not in _GOALS}

    def go_back_to(self, said: Mapping[str, Any]) -> None:
        self.roles = said["roles"]
        self.replies = said["replies"]
        self.options = said["options"]


def _keyword_of(question: str) -> str:
    """One that is asked of each file has a name such as "sheet of file 1"."""
    return question.partition(" of ")[0]


def new_draft(folder: Folder, tables: Mapping[str, bytes], title: str = "") -> Draft:
    title = title or PurePosixPath(next(iter(tables))).stem.replace("_", " ")
    draft = Draft(secrets.token_hex(4), title)
    draft.take_tables(folder, tables)
    return draft


def draft_named(folder: Folder, name: str) -> Draft | None:
    kept = folder.recall(f"{_DRAFTS}/{name}/draft.json") if re.fullmatch("[0-9a-f]+", name) else {}
    if not kept:
        return None
    draft = Draft(**kept)
    if draft.plan and not folder.has(draft.plan):
        draft.plan = None
    if draft.plan and (tables := _tables_of(KeptPlan(folder, draft.plan))):
        # Or to write the plan again would take it back to an earlier year's tables.
        draft.take_tables(folder, tables)
    return draft


def _tables_of(plan: KeptPlan) -> dict[str, bytes]:
    version = plan.current()
    files = [file for file in version.files if file.path != file_of_own_numbers(version.document)]
    files.sort(key=lambda file: "look_up" in file.keys)
    found = {posixpath.basename(file.path): version.content_of(file) for file in files}
    return {name: content for name, content in found.items() if content is not None}


def unfinished_drafts(folder: Folder) -> list[Draft]:
    kept = (folder.recall(f"{_DRAFTS}/{name}/draft.json") for name in folder.folders_in(_DRAFTS))
    return [Draft(**each) for each in kept if each and not each["plan"]]
