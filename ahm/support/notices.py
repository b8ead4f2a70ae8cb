"""Faults and warnings as data, which a terminal, a report and a form each show in their own way."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self


@dataclass(frozen=True)
class Keyword:
    """An argument of a public call that a notice names, with the `value` that it suggests, if any."""

    name: str
    value: str | float | bool | None = None

    def in_python(self) -> str:
        if self.value is None:
            return f"`{self.name}=`"
        return f"`{self.name}={self.value!r}`"


Wording = str | Keyword


class Cell(NamedTuple):
    """A place in a table. Its `row` is counted from 1, and its `column` from 0; None is the whole row."""

    source: str
    row: int
    column: int | None


class Notice(str):
    """One fault or warning. It is also a string: the whole message, as someone calling from Python reads it.

    `code` names the kind of notice, whatever its wording. `field` is what to mend: a key of the file `source`, or with
    no source a keyword of the call. The `wording` is text and keywords, in order.
    One that is about a table may have its `cells`.

    >>> Notice("bad_keyword", "export", "needs ", Keyword("report"))
    'export: needs `report=`'
    """

    code: str
    field: str | None
    source: str | None
    wording: tuple[Wording, ...]
    cells: tuple[Cell, ...]

    def __new__(
        cls, code: str, field: str | None, *wording: Wording, source: str | None = None, cells: tuple[Cell, ...] = ()
    ) -> Self:
        wording = _flattened(wording)
        notice = super().__new__(cls, _joined(source, field, _spelt(wording, Keyword.in_python)))
        notice.code = code
        notice.field = field
        notice.source = source
        notice.wording = wording
        notice.cells = cells
        return notice

    def __getnewargs_ex__(self) -> tuple[tuple[Any, ...], dict[str, Any]]:
        return (self.code, self.field, *self.wording), {"source": self.source}

    @property
    def text(self) -> str:
        """The message without its source and field, as it would stand beside that field."""
        return self.text_with(Keyword.in_python)

    def text_with(self, spell: Callable[[Keyword], str]) -> str:
        return _spelt(self.wording, spell)

    def worded(self, field_names: Mapping[str, str], spell: Callable[[Keyword], str]) -> str:
        """The whole message, with a field that is a keyword under its other name, and the rest as `spell` has them."""
        field = self.field
        if field is not None and self.source is None:
            field = field_names.get(field, field)
        return _joined(self.source, field, self.text_with(spell))


def warning(code: str, *wording: Wording) -> Notice:
    """A notice about a result, with no one field to mend."""
    return Notice(code, None, *wording)


def phrase(*wording: Wording) -> Notice:
    """A piece of a message. It keeps its keywords when it is passed as a part of a notice, but not in an f-string."""
    return Notice("phrase", None, *wording)


def as_notice(message: str, code: str) -> Notice:
    """A plain message gets this `code`."""
    if isinstance(message, Notice):
        return message
    return Notice(code, None, message)


def _flattened(wording: tuple[Wording, ...]) -> tuple[Wording, ...]:
    """A notice that is quoted in another keeps its keywords."""
    parts: list[Wording] = []
    for part in wording:
        if isinstance(part, Notice):
            parts.append(_joined(part.source, part.field, ""))
            parts.extend(part.wording)
        else:
            parts.append(part)
    return tuple(parts)


def _spelt(wording: tuple[Wording, ...], spell: Callable[[Keyword], str]) -> str:
    return "".join(spell(part) if isinstance(part, Keyword) else part for part in wording)


def _joined(source: str | None, field: str | None, text: str) -> str:
    places = [place for place in (source, field) if place]
    return ": ".join([*places, text])
