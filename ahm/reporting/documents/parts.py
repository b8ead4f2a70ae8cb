"""What a report is made of. The web page and the Word file are both set from these."""

import base64
import functools
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from ahm.reporting.figures.style import Chart, figure_bytes, ink_on
from ahm.reporting.text.blocks import TextTable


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
    """The form in which a reader tries another count. `data` is for its script.

    Each of the `fields` is a name, a label and a first value. `current` is the place of the season before in `seasons`.
    """

    data: dict[str, Any]
    fields: list[tuple[str, str, str]]
    seasons: list[str]
    current: int | None


@dataclass(frozen=True)
class Point:
    """A paragraph that opens with its subject."""

    subject: str
    text: str


class Listing(TextTable):
    """A table whose last column is the plan's own notation."""


class Topic(Enum):
    """What a section is about, for whoever shows the sections apart."""

    ASSESSMENT = auto()
    MODELS = auto()
    POLICY = auto()
    AREA = auto()
    APPENDIX = auto()
    OTHER = auto()


@dataclass(frozen=True, eq=False)
class Section:
    """`area` is the name of the one whose page this is, if any."""

    title: str
    topic: Topic
    items: list[Any]
    area: str | None = None

    @property
    def heading(self) -> str:
        """In the report itself."""
        return f"Appendix: {self.title.lower()}" if self.topic is Topic.APPENDIX else self.title

    @property
    def has_lookup(self) -> bool:
        return any(isinstance(item, Lookup) for item in self.items)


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
    sections: list[Section]
    colours: list[str]
    is_paged: bool = False

    @property
    def pictures(self) -> list[Picture]:
        later = (item for section in self.sections for item in section.items)
        return [item for item in (*self.front, *later) if isinstance(item, Picture)]

    @property
    def has_lookup(self) -> bool:
        return any(section.has_lookup for section in self.sections)

    @property
    def fills_and_inks(self) -> list[tuple[str, str]]:
        """Each of the `colours`, with that for text on it."""
        return [(colour, ink_on(colour)) for colour in self.colours]
