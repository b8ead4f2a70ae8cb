"""Figures of an assessment."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ahm.decide.recommend import Recommendation
from ahm.inference.assessment import Assessment
from ahm.inference.marginals import Marginal
from ahm.reporting.figures.decisions import mark_goal
from ahm.reporting.figures.kills import draw_advice_beside_kills
from ahm.reporting.figures.style import (
    GREY,
    INK,
    PALETTE,
    Chart,
    in_house_style,
    label_axes,
    legend_above,
    new_chart,
    plain,
    styled,
)
from ahm.reporting.text.blocks import titled
from ahm.support.arrays import Array
from ahm.support.errors import file_fault
from ahm.support.phrases import listing

_BINS = 36
# In inches, by the number of other surveys than those of the population.
_HEIGHTS = {0: 3.3, 1: 2.3, 2: 2.3}
_LOWEST_PANEL = 1.8
# A histogram's range is set by these quantiles of the posterior, so that a few stray draws don't stretch it.
_BULK = (0.002, 0.998)


def draw_band(axes: Axes, rows: pd.DataFrame) -> None:
    years = rows["year"]
    lower, upper = rows["lower"], rows["upper"]
    if len(rows) == 1:
        # One year's band would have no width.
        axes.vlines(years, lower, upper, color=PALETTE[0], alpha=0.3, linewidth=8)
    axes.plot(years, rows["median"], color=PALETTE[0], label="Estimate")
    if (lower < upper).any():
        axes.fill_between(years, lower, upper, color=PALETTE[0], alpha=0.2, linewidth=0, label="95% interval")


def draw_counts(axes: Axes, rows: pd.DataFrame) -> None:
    axes.plot(rows["year"], rows["count"], "o", color=INK, markersize=3.5, label="Count")


def draw_population(axes: Axes, result: Assessment) -> None:
    plan = result.plan
    population = result.table.loc[result.table["state"] == plan.population]
    draw_band(axes, population)
    counts_population = result.surveys["survey"].map(plan.counts_population).astype(bool)
    counts = result.surveys.loc[counts_population]
    if counts.empty:
        is_exact = population["lower"] == population["upper"]
        counts = population.loc[is_exact].rename(columns={"median": "count"})
    if not counts.empty:
        draw_counts(axes, counts)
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
    height = _HEIGHTS.get(len(others), _LOWEST_PANEL)
    chart, panels = new_chart(alt, 1 + len(others), height, sharex=True)
    top, bottom = panels[0], panels[-1]
    draw_population(top, result)
    for axes, name in zip(panels[1:], others, strict=True):
        rows = result.surveys[result.surveys["survey"] == name]
        draw_band(axes, rows)
        draw_counts(axes, rows)
    for axes, name in zip(panels, [plan.population, *others], strict=True):
        label_axes(axes, "Year" if axes is bottom else "", titled(plan, name))
    fuller_panel = bottom if len(bottom.lines) > len(top.lines) else top
    legend_above(fuller_panel)
    return chart


@styled
def parameters(result: Assessment) -> Chart:
    """Each parameter's posterior, with its prior over the same range.

    Examples
    --------
    >>> figure = ahm.figures.parameters(ahm.assess(ahm.init("lynx", example="lynx").plan, year=2000))
    """
    plan = result.plan
    marginals = result._marginals
    if not marginals:
        raise file_fault(plan.source, "no parameter has a prior, so there is none to draw")
    titles = [titled(plan, marginal.name) for marginal in marginals]
    alt = f"{listing(titles)}: the prior, and the posterior given the counts."
    height = 1.7 if len(marginals) > 2 else 2.2
    chart, panels = new_chart(alt, len(marginals), height, columns=min(len(marginals), 2))
    for axes, marginal, title in zip(panels, marginals, titles, strict=True):
        edges = _bin_edges(marginal)
        prior = _shares_in_bins(marginal.prior, edges)
        posterior = _shares_in_bins(marginal.posterior, edges)
        axes.stairs(posterior, edges, fill=True, color=PALETTE[0], alpha=0.55, label="Given the counts")
        axes.stairs(prior, edges, color=GREY, linewidth=1.6, baseline=None, clip_on=False, zorder=3, label="Prior")
        axes.set(xlabel=plain(title, 34), yticks=[])
        axes.spines["left"].set_visible(False)
        axes.locator_params(axis="x", nbins=4)
    chart.legend(handles=panels[0].patches, loc="outside upper left", ncols=2)
    return chart


def _bin_edges(marginal: Marginal) -> Array:
    """The bulk of the posterior and a margin on each side, as far as there are any draws."""
    low, high = np.quantile(marginal.posterior, _BULK)
    margin = (high - low) / 4 or 0.5
    draws = np.r_[marginal.prior, marginal.posterior]
    low = max(low - margin, draws.min())
    high = min(high + margin, draws.max())
    if high <= low:
        high = low + 1
    return np.linspace(low, high, _BINS + 1)


def _shares_in_bins(draws: Array, edges: Array) -> Array:
    counts, _ = np.histogram(draws, edges)
    return counts / len(draws)


@in_house_style
def standing(past: Assessment | dict[int, float], advice: Recommendation) -> Chart:
    """The population against the goal, up to now and under the advice. Exact counts by year need no assessment."""
    plan = advice.plan
    alt = f"{titled(plan, plan.population)} against the goal, with the forecast under the advice and 95% intervals."
    if advice.past_harvests:
        alt += " Beside it, the recent kills and the advice."
        chart, (axes, kills) = new_chart(alt, 2, height=2.3, columns=2, width_ratios=(3, 2))
        draw_advice_beside_kills(kills, advice)
    else:
        chart, (axes,) = new_chart(alt, height=2.1)
    this_year = advice.year or 0
    is_from_survey = all(source == "survey" for source in advice.state_sources.values())
    if not past or not is_from_survey:
        now = advice.estimate[plan.population]
        axes.errorbar(this_year, now["median"], error_bars([now]), fmt="s", color=PALETTE[0], label="Now")
    if isinstance(past, Assessment):
        draw_population(axes, past)
    else:
        label = "Count" if past else "_"
        axes.plot(list(past), list(past.values()), "o-", color=INK, markersize=3.5, linewidth=1.2, label=label)
        mark_goal(axes, plan)
    draw_forecasts(axes, advice, this_year + 1)
    label_axes(axes, "Year", titled(plan, plan.population))
    axes.locator_params(axis="x", nbins=5)
    axes.set_xlabel("" if advice.year else "Years from now")
    legend_above(axes, letters=40 if advice.past_harvests else 70)
    return chart


def draw_forecasts(axes: Axes, advice: Recommendation, first_year: int) -> None:
    """The population after any running season, and then after the advised one."""
    forecasts = []
    if advice.running_forecast:
        forecasts.append(advice.running_forecast)
    if advice.regulation:
        advised = advice.alternatives.set_index("regulation").loc[advice.regulation]
        forecasts.append(dict(advised))
    if not forecasts:
        return
    years = first_year + np.arange(len(forecasts))
    medians = [forecast["median"] for forecast in forecasts]
    axes.errorbar(years, medians, error_bars(forecasts), fmt="D", color=PALETTE[1], markersize=4, label="Forecast")


def error_bars(estimates: list[dict[str, float]]) -> Array:
    below = [estimate["median"] - estimate["lower"] for estimate in estimates]
    above = [estimate["upper"] - estimate["median"] for estimate in estimates]
    return np.maximum([below, above], 0)
