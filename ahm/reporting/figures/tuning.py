"""Figures of a tuned rule, and of the worth of a survey."""

from ahm.reporting.figures.style import (
    GREY,
    INK,
    PALE,
    PALETTE,
    Chart,
    label_axes,
    legend_above,
    line_style,
    new_chart,
    styled,
)
from ahm.reporting.text.tuning import precision_label, total_label
from ahm.simulation.survey_value import SurveyValue
from ahm.simulation.tuning import Tuning
from ahm.support.phrases import capital


@styled
def tuning(result: Tuning) -> Chart:
    """The reward as each constant moves through its range, with the others at their best.

    Examples
    --------
    >>> rule = "where(population < close_below, closed, liberal)"
    >>> tuned = ahm.tune(ahm.init("herd").plan, rule, {"close_below": (20, 120)}, runs=10, years=5)
    >>> figure = ahm.figures.tuning(tuned)
    """
    chart, panels = new_chart("The rule's reward against each of its constants.", len(result.best), height=2.8)
    for axes, (name, best) in zip(panels, result.best.items(), strict=True):
        rows = result.profiles[result.profiles["constant"] == name]
        axes.plot(rows["value"], rows["reward"], color=PALETTE[0], label="The rule")
        axes.axvline(best, color=INK, linewidth=1, label="Best")
        over = rows[~rows["within_limits"]]
        if not over.empty:
            axes.plot(over["value"], over["reward"], "x", color=PALETTE[1], markeredgewidth=2, label="Over a limit")
        band = axes.axvspan(*result.near_best[name], color=PALE, zorder=0, label="Within 1% of the best")
        label_axes(axes, name, capital(total_label(result.plan)))
        legend_above(axes, [*axes.lines, band])
    return chart


@styled
def survey_value(result: SurveyValue) -> Chart:
    """The reward, less any cost, against the years between surveys, for each precision.

    Examples
    --------
    >>> worth = ahm.survey_value(ahm.init("herd").plan, precisions=[0.2], intervals=[1, 3], runs=10, years=5)
    >>> figure = ahm.figures.survey_value(worth)
    """
    table = result.table.sort_values("every")
    chart, (axes,) = new_chart("The reward against the years between surveys, with a line for each precision.")
    for index, (_, rows) in enumerate(table.groupby("precision", sort=False, dropna=False)):
        style = line_style(index, capital(precision_label(rows["precision"].iloc[0])), marker="o")
        axes.errorbar(rows["every"], rows["net"], rows["reward_se"], ecolor=GREY, elinewidth=1, **style)
    axes.set_xticks(table["every"].unique())
    y_label = capital(total_label(result.plan))
    if table["cost"].any():
        y_label += ", less the surveys' cost"
    label_axes(axes, "Years from one survey to the next", y_label)
    legend_above(axes, axes.containers)
    return chart
