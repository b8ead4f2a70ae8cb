"""Results on the terminal and in files. Progress and warnings go to standard error."""

import contextlib
import dataclasses
import re
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import ahm
from ahm.errors import InputError

if TYPE_CHECKING:
    from ahm.report.blocks import Block, TextTable
    from ahm.results import Progress, Result

_WIDEST_PROSE = 100


def _safe(text: str) -> str:
    """Users' text without the control codes that would steer a terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)


def tell(message: str) -> None:
    import shutil

    if sys.stderr.isatty():
        width = min(shutil.get_terminal_size().columns, _WIDEST_PROSE)
        message = textwrap.fill(message, width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)
    print(_safe(message), file=sys.stderr)


@contextlib.contextmanager
def progress_bar() -> Iterator["Progress"]:
    from ahm.results import no_progress

    if not sys.stderr.isatty():
        yield no_progress
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
    )
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Working", total=None)

        def update(stage: str, done: int, total: int) -> None:
            bar.update(task, description=_safe(stage), completed=done, total=total)

        yield update


class Outputs:
    """The files that a command was asked for. Their names are checked before the work starts."""

    def __init__(self, inputs: Iterable[Path], plot: Path | None = None, *others: Path | None) -> None:
        from ahm.report.files import check_targets

        self.inputs, self.plot = list(inputs), plot
        if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
            raise InputError(f"--plot: {plot} must end in .png, .svg or .pdf")
        for path in others:
            if path and path.suffix.lower() in (".xlsx", ".xls", ".ods"):
                raise InputError(f"{path}: ahm writes tables as CSV, which spreadsheets open; end the name in .csv")
        check_targets([plot, *others], self.inputs)

    def write(self, result: "Result", figure: str, tables: dict[Path | None, Callable[[], Any]]) -> None:
        from ahm.report.files import csv_bytes, write_files

        contents = {path: csv_bytes(table()) for path, table in tables.items() if path}
        if self.plot:
            from ahm.report.style import figure_bytes

            contents[self.plot] = figure_bytes(getattr(ahm.figures, figure)(result), self.plot.suffix.lower()[1:])
        write_files(contents, self.inputs)
        announce(contents)


def announce(files: Iterable[Any]) -> None:
    for file in files:
        tell(f"Wrote {file}")


def show(result: Any, describe: Callable[[Any], list["Block"]], as_json: bool, warnings: Iterable[str] = ()) -> None:
    from ahm.report.files import json_text

    if as_json:
        print(json_text(result.to_dict()))
    else:
        _print_blocks(describe(result))
    sys.stdout.flush()
    for warning in dict.fromkeys([*result.warnings, *warnings]):
        tell(f"Warning: {warning}")


def _print_blocks(blocks: list["Block"]) -> None:
    from rich.console import Console

    from ahm.report.blocks import Headline, Verbatim

    console = Console(highlight=False, markup=False, emoji=False)
    screen, width = console.width, min(console.width, _WIDEST_PROSE)

    def prose(text: str, style: str = "") -> None:
        for line in _safe(text).split("\n"):
            console.print(textwrap.fill(line, width, break_on_hyphens=False), style=style, soft_wrap=True)

    for block in blocks:
        if isinstance(block, Verbatim):
            print(_safe(block).rstrip("\n"))
        elif isinstance(block, str):
            prose(block, "bold" if isinstance(block, Headline) else "")
        else:
            prose(block.title, "bold")
            for number, part in enumerate(_parts_that_fit(block, screen)):
                table, needed = _table(part, screen)
                console.size = (max(screen, needed), console.height)
                if number:
                    print()
                console.print(table)
            if block.note:
                prose(block.note, "dim")
        print()


def _parts_that_fit(block: "TextTable", width: int) -> Iterator["TextTable"]:
    """A table too wide for the screen as several, each with the first column and as many others as fit."""

    def part(start: int, stop: int) -> "TextTable":
        columns, *rows = ([row[0], *row[start:stop]] for row in (block.columns, *block.rows))
        return dataclasses.replace(block, columns=columns, rows=rows, left=1 + max(0, block.left - start))

    if _table(block, width)[1] <= width:
        yield block
        return
    start = 1
    for stop in range(2, len(block.columns)):
        if _table(part(start, stop + 1), width)[1] > width:
            yield part(start, stop)
            start = stop
    yield part(start, len(block.columns))


def _table(block: "TextTable", width: int) -> tuple[Any, int]:
    """The table, and the width that it needs. Words wrap, but a number is never cut to fit."""
    from rich import box
    from rich.cells import cell_len
    from rich.table import Table

    columns = [[_safe(cell) for cell in column] for column in zip(block.columns, *block.rows, strict=True)]
    least = [max(map(cell_len, [*column[1:], *column[0].split(), " "])) for column in columns]
    gap = 2
    if len(columns) > 10:
        even = [least[0], *[max(least[1:])] * (len(least) - 1)]
        least = even if sum(even) + len(even) <= width else least
        gap = 1 if sum(least) + 2 * len(least) > width else 2
    else:
        longest_word = max(cell_len(word) for cell in columns[0] for word in [*cell.split(), " "])
        least[0] = max(longest_word, min(least[0], 20), min(least[0], width - sum(least[1:]) - gap * len(least)))
    spare = max(0, width - sum(least) - gap * len(least)) // len(least)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, gap - 1, 0, 0))
    for index, (column, needed) in enumerate(zip(columns, least, strict=True)):
        size = max(needed, min(cell_len(column[0]), needed + spare))
        table.add_column(column[0], justify="left" if index < block.left else "right", width=size)
    for index, row in enumerate(block.rows):
        table.add_row(*map(_safe, row), style="bold" if index == block.marked else None)
    return table, sum(least) + gap * (len(least) - 1)
