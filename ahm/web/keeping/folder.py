"""The app's folder. Every file that the server reads or writes is named by its path inside this."""

import hashlib
import itertools
import json
import os
import re
import shutil
import threading
from collections.abc import Iterator, Mapping
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

from ahm.reporting.documents.files import write_files
from ahm.support import limits
from ahm.support.errors import InputError
from ahm.tables.text import read_bytes

OWN = ".ahm-app"
"""Where the app's working files are. Deleting it loses only unfinished forms and what can be undone."""
PAST_ADVICE = "past-advice"
_DEEPEST_PLAN = 3
_LONGEST_NAME = 60
_NOT_IN_NAMES = re.compile(r"""[<>:"/\\|?*$`%\x00-\x1f]""")
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


class Folder:
    """Hold the `lock` from reading a file to writing it again."""

    def __init__(self, root: Path) -> None:
        self.root = Path(os.path.realpath(root))
        self.lock = threading.RLock()

    def path(self, name: str) -> Path:
        """Past any link or "..". It is an error if that is outside."""
        typed = Path(os.path.normpath(self.root / PureWindowsPath(name).as_posix()))
        # Judged as typed first, because Windows would call on another machine to resolve a path to it.
        if "\0" not in name and typed.is_relative_to(self.root):
            real = Path(os.path.realpath(typed))
            if real.is_relative_to(self.root):
                return real
        raise InputError(f"{name}: is outside the app's folder, and the app reads and writes nothing there")

    def name_of(self, name: str) -> str:
        """The one plain spelling of a path."""
        return self.path(name).relative_to(self.root).as_posix()

    def has(self, name: str) -> bool:
        with self.lock:
            return os.path.exists(self.path(name))

    def read(self, name: str, limit: int = limits.DRAWS_BYTES) -> bytes:
        with self.lock:
            return read_bytes(self.path(name), limit)

    def write(self, contents: Mapping[str, bytes]) -> None:
        """All of them, or none."""
        with self.lock:
            write_files({self.path(name): content for name, content in contents.items()}, {})

    def recall(self, name: str) -> dict[str, Any]:
        """What was kept as JSON. It is empty if there is no such file, or if that has been damaged."""
        try:
            found = json.loads(self.read(name))
        except ValueError:
            return {}
        return found if isinstance(found, dict) else {}

    def remove(self, name: str) -> None:
        """One of the app's own folders. On Windows, one that a process still works in stays for the while."""
        path = self.path(name)
        if path.is_relative_to(self.root / OWN):
            shutil.rmtree(path, ignore_errors=True)

    def folders_in(self, name: str) -> list[str]:
        path = self.path(name)
        if not path.is_dir():
            return []
        return sorted(each.name for each in path.iterdir() if not each.is_symlink() and each.is_dir())

    def toml_files(self) -> Iterator[str]:
        for parent, folders, files in os.walk(self.root):
            place = Path(parent).relative_to(self.root)
            is_deepest = len(place.parts) == _DEEPEST_PLAN
            folders[:] = [] if is_deepest else sorted(each for each in folders if is_the_users(each))
            yield from ((place / file).as_posix() for file in sorted(files) if file.lower().endswith(".toml"))

    def free_name(self, name: str) -> str:
        """With a number added if it is taken."""
        path = PurePosixPath(name)
        numbered = (str(path.with_stem(f"{path.stem}-{number}")) for number in itertools.count(2))
        return next(each for each in itertools.chain([name], numbered) if not os.path.lexists(self.root / each))


def is_the_users(folder_name: str) -> bool:
    return not folder_name.startswith(".") and folder_name != PAST_ADVICE


def as_json(facts: Mapping[str, Any]) -> bytes:
    return json.dumps(facts, indent=1).encode()


def digest(*parts: bytes | str) -> str:
    """Short, since it goes into paths, which Windows keeps to 260 letters."""
    hashes = (hashlib.sha256(part.encode() if isinstance(part, str) else part).digest() for part in parts)
    return hashlib.sha256(b"".join(hashes)).hexdigest()[:12]


def safe_name(text: str) -> str:
    """A name that Windows allows for a file, and that means nothing to a shell between double quotes."""
    name = _NOT_IN_NAMES.sub("_", text).lstrip(" .-")[:_LONGEST_NAME].rstrip(" .") or "population"
    return f"_{name}" if _DEVICES.fullmatch(name) or not is_the_users(name) else name
