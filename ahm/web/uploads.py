"""Files that come from the browser. They are held in memory until they are kept in the app's folder."""

import io
from pathlib import PureWindowsPath
from typing import IO, Any

import flask
from werkzeug.datastructures import FileStorage

from ahm.support import limits
from ahm.support.errors import InputError
from ahm.support.phrases import listing
from ahm.tables.text import within_limit
from ahm.web.keeping.folder import safe_name

PLAN = ".toml"
TABLES = (".xlsx", ".xlsm", ".xls", ".ods", ".csv", ".tsv", ".txt")


class Request(flask.Request):
    def _get_file_stream(self, *arguments: Any, **keywords: Any) -> IO[bytes]:
        # Werkzeug would write a large one to the system's temporary folder.
        return io.BytesIO()


def name_as_sent(upload: FileStorage) -> str:
    return PureWindowsPath(upload.filename or "").name


def checked(upload: FileStorage, kinds: tuple[str, ...]) -> tuple[str, bytes]:
    """A name to keep it under, and its content."""
    sent = PureWindowsPath(name_as_sent(upload))
    kind = sent.suffix.lower()
    if kind not in kinds:
        raise InputError(f"{sent}: is no kind of file that can be used here; those end in {listing(kinds, 'or')}")
    limit = limits.PLAN_BYTES if kind == PLAN else limits.TABLE_BYTES
    return safe_name(sent.stem) + kind, within_limit(upload.read(limit + 1), str(sent), limit)


def checked_together(uploads: list[FileStorage], kinds: tuple[str, ...]) -> dict[str, bytes]:
    if not uploads:
        raise InputError("Choose a file first.")
    files: dict[str, bytes] = {}
    for upload in uploads:
        name, content = checked(upload, kinds)
        if name.casefold() in map(str.casefold, files):
            raise InputError(f"{name}: two of the files have this name; rename one")
        files[name] = content
    return files


def sent_as(field: str) -> list[FileStorage]:
    """A browser sends a nameless file for a field that was left empty."""
    return [upload for upload in flask.request.files.getlist(field) if upload.filename]


def pasted(text: str) -> dict[str, bytes]:
    """Cells that are copied from a spreadsheet come with tabs between them."""
    name = "pasted.tsv" if "\t" in text else "pasted.csv"
    return {name: within_limit(text.encode("utf-8-sig"), name, limits.TABLE_BYTES)}
