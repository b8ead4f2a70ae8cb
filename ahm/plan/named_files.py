"""The files that a plan names, found without reading any of them."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

Keys = tuple[str | int, ...]
"""The way to a value in a plan, through its tables and lists."""

_SECTIONS: tuple[Keys, ...] = (("monitoring",), ("areas", "parameters"), ("draws",))


class NamedFile(NamedTuple):
    """The `path` as it is written at these `keys`, and the unchecked `settings` beside it."""

    keys: Keys
    path: str
    settings: Mapping[str, Any]


def named_files(document: Mapping[str, Any]) -> list[NamedFile]:
    """The plan need not be sound. A file is listed each time that it is named."""
    return [file for keys in _SECTIONS for file in _files_in(value_at(document, keys), keys, {})]


def value_at(document: Any, keys: Keys) -> Any:
    """None if there is none."""
    value = document
    for key in keys:
        try:
            value = value[key]
        except (LookupError, TypeError):
            return None
    return value


def _files_in(value: Any, keys: Keys, settings: Mapping[str, Any]) -> Iterator[NamedFile]:
    if isinstance(value, str):
        yield NamedFile(keys, value, settings)
    elif isinstance(value, list):
        for index, each in enumerate(value):
            yield from _files_in(each, (*keys, index), settings)
    elif isinstance(value, Mapping):
        for key in ("file", "look_up"):
            yield from _files_in(value.get(key), (*keys, key), value)
