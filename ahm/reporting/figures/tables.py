"""A user's table, drawn as it was typed, so that a slip or a wrong column stands out."""

from collections.abc import Mapping

from ahm.reporting.figures.style import PALETTE, Chart, in_house_style, label_axes, new_chart
from ahm.support.phrases import listing

_HEADROOM = 1.05

Lines = list[list[tuple[int, float]]]
"""For each area, its years in order, each with its value."""


@in_house_style
def columns_by_year(columns: Mapping[str, Lines]) -> Chart:
    """A panel for each column, by its heading."""
    across = 1 if len(columns) == 1 else 2
    chart, panels = new_chart(f"{listing(columns)}, by year.", len(columns), 1.9, across, sharex=True)
    for axes, (heading, lines) in zip(panels, columns.items(), strict=True):
        is_crowded = len(lines) > len(PALETTE)
        for line in filter(None, lines):
            years, values = zip(*line, strict=True)
            is_one_a_year = len(set(years)) == len(years)
            axes.plot(
                years,
                values,
                "o-" if is_one_a_year else "o",
                color=PALETTE[0],
                alpha=0.35 if is_crowded or not is_one_a_year else 1,
                linewidth=0.7 if is_crowded else 1.3,
                markersize=1.2 if is_crowded else 3,
            )
        label_axes(axes, "Year", "", heading)
        axes.set_xlabel("")
        axes.locator_params(axis="x", nbins=4)
        axes.tick_params(labelbottom=True, labelsize=9)
        lowest, highest = axes.get_ylim()
        axes.set_ylim(min(0, lowest), max(0, _HEADROOM * highest))
    return chart
