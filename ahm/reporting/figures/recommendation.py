"""Figures of this year's choice."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from ahm.decide.recommend import Recommendation
from ahm.reporting.figures.decisions import mark_goal, name_regulations
from ahm.reporting.figures.levers import grid
from ahm.reporting.figures.style import (
    GREY,
    INK,
    Chart,
    label_axes,
    legend_above,
    line_style,
    new_chart,
    regulation_colours,
    styled,
)
from ahm.reporting.text.blocks import titled
from ahm.reporting.text.choices import forecast_year
from ahm.support.errors import file_fault
from ahm.support.phrases import capital

_STAR: dict[str, Any] = {"color": "white", "markeredgecolor": "black", "markersize": 14, "clip_on": False, "zorder": 5}
# With more regulations than this, their dots would run together.
_MOST_DOTS = 30


@styled
def alternatives(result: Recommendation) -> Chart:
    """Each regulation's shortfall from the best, and the population that it would leave; or crossed levers' grid.

    Examples
    --------
    >>> figure = ahm.figures.alternatives(ahm.recommend(ahm.init("herd").plan))
    """
    plan = result.plan
    if result.lever_grid:
        return grid(result)
    table = result.alternatives
    colours = regulation_colours(plan)
    if plan.objective.is_stated and result.regulation:
        advised = plan.labels.of(result.regulation)
        alt = f"What each regulation loses beside {advised}, and the population predicted under it."
        chart, (above, below) = new_chart(alt, 2, 2.3, sharex=True)
        _draw_shortfalls(above, result, result.regulation)
    else:
        chart, (below,) = new_chart("The population predicted under each regulation.", height=2.8)
    below.vlines(table.index, table["lower"], table["upper"], color=GREY, label="95% interval")
    below.scatter(table.index, table["median"], c=colours, edgecolors=INK, zorder=3, s=45)
    mark_goal(below, plan)
    label_axes(below, y=titled(plan, plan.population, forecast_year(result)))
    legend_above(below)
    name_regulations(below, plan)
    return chart


def _draw_shortfalls(axes: Axes, result: Recommendation, best: str) -> None:
    plan = result.plan
    table = result.alternatives
    colours = regulation_colours(plan)
    axes.bar(table.index, table["shortfall"].fillna(0), color=colours, edgecolor=GREY, linewidth=0.5, width=0.7)
    axes.plot(plan.regulation_names.index(best), 0, "*", label="Best", **_STAR)
    barred = table.index[table["shortfall"].isna()]
    if len(barred):
        all_within_limits = (table["within_limits"] & table["within_change_limits"]).all()
        label = "Not allowed" if all_within_limits else "Over a limit, or barred"
        axes.plot(barred, np.zeros(len(barred)), "x", color=INK, clip_on=False, zorder=5, label=label)
    axes.set_ylim(bottom=0)
    label_axes(axes, y=titled(plan, "objective", "lost"))
    legend_above(axes)


@styled
def risks(result: Recommendation) -> Chart:
    """The chance of each risk by regulation, against its limit; or the grid of crossed levers.

    Examples
    --------
    >>> figure = ahm.figures.risks(ahm.recommend(ahm.init("lynx", example="lynx").plan, year=2000))
    """
    plan = result.plan
    if not plan.risks:
        raise file_fault(plan.source, "has no [risks] to draw")
    if result.lever_grid:
        return grid(result)
    chart, (axes,) = new_chart("The chance of each risk under each regulation, with its limit.", height=2.9)
    marker = "o" if len(plan.regulations) <= _MOST_DOTS else ""
    for index, risk in enumerate(plan.risks):
        chances = [result.risks[name][risk.name] for name in plan.regulation_names]
        style = line_style(index, capital(plan.labels.of(risk.name)), marker=marker)
        axes.plot(chances, markersize=4, **style)
        if risk.limit is not None:
            axes.axhline(risk.limit, color=style["color"], linestyle=":", linewidth=1.3, label="Its limit")
        if result.regulation:
            best = plan.regulation_names.index(result.regulation)
            label = "Recommended" if risk is plan.risks[-1] else "_"
            axes.plot(best, chances[best], "*", label=label, **_STAR)
    axes.set_ylim(bottom=0)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    label_axes(axes, y="Chance")
    name_regulations(axes, plan)
    legend_above(axes)
    return chart
