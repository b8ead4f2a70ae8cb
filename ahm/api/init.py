"""A new analysis, from the user's own table or from a bundled plan."""

import contextlib
import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from ahm.api.public import public
from ahm.plan.bundled import bundled_files
from ahm.reporting.documents.files import Kept, PathLike, check_targets, csv_bytes, resolved, write_files
from ahm.starting.first_look import look_at
from ahm.starting.first_plan import first_plan
from ahm.starting.questions import Answers, Ask
from ahm.support.errors import Faults, InputError, keyword_fault
from ahm.support.ranges import NumberOrRange
from ahm.support.results import Result
from ahm.support.sections import validated
from ahm.tables.settings import MonitoringSettings
from ahm.tables.studies import Reading
from ahm.tables.table import Usage

_USUAL_RISE = 0.5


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
    species: str | None = None,
    growth: float | None = None,
    adult_survival: float | None = None,
    first_breeding: float | None = None,
    goal: NumberOrRange | None = None,
    max_rise: str | float | None = _USUAL_RISE,
    counted: str | float | None = None,
    hunt: str | None = None,
    zero: str | None = None,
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
        The heading of the counts, if it can't be told. `'Does + Bucks'` adds columns up, and `'3'` is the third.
    harvest
        The heading of the kill, in numbers.
    species
        The kind of animal, such as `'elk'`, which sets the prior for growth.
    growth
        In its place, the growth in a year when the animals are few and unhunted, such as 0.25.
    adult_survival
        In place of either, the yearly survival of adults with no hunting. It needs `first_breeding`.
    first_breeding
        The age, in years, at which a female first has young.
    goal
        On the scale of the counts: a number to stay above, or a range to reach, such as `'8500-9500'` or a pair. By
        default, the present numbers are held.
    max_rise
        The quota is at most this share above the greatest kill of the last three seasons. `'none'` lifts the limit.
    counted
        `'whole'` if the counts are the whole population, `'index'` if not, or the share that is counted. By default
        it is judged from the size of the kill.
    hunt
        When a row's kill is taken: `'after-breeding'` or `'before-breeding'`, both after that row's count; or
        `'before-count'`. By default the first, unless the counts' heading says otherwise.
    zero
        What a count of 0 means: `'missing'` if none was made, or `'real'`. By default it is judged from the others.
    ask
        A function that answers what is not given. It gets a question, the choices and the default.

    Examples
    --------
    >>> len(ahm.init("herd").files)
    2
    """
    folder = Path(folder)
    answers = Answers(goal, counted, hunt, zero, species, growth, adult_survival, first_breeding, max_rise)
    if data is None:
        of_table = {"count": count, "harvest": harvest, **vars(answers), **(reading or {})}
        if max_rise == _USUAL_RISE:
            del of_table["max_rise"]
        if idle := [name for name, value in of_table.items() if value is not None]:
            raise InputError(f"{idle[0]}: is for a plan from your own table; give that with `data=`")
        contents = {folder / name: content for name, content in bundled_files(example).items()}
        write_files(contents, _all_kept(contents))
        return Scaffold(plan=str(next(iter(contents))), files=list(map(str, contents)))
    if example is not None:
        raise keyword_fault("example", "choose an example or your own table, not both")
    check_targets([folder / "plan.toml"], _all_kept([folder / "plan.toml"]))
    faults, files = Faults(), data if isinstance(data, list) else [data]
    settings = validated(MonitoringSettings, dict(reading or {}), "the reading options", "", faults)
    faults.raise_any()
    look = look_at(files, settings or MonitoringSettings(), count, harvest, ask)
    paths = [_from_folder(each["file"], folder, number) for number, each in enumerate(look.settings, 1)]
    first = first_plan(look, paths, folder.resolve().name or "My population", answers, ask)
    contents = {folder / "plan.toml": first.text.encode()}
    for path, each in zip(paths, look.settings, strict=True):
        if isinstance(each["file"], pd.DataFrame):
            contents[folder / path] = csv_bytes(each["file"])
    write_files(contents, _all_kept(contents))
    return Scaffold(
        plan=str(folder / "plan.toml"),
        files=list(map(str, contents)),
        reading=list(first.reading),
        assumptions=[*first.notes, *first.assumptions],
        warnings=tuple(first.warnings),
    )


def _from_folder(file: Any, folder: Path, number: int) -> str:
    if isinstance(file, pd.DataFrame):
        return "monitoring.csv" if number == 1 else f"monitoring-{number}.csv"
    # The paths as typed come first, because resolving one swaps a mapped drive for its server's name.
    for full in (os.path.abspath, os.path.realpath):
        # There is no relative path to another drive.
        with contextlib.suppress(ValueError):
            relative = Path(os.path.relpath(full(file), full(folder)))
            if resolved(folder / relative) == resolved(file):
                return relative.as_posix()
    return Path(file).absolute().as_posix()


def _all_kept(paths: Iterable[Path]) -> Kept:
    return dict.fromkeys(paths, "already exists, so nothing was written; choose another folder")
