"""Fonts for labels in scripts that Matplotlib's own font lacks."""

import functools
import unicodedata

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from ahm.support.phrases import listing

_OWN_FONT = "DejaVu Sans"
# Before this version Matplotlib draws every script from left to right, letter by letter.
_SHAPES_TEXT = matplotlib.__version_info__[:2] >= (3, 11)


@functools.cache
def _letters_of(path: str) -> frozenset[int]:
    try:
        return frozenset(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()


@functools.cache
def _font_for(letter: str) -> str | None:
    if letter.isspace() or ord(letter) in _letters_of(font_manager.findfont(_OWN_FONT)):
        return _OWN_FONT
    fonts = sorted(font_manager.fontManager.ttflist, key=lambda font: ("Sans" not in font.name, font.name))
    # The last resort draws a box for every letter.
    real = (font for font in fonts if "last" not in font.name.lower() and font.style == "normal")
    return next((font.name for font in real if ord(letter) in _letters_of(font.fname)), None)


def _unusual_texts(figure: Figure) -> list[Text]:
    return [text for text in figure.findobj(Text) if not text.get_text().isascii()]


def use_fonts_that_fit(figure: Figure) -> None:
    for text in _unusual_texts(figure):
        fonts = list(dict.fromkeys(filter(None, [_OWN_FONT, *map(_font_for, text.get_text())])))
        if len(fonts) > 1:
            text.set_fontfamily(fonts)


def font_warnings(figures: list[Figure]) -> list[str]:
    """For pictures whose letters are drawn here. In a web page or an SVG the reader's own fonts do that."""

    def is_drawn(letter: str) -> bool:
        needs_shaping = unicodedata.bidirectional(letter) in ("R", "AL") or unicodedata.category(letter) == "Mc"
        return _font_for(letter) is not None and (_SHAPES_TEXT or not needs_shaping)

    labels = [text.get_text() for figure in figures for text in _unusual_texts(figure)]
    if not (wrong := [repr(label) for label in dict.fromkeys(labels) if not all(map(is_drawn, label))]):
        return []
    return [
        f"This machine can't draw the letters of {listing(wrong, most=3)} in a PNG, PDF or Word figure. Use the HTML "
        "report or an SVG figure, or install a font that has them."
    ]
