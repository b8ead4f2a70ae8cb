"""Fonts for labels in scripts that Matplotlib's own font lacks."""

import functools
import unicodedata

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from ahm.support.notices import warning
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
    for font in fonts:
        # The last resort draws a box for every letter.
        is_last_resort = "last" in font.name.lower()
        if not is_last_resort and font.style == "normal" and ord(letter) in _letters_of(font.fname):
            return font.name
    return None


def _can_draw(letter: str) -> bool:
    is_right_to_left = unicodedata.bidirectional(letter) in ("R", "AL")
    is_spacing_mark = unicodedata.category(letter) == "Mc"
    if (is_right_to_left or is_spacing_mark) and not _SHAPES_TEXT:
        return False
    return _font_for(letter) is not None


def _unusual_texts(figure: Figure) -> list[Text]:
    return [text for text in figure.findobj(Text) if not text.get_text().isascii()]


def use_fonts_that_fit(figure: Figure) -> None:
    for text in _unusual_texts(figure):
        needed = [font for letter in text.get_text() if (font := _font_for(letter))]
        fonts = list(dict.fromkeys([_OWN_FONT, *needed]))
        if len(fonts) > 1:
            text.set_fontfamily(fonts)


def font_warnings(figures: list[Figure]) -> list[str]:
    """For pictures whose letters are drawn here. In a web page or an SVG the reader's own fonts do that."""
    labels = [text.get_text() for figure in figures for text in _unusual_texts(figure)]
    undrawable = [repr(label) for label in dict.fromkeys(labels) if not all(map(_can_draw, label))]
    if not undrawable:
        return []
    text = (
        f"This machine can't draw the letters of {listing(undrawable, most=3)} in a PNG, PDF or Word figure. "
        "Use the HTML report or an SVG figure, or install a font that has them."
    )
    return [warning("missing_font", text)]
