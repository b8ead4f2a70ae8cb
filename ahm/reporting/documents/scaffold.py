"""A new analysis, from the user's own table or from a bundled plan."""

import os
import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from ahm.errors import Faults, InputError
from ahm.monitoring.first_look import Ask, look_at
from ahm.monitoring.reading import read_record
from ahm.plan.bundled import bundled_files
from ahm.plan.loading import load_plan
from ahm.reporting.documents.files import PathLike, csv_bytes, write_files
from ahm.reporting.documents.first_plan import Answers, first_plan
from ahm.results import Result, public
from ahm.sections import validated
from ahm.tables.settings import MonitoringSettings
from ahm.tables.studies import Reading
from ahm.tables.table import Usage

_FEW_COUNTS = 10


@dataclass(frozen=True, kw_only=True, eq=False)
class Scaffold(Result):
    """The `files` written, of which `plan` is the first.

    For a plan from your own table, `reading` says which rows and columns were taken, and `assumptions` what else was.
    """

    plan: str
    files: list[str]
    reading: list[Usage] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)


@public
def init(
    folder: PathLike,
    *,
    example: str | None = None,
    data: Any = None,
    count: str | None = None,
    harvest: str | None = None,
    goal: float | None = None,
    counted: str | float | None = None,
    hunt: str | None = None,
    reading: Reading = None,
    ask: Ask | None = None,
) -> Scaffold:
    """Write a plan for your own table; or a starter plan with simulated counts; or a bundled example.

    Nothing is overwritten. Your table stays where it is, and the plan points to it.

    Parameters
    ----------
    folder
        Where to write. It is made if need be.
    example
        The name of a bundled plan, such as `'mallard'`, in place of the starter.
    data
        A file or a pandas table with the years, the counts and the kill; or a list of files to join by year.
    count
        The heading of the counts, if it can't be told. `'Does + Bucks'` adds columns up.
    harvest
        The heading of the kill, in numbers.
    goal
        The population to keep, on the scale of the counts. By default, a stand-in at 80% of their average.
    counted
        `'whole'` if the counts are the whole population, `'index'` if not, or the share that is counted. By default
        it is judged from the size of the kill.
    hunt
        When a row's kill is taken: `'after-breeding'` (the default) or `'before-breeding'`, both after that row's
        count; or `'before-count'`.
    ask
        A function that answers what is not given. It gets a question, the choices and the default.

    Examples
    --------
    >>> len(ahm.init("herd").files)
    2
    """
    folder = Path(folder)
    if data is None:
        of_table = {
            "count": count,
            "harvest": harvest,
            "goal": goal,
            "counted": counted,
            "hunt": hunt,
            **(reading or {}),
        }
        if idle := [name for name, value in of_table.items() if value is not None]:
            raise InputError(f"{idle[0]}: is for a plan from your own table; give that with `data=`")
        contents = {folder / name: content for name, content in bundled_files(example).items()}
        _write_new(contents)
        return Scaffold(plan=str(next(iter(contents))), files=list(map(str, contents)))
    if example is not None:
        raise InputError("example: choose an example or your own table, not both")
    _refuse_taken([folder / "plan.toml"])
    faults, files = Faults(), data if isinstance(data, list) else [data]
    settings = validated(MonitoringSettings, dict(reading or {}), "the reading options", "", faults)
    faults.raise_any()
    look = look_at(files, settings or MonitoringSettings(), count, harvest, ask)
    paths = [_from_folder(each["file"], folder, number) for number, each in enumerate(look.settings, 1)]
    text, notes = first_plan(look, paths, folder.resolve().name or "My population", Answers(goal, counted, hunt), ask)
    document, tables = tomllib.loads(text), dict(zip(paths, (each["file"] for each in look.settings), strict=True))
    written = document["monitoring"] if isinstance(document["monitoring"], list) else [document["monitoring"]]
    record = read_record(load_plan(document | {"monitoring": [t | {"file": tables[t["file"]]} for t in written]}))
    assert record
    warnings = list(record.warnings)
    if (counts := sum(bool(year.counts) for year in record.years)) < _FEW_COUNTS:
        warnings.append(f"{counts} counts are too few to say much. The advice will rest mostly on the plan's priors.")
        text = text.replace("format = 1\n", f"# {warnings[-1]}\nformat = 1\n", 1)
    contents = {folder / "plan.toml": text.encode()}
    contents |= {folder / path: csv_bytes(file) for path, file in tables.items() if isinstance(file, pd.DataFrame)}
    _write_new(contents)
    return Scaffold(
        plan=str(folder / "plan.toml"),
        files=list(map(str, contents)),
        reading=list(record.tables),
        assumptions=[*notes, *document["assumptions"]],
        warnings=tuple(warnings),
    )


def _from_folder(file: Any, folder: Path, number: int) -> str:
    if isinstance(file, pd.DataFrame):
        return "monitoring.csv" if number == 1 else f"monitoring-{number}.csv"
    try:
        return Path(os.path.relpath(Path(file).resolve(), folder.resolve())).as_posix()
    except ValueError:
        # It is on another drive.
        return Path(file).resolve().as_posix()


def _refuse_taken(paths: list[Path]) -> None:
    if taken := [path for path in paths if os.path.lexists(path)]:
        raise InputError(*(f"{path}: already exists, so nothing was written; choose another folder" for path in taken))


def _write_new(contents: dict[Path, bytes]) -> None:
    _refuse_taken(list(contents))
    write_files(contents)
