"""Figures of estimates from field data."""

import numpy as np
from matplotlib.axes import Axes

from ahm.estimate.bands import PLAIN, BandRecoveries
from ahm.estimate.density import DensitySurvival
from ahm.estimate.fit import Fit
from ahm.estimate.telemetry import TelemetrySurvival
from ahm.reporting.figures.style import (
    GREY,
    INK,
    PALETTE,
    Z_95,
    Chart,
    label_axes,
    legend_above,
    line_style,
    new_chart,
    plain,
    point_style,
    styled,
)
from ahm.reporting.text.blocks import titled
from ahm.reporting.text.estimates import time_axis
from ahm.science.survival import logistic_theta
from ahm.support.phrases import capital

# Each age class stands this far, in years, to the right of the last, so that their intervals don't overlap.
_AGE_OFFSET = 0.15


@styled
def telemetry(result: TelemetrySurvival) -> Chart:
    """The Kaplan-Meier curve with its limits, and the deaths by cause.

    Examples
    --------
    >>> collars = pd.DataFrame({"exit": [30, 60, 90, 90], "status": [1, 0, 1, 0]})
    >>> figure = ahm.figures.telemetry(ahm.telemetry_survival(collars))
    """
    chart, (axes,) = new_chart("Kaplan-Meier survival over time with 95% limits, and any deaths by cause.")
    table = result.table
    times = np.r_[min(0, table["time"].iloc[0]), table["time"]]
    axes.step(times, np.r_[1, table["survival"]], where="post", color=INK, label="Survival")
    lower = np.r_[np.nan, table["lower"]]
    upper = np.r_[np.nan, table["upper"]]
    axes.fill_between(times, lower, upper, step="post", color=GREY, alpha=0.2, linewidth=0, label="95% limits")
    for index, (cause, rows) in enumerate(result.causes.groupby("cause", sort=False)):
        axes.step(times, np.r_[0, rows["probability"]], where="post", **line_style(index, f"Died: {cause}"))
    axes.set_ylim(-0.02, 1.02)
    label_axes(axes, time_axis(result), "Probability")
    legend_above(axes)
    return chart


@styled
def bands(result: BandRecoveries) -> Chart:
    """Survival and recovery rates by year, and adults' survival against their kill rate.

    Examples
    --------
    >>> bands = pd.DataFrame({"year": [2001, 2002], "released": 1000, "rec_2001": [100, 0], "rec_2002": [60, 100]})
    >>> figure = ahm.figures.bands(ahm.band_recoveries(bands))
    """
    alt = "Survival and recovery rates by year with 95% intervals, and adult survival against kill rate."
    has_slopes = len(result.slopes) > 0
    chart, panels = new_chart(alt, 3 if has_slopes else 2, height=2.7)
    _draw_rate_by_year(panels[0], result, "survival")
    _draw_rate_by_year(panels[1], result, "recovery")
    legend_above(panels[0])
    if has_slopes:
        _draw_survival_against_kill(panels[2], result)
    return chart


def _draw_rate_by_year(axes: Axes, result: BandRecoveries, rate: str) -> None:
    for index, (age, rows) in enumerate(result.rates.groupby("age")):
        style = point_style(index, f"{capital(str(age))}, with 95% interval")
        years = rows["year"] + _AGE_OFFSET * index
        axes.errorbar(years, rows[rate], Z_95 * rows[f"{rate}_se"], markersize=4, linewidth=1, **style)
    label_axes(axes, "Year", f"{capital(rate)} rate")


def _draw_survival_against_kill(axes: Axes, result: BandRecoveries) -> None:
    adults = result.rates[result.rates["age"] == "adult"].dropna()
    axes.plot(adults["kill"], adults["survival"], "o", color=INK, markersize=4)
    kills = np.array([adults["kill"].min(), adults["kill"].max()])
    # The first two colours are the age classes'.
    for index, row in enumerate(result.slopes.itertuples(), start=2):
        label = f"{row.method} (biased)" if row.method == PLAIN else row.method
        axes.plot(kills, row.s0 * (1 - row.b * kills), **line_style(index, label))
    label_axes(axes, "Adults' kill rate", "Adults' survival rate")
    legend_above(axes)


@styled
def density_survival(result: DensitySurvival) -> Chart:
    """Survival after the hunt against the density left, with the fitted curve.

    Examples
    --------
    >>> winters = pd.DataFrame({"density": [20, 50, 80], "survival": [0.8, 0.6, 0.3]})
    >>> figure = ahm.figures.density_survival(ahm.density_survival(winters))
    """
    chart, (axes,) = new_chart("Survival against density, with the fitted logistic curve.")
    table = result.table
    a, b = result.estimates["estimate"]
    for index, (year, rows) in enumerate(table.groupby("year", sort=False)):
        left = 1 - rows["kill"]
        style = point_style(index, str(year) or "Observed")
        axes.plot(rows["density"] * left, rows["survival"] / left, **style)
    density_left = table["density"] * (1 - table["kill"])
    densities = np.linspace(0.8 * density_left.min(), 1.05 * table["density"].max(), 100)
    axes.plot(densities, logistic_theta(0, densities, a, b), color=INK, label="Fitted")
    axes.set_ylim(-0.03, 1.03)
    label_axes(axes, "Density after the hunt (the table's units)", "Survival after the hunt")
    legend_above(axes)
    return chart


@styled
def fit(result: Fit) -> Chart:
    """Each model's estimates with their intervals, beside the plan's values.

    Examples
    --------
    >>> figure = ahm.figures.fit(ahm.fit(ahm.init("herd").plan))
    """
    parameters = list(result.estimates.groupby("parameter", sort=False))
    alt = "Estimates with 95% intervals for each model, beside the values in the plan."
    chart, panels = new_chart(alt, len(parameters), height=1.1 + 0.25 * len(result.models))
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
