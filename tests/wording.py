"""Comparing what ahm says with a copy that is kept in the docs."""

import html
import re

from pytest import approx

_NUMBER = re.compile(r"\d[\d,]*(?:\.\d+)?")


def prose(page):
    hidden = r"(?s)<script.*?</script>|<style.*?</style>|<table class=\"code\".*?</table>|<[^>]*>"
    return html.unescape(re.sub(hidden, " ", page))


def _split(text):
    text = " ".join(re.sub(r"─+|[#.|]{20,}", " ", text).split())
    return _NUMBER.sub("0", text), [number.replace(",", "") for number in _NUMBER.findall(text)]


def assert_says(text, copy):
    """The copy's words are in the text exactly. Its numbers may be off by a last digit, as on another processor."""
    (words, numbers), (copied_words, copied) = _split(text), _split(copy)
    assert copied_words in words
    first = words[: words.index(copied_words)].count("0")
    for number, kept in zip(numbers[first:], copied, strict=False):
        assert float(number) == approx(float(kept), abs=1.01 * 10.0 ** -len(kept.partition(".")[2]), rel=0.002)
