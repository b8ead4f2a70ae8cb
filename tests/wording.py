"""Comparing what ahm says with a copy that is kept in the docs."""

import html
import re

from pytest import approx

_NUMBER = re.compile(r"\d[\d,]*(?:\.\d+)?")
# Years, and the levels of regulations. They are kept as words, so they must match exactly.
_EXACT = re.compile(r"(?<![\d,.])(?:19|20)\d\d(?![\d,.]\d|\d)|(?i:quota|kill|rate|level)[ =]\d(?:[\d,]*\d)?(?:\.\d+)?")


def blocks(text, language=r"\w+"):
    return re.findall(rf"```({language})\n(.*?)```", text, re.DOTALL)


def prose(page):
    hidden = r"(?s)<script.*?</script>|<style.*?</style>|<table class=\"code\".*?</table>|<[^>]*>"
    return html.unescape(re.sub(hidden, " ", page))


def _split(text):
    text = " ".join(re.sub(r"─+|[#.|]{20,}", " ", text).split())
    text = _EXACT.sub(lambda exact: exact[0].translate(str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")), text)
    return _NUMBER.sub("0", text), [number.replace(",", "") for number in _NUMBER.findall(text)]


def assert_says(text, copy):
    """The copy's words, years and regulations are in the text exactly.

    Its other numbers may be off by a last digit, as on another processor.
    """
    (words, numbers), (copied_words, copied) = _split(text), _split(copy)
    found = re.search(rf"{re.escape(copied_words)}(?![⁰¹²³⁴⁵⁶⁷⁸⁹]|[.,][⁰¹²³⁴⁵⁶⁷⁸⁹0])", words)
    assert found, f"{copied_words!r} is not in {words!r}"
    first = words[: found.start()].count("0")
    for number, kept in zip(numbers[first:], copied, strict=False):
        assert float(number) == approx(float(kept), abs=1.01 * 10.0 ** -len(kept.partition(".")[2]), rel=0.002)
