"""Where a plan came from."""

from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any

from ahm.plan.borrowing import Borrowing


@dataclass(frozen=True)
class Origin:
    """`source` names the plan in messages; `changes` are the values replaced since.

    The plan of one `area` out of many has its name here, and its `borrowing` once the others have been fitted.
    """

    source: str
    path: Path | None = None
    sha256: str | None = None
    warnings: tuple[str, ...] = ()
    changes: tuple[tuple[str, float], ...] = ()
    replaced_tables: tuple[Path, ...] = ()
    area: str | None = None
    borrowing: Borrowing | None = None

    def beside(self, file: Any) -> Any:
        """A path written in the plan is relative to the plan's folder."""
        if isinstance(file, str) and self.path:
            return self.path.parent / PureWindowsPath(file).as_posix()
        return file
