"""HTML from templates, in which users' text stays text."""

import functools
from collections.abc import Iterable
from typing import Any

import jinja2


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__), autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.globals["kind_of"] = lambda item: type(item).__name__
    return environment


def filled(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(**values)


def items_as_html(items: Iterable[Any]) -> str:
    """Words, tables and pictures as the report sets them, for a page that has the report's style sheet."""
    macros: Any = _environment().get_template("items.html").module
    return str(macros.set_out(filter(None, items)))
