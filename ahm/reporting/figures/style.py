"""One look for every figure: colour-blind safe, and the same colour for the same thing everywhere."""

import contextlib
import functools
import io
import math
import re
import textwrap
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, ParamSpec

import matplotlib
import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, ScalarFormatter, StrMethodFormatter

from ahm.plan.plan import Plan
from ahm.reporting.figures.fonts import use_fonts_that_fit
from ahm.support.docstrings import documented
from ahm.support.plain import as_plain

INK = "#1d2733"
GREY = "#6b7580"
PALE = "#d9dee3"
# Okabe and Ito's palette without its yellow, which is faint on white.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#56b4e9", "#e69f00", "#000000")
_VIRIDIS = matplotlib.colormaps["viridis"]
_DASHES = ("-", "--", "-.", ":")
_MARKERS = ("o", "s", "^", "D", "v")
_WIDTH_INCHES = 6.2
_DOTS_PER_INCH = 160
# Letters to a line: of a title, of a label on the y axis, and of that in a chart of more than a few rows.
_TITLE_LETTERS = 60
_Y_LETTERS = 28
_LOW_PANEL_LETTERS = 18
_FEW_ROWS = 3
# A longer label on the y axis has its units, in brackets, on a line of their own.
_LONG_Y_LABEL = 26
# The room, in letters, that each entry's symbol takes in a legend, and that the legend's margins take.
_SYMBOL_LETTERS = 6
_MARGIN_LETTERS = 4
# On a colour with more luma than this, black is easier to read than white.
_LIGHT_LUMA = 0.42
_DATELESS_METADATA = {
    "svg": {"Date": None, "Creator": None, "Format": None, "Type": None},
    "pdf": {"CreationDate": None},
}
_SETTINGS: dict[Any, Any] = {
    "font.size": 10.5,
    "axes.titlesize": 10.5,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#eceff2",
    "lines.linewidth": 1.9,
    "legend.frameon": False,
    "legend.fontsize": 9.5,
    "svg.fonttype": "none",
    "svg.hashsalt": "ahm",
}
# Above this, an axis has whole numbers with commas.
_THOUSANDS = 2000
# Standard errors to each end of a 95% interval.
Z_95 = 1.96
_DRAWING = threading.RLock()
_Arguments = ParamSpec("_Arguments")


class Chart(Figure):
    """A Matplotlib figure with `alt` text, which shows itself in a notebook."""

    alt = ""

    def _repr_png_(self) -> bytes:
        return figure_bytes(self, "png")


@contextlib.contextmanager
def _house_style() -> Iterator[None]:
    # Matplotlib's settings belong to the whole process. Two threads inside at once would restore each other's.
    with _DRAWING, matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        # An SVG's text is set by the reader's own fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def in_house_style(draw: Callable[_Arguments, Chart]) -> Callable[_Arguments, Chart]:
    @functools.wraps(draw)
    def drawing(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> Chart:
        with _house_style():
            keywords = {name: as_plain(value) for name, value in kwargs.items()}
            chart = draw(*map(as_plain, args), **keywords)
            use_fonts_that_fit(chart)
            return chart

    return drawing


def styled(draw: Callable[_Arguments, Chart]) -> Callable[_Arguments, Chart]:
    """For a public figure, whose help is completed too."""
    return documented(in_house_style(draw))


def new_chart(
    alt: str, panels: int = 1, height: float = 3.2, columns: int = 1, **options: Any
) -> tuple[Chart, list[Axes]]:
    """A chart and its panels. `height` is that of one row, in inches."""
    rows = math.ceil(panels / columns)
    chart = Chart(figsize=(_WIDTH_INCHES, height * rows), layout="constrained")
    chart.alt = alt
    grid = list(chart.subplots(rows, columns, squeeze=False, **options).ravel())
    for spare in grid[panels:]:
        spare.remove()
    return chart, grid[:panels]


def figure_bytes(figure: Figure, kind: str) -> bytes:
    """The same bytes for the same figure: no date, and no random names."""
    file = io.BytesIO()
    with _house_style():
        use_fonts_that_fit(figure)
        # Left to lay the figure out, `savefig` would draw all of it twice.
        if layout := figure.get_layout_engine():
            layout.execute(figure)
        figure.set_layout_engine(None)
        try:
            figure.savefig(file, format=kind, dpi=_DOTS_PER_INCH, metadata=_DATELESS_METADATA.get(kind))
        finally:
            figure.set_layout_engine(layout)
    return file.getvalue()


def plain(text: str, width: int = 60) -> str:
    """Users' text, wrapped to at most three lines, where $ starts no mathematics."""
    printable = re.sub(r"[\x00-\x1f]", " ", text)
    lines = textwrap.wrap(printable, width, max_lines=3, placeholder="…")
    return "\n".join(lines).replace("$", r"\$")


def label_axes(axes: Axes, x: str = "", y: str = "", title: str = "") -> None:
    y_lines = [y]
    if len(y) > _LONG_Y_LABEL:
        y_lines = re.split(r" (?=\()", y, maxsplit=1)
    grid = axes.get_gridspec()
    # A low panel's label would run into the next one's.
    letters = _LOW_PANEL_LETTERS if grid and grid.nrows > _FEW_ROWS else _Y_LETTERS
    axes.set(xlabel=plain(x), ylabel="\n".join(plain(line, letters) for line in y_lines))
    # Panels side by side share the width, and a longer title would run into the next one's.
    axes.set_title(plain(title, _TITLE_LETTERS // (grid.ncols if grid else 1)))
    is_plain = axes.get_yscale() == "linear" and isinstance(axes.yaxis.get_major_formatter(), ScalarFormatter)
    if is_plain and axes.get_ylim()[1] > _THOUSANDS:
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    if x == "Year":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))


def legend_above(axes: Axes, handles: Sequence[Any] | None = None, letters: int = 70) -> None:
    """Outside the data, in as many columns as so many `letters` allow. The panel's title moves above it."""
    drawn: list[Any] = [*axes.lines, *axes.collections, *axes.containers]
    handles = handles or [artist for artist in drawn if not str(artist.get_label()).startswith("_")]
    labels = [plain(str(handle.get_label()).strip(), 30) for handle in handles]
    title = axes.get_title("left")
    axes.set_title("")
    legend = axes.legend(
        handles,
        labels,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=_legend_columns(labels, letters),
        title=title or None,
        alignment="left",
        borderaxespad=0.1,
        columnspacing=1.2,
        handlelength=1.8,
        handletextpad=0.5,
    )
    legend.get_title().set_fontweight("bold")


def _legend_columns(labels: list[str], letters: int) -> int:
    columns = len(labels)
    one_row = sum(len(label) + _SYMBOL_LETTERS for label in labels)
    if one_row > letters:
        longest = max(len(line) for label in labels for line in label.split("\n"))
        room = (letters - _MARGIN_LETTERS) // (longest + _SYMBOL_LETTERS)
        columns = min(columns, room)
    return max(1, columns)


def line_style(index: int, label: str, dash: int | None = None, marker: str = "") -> dict[str, Any]:
    """The colour at `index`, and the dashes at `dash`, which by default is the same."""
    if dash is None:
        dash = index
    return {
        "color": PALETTE[index % len(PALETTE)],
        "linestyle": _DASHES[dash % len(_DASHES)],
        "marker": marker,
        # The space keeps Matplotlib from hiding a name that starts with an underscore.
        "label": f" {label}",
    }


def point_style(index: int, label: str) -> dict[str, Any]:
    marker = _MARKERS[index % len(_MARKERS)]
    return line_style(index, label, marker=marker) | {"linestyle": "none"}


def hypothesis_style(plan: Plan, group: str, name: str, marker: str) -> dict[str, Any]:
    """Each hypothesis has its own colour. The dashes start again in each group."""
    order = [(hypothesis.group, hypothesis.name) for members in plan.groups.values() for hypothesis in members]
    if not order:
        order = [(group, name)]
    index = order.index((group, name))
    place_in_group = sum(earlier_group == group for earlier_group, _ in order[:index])
    return line_style(index, plan.labels.of(name), place_in_group, marker)


def regulation_colours(plan: Plan) -> list[str]:
    return [regulation_colour(plan, number) for number in range(len(plan.regulations))]


def regulation_colour(plan: Plan, number: int) -> str:
    """From dark to light, in the plan's order, stopping short of both ends of the colour map."""
    steps = max(len(plan.regulations) - 1, 1)
    return to_hex(_VIRIDIS(0.08 + 0.9 * number / steps))


def ink_on(colour: str) -> str:
    """Black or white, for text on this colour."""
    red, green, blue = to_rgb(colour)
    luma = 0.3 * red + 0.59 * green + 0.11 * blue
    return "#000000" if luma > _LIGHT_LUMA else "#ffffff"
