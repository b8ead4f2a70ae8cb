"""Blocks as lines of text, for a terminal or for `print`."""

import io
import textwrap
from dataclasses import replace
from typing import Any

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table

from ahm.reporting.text.blocks import Block, Bullets, Headline, TextTable, Verbatim
from ahm.support.phrases import WIDEST_PROSE, safe_for_terminal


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
            parts = _without_spare_columns(block, screen).parts_that(lambda part: _table(part, screen)[1] <= screen)
            for number, part in enumerate(parts):
                table, needed = _table(part, screen)
                # In an old Windows console, Rich keeps back a column of the width that it is given.
                console.size = (max(screen, needed) + console.legacy_windows, console.height)
                if number:
                    console.print()
                console.print(table)
            if block.note:
                prose(block.note, "dim")
        console.print()


def plain_console(**options: Any) -> Console:
    """One that reads nothing into users' text."""
    return Console(highlight=False, markup=False, emoji=False, force_jupyter=False, **options)


def blocks_as_text(blocks: list[Block]) -> str:
    lines = io.StringIO()
    print_blocks(blocks, plain_console(file=lines, width=WIDEST_PROSE, color_system=None, legacy_windows=False))
    return "\n".join(line.rstrip() for line in lines.getvalue().rstrip().split("\n"))


def _without_spare_columns(block: TextTable, width: int) -> TextTable:
    """As few are dropped as will make the table fit."""
    narrowed = block
    for count in range(1, len(block.spare) + 1):
        if _table(narrowed, width)[1] <= width:
            break
        kept = [index for index in range(len(block.columns)) if index not in block.spare[:count]]
        columns, *rows = ([row[index] for index in kept] for row in (block.columns, *block.rows))
        narrowed = replace(block, columns=columns, rows=rows)
    return narrowed


def _table(block: TextTable, width: int) -> tuple[Table, int]:
    """The table, and the width that it needs. Words wrap, but a number is never cut to fit."""
    columns = [[safe_for_terminal(cell) for cell in column] for column in zip(block.columns, *block.rows, strict=True)]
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
        table.add_row(*map(safe_for_terminal, row), style="bold" if index == block.marked else None)
    return table, sum(least) + gap * (len(least) - 1)
