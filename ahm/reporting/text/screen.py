"""Blocks as lines of text, for a terminal or for `print`."""

import io
import textwrap
from typing import Any

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table

from ahm.reporting.text.blocks import Block, Bullets, Headline, TextTable, Verbatim
from ahm.support.phrases import WIDEST_PROSE, safe_for_terminal

# A table with more columns is a grid of short cells, which looks best with even widths.
_MOST_UNEVEN_COLUMNS = 10
# The first column is not wrapped to fewer letters, however narrow the screen.
_LEAST_WRAPPED_WIDTH = 20


def print_blocks(blocks: list[Block], console: Console) -> None:
    screen = console.width

    def prose(text: str, style: str = "", indent: str = "") -> None:
        for line in safe_for_terminal(text).split("\n"):
            filled = textwrap.fill(line, min(screen, WIDEST_PROSE), subsequent_indent=indent, break_on_hyphens=False)
            console.print(filled, style=style, soft_wrap=True)

    for block in blocks:
        if isinstance(block, Verbatim):
            console.print(safe_for_terminal(block).rstrip("\n"), soft_wrap=True)
        elif isinstance(block, Bullets):
            prose(block.title, "bold")
            for item in block.items:
                prose(f"- {' '.join(item.split())}", indent="  ")
        elif isinstance(block, str):
            prose(block, "bold" if isinstance(block, Headline) else "")
        else:
            prose(block.title, "bold")
            _print_table(block, console, screen)
            if block.note:
                prose(block.note, "dim")
        console.print()


def _print_table(block: TextTable, console: Console, screen: int) -> None:
    parts = block.parts_that(lambda part: _fits(part, screen))
    for number, part in enumerate(parts):
        table, needed = _table(part, screen)
        # In an old Windows console, Rich keeps back a column of the width that it is given.
        console.size = (max(screen, needed) + console.legacy_windows, console.height)
        if number:
            console.print()
        console.print(table)


def plain_console(**options: Any) -> Console:
    """One that reads nothing into users' text."""
    return Console(highlight=False, markup=False, emoji=False, force_jupyter=False, **options)


def blocks_as_text(blocks: list[Block]) -> str:
    lines = io.StringIO()
    print_blocks(blocks, plain_console(file=lines, width=WIDEST_PROSE, color_system=None, legacy_windows=False))
    return "\n".join(line.rstrip() for line in lines.getvalue().rstrip().split("\n"))


def _fits(block: TextTable, width: int) -> bool:
    _, needed = _table(block, width)
    return needed <= width


def _least_widths(columns: list[list[str]], width: int) -> tuple[list[int], int]:
    """The least width of each column, and the gap between columns. A heading may wrap between its words."""
    least = [max(map(cell_len, [*cells, *heading.split(), " "])) for heading, *cells in columns]
    count = len(columns)
    gap = 2
    if count > _MOST_UNEVEN_COLUMNS:
        even = [least[0]] + [max(least[1:])] * (count - 1)
        if sum(even) + count <= width:
            least = even
        if sum(least) + gap * count > width:
            gap = 1
    else:
        longest_word = max(cell_len(word) for cell in columns[0] for word in [*cell.split(), " "])
        room = max(_LEAST_WRAPPED_WIDTH, width - sum(least[1:]) - gap * count)
        least[0] = max(longest_word, min(least[0], room))
    return least, gap


def _table(block: TextTable, width: int) -> tuple[Table, int]:
    """The table, and the width that it needs. Words wrap, but a number is never cut to fit."""
    columns = [[safe_for_terminal(cell) for cell in column] for column in zip(block.columns, *block.rows, strict=True)]
    least, gap = _least_widths(columns, width)
    spare = max(0, width - sum(least) - gap * len(least)) // len(least)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, gap - 1, 0, 0))
    for index, (column, needed) in enumerate(zip(columns, least, strict=True)):
        size = max(needed, min(cell_len(column[0]), needed + spare))
        table.add_column(column[0], justify="left" if index < block.left else "right", width=size)
    for index, row in enumerate(block.rows):
        table.add_row(*map(safe_for_terminal, row), style="bold" if index == block.marked else None)
    return table, sum(least) + gap * (len(least) - 1)
