"""A new analysis, from a bundled plan."""

import os
from dataclasses import dataclass
from pathlib import Path

from ahm.errors import InputError
from ahm.plan.bundled import bundled_files
from ahm.reporting.documents.files import PathLike, write_files
from ahm.results import Result, public


@dataclass(frozen=True, kw_only=True, eq=False)
class Scaffold(Result):
    """The `files` written, of which `plan` is the first."""

    plan: str
    files: list[str]


@public
def init(folder: PathLike, *, example: str | None = None) -> Scaffold:
    """Write a starter plan and a simulated monitoring table, or a bundled example. Nothing is overwritten.

    Parameters
    ----------
    folder
        Where to write. It is made if need be.
    example
        The name of a bundled plan, such as `'mallard'`, in place of the starter.

    Examples
    --------
    >>> len(ahm.init("herd").files)
    2
    """
    contents = {Path(folder) / name: content for name, content in bundled_files(example).items()}
    if taken := [path for path in contents if os.path.lexists(path)]:
        raise InputError(*(f"{path}: already exists, so nothing was written; choose another folder" for path in taken))
    write_files(contents)
    return Scaffold(plan=str(next(iter(contents))), files=list(map(str, contents)))
