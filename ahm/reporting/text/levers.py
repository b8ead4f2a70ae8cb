"""Advice on crossed levers: the grid of their levels, and the proposal beside the last five years."""

from dataclasses import dataclass
from enum import Enum

from ahm.decide.recommend import Recommendation
from ahm.decide.side_by_side import YEARS_IN_MEAN
from ahm.plan.regulations import at_levels
from ahm.reporting.text.amounts import sd_of
from ahm.reporting.text.blocks import TextTable, titled
from ahm.reporting.text.choices import risks_explained
from ahm.support.phrases import about, capital, counted, listing, to_precision, trimmed
from ahm.support.results import Row


class Standing(Enum):
    """Of a combination, each with its mark in a table."""

    ON_COURSE = "goal"
    ACCEPTABLE = "ok"
    OVER_CHANGE = "+"
    OVER_RISK = "x"
    NOT_ALLOWED = "-"


_ADVICE = "ADVICE"


@dataclass(frozen=True)
class LeverGrid:
    """`cells` has a row for each level of the first of two `levers`. `advised` is the advice's row and column.

    `setting` says where any other levers are held.
    """

    levers: list[str]
    levels: list[list[float]]
    cells: list[list[Standing]]
    advised: tuple[int, int] | None
    setting: str


def lever_grid(result: Recommendation) -> LeverGrid:
    plan = result.plan
    family = plan.regulations.crossed
    assert family
    down, across, *others = result.lever_grid
    held = {lever: result.lever_grid[lever][0] for lever in others}
    rows = {row["regulation"]: row for row in result.alternatives.to_dict("records")}
    levels = [result.lever_grid[down], result.lever_grid[across]]
    cells = [
        [_standing(rows[at_levels(family, {down: one, across: other, **held}).name]) for other in levels[1]]
        for one in levels[0]
    ]
    advised = None
    if result.levels:
        advised = (levels[0].index(result.levels[down]), levels[1].index(result.levels[across]))
    setting = listing(plan.labels.of(f"{lever}={level:.12g}") for lever, level in held.items())
    return LeverGrid([down, across], levels, cells, advised, setting and f", with {setting}")


def _standing(row: Row) -> Standing:
    if not row["allowed"]:
        return Standing.NOT_ALLOWED
    if not row["within_limits"]:
        return Standing.OVER_RISK
    if not row["within_change_limits"]:
        return Standing.OVER_CHANGE
    return Standing.ON_COURSE if row.get("reaches_goals") else Standing.ACCEPTABLE


def meanings(result: Recommendation, grid: LeverGrid) -> dict[Standing, str]:
    """Of those that are in the grid."""
    goals = "both goals" if len(result.plan.ranges) == 2 else "the goal" + "s" * (len(result.plan.ranges) > 1)
    seasons = counted(result.plan.judged_seasons, "season")
    words = {
        Standing.ON_COURSE: f"acceptable, and likely to meet {goals} if kept for {seasons}",
        Standing.ACCEPTABLE: "acceptable",
        Standing.OVER_CHANGE: "over the limit on change",
        Standing.OVER_RISK: "over a limit on risk",
        Standing.NOT_ALLOWED: "not allowed",
    }
    return {standing: text for standing, text in words.items() if any(standing in row for row in grid.cells)}


def grid_table(result: Recommendation) -> TextTable:
    plan = result.plan
    grid = lever_grid(result)
    down, across = (titled(plan, lever) for lever in grid.levers)
    marks = [[standing.value for standing in row] for row in grid.cells]
    if grid.advised:
        row, column = grid.advised
        marks[row][column] = _ADVICE
    key = [f"{standing.value} is {text}" for standing, text in meanings(result, grid).items()]
    notes = [f"In the grid, {'; '.join(key)}.", *risks_explained(result)]
    if len(marks) * len(marks[0]) < len(plan.regulations):
        notes.append(f"The advice was sought among all {len(plan.regulations):,} regulations.")
    return TextTable(
        f"{down} down, by {across[:1].lower()}{across[1:]} across{grid.setting}",
        ["", *(trimmed(level, 6) for level in grid.levels[1])],
        [[trimmed(level, 6), *row] for level, row in zip(grid.levels[0], marks, strict=True)],
        marked=grid.advised[0] if grid.advised else None,
        note=" ".join(notes),
    )


def side_by_side_table(result: Recommendation) -> TextTable | None:
    plan = result.plan
    if not result.side_by_side or result.year is None or result.season is None:
        return None
    rows = [
        [titled(plan, name), *(_figure(result, name, figures[key], key) for key in ("mean", "latest", "proposed"))]
        for name, figures in result.side_by_side.items()
    ]
    estimated = listing(plan.labels.of(name) for name in result.side_by_side if name in result.estimate)
    forecast_year = result.year + plan.decision_lag + 1
    note = (
        f"{capital(estimated)} are estimates for {result.year}, and forecasts for {forecast_year}. "
        f"The rest are on record for the {result.season - 1} season, and expected in {result.season}."
    )
    columns = ["", f"Mean of {YEARS_IN_MEAN} years", "This year", "Proposal"]
    return TextTable("The proposal beside the last five years", columns, rows, note=note)


def _figure(result: Recommendation, name: str, value: float | None, key: str) -> str:
    if value is None:
        return "–"
    if name in result.estimate:
        return to_precision(value, sd_of(result.estimate[name]))
    is_on_record = (key == "latest" or name in result.levels) and abs(value - round(value)) < 1e-6
    return trimmed(value, 6) if is_on_record else about(value, 3 if value >= 100 else 2)
