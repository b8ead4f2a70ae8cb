"""The text files of R, CmdStan and JAGS, as sheets with a column for each variable and a row for each draw."""

import math
import re
from dataclasses import dataclass, field, replace
from pathlib import Path

from ahm.support import limits
from ahm.support.errors import InputError
from ahm.tables.sheets import split
from ahm.tables.text import decode, read_bytes
from ahm.tables.workbooks import Sheet

# CmdStan's comments start with #, and so do a spreadsheet's errors.
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A)")
_SETTING = re.compile(r"#\s*(?:num_)?(save_warmup|warmup|thin|algorithm)\s*=\s*(\w+)")
_CODA_LINE = re.compile(r"\s*(\d+)\s+(\S+)\s*")
_INDEX_LINE = re.compile(r"\s*(\S.*?)\s+(\d+)\s+(\d+)\s*")


def sampler_sheets(text: str, path: Path) -> list[Sheet]:
    """Each way of splitting the text into cells, the likeliest first."""
    lines = text.split("\n")
    if _CODA_LINE.fullmatch(lines[0]):
        return [_coda(lines, path)]
    lines = _without_warm_up(lines, str(path))
    text = "\n".join(line.strip(" ") for line in lines)
    # Under semicolons, a lone column keeps its decimal commas.
    delimiters = [";", *(each for each in "\t|," if each in text)]
    if any(" " in line.strip() for line in text.rstrip().rsplit("\n", 1)[-1:]):
        delimiters.append(" ")
    sheets = [split(text, delimiter) for delimiter in delimiters]
    return [*filter(None, map(_with_row_names, sheets)), *sheets]


def _with_row_names(sheet: Sheet) -> Sheet | None:
    """R's write.table gives the rows' names no heading, so that the header is a cell short."""
    header, *rows = [row for row in sheet.rows if row] or [[]]
    if not rows or any(len(row) != len(header) + 1 for row in rows):
        return None
    names = [row[0] for row in rows]
    # A lone column with decimal commas looks the same, but its whole parts don't rise from row to row.
    is_in_doubt = len(header) == 1 and sheet.delimiter == "," and all(row[1].isdecimal() for row in rows)
    if len(set(names)) < len(names) or (is_in_doubt and names != [str(n + 1) for n in range(len(names))]):
        return None
    return replace(sheet, rows=[["", *row] if row is header else row for row in sheet.rows])


@dataclass
class _Chain:
    """`rows` are its lines' places in the file. The first `warm_up` of them came before it had settled."""

    settings: dict[str, str] = field(default_factory=dict)
    rows: list[int] = field(default_factory=list)
    warm_up: int | None = None

    def saved_warm_up(self) -> int:
        if self.warm_up is not None:
            return self.warm_up
        if self.settings.get("save_warmup") not in ("1", "true") or self.settings.get("algorithm") == "fixed_param":
            return 0
        draws, thin = (self.settings.get(name, "") for name in ("warmup", "thin"))
        if not draws.isdecimal():
            return len(self.rows)
        return math.ceil(int(draws) / max(int(thin), 1) if thin.isdecimal() else int(draws))


def _without_warm_up(lines: list[str], source: str) -> list[str]:
    """The lines, with the comments and each chain's warm-up left blank, so that rows keep their numbers."""
    chains = [_Chain()]
    kept = [""] * len(lines)
    header = None
    for place, line in enumerate(lines):
        setting = _SETTING.match(line)
        if chains[-1].rows and (setting or line == header):
            chains.append(_Chain(dict(chains[-1].settings)))
        if setting:
            chains[-1].settings[setting[1]] = setting[2]
        elif line.startswith("# Adaptation terminated"):
            chains[-1].warm_up = len(chains[-1].rows)
        elif _COMMENT.match(line) or not line.strip() or line == header:
            continue
        elif header is None:
            header = kept[place] = line
        else:
            chains[-1].rows.append(place)
    for chain in chains:
        warm_up = chain.saved_warm_up()
        if chain.rows and warm_up >= len(chain.rows):
            raise InputError(
                f"{source}: row {chain.rows[0] + 1}: this chain never ended its warm-up, so none of its draws can be "
                "used; run it again"
            )
        for place in chain.rows[warm_up:]:
            kept[place] = lines[place]
    return kept


def coda_index(chain: Path) -> Path | None:
    """The index beside a chain in the CODA format: CODAindex.txt for CODAchain1.txt, or fit.ind for fit.out."""
    stem = re.sub(r"(chain)?\d*$", "", chain.stem, flags=re.IGNORECASE)
    names = [f"{stem}index{chain.suffix}", f"{stem}Index{chain.suffix}", f"{chain.stem}.ind", f"{stem}.ind"]
    return next((chain.parent / name for name in names if (chain.parent / name).is_file()), None)


def _coda(lines: list[str], path: Path) -> Sheet:
    """A chain has an iteration and a value on each line. Its index says which lines are each variable's."""
    index = coda_index(path)
    if index is None:
        raise InputError(f"{path}: has no header. If it is a chain from JAGS or BUGS, put its CODAindex.txt beside it")
    columns: dict[str, dict[str, str]] = {}
    indexed = 0
    for number, line in enumerate(decode(read_bytes(index, limits.TABLE_BYTES), str(index))[0].split("\n"), 1):
        entry = _INDEX_LINE.fullmatch(line)
        if entry and 1 <= int(entry[2]) <= int(entry[3]):
            columns[entry[1]] = _coda_variable(lines, range(int(entry[2]), int(entry[3]) + 1), entry[1], path)
            indexed = max(indexed, int(entry[3]))
        elif line.strip():
            raise InputError(f"{index}: row {number}: needs a variable's name, and its first and last row in the chain")
    if any(line.strip() for line in lines[indexed:]):
        raise InputError(f"{path}: row {indexed + 1}: is not in {index.name}, which may be from another run")
    iterations = dict.fromkeys(iteration for column in columns.values() for iteration in column)
    rows = [[column.get(iteration, "") for column in columns.values()] for iteration in iterations]
    return Sheet([list(columns), *rows])


def _coda_variable(lines: list[str], numbers: range, name: str, path: Path) -> dict[str, str]:
    """Its values, by iteration."""
    values = {}
    for number in numbers:
        draw = _CODA_LINE.fullmatch(lines[number - 1]) if number <= len(lines) else None
        if not draw or draw[1] in values or not re.fullmatch(r"[+-]?[\d.]+([eE][+-]?\d+)?", draw[2]):
            raise InputError(
                f"{path}: row {number}: needs a new iteration and a value of {name}. The chain may be cut short, or "
                "its index from another run"
            )
        values[draw[1]] = draw[2]
    return values
