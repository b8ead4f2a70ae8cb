"""Figures of the checks of a fit."""

from ahm.inference.assessment import Assessment
from ahm.reporting.figures.assessment import draw_band, error_bars
from ahm.reporting.figures.style import GREY, INK, PALETTE, Z_95, Chart, label_axes, legend_above, new_chart, styled
from ahm.reporting.text.blocks import titled
from ahm.support.errors import file_fault
from ahm.support.phrases import listing

_RESIDUAL_RANGE = 3.2


@styled
def residuals(result: Assessment) -> Chart:
    """Each count's distance from its forecast of the year before, with the band that should hold 95% of them.

    Examples
    --------
    >>> figure = ahm.figures.residuals(ahm.assess(ahm.init("herd").plan))
    """
    plan = result.plan
    if not result.residuals:
        raise file_fault(plan.source, "no count has one before it, so there are no residuals to draw")
    names = listing(map(plan.labels.counts_of, result.residuals))
    alt = f"The {names}: how far each was above or below its forecast, in standard deviations."
    chart, panels = new_chart(alt, len(result.residuals), 2.3 if len(result.residuals) == 1 else 1.7, sharex=True)
    for axes, (column, by_year) in zip(panels, result.residuals.items(), strict=True):
        years = list(by_year)
        scores = list(by_year.values())
        reach = max(_RESIDUAL_RANGE, 1.1 * max(map(abs, scores)))
        axes.axhspan(-Z_95, Z_95, color=PALETTE[0], alpha=0.1, linewidth=0)
        axes.axhline(0, color=GREY, linewidth=1)
        axes.vlines(years, 0, scores, color=GREY, linewidth=1.2)
        axes.scatter(years, scores, 16, [PALETTE[1] if abs(score) > Z_95 else INK for score in scores], zorder=3)
        axes.set_ylim(-reach, reach)
        label_axes(axes, "Year" if axes is panels[-1] else "", "Above forecast (sd)", titled(plan, column))
    return chart


@styled
def retrospective(result: Assessment) -> Chart:
    """The population from all the counts, and as it was estimated in each of the last years.

    Examples
    --------
    >>> figure = ahm.figures.retrospective(ahm.assess(ahm.init("lynx", example="lynx").plan, year=2005))
    """
    plan = result.plan
    if not result._peels:
        raise file_fault(plan.source, "its counts are exact, or too few, so no estimate has been revised")
    alt = f"{titled(plan, plan.population)} from all the counts, and as it was first estimated in the last years."
    chart, (axes,) = new_chart(alt, height=2.8)
    draw_band(axes, result.table.loc[result.table["state"] == plan.population])
    for by_year in result._peels.values():
        axes.plot(list(by_year), [each["median"] for each in by_year.values()], color=PALETTE[1], linewidth=1)
    last = [by_year[year] for year, by_year in result._peels.items()]
    medians = [each["median"] for each in last]
    label = "As first estimated"
    axes.errorbar(list(result._peels), medians, error_bars(last), fmt="D", color=PALETTE[1], markersize=4, label=label)
    label_axes(axes, "Year", titled(plan, plan.population))
    legend_above(axes)
    return chart
