"""One look for every figure: colour-blind safe, and the same colour for the same thing everywhere."""

import contextlib
import functools
import io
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
from matplotlib.ticker import MaxNLocator

from ahm.plan.plan import Plan
from ahm.reporting.figures.fonts import use_fonts_that_fit
from ahm.support.docstrings import documented
from ahm.support.plain import as_plain

INK, GREY, PALE = "#1d2733", "#6b7580", "#d9dee3"
# Okabe and Ito's palette without its yellow, which is faint on white.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#56b4e9", "#e69f00", "#000000")
_DASHES = ("-", "--", "-.", ":")
_WIDTH = 6.2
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
_DRAWING = threading.RLock()
_Arguments = ParamSpec("_Arguments")


class Chart(Figure):
    """A Matplotlib figure with `alt` text, which shows itself in a notebook."""

    alt = ""

    def _repr_png_(self) -> bytes:
        return figure_bytes(self, "png")


@contextlib.contextmanager
def house_style() -> Iterator[None]:
    # Matplotlib's settings belong to the whole process. Two threads inside at once would restore each other's.
    with _DRAWING, matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        # An SVG's text is set by the reader's own fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def in_house_style(draw: Callable[_Arguments, Chart]) -> Callable[_Arguments, Chart]:
    @functools.wraps(draw)
    def drawing(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> Chart:
        with house_style():
            chart = draw(*map(as_plain, args), **{name: as_plain(value) for name, value in kwargs.items()})
            use_fonts_that_fit(chart)
            return chart

    return drawing


def styled(draw: Callable[_Arguments, Chart]) -> Callable[_Arguments, Chart]:
    """For a public figure, whose help is completed too."""
    return documented(in_house_style(draw))


def new_chart(
    alt: str, panels: int = 1, height: float = 3.2, columns: int = 1, **options: Any
) -> tuple[Chart, list[Axes]]:
    rows = -(-panels // columns)
    chart = Chart(figsize=(_WIDTH, height * rows), layout="constrained")
    chart.alt = alt
    grid = list(chart.subplots(rows, columns, squeeze=False, **options).ravel())
    for spare in grid[panels:]:
        spare.remove()
    return chart, grid[:panels]


def figure_bytes(figure: Figure, kind: str) -> bytes:
    """The same bytes for the same figure: no date, and no random names."""
    dateless = {"svg": {"Date": None, "Creator": None, "Format": None, "Type": None}, "pdf": {"CreationDate": None}}
    file = io.BytesIO()
    with house_style():
        use_fonts_that_fit(figure)
        # Left to lay the figure out, `savefig` would draw all of it twice.
        if layout := figure.get_layout_engine():
            layout.execute(figure)
        figure.set_layout_engine(None)
        try:
            figure.savefig(file, format=kind, dpi=160, metadata=dateless.get(kind))
        finally:
            figure.set_layout_engine(layout)
    return file.getvalue()


def plain(text: str, width: int = 60) -> str:
    """Users' text, wrapped to at most three lines, where $ starts no mathematics."""
    lines = textwrap.wrap(re.sub(r"[\x00-\x1f]", " ", text), width, max_lines=3, placeholder="…")
    return "\n".join(lines).replace("$", r"\$")


def label_axes(axes: Axes, x: str = "", y: str = "", title: str = "") -> None:
    y_lines = re.split(r" (?=\()", y, maxsplit=1) if len(y) > 26 else [y]
    axes.set(xlabel=plain(x), ylabel="\n".join(plain(line, 28) for line in y_lines))
    axes.set_title(plain(title))
    if x == "Year":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))


def legend_above(axes: Axes, handles: Sequence[Any] | None = None, letters: int = 70) -> None:
    """Outside the data, in as many columns as so many `letters` allow. The panel's title moves above it."""
    drawn: list[Any] = [*axes.lines, *axes.collections, *axes.containers]
    handles = handles or [artist for artist in drawn if not str(artist.get_label()).startswith("_")]
    labels = [plain(str(handle.get_label()).strip(), 30) for handle in handles]
    longest = max((len(line) for label in labels for line in label.split("\n")), default=1)
    fits_one_row = sum(len(label) + 6 for label in labels) <= letters
    columns = max(1, len(labels) if fits_one_row else min(len(labels), (letters - 4) // (longest + 6)))
    title = axes.get_title("left")
    axes.set_title("")
    legend = axes.legend(
        handles,
        labels,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        title=title or None,
        alignment="left",
        borderaxespad=0.1,
        columnspacing=1.2,
        handlelength=1.8,
        handletextpad=0.5,
    )
    legend.get_title().set_fontweight("bold")


def line_style(index: int, label: str, dash: int | None = None, marker: str = "") -> dict[str, Any]:
    # The space keeps Matplotlib from hiding a name that starts with an underscore.
    dashes = _DASHES[(index if dash is None else dash) % len(_DASHES)]
    return {"color": PALETTE[index % len(PALETTE)], "linestyle": dashes, "marker": marker, "label": f" {label}"}


def point_style(index: int, label: str) -> dict[str, Any]:
    return {**line_style(index, label, marker="os^Dv"[index % 5]), "linestyle": "none"}


def hypothesis_style(plan: Plan, group: str, name: str, marker: str) -> dict[str, Any]:
    order = [(h.group, h.name) for members in plan.groups.values() for h in members] or [(group, name)]
    index = order.index((group, name))
    return line_style(index, plan.labels.of(name), [g for g, _ in order[:index]].count(group), marker)


def regulation_colours(plan: Plan) -> list[str]:
    """From dark to light, in the plan's order."""
    count = len(plan.regulations)
    return [to_hex(matplotlib.colormaps["viridis"](0.08 + 0.9 * index / max(count - 1, 1))) for index in range(count)]


def ink_on(colour: str) -> str:
    red, green, blue = to_rgb(colour)
    return "#000000" if 0.3 * red + 0.59 * green + 0.11 * blue > 0.42 else "#ffffff"
