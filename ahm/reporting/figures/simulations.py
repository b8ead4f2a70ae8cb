"""Figures of simulations, the value of information, sweeps and trade-offs."""

import numpy as np
from matplotlib.ticker import PercentFormatter

from ahm.decide.information import InformationValue
from ahm.reporting.figures.decisions import mark_goal
from ahm.reporting.figures.style import (
    GREY,
    INK,
    PALE,
    PALETTE,
    Chart,
    house_style,
    label_axes,
    legend_above,
    line_style,
    new_chart,
    plain,
    regulation_colours,
    styled,
)
from ahm.reporting.text.blocks import titled
from ahm.reporting.text.simulations import option_label, strategy_label, worth_of_knowing
from ahm.simulation.measures import LEARNED
from ahm.simulation.sensitivity import Sweep
from ahm.simulation.simulate import Simulation
from ahm.simulation.tradeoff import Tradeoff
from ahm.support.phrases import capital

_MOST_NAMES = 12


@styled
def outlook(result: Simulation) -> Chart:
    """The simulated population under each strategy: the median, and bands that hold 50% and 90% of the runs.

    Examples
    --------
    >>> figure = ahm.figures.outlook(ahm.simulate(ahm.init("herd").plan, runs=10, years=5))
    """
    return outlooks([result])


@house_style()
def outlooks(results: list[Simulation]) -> Chart:
    result, plan = results[0], results[0].plan
    strategies = [pair for each in results for pair in each.by_year.groupby("strategy", sort=False)]
    alt = f"Simulated {plan.labels.of(plan.population)} over {result.years} years, with bands for 50% and 90% of runs."
    chart, panels = new_chart(alt, len(strategies), 3.3 if len(strategies) == 1 else 2.3, sharex=True, sharey=True)
    for axes, (name, rows) in zip(panels, strategies, strict=True):
        axes.plot(rows["year"], rows["population_median"], color=INK, label="Median")
        for band, alpha, label in (("_quartile", 0.35, "50% of runs"), ("", 0.15, "90% of runs")):
            ends = rows[f"population_lower{band}"], rows[f"population_upper{band}"]
            axes.fill_between(rows["year"], *ends, color=GREY, alpha=alpha, linewidth=0, label=label)
        mark_goal(axes, plan)
        label_axes(
            axes, "Year" if axes is panels[-1] else "", titled(plan, plan.population), strategy_label(plan, str(name))
        )
    # A population that runs away under one strategy would flatten the others.
    top = 2.5 * min(rows["population_upper"].max() for _, rows in strategies)
    low, high = panels[0].get_ylim()
    if high > top > max(rows["population_median"].iloc[0] for _, rows in strategies) > 0:
        panels[0].set_ylim(max(low, -top / 30), top)
    legend_above(panels[0])
    return chart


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
        axes.plot(rows["year"], rows["true_weight"], **(style | {"color": INK} if index == 0 else style))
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
    values = [
        ("The true model" if result.evpi_by_parameter else "Everything", result.evpi),
        *(
            (f"{capital(plan.labels.of(n))} alone", v)
            for n, v in (result.evpi_by_group | result.evpi_by_parameter).items()
        ),
    ]
    chart, (axes,) = new_chart(worth_of_knowing(result), height=0.9 + 0.4 * len(values))
    axes.barh(np.arange(len(values)), [value for _, value in values], color=GREY, height=0.6)
    axes.set_yticks(range(len(values)), [plain(name, 22) for name, _ in values])
    axes.invert_yaxis()
    axes.set_xlim(left=0)
    axes.locator_params(axis="x", nbins=5)
    label_axes(
        axes, f"{titled(plan, 'objective')} gained at most, {'a year' if plan.objective.is_average else 'in all'}"
    )
    return chart


@styled
def sweep(result: Sweep) -> Chart:
    """The chosen regulation and its lead, by the parameter's value.

    Examples
    --------
    >>> figure = ahm.figures.sweep(ahm.sweep(ahm.init("herd").plan, "goal", [70, 80], workers=1))
    """
    plan, table = result.plan, result.table
    chart, (axes,) = new_chart(
        f"This year's choice and its lead over the next best, by {plan.labels.of(result.parameter)}."
    )
    colours = dict(zip(plan.regulation_names, regulation_colours(plan), strict=True))
    for name, rows in table.groupby("regulation", sort=False):
        points = rows["value"], rows["lead"].fillna(0)
        axes.scatter(
            *points, color=colours[str(name)], edgecolors=INK, s=50, zorder=3, label=f" {plan.labels.of(str(name))}"
        )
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
    plan, table = result.plan, result.table
    chart, (axes,) = new_chart("Mean harvest against mean population for each option, with the frontier.", height=4)
    frontier, dominated = table[~table["dominated"]].sort_values("mean_population"), table[table["dominated"]]
    x, y = "mean_population", "mean_harvest"
    axes.errorbar(table[x], table[y], table[f"{y}_se"], table[f"{x}_se"], "none", ecolor=GREY, linewidth=1)
    axes.plot(frontier[x], frontier[y], "o-", color=PALETTE[0], linewidth=1.2, label="Frontier")
    if len(dominated):
        axes.plot(dominated[x], dominated[y], "x", color=PALETTE[1], markeredgewidth=2, label="Dominated")
    # Names stand in a column to the right, in the order of their points, so that close options stay apart.
    named = table.sort_values(y).iloc[:: -(-len(table) // _MOST_NAMES)]
    for (row, option), height in zip(named.iterrows(), np.linspace(0.04, 0.96, len(named)), strict=True):
        line = {"arrowstyle": "-", "color": PALE, "relpos": (0, 0.5)}
        name, point = plain(option_label(result, row), 26), (option[x], option[y])
        axes.annotate(
            name, point, (1.03, height), textcoords="axes fraction", arrowprops=line, fontsize=9, va="center", zorder=1
        )
    label_axes(axes, titled(plan, plan.population, "on average"), titled(plan, plan.harvest, "on average"))
    legend_above(axes)
    return chart
