"""A plan and its tables as they are at one moment.

All work is done on a copy of them, and is filed under their fingerprint. So no result can be taken for that of other
inputs, and a plan can lead the work to no file but those that were copied.
"""

import functools
import posixpath
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

import ahm
from ahm.plan.editing import PlanText
from ahm.plan.loading import parsed_plan
from ahm.plan.named_files import NamedFile, named_files
from ahm.support import limits
from ahm.support.errors import Faults
from ahm.tables.sampler_output import coda_index
from ahm.web.keeping.folder import Folder, digest


@dataclass(frozen=True, eq=False)
class Version:
    """`contents` has the `plan` and its files, by their paths from the nearest folder that holds them all.

    With any `faults`, no work may be done on it.
    """

    plan: str
    contents: dict[str, bytes]
    document: dict[str, Any] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)

    @functools.cached_property
    def fingerprint(self) -> str:
        files = (part for file in sorted(self.contents.items()) for part in file)
        return digest(fingerprint_of_ahm(), *self.faults, *files)

    @property
    def has_areas(self) -> bool:
        return "areas" in self.document

    @property
    def files(self) -> list[NamedFile]:
        return named_files(self.document)

    def content_of(self, file: NamedFile) -> bytes | None:
        return self.contents.get(posixpath.normpath(beside(self.plan, file.path)))


@functools.cache
def fingerprint_of_ahm() -> str:
    """After an upgrade, the same inputs may have another result."""
    files = sorted(Path(ahm.__file__).parent.rglob("*"))
    return digest(*(file.read_bytes() for file in files if file.suffix in (".py", ".toml", ".html")))


def beside(plan: str, path: str) -> str:
    """A path that is written in this plan."""
    return posixpath.join(posixpath.dirname(plan), PureWindowsPath(path).as_posix())


def version_of(folder: Folder, plan: str, content: bytes | None = None) -> Version:
    """With `content` in place of the plan's own."""
    faults = Faults()
    source = posixpath.basename(plan)
    contents: dict[str, bytes] = {}
    # Each file's name, and whether it was read as draws.
    read: set[tuple[str, bool]] = set()
    document: dict[str, Any] = {}
    with folder.lock, faults.collecting():
        if content is None:
            content = folder.read(plan, limits.PLAN_BYTES)
        document, _ = parsed_plan(content, source)
        for file in named_files(document):
            with faults.collecting():
                name = folder.name_of(beside(plan, file.path))
                is_draws = file.keys[0] == "draws"
                if (name, is_draws) not in read:
                    read.add((name, is_draws))
                    contents |= _with_any_index(folder, name, is_draws)
                content = _pointing_plainly(content, plan, file, name)
        document, _ = parsed_plan(content, source)
    contents[plan] = content or b""
    names = [*contents, *(name for name, _ in read)]
    top = posixpath.commonpath(list(map(posixpath.dirname, names)))
    inside = {_from(top, name): contents[name] for name in contents}
    return Version(_from(top, plan), inside, document, faults.found)


def _from(top: str, name: str) -> str:
    return posixpath.relpath(f"/{name}", f"/{top}")


def _with_any_index(folder: Folder, name: str, is_draws: bool) -> dict[str, bytes]:
    """A file that is missing is left for the work to report, in its usual words."""
    if not folder.has(name):
        return {}
    contents = {name: folder.read(name, limits.DRAWS_BYTES if is_draws else limits.TABLE_BYTES)}
    if is_draws and (index := coda_index(folder.path(name))):
        index_name = str(PurePosixPath(name).with_name(index.name))
        contents[index_name] = folder.read(index_name, limits.TABLE_BYTES)
    return contents


def _pointing_plainly(content: bytes, plan: str, file: NamedFile, name: str) -> bytes:
    """In the copy, an absolute path or a roundabout one would lead back out of it."""
    plain = _from(posixpath.dirname(plan), name)
    if PureWindowsPath(file.path).as_posix() == plain:
        return content
    text = PlanText(content, posixpath.basename(plan))
    text.set(file.keys, plain)
    return text.content
