"""A first plan as text, from a template."""

import functools
import tomllib
from dataclasses import dataclass
from typing import Any

import jinja2

from ahm.inference.work import Work
from ahm.plan.loading import load_plan
from ahm.support.phrases import to_digits
from ahm.support.plain import is_pandas
from ahm.tables.settings import as_toml
from ahm.tables.table import Usage


@dataclass(frozen=True, eq=False)
class FirstPlan:
    """`notes` say what was made of the table. `reading` says how the plan reads each.

    `unsaved_tables` are pandas tables, by the paths at which the plan expects them.
    """

    text: str
    unsaved_tables: dict[str, Any]
    assumptions: list[str]
    notes: list[str]
    warnings: list[str]
    reading: tuple[Usage, ...]


class OwnNumbers:
    """Those of a template that follow from one population's size or goals.

    For one population they stand in its plan. For one of many `areas` they are parameters, and are kept `by_name`.
    """

    def __init__(self, areas: bool) -> None:
        self.areas = areas
        self.by_name: dict[str, float] = {}

    def __call__(self, name: str, value: float) -> str:
        """Inside an expression."""
        self.by_name[name] = float(_number(value))
        return name if self.areas else _number(value)

    def entry(self, name: str, value: float) -> str:
        """As the whole value of a key."""
        return as_toml(self(name, value)) if self.areas else _number(value)

    def parameter(self, name: str, value: float, comment: str = "") -> str:
        """As a line under [parameters]."""
        text = self(name, value)
        if self.areas:
            return f"# Each area has its own {name}{': ' if comment else ''}{comment}"
        return f"{name} = {text}{'  # ' if comment else ''}{comment}"


def rendered(template: str, values: dict[str, Any], own: OwnNumbers | None = None) -> str:
    return _environment().get_template(template).render({"areas": None, **values}, own=own or OwnNumbers(areas=False))


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("ahm.starting"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"toml": as_toml, "number": _number, "rough": lambda value: to_digits(value, 2)}
    return environment


def _number(value: float) -> str:
    return f"{value:.10g}"


def table_at(path: str, settings: dict[str, Any]) -> dict[str, Any]:
    """The settings as a plan has them, with the path first."""
    return {"file": path} | {key: value for key, value in settings.items() if key != "file"}


def tables_at(paths: list[str], settings: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return [table_at(path, each) for path, each in zip(paths, settings, strict=True)]


def unsaved_tables(paths: list[str], settings: list[dict[str, Any]]) -> dict[str, Any]:
    files = {path: each["file"] for path, each in zip(paths, settings, strict=True)}
    return {path: file for path, file in files.items() if is_pandas(file, "DataFrame")}


def work_on(text: str, settings: list[dict[str, Any]]) -> Work:
    """The plan with its tables where they now are, which may be in memory."""
    return Work.read(load_plan(tomllib.loads(text) | {"monitoring": settings}))


def label_of(heading: str) -> str:
    words = heading.split(" #")[0].replace("_", " ")
    # A capital after the first letter marks a name or an abbreviation.
    return words.lower() if words[1:] == words[1:].lower() else words
