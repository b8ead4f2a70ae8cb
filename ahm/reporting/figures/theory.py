"""Figures of harvest theory."""

import numpy as np

from ahm.reporting.figures.style import (
    GREY,
    INK,
    PALETTE,
    Chart,
    in_house_style,
    label_axes,
    legend_above,
    line_style,
    new_chart,
    styled,
)
from ahm.reporting.text.blocks import titled
from ahm.support.phrases import capital
from ahm.theory.compensation import CompensationCurves
from ahm.theory.take_level import TakeLevel
from ahm.theory.timing import HUNTS, RESPONSES, SeasonalHarvest, SeasonTiming
from ahm.theory.yields import SustainedYield, YieldCurves

# A fall in one step by more than this share of the largest equilibrium is a collapse.
_COLLAPSE = 0.15


@styled
def compensation(result: CompensationCurves) -> Chart:
    """Survival and natural mortality against the kill rate. Dots mark thresholds, and triangles peaks.

    Examples
    --------
    >>> figure = ahm.figures.compensation(ahm.compensation_curves())
    """
    alt = "Annual survival and natural mortality against kill rate, by function."
    chart, (above, below) = new_chart(alt, 2, height=3, sharex=True)
    for index, row in enumerate(result.table.itertuples()):
        curve = result.curves[result.curves["function"] == row.function]
        style = line_style(index, row.function)
        above.plot(curve["kill"], curve["survival"], **style)
        below.plot(curve["kill"], curve["natural_mortality"], **style)
        if row.threshold > 0:
            above.plot(row.threshold, row.s0, "o", color=style["color"])
        if row.peak_kill > 0:
            above.plot(row.peak_kill, row.peak_survival, "^", color=style["color"])
    above.plot([], [], "o", color=GREY, label="Threshold")
    above.plot([], [], "^", color=GREY, label="Peak")
    label_axes(above, y="Annual survival (share)")
    label_axes(below, "Kill rate (share of the population)", "Natural mortality (share)")
    legend_above(above)
    return chart


@styled
def sustained_yield(result: SustainedYield) -> Chart:
    """Yield against the harvest rate, with overharvest dashed.

    Examples
    --------
    >>> figure = ahm.figures.sustained_yield(ahm.sustained_yield(0.5, 1000))
    """
    chart, (axes,) = new_chart("Sustained yield against harvest rate, with its maximum and the overharvest beyond.")
    curve = result.curve
    optimal = curve[curve["population"] >= result.population]
    overharvest = curve[curve["population"] <= result.population]
    axes.plot(optimal["harvest_rate"], optimal["harvest"], "-", color=PALETTE[0], label="Pareto optimal")
    axes.plot(overharvest["harvest_rate"], overharvest["harvest"], "--", color=PALETTE[1], label="Overharvest")
    axes.plot(result.harvest_rate, result.msy, "o", color=INK, label="MSY")
    label_axes(axes, "Harvest rate (share a year)", "Sustained yield (animals a year)")
    legend_above(axes)
    return chart


@styled
def yield_curves(result: YieldCurves) -> Chart:
    """Each model's equilibrium harvest against its equilibrium population, with overharvest dotted.

    Examples
    --------
    >>> figure = ahm.figures.yield_curves(ahm.yield_curves(ahm.init("herd").plan, up_to=0.2))
    """
    plan = result.plan
    chart, (axes,) = new_chart("Equilibrium harvest against equilibrium population, for each model.", height=4.6)
    marker = "" if result.pressure_variable else "o"
    for index, (model, curve) in enumerate(result.curves.groupby("model", sort=False)):
        population = curve["population"]
        harvest = curve["harvest"]
        if harvest.max() > 0:
            # Once the colours run out, dashes tell the models apart.
            dash = 0 if index < len(PALETTE) else 2
            style = line_style(index, str(model), dash, marker)
            # Past a quota's peak the population collapses, with no equilibria on the way down.
            falls_sharply = population.diff() < -_COLLAPSE * population.max()
            collapses = falls_sharply & (curve["outcome"] == "extinct")
            axes.plot(population, harvest.mask(collapses), ":", color=style["color"], linewidth=1.3)
            axes.plot(population, harvest.mask(curve["overharvest"]), **style)
            peak = result.table.loc[index, ["population", "harvest"]]
            axes.plot(*peak, "o", color=style["color"])
    axes.plot([], [], ":", color=GREY, label="Overharvest")
    axes.plot([], [], "o", color=GREY, label="Greatest yield")
    label_axes(axes, titled(plan, plan.population), titled(plan, plan.harvest))
    legend_above(axes)
    return chart


@styled
def seasonal_harvest(result: SeasonalHarvest) -> Chart:
    """The equilibrium against the quota, for autumn and spring harvests.

    Examples
    --------
    >>> figure = ahm.figures.seasonal_harvest(ahm.seasonal_harvest())
    """
    alt = "Equilibrium population against quota, for autumn and spring harvest."
    chart, panels = new_chart(alt, 2, height=2.6, sharex=True)
    for axes, (winter, curves) in zip(panels, result.curves.groupby("winter", sort=False), strict=True):
        for index, (harvest, curve) in enumerate(curves.groupby("harvest", sort=False)):
            axes.plot(curve["quota"], curve["population"], **line_style(index, capital(str(harvest))))
        axes.axvline(result.quota, color=GREY, linewidth=1, label="This quota")
        x_label = "Quota (animals a year)" if axes is panels[-1] else ""
        label_axes(axes, x_label, "Equilibrium (animals)", f"{winter} winter")
        legend_above(axes)
    return chart


@styled
def season_timing(result: SeasonTiming) -> Chart:
    """The apparent b at each timing, response and way to hunt.

    Examples
    --------
    >>> figure = ahm.figures.season_timing(ahm.season_timing(opens=0, closes=150))
    """
    chart, (axes,) = new_chart("The apparent b by the timing of the season, for each response.", height=3.6)
    for (hunt, response), part in result.table.groupby(["hunt", "response"], sort=False):
        is_quota = hunt == HUNTS[0]
        dash = 0 if is_quota else 1
        marker = "o" if is_quota else "x"
        style = line_style(RESPONSES.index(str(response)), f"{response}, {hunt}", dash, marker)
        axes.plot(part["timing"].tolist(), part["b"], **style)
    axes.axhline(1, color=GREY, linewidth=0.8)
    label_axes(axes, "When the season falls", "Apparent b (1 looks additive)")
    legend_above(axes)
    return chart


@in_house_style
def take_level(result: TakeLevel) -> Chart:
    """Against the share of the greatest sustained take that is allowed."""
    chart, (axes,) = new_chart("The take level against the share that managers allow, with a 95% band.", height=2.9)
    factors = np.array([0, max(1, result.factor)])
    scale = factors / result.factor
    lower, upper = scale * result.take_level_lower, scale * result.take_level_upper
    axes.plot(factors, scale * result.take_level, color=PALETTE[0], label="Median")
    axes.fill_between(factors, lower, upper, color=PALETTE[0], alpha=0.2, linewidth=0, label="95% interval")
    axes.plot(result.factor, result.take_level, "o", color=INK, label="Take level")
    label_axes(axes, "Share of the greatest sustained take that is allowed", "Take, a year")
    legend_above(axes)
    return chart
