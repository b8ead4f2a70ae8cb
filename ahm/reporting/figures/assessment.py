"""Figures of an assessment."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ahm.decide.recommend import Recommendation
from ahm.inference.assessment import Assessment
from ahm.reporting.figures.decisions import mark_goal
from ahm.reporting.figures.kills import draw_advice_beside_kills
from ahm.reporting.figures.style import (
    GREY,
    INK,
    PALETTE,
    Chart,
    house_style,
    label_axes,
    legend_above,
    new_chart,
    plain,
    styled,
)
from ahm.reporting.text.blocks import titled
from ahm.support.arrays import Array
from ahm.support.errors import InputError
from ahm.support.phrases import listing

_BINS = 36


def draw_band(axes: Axes, rows: pd.DataFrame) -> None:
    if len(rows) == 1:
        axes.vlines(rows["year"], rows["lower"], rows["upper"], color=PALETTE[0], alpha=0.3, linewidth=8)
    axes.plot(rows["year"], rows["median"], color=PALETTE[0], label="Estimate")
    if (rows["lower"] < rows["upper"]).any():
        ends = rows["lower"], rows["upper"]
        axes.fill_between(rows["year"], *ends, color=PALETTE[0], alpha=0.2, linewidth=0, label="95% interval")


def draw_population(axes: Axes, result: Assessment) -> None:
    plan = result.plan
    population = result.table.loc[lambda table: table["state"] == plan.population]
    draw_band(axes, population)
    counts = result.surveys.loc[result.surveys["survey"].map(plan.counts_population).astype(bool)]
    if counts.empty:
        counts = population.loc[population["lower"] == population["upper"]].rename(columns={"median": "count"})
    if len(counts):
        axes.plot(counts["year"], counts["count"], "o", color=INK, markersize=3.5, label="Count")
    mark_goal(axes, plan)


@styled
def assessment(result: Assessment) -> Chart:
    """The true population by year with its band, and the counts on it. Any other survey gets a panel of its own.

    Examples
    --------
    >>> figure = ahm.figures.assessment(ahm.assess(ahm.init("herd").plan))
    """
    plan = result.plan
    others = [survey.name for survey in plan.surveys if not plan.counts_population(survey.name)]
    alt = f"{titled(plan, plan.population)} by year, as estimated from all the counts, with a 95% band."
    chart, panels = new_chart(alt, 1 + len(others), 2.3 if others else 3.3, sharex=True)
    draw_population(panels[0], result)
    for axes, name in zip(panels[1:], others, strict=True):
        rows = result.surveys[result.surveys["survey"] == name]
        draw_band(axes, rows)
        axes.plot(rows["year"], rows["count"], "o", color=INK, markersize=3.5, label="Count")
    for axes, name in zip(panels, [plan.population, *others], strict=True):
        label_axes(axes, "Year" if axes is panels[-1] else "", titled(plan, name))
    legend_above(panels[-1] if others and len(panels[0].lines) < len(panels[-1].lines) else panels[0])
    return chart


@styled
def parameters(result: Assessment) -> Chart:
    """Each parameter's posterior, with its prior over the same range.

    Examples
    --------
    >>> figure = ahm.figures.parameters(ahm.assess(ahm.init("lynx", example="lynx").plan, year=2000))
    """
    plan, marginals = result.plan, result._marginals
    if not marginals:
        raise InputError(f"{plan.source}: no parameter has a prior, so there is none to draw")
    alt = f"{listing(titled(plan, each.name) for each in marginals)}: the prior, and the posterior given the counts."
    chart, panels = new_chart(alt, len(marginals), 1.7 if len(marginals) > 2 else 2.2, columns=min(len(marginals), 2))
    for axes, marginal in zip(panels, marginals, strict=True):
        low, high = np.quantile(marginal.posterior, (0.002, 0.998))
        margin = (high - low) / 4 or 0.5
        both = np.r_[marginal.prior, marginal.posterior]
        low, high = max(low - margin, both.min()), min(high + margin, both.max())
        edges = np.linspace(low, high if high > low else low + 1, _BINS + 1)
        before, after = (
            np.histogram(values, edges)[0] / len(values) for values in (marginal.prior, marginal.posterior)
        )
        axes.stairs(after, edges, fill=True, color=PALETTE[0], alpha=0.55, label="Given the counts")
        axes.stairs(before, edges, color=GREY, linewidth=1.6, baseline=None, clip_on=False, zorder=3, label="Prior")
        axes.set(xlabel=plain(titled(plan, marginal.name), 34), yticks=[])
        axes.spines["left"].set_visible(False)
        axes.locator_params(axis="x", nbins=4)
    chart.legend(handles=panels[0].patches, loc="outside upper left", ncols=2)
    return chart


@house_style()
def standing(past: Assessment | dict[int, float], advice: Recommendation) -> Chart:
    """The population against the goal, up to now and under the advice. Exact counts by year need no assessment."""
    plan, now = advice.plan, advice.estimate[advice.plan.population]
    alt = f"{titled(plan, plan.population)} against the goal, with the forecast under the advice and 95% intervals."
    if advice.past_harvests:
        alt += " Beside it, the recent kills and the advice."
        chart, (axes, kills) = new_chart(alt, 2, height=2.3, columns=2, width_ratios=(3, 2))
        draw_advice_beside_kills(kills, advice)
    else:
        chart, (axes,) = new_chart(alt, height=2.1)
    points = [advice.running_forecast] if advice.running_forecast else []
    if advice.regulation:
        row = advice.alternatives.set_index("regulation").loc[advice.regulation]
        points.append(dict(row))
    first = (advice.year or 0) + 1
    if not past or set(advice.state_sources.values()) - {"survey"}:
        axes.errorbar(first - 1, now["median"], _reach([now]), fmt="s", color=PALETTE[0], label="Now")
    if isinstance(past, Assessment):
        draw_population(axes, past)
    else:
        axes.plot(
            list(past),
            list(past.values()),
            "o-",
            color=INK,
            markersize=3.5,
            linewidth=1.2,
            label="Count" if past else "_",
        )
        mark_goal(axes, plan)
    if points:
        years = first + np.arange(len(points))
        medians = [point["median"] for point in points]
        axes.errorbar(years, medians, _reach(points), fmt="D", color=PALETTE[1], markersize=4, label="Forecast")
    label_axes(axes, "Year", titled(plan, plan.population))
    axes.locator_params(axis="x", nbins=5)
    axes.set_xlabel("" if advice.year else "Years from now")
    legend_above(axes, letters=40 if advice.past_harvests else 70)
    return chart


def _reach(points: list[dict[str, float]]) -> Array:
    return np.maximum([[p["median"] - p["lower"] for p in points], [p["upper"] - p["median"] for p in points]], 0)
