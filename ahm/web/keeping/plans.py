"""A plan in the app's folder, with the changes that can be undone and the advice that it has given."""

import base64
import datetime
import posixpath
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import PurePosixPath, PureWindowsPath
from typing import Any

from ahm.plan.editing import PlanText
from ahm.plan.loading import parsed_plan
from ahm.plan.named_files import named_files
from ahm.support import limits
from ahm.support.errors import InputError
from ahm.web.keeping.folder import OWN, PAST_ADVICE, Folder, as_json, digest, safe_name
from ahm.web.keeping.versions import Version, beside, version_of

_MOST_UNDONE = 30
_VERSIONS_WITH_RESULTS = 10
_RECORD = "advice.json"


@dataclass(frozen=True)
class PastAdvice:
    """The folder at `place` has the plan, its tables and the report. `facts` are what was advised, and when."""

    place: str
    facts: dict[str, Any]

    @property
    def name(self) -> str:
        return posixpath.basename(self.place)


class KeptPlan:
    """`name` is its path in the folder."""

    def __init__(self, folder: Folder, name: str) -> None:
        self.folder = folder
        self.name = name
        self._home = f"{OWN}/plans/{digest(name)}"
        self._past = beside(name, f"{PAST_ADVICE}/{PurePosixPath(name).stem}")

    @property
    def state(self) -> dict[str, Any]:
        """`versions` are fingerprints, the latest last. `written` says how a first plan came about."""
        return {"versions": [], "undo": [], "written": {}} | self.folder.recall(f"{self._home}/state.json")

    def _with_state(self, **changes: Any) -> dict[str, bytes]:
        return {f"{self._home}/state.json": as_json(self.state | changes)}

    def current(self) -> Version:
        with self.folder.lock:
            version = version_of(self.folder, self.name)
            seen = self.state["versions"]
            if seen[-1:] != [version.fingerprint]:
                seen = [*(each for each in seen if each != version.fingerprint), version.fingerprint]
                self.folder.write(self._with_state(versions=seen))
                for old in set(self.folder.folders_in(self._home)) - set(seen[-_VERSIONS_WITH_RESULTS:]):
                    self.folder.remove(f"{self._home}/{old}")
            return version

    def results_of(self, version: Version) -> str:
        return f"{self._home}/{version.fingerprint}"

    def copy_of(self, version: Version) -> str:
        """The name of the plan in a copy of the version, which is made if need be."""
        if version.faults:
            raise InputError(*version.faults)
        place = f"{self.results_of(version)}/in"
        copies = {f"{place}/{name}": content for name, content in version.contents.items()}
        with self.folder.lock:
            self.folder.write({name: content for name, content in copies.items() if not self.folder.has(name)})
        return f"{place}/{version.plan}"

    @property
    def content(self) -> bytes:
        return self.folder.read(self.name, limits.PLAN_BYTES)

    def change(self, content: bytes, changes: list[str], tables: Mapping[str, tuple[str, bytes]] | None = None) -> None:
        """Replace the plan, in a way that can be undone. `changes` say what that does.

        It is pointed to any new `tables`, each a name and a content by the path that it takes the place of. No table is
        ever replaced, so an earlier plan still finds its own.
        """
        with self.folder.lock:
            paths = {path: self._store(*table) for path, table in (tables or {}).items()}
            content = repointed(content, posixpath.basename(self.name), paths)
            old = base64.b64encode(self.content).decode()
            step = {"changes": changes, "old": old, "new": digest(content), "written": self.state["written"]}
            self.folder.write({self.name: content} | self._with_state(undo=[*self.state["undo"], step][-_MOST_UNDONE:]))

    def note_writing(self, **written: Any) -> None:
        with self.folder.lock:
            self.folder.write(self._with_state(written=written | {"version": self.current().fingerprint}))

    def last_changes(self) -> list[str]:
        """Those that can be undone. None can once the plan has been edited elsewhere, since that would be lost."""
        steps = self.state["undo"]
        return steps[-1]["changes"] if steps and steps[-1]["new"] == digest(self.content) else []

    def undo(self) -> None:
        with self.folder.lock:
            if self.last_changes():
                *earlier, step = self.state["undo"]
                old = base64.b64decode(step["old"])
                self.folder.write({self.name: old} | self._with_state(undo=earlier, written=step["written"]))

    def version_before_change(self) -> Version | None:
        if not self.last_changes():
            return None
        return version_of(self.folder, self.name, base64.b64decode(self.state["undo"][-1]["old"]))

    def _store(self, name: str, content: bytes) -> str:
        """Keep a copy of a table beside the plan, never over another, and return its name there."""
        path = PurePosixPath(name)
        dated = path.with_stem(f"{path.stem}-{datetime.date.today()}").name
        for place in (beside(self.name, name), beside(self.name, dated)):
            if not self.folder.has(place):
                break
            if self.folder.read(place) == content:
                return posixpath.basename(place)
        place = self.folder.free_name(place)
        self.folder.write({place: content})
        return posixpath.basename(place)

    def keep_advice(self, version: Version, facts: Mapping[str, Any], report: bytes) -> None:
        place = self._place_for(version, facts["season"])
        record = {key: facts[key] for key in ("season", "headline", "figures", "by_area")}
        record |= {"time": datetime.datetime.now().isoformat(timespec="seconds"), "changes": self.last_changes()}
        record |= {"version": version.fingerprint, "plan": version.plan}
        contents = version.contents | {"report.html": report, _RECORD: as_json(record)}
        self.folder.write({f"{place}/{name}": content for name, content in contents.items()})

    def _place_for(self, version: Version, season: int | None) -> str:
        return f"{self._past}/{season or 'policy'}-{version.fingerprint}"

    def past_advice(self) -> list[PastAdvice]:
        """The latest first."""
        places = [f"{self._past}/{name}" for name in self.folder.folders_in(self._past)]
        found = [PastAdvice(place, self.folder.recall(f"{place}/{_RECORD}")) for place in places]
        return sorted((each for each in found if each.facts), key=lambda each: each.facts["time"], reverse=True)

    def advice_of(self, version: Version) -> PastAdvice | None:
        return next((each for each in self.past_advice() if each.facts["version"] == version.fingerprint), None)

    def advice_before(self, version: Version) -> PastAdvice | None:
        """That of the last other version which was advised on."""
        others = [each for each in self.past_advice() if each.facts["version"] != version.fingerprint]
        order = {fingerprint: place for place, fingerprint in enumerate(self.state["versions"])}
        return max(others, key=lambda each: order.get(each.facts["version"], -1), default=None)

    def version_behind(self, advice: PastAdvice) -> Version:
        return version_of(self.folder, self.folder.name_of(f"{advice.place}/{advice.facts['plan']}"))


def new_plan(folder: Folder, title: str, contents: Mapping[str, bytes]) -> KeptPlan:
    """In a folder of its own. The first of the `contents` is the plan."""
    with folder.lock:
        place = folder.free_name(safe_name(title))
        folder.write({f"{place}/{name}": content for name, content in contents.items()})
    return KeptPlan(folder, f"{place}/{next(iter(contents))}")


def repointed(content: bytes, source: str, paths: Mapping[str, str]) -> bytes:
    """A plan with other `paths`, each by the one that it replaces."""
    document, _ = parsed_plan(content, source)
    moved = [file for file in named_files(document) if paths.get(file.path, file.path) != file.path]
    if not moved:
        return content
    text = PlanText(content, source)
    for file in moved:
        text.set(file.keys, paths[file.path])
    return text.content


def with_tables_beside(content: bytes, source: str, names: Mapping[str, str]) -> bytes:
    """A plan that came with its tables, pointing to those. `names` are their new ones, by their names as they came."""
    document, _ = parsed_plan(content, source)
    as_named = {file.path: PureWindowsPath(file.path).name.casefold() for file in named_files(document)}
    by_name = {name.casefold(): new for name, new in names.items()}
    paths = {path: by_name[name] for path, name in as_named.items() if name in by_name}
    if len(set(paths.values())) < len({posixpath.normpath(PureWindowsPath(path).as_posix()) for path in paths}):
        raise InputError(f"{source}: names two files of one name. Copy it into the app's folder, with its folders")
    return repointed(content, source, paths)


def titles_of_plans(folder: Folder) -> dict[str, str]:
    """By name. One that is faulty is listed too, so that its fault can be seen."""
    titles = {}
    for name in folder.toml_files():
        try:
            content = folder.read(name, limits.PLAN_BYTES)
        except InputError:
            continue
        try:
            document, _ = parsed_plan(content, name)
        except InputError:
            document = {"format": None}
        if not document.keys().isdisjoint(["format", "states", "regulations"]):
            titles[name] = str(document.get("name") or name)
    return titles
