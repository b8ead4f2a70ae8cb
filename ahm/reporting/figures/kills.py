"""The kills on record, as bars."""

from collections.abc import Mapping

from matplotlib.axes import Axes

from ahm.decide.recommend import Recommendation
from ahm.reporting.figures.style import GREY, INK, PALETTE, label_axes, legend_above
from ahm.reporting.text.choices import advised_row
from ahm.support.phrases import about, trimmed

_RECENT_SEASONS = 4
# A number with more characters is wider than its bar, so the numbers are turned upright.
_WIDEST_NUMBER = 5
# A line more than this many times the tallest bar would flatten the bars, and the headline has its number.
_HIGHEST_LINE = 4


def draw_kills(axes: Axes, kills: Mapping[int, float]) -> None:
    axes.bar(list(kills), list(kills.values()), color=GREY, width=0.7)
    label_axes(axes, "Year", "Kill")


def draw_advice_beside_kills(axes: Axes, advice: Recommendation) -> None:
    """Each bar has its number, so there is no axis to read."""
    kills = dict(list(advice.past_harvests.items())[-_RECENT_SEASONS:])
    seasons = list(kills)
    sizes = list(kills.values())
    texts = [trimmed(size, 3) for size in sizes]
    colours = [GREY] * len(sizes)
    if advice.regulation and advice.season:
        advised = advised_row(advice)["harvest"]
        seasons.append(advice.season)
        sizes.append(advised)
        texts.append(about(advised, 3))
        colours.append(PALETTE[1])
    bars = axes.bar(range(len(sizes)), sizes, color=colours, width=0.75)
    is_long = max(map(len, texts)) > _WIDEST_NUMBER
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.5, "alpha": 0.85}
    axes.bar_label(bars, texts, fontsize=8, padding=2, rotation=90 if is_long else 0, bbox=backing, zorder=5)
    handles = []
    if advice.regulation:
        bars[-1].set_label("Advice")
        handles.append(bars[-1])
    if advice.steady_harvest and advice.steady_harvest < _HIGHEST_LINE * max(sizes):
        label = f"Holds steady: {about(advice.steady_harvest)}"
        handles.append(axes.axhline(advice.steady_harvest, color=INK, linestyle=":", linewidth=1.3, label=label))
    axes.set_xticks(range(len(seasons)), map(str, seasons), fontsize=8)
    axes.set_yticks([])
    axes.margins(y=0.4 if is_long else 0.15)
    axes.set_ylim(bottom=0)
    axes.spines["left"].set_visible(False)
    axes.grid(False)
    label_axes(axes, y="Kill")
    if handles:
        legend_above(axes, handles, letters=25)
