"""Figures of many areas, with a line for each."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from ahm.decide.areas.results import AreaAdvice, AreaAssessments, AreaChecks
from ahm.plan.plan import Plan
from ahm.reporting.figures.style import GREY, INK, PALETTE, Chart, in_house_style, label_axes, new_chart, plain
from ahm.reporting.text.blocks import titled

if TYPE_CHECKING:
    from ahm.api.area_report import AreaReport

_LINE_INCHES = 0.165
_MARGIN_INCHES = 1.3
# Further out than these, a mark stands at the edge. One area would otherwise squeeze all the others.
_FARTHEST_SIZE = 3.0
_GREATEST_RISE = 1.0
_LOOKS = {"below": (PALETTE[1], "v"), "within": (PALETTE[0], "o"), "above": (PALETTE[3], "^")}


def _with_a_line_each(alt: str, names: list[str], panels: int) -> tuple[Chart, list[Axes]]:
    height = _MARGIN_INCHES + _LINE_INCHES * len(names)
    chart, axes = new_chart(alt, panels, height, panels, sharey=True, width_ratios=(2, 1)[:panels])
    axes[0].set_yticks(range(len(names)), [plain(name, 24).split("\n")[0] for name in names], fontsize=8)
    axes[0].set_ylim(len(names) - 0.4, -0.6)
    for each in axes:
        each.tick_params(axis="y", length=0)
    return chart, axes


def in_order_of_standing(result: AreaAdvice) -> pd.DataFrame:
    """The advised areas, from the furthest below its goal. `scale` is the goal, or its middle."""
    table = result.table.dropna(subset="estimate")
    table = table.assign(scale=table[["goal_low", "goal_high"]].astype(float).mean(axis=1))
    sizes = table["estimate"] / table["scale"].where(table["scale"] > 0, 1)
    return table.loc[sizes.sort_values(kind="stable").index]


@in_house_style
def against_goals(plan: Plan, table: pd.DataFrame) -> Chart:
    has_goals = bool((table["scale"] > 0).all())
    alt = f"{titled(plan, plan.population)} in each area{' against its goal' * has_goals}, and the change in the kill."
    chart, (sizes, changes) = _with_a_line_each(alt, table["area"].tolist(), 2)
    lines = np.arange(len(table))
    if has_goals:
        _draw_standings(sizes, table)
        label_axes(sizes, f"{titled(plan, plan.population)}, as a share of the goal")
        chart.legend(loc="outside upper left", ncols=5, columnspacing=1, handletextpad=0.4, handlelength=1.4)
    else:
        _draw_sizes(sizes, plan, table)
    change = table["change"].astype(float)
    changes.barh(lines, change.clip(upper=_GREATEST_RISE), height=0.6, color=GREY)
    changes.plot(np.where(change > _GREATEST_RISE, _GREATEST_RISE, np.nan), lines, ">", color=INK, markersize=4)
    changes.axvline(0, color=INK, linewidth=0.8)
    changes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    changes.locator_params(axis="x", nbins=3)
    label_axes(changes, "Change in the kill")
    return chart


def _draw_standings(axes: Axes, table: pd.DataFrame) -> None:
    lines = np.arange(len(table))
    columns = ["lower", "estimate", "upper", "goal_low", "goal_high"]
    shares = table[columns].astype(float).div(table["scale"], axis=0).clip(upper=_FARTHEST_SIZE)
    if shares["goal_high"].notna().all():
        width = shares["goal_high"] - shares["goal_low"]
        axes.barh(lines, width, 1, shares["goal_low"], color=PALETTE[2], alpha=0.2, linewidth=0, label="Goal")
    else:
        axes.axvline(1, color=PALETTE[2], label="Goal")
    axes.hlines(lines, shares["lower"], shares["upper"], color=GREY, linewidth=1.2, label="95% interval")
    for standing, (colour, marker) in _LOOKS.items():
        if (is_so := (table["standing"] == standing).to_numpy()).any():
            sizes = shares["estimate"][is_so]
            axes.plot(sizes, lines[is_so], marker, color=colour, markersize=5, label=standing.capitalize())
    axes.use_sticky_edges = False
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))


def _draw_sizes(axes: Axes, plan: Plan, table: pd.DataFrame) -> None:
    lines = np.arange(len(table))
    axes.hlines(lines, table["lower"], table["upper"], color=GREY, linewidth=1.2)
    axes.plot(table["estimate"], lines, "o", color=PALETTE[0], markersize=4)
    label_axes(axes, f"{titled(plan, plan.population)}, with its 95% interval")


def of_advice(result: AreaAdvice) -> Chart:
    return against_goals(result.plan, in_order_of_standing(result))


def of_report(result: "AreaReport") -> Chart:
    return of_advice(result._advice)


@in_house_style
def of_assessments(result: AreaAssessments) -> Chart:
    plan = result.plan
    table = result.table.dropna(subset="estimate").sort_values("estimate", kind="stable")
    alt = f"{titled(plan, plan.population)} in each area, with its 95% interval."
    chart, (axes,) = _with_a_line_each(alt, table["area"].tolist(), 1)
    _draw_sizes(axes, plan, table)
    return chart


@in_house_style
def of_checks(result: AreaChecks) -> Chart:
    chart, (axes,) = _with_a_line_each("The years that each area's rows span.", list(result.areas), 1)
    spans = [each.monitoring or {} for each in result.areas.values()]
    firsts, lasts = ([span[end] for span in spans] for end in ("first_year", "last_year"))
    axes.hlines(range(len(spans)), firsts, lasts, color=PALETTE[0], linewidth=4)
    label_axes(axes, "Year")
    return chart
