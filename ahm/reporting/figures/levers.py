"""Figures of advice on crossed levers: their grid, and a herd against its goals."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch, Rectangle

from ahm.decide.recommend import Recommendation
from ahm.inference.assessment import Assessment
from ahm.reporting.figures.assessment import draw_band, draw_counts, draw_forecasts, draw_population, error_bars
from ahm.reporting.figures.style import GREY, INK, PALETTE, Chart, in_house_style, label_axes, new_chart, plain
from ahm.reporting.text.blocks import titled
from ahm.reporting.text.levers import Standing, lever_grid, meanings
from ahm.support.arrays import Array
from ahm.support.phrases import capital, listing, trimmed

# Each has its own hatching too, for a page that is printed in grey.
_LOOKS: dict[Standing, dict[str, Any]] = {
    Standing.ON_COURSE: {"facecolor": "#4fb39a"},
    Standing.ACCEPTABLE: {"facecolor": "#cfeae2"},
    Standing.OVER_CHANGE: {"facecolor": "#eceff2", "hatch": ".."},
    Standing.OVER_RISK: {"facecolor": "#f0c4a4", "hatch": "//"},
    Standing.NOT_ALLOWED: {"facecolor": "#b9c0c7", "hatch": "xx"},
}
_MOST_RATIOS = 2


@in_house_style
def grid(result: Recommendation) -> Chart:
    """The first lever up the side and the second along the foot, each on its own scale."""
    plan = result.plan
    shown = lever_grid(result)
    side, foot = (titled(plan, lever) for lever in shown.levers)
    alt = f"{side} by {foot.lower()}{shown.setting}, with the acceptable pairs shaded green and the advice starred."
    chart, (axes,) = new_chart(alt, height=4.4)
    bottoms, lefts = (_edges(np.array(levels)) for levels in shown.levels)
    for row, standings in enumerate(shown.cells):
        for column, standing in enumerate(standings):
            corner = (lefts[column], bottoms[row])
            size = (lefts[column + 1] - lefts[column], bottoms[row + 1] - bottoms[row])
            axes.add_patch(Rectangle(corner, *size, edgecolor="white", **_LOOKS[standing]))
    keys: list[Any] = [
        Patch(edgecolor="white", label=plain(capital(text), 42), **_LOOKS[standing])
        for standing, text in meanings(result, shown).items()
    ]
    marks = [(result.levels, "*", 17, "The advice"), (result.recent_levels, "o", 7, "Mean of the last three seasons")]
    for levels, marker, size_of_mark, label in marks:
        if levels:
            place = [levels[lever] for lever in reversed(shown.levers)]
            keys += axes.plot(*place, marker, color="white", markeredgecolor=INK, markersize=size_of_mark, label=label)
    axes.set(xlim=lefts[[0, -1]], ylim=bottoms[[0, -1]])
    axes.set_yticks(shown.levels[0], [trimmed(level, 6) for level in shown.levels[0]])
    axes.set_xticks(shown.levels[1], [trimmed(level, 6) for level in shown.levels[1]], fontsize=9)
    axes.grid(False)
    label_axes(axes, foot + shown.setting, side)
    chart.legend(handles=keys, loc="outside upper left", ncols=2)
    return chart


def _edges(levels: Array) -> Array:
    """Halfway between the levels, and as far again beyond the ends."""
    if len(levels) == 1:
        return levels + np.array([-0.5, 0.5])
    middles = (levels[1:] + levels[:-1]) / 2
    return np.r_[2 * levels[0] - middles[0], middles, 2 * levels[-1] - middles[-1]]


@in_house_style
def herd_standing(past: Assessment, advice: Recommendation) -> Chart:
    """The population and each other variable against its goal; and the ratios as surveyed, on the fitted ones."""
    plan = advice.plan
    ratios = [survey.name for survey in plan.surveys if survey.name in plan.ratio_columns]
    with_no_goal = [each for each in ratios if not any(plan.counts_variable(each, name) for name in advice.other_goals)]
    names = [plan.population, *advice.other_goals, *with_no_goal[:_MOST_RATIOS]]
    alt = (
        f"{listing(titled(plan, name) for name in names)} by year, as fitted and as surveyed, with goals and forecasts."
    )
    chart, panels = new_chart(alt, len(names), height=1.6, columns=min(2, len(names)))
    draw_population(panels[0], past)
    draw_forecasts(panels[0], advice, past.year + 1)
    for axes, name in zip(panels[1:], names[1:], strict=True):
        if name in advice.other_goals:
            _draw_other_goal(axes, past, advice, name)
        else:
            rows = past.surveys.loc[past.surveys["survey"] == name]
            draw_band(axes, rows)
            draw_counts(axes, rows)
    keys: dict[str, Any] = {}
    for axes, name in zip(panels, names, strict=True):
        label_axes(axes, "Year", title=titled(plan, name))
        axes.set_xlabel("")
        axes.locator_params(nbins=5)
        axes.tick_params(labelsize=9)
        keys |= {label: handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    labels = [label.replace("Count", "Survey") for label in keys]
    chart.legend(list(keys.values()), labels, loc="outside upper left", ncols=len(keys), columnspacing=1.2)
    return chart


def _draw_other_goal(axes: Axes, past: Assessment, advice: Recommendation, name: str) -> None:
    goal = advice.other_goals[name]
    draw_band(axes, past.table.loc[past.table["state"] == name])
    own_columns = [column for column in advice.plan.columns if advice.plan.counts_variable(column, name)]
    if own_columns:
        draw_counts(axes, past.surveys.loc[past.surveys["survey"].isin(own_columns)])
    for end in ("low", "high"):
        axes.axhline(goal[end], color=GREY, linestyle="--", linewidth=1.2)
    if forecast := goal["forecast"]:
        year = past.year + advice.plan.decision_lag + 1
        axes.errorbar(year, forecast["median"], error_bars([forecast]), fmt="D", color=PALETTE[1], markersize=4)
