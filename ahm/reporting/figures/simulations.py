"""Figures of simulations, the value of information, sweeps and trade-offs."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from ahm.decide.information import InformationValue
from ahm.plan.naming import regulation_index
from ahm.reporting.figures.decisions import mark_goal
from ahm.reporting.figures.style import (
    GREY,
    INK,
    PALE,
    PALETTE,
    Chart,
    in_house_style,
    label_axes,
    legend_above,
    line_style,
    new_chart,
    plain,
    regulation_colour,
    styled,
)
from ahm.reporting.text.blocks import titled
from ahm.reporting.text.common import reward_period
from ahm.reporting.text.simulations import option_label, strategy_label, worth_of_knowing
from ahm.simulation.measures import LEARNED
from ahm.simulation.sensitivity import Sweep
from ahm.simulation.simulate import Simulation
from ahm.simulation.tradeoff import Tradeoff
from ahm.support.phrases import capital

_MOST_NAMES = 12
# The population's axis ends at no more than this multiple of the top of the lowest strategy's band.
_HEADROOM = 2.5


@styled
def outlook(result: Simulation) -> Chart:
    """The simulated population under each strategy: the median, and bands that hold 50% and 90% of the runs.

    Examples
    --------
    >>> figure = ahm.figures.outlook(ahm.simulate(ahm.init("herd").plan, runs=10, years=5))
    """
    return outlooks([result])


@in_house_style
def outlooks(results: list[Simulation]) -> Chart:
    """A panel for each strategy of each simulation, on one scale."""
    plan = results[0].plan
    years = results[0].years
    strategies = [pair for each in results for pair in each.by_year.groupby("strategy", sort=False)]
    alt = f"Simulated {plan.labels.of(plan.population)} over {years} years, with bands for 50% and 90% of runs."
    height = 3.3 if len(strategies) == 1 else 2.3
    chart, panels = new_chart(alt, len(strategies), height, sharex=True, sharey=True)
    for axes, (name, rows) in zip(panels, strategies, strict=True):
        _draw_runs(axes, rows)
        mark_goal(axes, plan)
        x_label = "Year" if axes is panels[-1] else ""
        label_axes(axes, x_label, titled(plan, plan.population), strategy_label(plan, str(name)))
    _crop_runaways(panels[0], [rows for _, rows in strategies])
    legend_above(panels[0])
    return chart


def _draw_runs(axes: Axes, rows: pd.DataFrame) -> None:
    axes.plot(rows["year"], rows["population_median"], color=INK, label="Median")
    for suffix, alpha, label in (("_quartile", 0.35, "50% of runs"), ("", 0.15, "90% of runs")):
        lower, upper = rows[f"population_lower{suffix}"], rows[f"population_upper{suffix}"]
        axes.fill_between(rows["year"], lower, upper, color=GREY, alpha=alpha, linewidth=0, label=label)


def _crop_runaways(axes: Axes, strategies: list[pd.DataFrame]) -> None:
    """A population that runs away under one strategy would flatten the others."""
    ceiling = _HEADROOM * min(rows["population_upper"].max() for rows in strategies)
    highest_start = max(rows["population_median"].iloc[0] for rows in strategies)
    bottom, top = axes.get_ylim()
    if 0 < highest_start < ceiling < top:
        margin = ceiling / 30
        axes.set_ylim(max(bottom, -margin), ceiling)


@styled
def learning(result: Simulation) -> Chart:
    """The mean weight on the true model, by year and strategy.

    Examples
    --------
    >>> figure = ahm.figures.learning(ahm.simulate(ahm.init("herd").plan, runs=10, years=5))
    """
    chart, (axes,) = new_chart("The mean weight on the true model in each simulated year.", height=2.9)
    for index, (name, rows) in enumerate(result.by_year.groupby("strategy", sort=False)):
        style = line_style(index, strategy_label(result.plan, str(name)))
        if index == 0:
            style["color"] = INK
        axes.plot(rows["year"], rows["true_weight"], **style)
    axes.axhline(LEARNED, color=GREY, linestyle=":", linewidth=1.2, label="95%")
    axes.set_ylim(0, 1.03)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    label_axes(axes, "Year", "Mean weight on the true model")
    legend_above(axes)
    return chart


@styled
def information(result: InformationValue) -> Chart:
    """The value of knowing the true model, and of settling each question alone.

    Examples
    --------
    >>> figure = ahm.figures.information(ahm.value_of_information(ahm.init("herd").plan))
    """
    plan = result.plan
    names = ["The true model" if result.evpi_by_parameter else "Everything"]
    values = [result.evpi]
    for question, value in (result.evpi_by_group | result.evpi_by_parameter).items():
        names.append(f"{capital(plan.labels.of(question))} alone")
        values.append(value)
    chart, (axes,) = new_chart(worth_of_knowing(result), height=0.9 + 0.4 * len(values))
    places = np.arange(len(values))
    axes.barh(places, values, color=GREY, height=0.6)
    axes.set_yticks(places, [plain(name, 22) for name in names])
    axes.invert_yaxis()
    axes.set_xlim(left=0)
    axes.locator_params(axis="x", nbins=5)
    label_axes(axes, f"{titled(plan, 'objective')} gained at most, {reward_period(plan)}")
    return chart


@styled
def sweep(result: Sweep) -> Chart:
    """The chosen regulation and its lead, by the parameter's value.

    Examples
    --------
    >>> figure = ahm.figures.sweep(ahm.sweep(ahm.init("herd").plan, "goal", [70, 80], workers=1))
    """
    plan = result.plan
    alt = f"This year's choice and its lead over the next best, by {plan.labels.of(result.parameter)}."
    chart, (axes,) = new_chart(alt)
    for name, rows in result.table.groupby("regulation", sort=False):
        leads = rows["lead"].fillna(0)
        label = f" {plan.labels.of(str(name))}"
        colour = regulation_colour(plan, regulation_index(plan, str(name), "regulation"))
        axes.scatter(rows["value"], leads, color=colour, edgecolors=INK, s=50, zorder=3, label=label)
    for index, flip in enumerate(result.flips["value"]):
        axes.axvline(flip, color=GREY, linestyle=":", linewidth=1.2, label="_" if index else "Flip")
    axes.axvline(result.present_value, color=INK, linewidth=1, label="In the plan")
    label_axes(axes, titled(plan, result.parameter), f"Lead in {titled(plan, 'objective').lower()}")
    legend_above(axes)
    return chart


@styled
def tradeoff(result: Tradeoff) -> Chart:
    """Mean harvest against mean population, with the Pareto frontier.

    Examples
    --------
    >>> figure = ahm.figures.tradeoff(ahm.tradeoff(ahm.init("herd").plan, runs=10, years=5))
    """
    plan = result.plan
    table = result.table
    chart, (axes,) = new_chart("Mean harvest against mean population for each option, with the frontier.", height=4)
    x, y = "mean_population", "mean_harvest"
    frontier = table[~table["dominated"]].sort_values(x)
    dominated = table[table["dominated"]]
    axes.errorbar(
        table[x], table[y], yerr=table[f"{y}_se"], xerr=table[f"{x}_se"], fmt="none", ecolor=GREY, linewidth=1
    )
    axes.plot(frontier[x], frontier[y], "o-", color=PALETTE[0], linewidth=1.2, label="Frontier")
    if len(dominated):
        axes.plot(dominated[x], dominated[y], "x", color=PALETTE[1], markeredgewidth=2, label="Dominated")
    _name_options(axes, result)
    label_axes(axes, titled(plan, plan.population, "on average"), titled(plan, plan.harvest, "on average"))
    legend_above(axes)
    return chart


def _name_options(axes: Axes, result: Tradeoff) -> None:
    """Names stand in a column to the right, in the order of their points, so that close options stay apart."""
    stride = math.ceil(len(result.table) / _MOST_NAMES)
    named = result.table.sort_values("mean_harvest").iloc[::stride]
    heights = np.linspace(0.04, 0.96, len(named))
    line = {"arrowstyle": "-", "color": PALE, "relpos": (0, 0.5)}
    for (row, option), height in zip(named.iterrows(), heights, strict=True):
        name = plain(option_label(result, row), 26)
        point = (option["mean_population"], option["mean_harvest"])
        axes.annotate(
            name, point, (1.03, height), textcoords="axes fraction", arrowprops=line, fontsize=9, va="center", zorder=1
        )
