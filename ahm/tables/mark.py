"""Input files for Program MARK, as the tables that `ahm estimate` reads.

A file holds recovery matrices, known-fate totals, or encounter histories with a live and a dead digit for each
occasion. Histories don't say which kind of study they are from, so each reading that they allow is offered.
"""

import re
from typing import Any, NamedTuple

import numpy as np

from ahm.support.arrays import Array
from ahm.support.errors import InputError, file_fault
from ahm.support.notices import Keyword, warning
from ahm.support.phrases import counted
from ahm.tables.settings import TableSettings
from ahm.tables.workbooks import Sheet

_BLOCK = re.compile(r"(recovery\s+matrix|known\s+fate)\s+group\s*=\s*(\d+)", re.IGNORECASE)
_GROUP_LABEL = re.compile(r"glabel\s*\(\s*(\d+)\s*\)\s*=.*", re.IGNORECASE)


class _Record(NamedTuple):
    place: str
    text: str

    def numbers(self, first: int = 0) -> list[float]:
        try:
            return [float(word) for word in self.text.split()[first:]]
        except ValueError:
            raise InputError(f"{self.place}: {self.text[:40]!r} is not a row of numbers") from None


def mark_sheets(text: str, source: str, settings: TableSettings) -> tuple[list[Sheet], list[str]]:
    """The readings of the file, and warnings."""
    statements = _records(text, source)
    labelled = [int(label[1]) for each in statements if (label := _GROUP_LABEL.fullmatch(each.text))]
    records = [each for each in statements if not _GROUP_LABEL.fullmatch(each.text)]
    if not records:
        raise InputError(f"{source}: has no animals")
    if not _BLOCK.fullmatch(records[0].text):
        return _from_histories(records, source, settings, max(labelled, default=None))
    groups: dict[int, list[_Record]] = {}
    for record in records:
        if block := _BLOCK.fullmatch(record.text):
            lines = groups.setdefault(int(block[2]), [])
        else:
            lines.append(record)
    if not all(groups.values()):
        raise InputError(f"{source}: a group has no rows")
    if records[0].text.lower().startswith("recovery"):
        return [_bands({group: _matrix(lines) for group, lines in groups.items()})], []
    sheet, warnings = _known_fates({group: _totals(lines) for group, lines in groups.items()}, source, settings)
    return [sheet], warnings


def _records(text: str, source: str) -> list[_Record]:
    text = re.sub(r"/\*.*?\*/", lambda comment: " " + "\n" * comment[0].count("\n"), text, flags=re.DOTALL)
    records = []
    line = 1
    for part in text.split(";"):
        first = line + part[: len(part) - len(part.lstrip())].count("\n")
        if part.strip():
            records.append(_Record(f"{source}: line {first}", " ".join(part.split())))
        line += part.count("\n")
    if part.strip():
        raise InputError(f"{records[-1].place}: doesn't end with a semicolon")
    return records


def _matrix(lines: list[_Record]) -> Array:
    """By year of banding: the releases, then the recoveries in each year."""
    *recoveries, released = (line.numbers() for line in lines)
    if len(released) != len(recoveries):
        raise InputError(f"{lines[-1].place}: needs the number banded in each of the {len(recoveries)} years above")
    years = len(recoveries[0])
    for year, (line, row) in enumerate(zip(lines, recoveries, strict=False)):
        if len(row) not in (years - year, years):
            raise InputError(f"{line.place}: has {len(row)} years of recoveries, and should have {years - year}")
    return np.array([[bands, *[0] * (years - len(row)), *row] for bands, row in zip(released, recoveries, strict=True)])


def _totals(lines: list[_Record]) -> Array:
    for line in lines:
        if len(line.numbers()) != 2:
            raise InputError(f"{line.place}: needs two numbers, the animals at risk and the deaths")
    return np.array([line.numbers() for line in lines])


def _bands(groups: dict[int, Array]) -> Sheet:
    years = max(matrix.shape[1] for matrix in groups.values()) - 1
    rows: list[list[Any]] = [["age", "year", "released", *(f"rec_{year + 1}" for year in range(years))]]
    for group, matrix in groups.items():
        rows += [[str(group), year, *row] for year, row in enumerate(matrix.tolist(), 1) if row[0]]
    return Sheet(rows if len(groups) > 1 else [row[1:] for row in rows])


def _known_fates(groups: dict[int, Array], source: str, settings: TableSettings) -> tuple[Sheet, list[str]]:
    """The groups are added up, unless a filter picks one."""
    if settings.filter:
        rows = [[group, period, *row] for group, t in groups.items() for period, row in enumerate(t.tolist(), 1)]
        return Sheet([["group", "period", "at_risk", "dead"], *rows]), []
    if len({len(totals) for totals in groups.values()}) > 1:
        raise InputError(f"{source}: its groups have different numbers of periods")
    rows = [[period, *row] for period, row in enumerate(np.sum(list(groups.values()), axis=0).tolist(), 1)]
    sheet = Sheet([["period", "at_risk", "dead"], *rows])
    if len(groups) == 1:
        return sheet, []
    pooled = f"The {len(groups)} groups in {source} were pooled. A filter such as group=1 picks one."
    return sheet, [warning("groups_pooled", pooled)]


def _from_histories(
    records: list[_Record], source: str, settings: TableSettings, labelled_groups: int | None
) -> tuple[list[Sheet], list[str]]:
    histories = [record.text.split()[0] for record in records]
    numbers = [record.numbers(1) for record in records]
    for record, history, row in zip(records, histories, numbers, strict=True):
        if not re.fullmatch("([01]{2})+", history) or not row:
            raise InputError(
                f"{record.place}: {record.text[:40]!r} is not an encounter history, with a live and a dead digit for "
                "each occasion and then a number of animals"
            )
        if (len(history), len(row)) != (len(histories[0]), len(numbers[0])):
            raise InputError(f"{record.place}: is not as long as the first history, or has other columns")
    frequencies, warnings = _frequencies(np.array(numbers), source, getattr(settings, "groups", None), labelled_groups)
    digits = np.array([[int(digit) for digit in history] for history in histories])
    live = digits[:, ::2]
    dead = digits[:, 1::2]
    is_after_death = np.cumsum(dead, axis=1) > dead
    is_seen_after_death = (is_after_death & (live + dead > 0)).any(axis=1)
    dies_unmarked = (np.cumsum(live, axis=1) < dead).any(axis=1)
    is_wrong = is_seen_after_death | dies_unmarked
    if is_wrong.any():
        raise InputError(f"{records[is_wrong.argmax()].place}: an animal dies before it is marked, or is seen after")
    by_group = dict(enumerate(frequencies.T, 1))
    sheets = []
    if (dead <= live).all():
        sheet, pooled = _known_fates({g: np.c_[n @ live, n @ dead] for g, n in by_group.items()}, source, settings)
        sheets.append(sheet)
        warnings += pooled
    if (live.sum(axis=1) == 1).all():
        sheets.append(_bands({g: np.c_[n @ live, (live.T * n) @ dead] for g, n in by_group.items()}))
    if not sheets:
        raise InputError(f"{source}: mixes live recaptures with recoveries; ahm reads known fates, or recoveries alone")
    return sheets, warnings


def _frequencies(numbers: Array, source: str, groups: int | None, labelled: int | None) -> tuple[Array, list[str]]:
    """Histories by groups. The file doesn't say where the groups' columns end and the covariates begin."""
    # Every history has an animal in some group.
    fewest = int((numbers[numbers.any(axis=1)] != 0).argmax(axis=1).max(initial=0)) + 1
    if groups is None and labelled and labelled >= fewest:
        groups = labelled
    frequencies = np.abs(numbers[:, : groups or fewest])
    if (frequencies % 1).any() or (groups or 0) > numbers.shape[1]:
        raise file_fault(source, "can't tell the numbers of animals from the covariates; check ", Keyword("groups"))
    left = numbers.shape[1] - fewest
    if groups is not None or not left:
        return frequencies, []
    # A covariate belongs to one animal, so a file that has any gives each animal a line of its own.
    if frequencies.sum(axis=1).max() > 1 and not (numbers[:, fewest] % 1).any():
        raise file_fault(
            source,
            f"can't tell how many of the {numbers.shape[1]} numbers after each history count animals. Say ",
            Keyword("groups", numbers.shape[1]),
            " if they all do, or ",
            Keyword("groups", fewest),
            " if the others are covariates",
        )
    unused = warning(
        "covariates_unused",
        f"In {source}, the last {counted(left, 'column')} of {numbers.shape[1]} after each history were taken for "
        "covariates, and not used. If they count the animals of other groups, give the number of groups.",
    )
    return frequencies, [unused]
