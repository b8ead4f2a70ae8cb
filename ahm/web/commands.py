"""The command that gives a page's result, as it is typed in any shell."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from ahm.tables.settings import listed

_FLAGS = {"data": "from", "seasons": "season", "strategies": "strategy", "area_names": "area-name", "columns": "column"}
# No quotes keep these from being run in every shell.
_UNSAFE = re.compile(r"""["“”„$`\\\x00-\x1f]|%.*%|!.""")


def command(name: str, *arguments: str, **keywords: Any) -> str:
    """`keywords` are those of the Python call. Any that is None or False is left out."""
    reading = keywords.pop("reading", {})
    words = [word for keyword, value in (keywords | reading).items() for word in _option(keyword, value)]
    return " ".join(["ahm", name, *map(_quoted, arguments), *words])


def flag_for(keyword: str) -> str:
    return "--" + _FLAGS.get(keyword, keyword.replace("_", "-"))


def _option(keyword: str, value: Any) -> Iterator[str]:
    if value is True:
        yield flag_for(keyword)
        return
    if isinstance(value, Mapping):
        value = [f"{key}={each}" for key, several in value.items() for each in listed(several)]
    for each in listed(value):
        if each is not None and each is not False:
            yield from (flag_for(keyword), _quoted(str(each)))


def _quoted(text: str) -> str:
    if _UNSAFE.search(text):
        return "TYPE-THE-NAME-HERE"
    return text if re.fullmatch(r"[\w./:=-]+", text) else f'"{text}"'
