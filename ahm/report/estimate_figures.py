"""Figures of harvest theory and of estimates from field data."""

import numpy as np

from ahm.estimate.bands import PLAIN, BandRecoveries
from ahm.estimate.compensation import CompensationCurves
from ahm.estimate.density import DensitySurvival
from ahm.estimate.fit import Fit
from ahm.estimate.telemetry import TelemetrySurvival
from ahm.estimate.timing import HUNTS, RESPONSES, SeasonalHarvest, SeasonTiming
from ahm.estimate.yields import SustainedYield, YieldCurves
from ahm.report.blocks import capital, titled
from ahm.report.estimate_text import time_axis
from ahm.report.style import (
    GREY,
    INK,
    PALETTE,
    Chart,
    label_axes,
    legend_above,
    line_style,
    new_chart,
    plain,
    point_style,
    styled,
)
from ahm.science.survival import logistic_theta


@styled
def compensation(result: CompensationCurves) -> Chart:
    """Survival and natural mortality against the kill rate. Dots mark thresholds, and triangles peaks."""
    chart, panels = new_chart(
        "Annual survival and natural mortality against kill rate, by function.", 2, 3, sharex=True
    )
    for index, row in enumerate(result.table.itertuples()):
        curve, style = result.curves[result.curves["function"] == row.function], line_style(index, row.function)
        for axes, column in zip(panels, ("survival", "natural_mortality"), strict=True):
            axes.plot(curve["kill"], curve[column], **style)
        for kill, survival, marker in ((row.threshold, row.s0, "o"), (row.peak_kill, row.peak_survival, "^")):
            panels[0].plot(*([kill, survival] if kill > 0 else [[], []]), marker, color=style["color"])
    for marker, label in (("o", "Threshold"), ("^", "Peak")):
        panels[0].plot([], [], marker, color=GREY, label=label)
    label_axes(panels[0], y="Annual survival (share)")
    label_axes(panels[1], "Kill rate (share of the population)", "Natural mortality (share)")
    legend_above(panels[0])
    return chart


@styled
def sustained_yield(result: SustainedYield) -> Chart:
    """Yield against the harvest rate, with overharvest dashed."""
    chart, (axes,) = new_chart("Sustained yield against harvest rate, with its maximum and the overharvest beyond.")
    curve = result.curve
    for part, dashes, label in (
        (curve["population"] >= result.population, "-", "Pareto optimal"),
        (curve["population"] <= result.population, "--", "Overharvest"),
    ):
        axes.plot(
            curve["harvest_rate"][part], curve["harvest"][part], dashes, color=PALETTE[dashes != "-"], label=label
        )
    axes.plot(result.harvest_rate, result.msy, "o", color=INK, label="MSY")
    label_axes(axes, "Harvest rate (share a year)", "Sustained yield (animals a year)")
    legend_above(axes)
    return chart


@styled
def yield_curves(result: YieldCurves) -> Chart:
    """Each model's equilibrium harvest against its equilibrium population, with overharvest dotted."""
    plan = result.plan
    chart, (axes,) = new_chart("Equilibrium harvest against equilibrium population, for each model.", height=4.6)
    for index, (model, curve) in enumerate(result.curves.groupby("model", sort=False)):
        if curve["harvest"].max() > 0:
            style = line_style(index, str(model), 2 * (index >= len(PALETTE)), "" if result.pressure_variable else "o")
            # Past a quota's peak the population collapses, with no equilibria on the way down.
            collapses = curve["population"].diff() < -0.15 * curve["population"].max()
            axes.plot(
                curve["population"],
                curve["harvest"].mask(collapses & (curve["outcome"] == "extinct")),
                ":",
                color=style["color"],
                linewidth=1.3,
            )
            axes.plot(curve["population"], curve["harvest"].mask(curve["overharvest"]), **style)
            axes.plot(*result.table.loc[index, ["population", "harvest"]], "o", color=style["color"])
    axes.plot([], [], ":", color=GREY, label="Overharvest")
    axes.plot([], [], "o", color=GREY, label="Greatest yield")
    label_axes(axes, titled(plan, plan.population), titled(plan, plan.harvest))
    legend_above(axes)
    return chart


@styled
def seasonal_harvest(result: SeasonalHarvest) -> Chart:
    """The equilibrium against the quota, for autumn and spring harvests."""
    chart, panels = new_chart(
        "Equilibrium population against quota, for autumn and spring harvest.", 2, 2.6, sharex=True
    )
    for axes, (winter, curves) in zip(panels, result.curves.groupby("winter", sort=False), strict=True):
        for index, (harvest, curve) in enumerate(curves.groupby("harvest", sort=False)):
            axes.plot(curve["quota"], curve["population"], **line_style(index, capital(str(harvest))))
        axes.axvline(result.quota, color=GREY, linewidth=1, label="This quota")
        label_axes(
            axes, "Quota (animals a year)" if axes is panels[-1] else "", "Equilibrium (animals)", f"{winter} winter"
        )
        legend_above(axes)
    return chart


@styled
def season_timing(result: SeasonTiming) -> Chart:
    """The apparent b at each timing, response and way to hunt."""
    chart, (axes,) = new_chart("The apparent b by the timing of the season, for each response.", height=3.6)
    for (hunt, response), part in result.table.groupby(["hunt", "response"], sort=False):
        is_quota = hunt == HUNTS[0]
        style = line_style(
            RESPONSES.index(str(response)), f"{response}, {hunt}", 0 if is_quota else 1, "o" if is_quota else "x"
        )
        axes.plot(part["timing"].tolist(), part["b"], **style)
    axes.axhline(1, color=GREY, linewidth=0.8)
    label_axes(axes, "When the season falls", "Apparent b (1 looks additive)")
    legend_above(axes)
    return chart


@styled
def telemetry(result: TelemetrySurvival) -> Chart:
    """The Kaplan-Meier curve with its limits, and the deaths by cause."""
    chart, (axes,) = new_chart("Kaplan-Meier survival over time with 95% limits, and any deaths by cause.")
    table = result.table
    times = np.r_[min(0, table["time"].iloc[0]), table["time"]]
    axes.step(times, np.r_[1, table["survival"]], where="post", color=INK, label="Survival")
    limits = np.r_[np.nan, table["lower"]], np.r_[np.nan, table["upper"]]
    axes.fill_between(times, *limits, step="post", color=GREY, alpha=0.2, linewidth=0, label="95% limits")
    for index, (cause, rows) in enumerate(result.causes.groupby("cause", sort=False)):
        axes.step(times, np.r_[0, rows["probability"]], where="post", **line_style(index, f"Died: {cause}"))
    axes.set_ylim(-0.02, 1.02)
    label_axes(axes, time_axis(result), "Probability")
    legend_above(axes)
    return chart


@styled
def bands(result: BandRecoveries) -> Chart:
    """Survival and recovery rates by year, and adults' survival against their kill rate."""
    alt = "Survival and recovery rates by year with 95% intervals, and adult survival against kill rate."
    chart, panels = new_chart(alt, 2 + bool(len(result.slopes)), 2.7)
    for axes, rate in zip(panels, ("survival", "recovery"), strict=False):
        for index, (age, rows) in enumerate(result.rates.groupby("age")):
            style = point_style(index, f"{capital(str(age))}, with 95% interval")
            axes.errorbar(
                rows["year"] + 0.15 * index, rows[rate], 1.96 * rows[f"{rate}_se"], markersize=4, linewidth=1, **style
            )
        label_axes(axes, "Year", f"{capital(rate)} rate")
    legend_above(panels[0])
    if len(result.slopes):
        adults = result.rates[result.rates["age"] == "adult"].dropna()
        panels[2].plot(adults["kill"], adults["survival"], "o", color=INK, markersize=4)
        kills = np.array([adults["kill"].min(), adults["kill"].max()])
        for index, row in enumerate(result.slopes.itertuples()):
            label = f"{row.method} (biased)" if row.method == PLAIN else row.method
            panels[2].plot(kills, row.s0 * (1 - row.b * kills), **line_style(index + 2, label))
        label_axes(panels[2], "Adults' kill rate", "Adults' survival rate")
        legend_above(panels[2])
    return chart


@styled
def density_survival(result: DensitySurvival) -> Chart:
    """Survival after the hunt against the density left, with the fitted curve."""
    chart, (axes,) = new_chart("Survival against density, with the fitted logistic curve.")
    table, (a, b) = result.table, result.estimates["estimate"]
    for index, (year, rows) in enumerate(table.groupby("year", sort=False)):
        left = 1 - rows["kill"]
        style = point_style(index, str(year) or "Observed")
        axes.plot(rows["density"] * left, rows["survival"] / left, **style)
    densities = np.linspace(0.8 * (table["density"] * (1 - table["kill"])).min(), 1.05 * table["density"].max(), 100)
    axes.plot(densities, logistic_theta(0, densities, a, b), color=INK, label="Fitted")
    axes.set_ylim(-0.03, 1.03)
    label_axes(axes, "Density after the hunt (the table's units)", "Survival after the hunt")
    legend_above(axes)
    return chart


@styled
def fit(result: Fit) -> Chart:
    """Each model's estimates with their intervals, beside the plan's values."""
    parameters = list(result.estimates.groupby("parameter", sort=False))
    alt = "Estimates with 95% intervals for each model, beside the values in the plan."
    chart, panels = new_chart(alt, len(parameters), 1.1 + 0.25 * len(result.models))
    for axes, (name, rows) in zip(panels, parameters, strict=True):
        places = np.arange(len(rows))
        axes.hlines(places, rows["lower"], rows["upper"], color=GREY, label="95% interval")
        axes.plot(rows["estimate"].where(rows["identified"]), places, "o", color=INK, label="Estimate")
        axes.plot(rows["in_plan"], places, "x", color=PALETTE[1], label="In the plan")
        axes.set_yticks(places, [plain(model, 30) for model in rows["model"]])
        axes.set_ylim(len(rows) - 0.5, -0.5)
        axes.locator_params(axis="x", nbins=5)
        label_axes(axes, titled(result.plan, str(name)))
    chart.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return chart
