"""What a report is made of. The web page and the Word file are both set from these."""

import base64
import functools
from dataclasses import dataclass
from typing import Any

from ahm.reporting.figures.style import Chart, figure_bytes, ink_on

Sections = dict[str, list[Any]]


@dataclass(frozen=True, eq=False)
class Picture:
    name: str
    chart: Chart
    caption: str

    @functools.cached_property
    def svg(self) -> bytes:
        return figure_bytes(self.chart, "svg")

    @functools.cached_property
    def png(self) -> bytes:
        return figure_bytes(self.chart, "png")

    def render(self, with_png: bool) -> list[bytes]:
        """Now, on whichever core drew it. The bytes are kept."""
        return [self.svg, self.png] if with_png else [self.svg]

    def printed(self, with_png: bool) -> "Print":
        width, height = self.chart.get_size_inches()
        return Print(self.caption, self.chart.alt, width / height, self.svg, self.png if with_png else b"")


@dataclass(frozen=True, eq=False)
class Print:
    """A picture without its chart, which is a hundred times the size. `aspect` is its width over its height."""

    caption: str
    alt: str
    aspect: float
    svg: bytes
    png: bytes

    @property
    def encoded(self) -> str:
        return base64.b64encode(self.svg).decode()


@dataclass(frozen=True, eq=False)
class Lookup:
    data: dict[str, Any]
    fields: list[tuple[str, str, str]]
    seasons: list[str]
    current: int | None


@dataclass(frozen=True)
class Point:
    """A paragraph that opens with its subject."""

    subject: str
    text: str


@dataclass(frozen=True, eq=False)
class Document:
    """`front` is the rest of the first page, under the `headline`. `colours` are the regulations'.

    If it `is_paged`, each section starts a page.
    """

    title: str
    description: str
    headline: str
    meaning: str
    colour: str | None
    front: list[Any]
    sections: Sections
    colours: list[str]
    is_paged: bool = False

    @property
    def pictures(self) -> list[Picture]:
        return [item for items in (self.front, *self.sections.values()) for item in items if isinstance(item, Picture)]

    @property
    def has_lookup(self) -> bool:
        return any(isinstance(item, Lookup) for items in self.sections.values() for item in items)

    @property
    def fills_and_inks(self) -> list[tuple[str, str]]:
        """Each of the `colours`, with that for text on it."""
        return [(colour, ink_on(colour)) for colour in self.colours]
