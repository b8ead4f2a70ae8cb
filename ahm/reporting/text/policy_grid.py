"""A policy as the familiar table: the population down the side, a second state along the top."""

import itertools
import math
import operator
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ahm.decide.by_count import NO_CHOICE, ChoiceByCount
from ahm.decide.policy import Policy
from ahm.plan.grid import Grid
from ahm.plan.naming import regulation_index
from ahm.plan.parts import State
from ahm.plan.plan import Plan
from ahm.reporting.text.blocks import TextTable, rows_of, span, titled
from ahm.support.arrays import Array
from ahm.support.phrases import listing, trimmed

_MOST_COLUMNS = 16
_MOST_ROWS = 45
_DIGITS = 6


@dataclass(frozen=True, eq=False)
class PolicySlice:
    """Regulation numbers by `down` and `across`, with other states `held` at a grid point."""

    plan: Plan
    grid: Grid
    down: State
    across: State | None
    held: dict[str, float]
    current: str | None
    chosen: Array

    @property
    def setting(self) -> str:
        plan = self.plan
        parts = [f"{plan.labels.of(name)} at {plan.labels.amount(name, value)}" for name, value in self.held.items()]
        if self.current:
            parts.append(f"{plan.labels.of(self.current)} as the season before")
        return f"with {listing(parts)}" if parts else ""


def nearest(grid: Array, value: float) -> int:
    return int(np.abs(grid - value).argmin())


def slice_of(
    policy: Policy, state: Mapping[str, float], current: str | None, column: str = "regulation"
) -> PolicySlice:
    plan = policy.plan
    grid = policy._grid

    def prominence(each: State) -> tuple[bool, bool, int]:
        """The population comes first and free states last. Among the rest, a finer grid comes earlier."""
        return each.name != plan.population, each in plan.free_states, -len(grid[each.name])

    ranked = sorted(plan.states, key=prominence)
    codes = pd.Categorical(policy.table[column], plan.regulation_names).codes
    by_season = codes.reshape(-1, *(len(grid[name]) for name in plan.state_names))
    if plan.remembers_season:
        current = current or plan.regulation_names[0]
        chosen = by_season[regulation_index(plan, current, "current")]
    else:
        current = None
        chosen = by_season[0]
    chosen = chosen.transpose([plan.states.index(each) for each in ranked])

    held = {}
    for each in ranked[2:]:
        points = grid[each.name]
        place = nearest(points, state[each.name]) if each.name in state else len(points) // 2
        held[each.name] = float(points[place])
        chosen = chosen[:, :, place]
    across = ranked[1] if len(ranked) > 1 else None
    return PolicySlice(plan, grid, ranked[0], across, held, current, chosen.reshape(len(chosen), -1))


def symbols(plan: Plan) -> list[str]:
    """A short mark for each regulation: its levels, its initial, or where initials clash its number."""
    initials = {family.name: plan.labels.of(family.name)[:1].upper() for family in plan.families}
    if len(set(initials.values())) < len(initials) or not all(map(str.isalpha, initials.values())):
        return [f"#{number}" for number in range(1, len(plan.regulations) + 1)]
    has_rival_levers = sum(bool(family.levers) for family in plan.families) > 1
    marks = []
    for regulation in plan.regulations:
        levels = "/".join(f"{level:g}" for level in regulation.levels.values())
        marks.append(initials[regulation.family] + levels if has_rival_levers or not levels else levels)
    return marks


def key(plan: Plan) -> str:
    entries = [
        f"{mark} = {plan.labels.of(regulation.name)}"
        for mark, regulation in zip(symbols(plan), plan.regulations, strict=True)
        if not regulation.levels or mark.startswith("#")
    ]
    for family in plan.families:
        if family.levers:
            entries.append(f"Numbers: {' / '.join(titled(plan, lever) for lever in family.levers)}")
    return "; ".join(entries) + "."


@dataclass(frozen=True, eq=False)
class PolicyGrid:
    """`cells` are regulation numbers, for the `table`'s rows and columns; `here` is the cell nearest the state."""

    table: TextTable
    cells: list[list[int]]
    here: tuple[int, int] | None


def grid_of(part: PolicySlice, state: Mapping[str, float], differs: Array | None = None) -> PolicyGrid:
    """Equal rows are merged. A grid too fine to print is thinned, and the note says so. `differs` cells get a star."""
    plan = part.plan
    across = part.across
    down_points = part.grid[part.down.name]
    row = None
    if part.down.name in state:
        row = nearest(down_points, state[part.down.name])
    column = 0
    if across and across.name in state:
        column = nearest(part.grid[across.name], state[across.name])

    # Thinning keeps the row and the column of the state.
    column_step = math.ceil(part.chosen.shape[1] / _MOST_COLUMNS)
    columns = range(column % column_step, part.chosen.shape[1], column_step)
    texts = _cell_texts(part, differs)[:, columns]
    bands = _equal_stretches(map(tuple, texts))
    row_step = math.ceil(len(bands) / _MOST_ROWS)
    first_band = (_stretch_with(bands, row) or 0) % row_step
    bands = bands[first_band::row_step]

    title = titled(plan, part.down.name)
    headings = ["Regulation"]
    notes = []
    if across:
        title += f" down, by {titled(plan, across.name)} across"
        headings = [trimmed(point, _DIGITS) for point in part.grid[across.name][columns]]
        notes.append(key(plan))
    if part.setting:
        title += f", {part.setting}"
    if column_step > 1 or row_step > 1:
        notes.append("The grid is finer than this table; the CSV has every state.")
    rows = [[_from_to(down_points[band]), *texts[band[0]]] for band in bands]
    table = TextTable(title, ["", *headings], rows, left=1 if across else 2, note=" ".join(notes))

    cells = [part.chosen[band[0], columns].tolist() for band in bands]
    marked = _stretch_with(bands, row)
    here = None if marked is None else (marked, column // column_step)
    return PolicyGrid(table, cells, here)


def _cell_texts(part: PolicySlice, differs: Array | None) -> Array:
    """A table of one column has room for whole names."""
    plan = part.plan
    marks = symbols(plan) if part.across else [plan.labels.of(name) for name in plan.regulation_names]
    texts = np.array(marks, dtype=object)[part.chosen]
    if differs is not None:
        texts += np.where(differs, "*", "").astype(object)
    return texts


def _equal_stretches(values: Iterable[object]) -> list[list[int]]:
    """The indices of each stretch of equal neighbours."""
    groups = itertools.groupby(enumerate(values), key=operator.itemgetter(1))
    return [[index for index, _ in group] for _, group in groups]


def _stretch_with(stretches: list[list[int]], index: int | None) -> int | None:
    return next((place for place, stretch in enumerate(stretches) if index in stretch), None)


def _from_to(points: Array) -> str:
    first, last = trimmed(points[0], _DIGITS), trimmed(points[-1], _DIGITS)
    return first if first == last else f"{first} to {last}"


def by_count_table(plan: Plan, table: ChoiceByCount, counted: Mapping[str, float]) -> TextTable:
    """For one column of counts, which may not be among those that were `counted` in the latest year."""
    ((name, counts),) = table.counts.items()
    bands = [band for band in _equal_stretches(table.choices) if table.choices[band[0]] != NO_CHOICE]
    ranges = span((counts[band[0]] for band in bands), (counts[band[-1]] for band in bands))
    ranges = [" to ".join(dict.fromkeys(text.split(" to "))) for text in ranges]
    advice = [plan.labels.of(plan.regulations[table.choices[band[0]]].name) for band in bands]
    marked = None
    title = "The advice, had this been counted in the latest year"
    if name in counted:
        marked = _stretch_with(bands, nearest(counts, counted[name]))
        title = "The advice, had the latest count been different"
    return TextTable(title, [titled(plan, name), "Regulation"], rows_of(ranges, advice), 2, marked)
