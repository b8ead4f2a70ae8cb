"""A policy as the familiar table: the population down the side, a second state along the top."""

import itertools
from collections.abc import Mapping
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
        parts += [f"{plan.labels.of(self.current)} as the season before"] if self.current else []
        return f"with {listing(parts)}" if parts else ""


def nearest(grid: Array, value: float) -> int:
    return int(np.abs(grid - value).argmin())


def slice_of(
    policy: Policy, state: Mapping[str, float], current: str | None, column: str = "regulation"
) -> PolicySlice:
    plan = policy.plan
    ranked = sorted(
        plan.states, key=lambda s: (s.name != plan.population, s in plan.free_states, -len(policy._grid[s.name]))
    )
    chosen = pd.Categorical(policy.table[column], plan.regulation_names).codes
    chosen = chosen.reshape(-1, *(len(policy._grid[s.name]) for s in plan.states))
    current = (current or plan.regulation_names[0]) if plan.remembers_season else None
    chosen = chosen[regulation_index(plan, current, "current") if current else 0]
    places = {
        s: nearest(policy._grid[s.name], state[s.name]) if s.name in state else len(policy._grid[s.name]) // 2
        for s in ranked[2:]
    }
    chosen = chosen.transpose([plan.states.index(s) for s in ranked])[(..., *places.values())]
    held = {s.name: float(policy._grid[s.name][place]) for s, place in places.items()}
    across = ranked[1] if len(ranked) > 1 else None
    return PolicySlice(plan, policy._grid, ranked[0], across, held, current, chosen.reshape(len(chosen), -1))


def symbols(plan: Plan) -> list[str]:
    """A short mark for each regulation: its level, its initial, or where initials clash its number."""
    families = list(dict.fromkeys(regulation.family for regulation in plan.regulations))
    initials = [plan.labels.of(family)[:1].upper() for family in families]
    if len(set(initials)) < len(initials) or not all(map(str.isalpha, initials)):
        return [f"#{number}" for number in range(1, len(plan.regulations) + 1)]
    several = len({regulation.family for regulation in plan.regulations if regulation.level is not None}) > 1
    return [
        (initials[families.index(r.family)] if r.level is None or several else "")
        + ("" if r.level is None else f"{r.level:g}")
        for r in plan.regulations
    ]


def key(plan: Plan) -> str:
    marks = zip(symbols(plan), plan.regulations, strict=True)
    named = [f"{mark} = {plan.labels.of(r.name)}" for mark, r in marks if r.level is None or mark.startswith("#")]
    levels = dict.fromkeys(r.family for r in plan.regulations if r.level is not None)
    return "; ".join([*named, *(f"Numbers: {titled(plan, family)}" for family in levels)]) + "."


@dataclass(frozen=True, eq=False)
class PolicyGrid:
    """`cells` are regulation numbers, for the `table`'s rows and columns; `here` is the cell nearest the state."""

    table: TextTable
    cells: list[list[int]]
    here: tuple[int, int] | None


def grid_of(part: PolicySlice, state: Mapping[str, float], differs: Array | None = None) -> PolicyGrid:
    """Equal rows are merged. A grid too fine to print is thinned, and the note says so. `differs` cells get a star."""
    plan, across = part.plan, part.across
    row = nearest(part.grid[part.down.name], state[part.down.name]) if part.down.name in state else None
    column = nearest(part.grid[across.name], state[across.name]) if across and across.name in state else 0
    stride = -(-part.chosen.shape[1] // _MOST_COLUMNS)
    columns = range(column % stride, part.chosen.shape[1], stride)
    marks = np.array(
        symbols(plan) if across else [plan.labels.of(name) for name in plan.regulation_names], dtype=object
    )
    texts = marks[part.chosen[:, columns]] + (
        "" if differs is None else np.where(differs[:, columns], "*", "").astype(object)
    )
    runs = [list(run) for _, run in itertools.groupby(range(len(texts)), lambda index: tuple(texts[index]))]
    skip = -(-len(runs) // _MOST_ROWS)
    runs = runs[next((index for index, run in enumerate(runs) if row in run), 0) % skip :: skip]
    cells = [part.chosen[run[0], columns].tolist() for run in runs]
    sides = [
        " to ".join(dict.fromkeys(trimmed(part.grid[part.down.name][end], 6) for end in (run[0], run[-1])))
        for run in runs
    ]
    title = titled(plan, part.down.name) + (f" down, by {titled(plan, across.name)} across" if across else "")
    thinned = " The grid is finer than this table; the CSV has every state." if max(stride, skip) > 1 else ""
    marked = next((index for index, run in enumerate(runs) if row in run), None)
    table = TextTable(
        ", ".join(filter(None, [title, part.setting])),
        ["", *([trimmed(part.grid[across.name][index], 6) for index in columns] if across else ["Regulation"])],
        [[side, *texts[run[0]]] for side, run in zip(sides, runs, strict=True)],
        left=1 if across else 2,
        note=((key(plan) if across else "") + thinned).strip(),
    )
    return PolicyGrid(table, cells, None if marked is None else (marked, column // stride))


def by_count_table(plan: Plan, table: ChoiceByCount, now: Mapping[str, float]) -> TextTable:
    """For one column of counts."""
    ((name, counts),) = table.counts.items()
    runs = [list(run) for _, run in itertools.groupby(range(len(counts)), table.choices.__getitem__)]
    runs = [run for run in runs if table.choices[run[0]] != NO_CHOICE]
    ranges = span((counts[run[0]] for run in runs), (counts[run[-1]] for run in runs))
    rows = rows_of(ranges, (plan.labels.of(plan.regulation_names[table.choices[run[0]]]) for run in runs))
    marked = next((index for index, run in enumerate(runs) if nearest(counts, now[name]) in run), None)
    return TextTable(
        "The advice, had the latest count been different", [titled(plan, name), "Regulation"], rows, 2, marked
    )
