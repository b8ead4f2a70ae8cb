"""The fan chart of a forecast."""

import math
from collections.abc import Mapping

from matplotlib.axes import Axes

from ahm.reporting.figures.decisions import mark_goal
from ahm.reporting.figures.style import INK, PALETTE, Chart, in_house_style, label_axes, new_chart
from ahm.reporting.text.blocks import titled
from ahm.reporting.text.what_if import choice_label
from ahm.simulation.what_if import Forecast

_MOST_COLUMNS = 3
# The panels of a row share these between them.
_PAST_YEARS = 10
_MOST_TICKS = 9


@in_house_style
def fans(result: Forecast) -> Chart:
    """A panel for each choice, on one scale, with the latest counts leading up to it."""
    plan = result.plan
    now = result.year or 0
    choices = len(result.forecasts)
    alt = f"{titled(plan, plan.population)} forecast under each choice, with the median and a 95% band."
    # Four panels make a square, not a row and one left over.
    columns = 2 if choices == 4 else min(choices, _MOST_COLUMNS)
    height = 3.2 if choices == columns else 2.4
    chart, panels = new_chart(alt, choices, height, columns, sharey=True)
    years_back = max(_PAST_YEARS // columns, result.years // 2)
    counts = {year: count for year, count in result._counts.items() if year >= now - years_back}
    first_year = min(counts, default=now)
    for place, (axes, (name, by_year)) in enumerate(zip(panels, result.forecasts.items(), strict=True)):
        states = {now: result.estimate, **by_year}
        populations = {year: state[plan.population] for year, state in states.items()}
        if counts:
            axes.plot(list(counts), list(counts.values()), "o", color=INK, markersize=3.5, label="Count")
        _draw_fan(axes, populations)
        mark_goal(axes, plan)
        starts_row = place % columns == 0
        y_label = titled(plan, plan.population) if starts_row else ""
        label_axes(axes, "Year", y_label, choice_label(plan, name))
        years_in_row = (len(populations) + len(counts)) * columns
        stride = math.ceil(years_in_row / _MOST_TICKS)
        axes.set_xticks(range(max(populations), first_year - 1, -stride))
        axes.set_xlabel("" if result.year else "Years from now")
    chart.legend(*panels[0].get_legend_handles_labels(), loc="outside upper left", ncols=4)
    return chart


def _draw_fan(axes: Axes, populations: Mapping[int, Mapping[str, float]]) -> None:
    years = list(populations)
    lower = [population["lower"] for population in populations.values()]
    median = [population["median"] for population in populations.values()]
    upper = [population["upper"] for population in populations.values()]
    axes.plot(years, median, color=PALETTE[0], label="Median")
    axes.fill_between(years, lower, upper, color=PALETTE[0], alpha=0.2, linewidth=0, label="95% interval")
