"""What every result shares: words, a figure, a JSON form, and warnings that reach the user."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ahm.support.notices import Notice, as_notice
from ahm.support.plain import is_pandas

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ahm.plan.plan import Plan

# Field metadata: a table too long for JSON, or working parts that are no part of the public interface.
NOT_IN_JSON = {"json": False}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    warnings: tuple[str, ...] = ()

    def __init_subclass__(cls) -> None:
        # Set on each class, or its dataclass decorator would write a list of fields in its place.
        cls.__repr__ = Result.__repr__  # type: ignore[method-assign]

    def __post_init__(self) -> None:
        notices = tuple(as_notice(text, "warning") for text in dict.fromkeys(self.warnings))
        object.__setattr__(self, "warnings", notices)

    def __repr__(self) -> str:
        """The findings in words, as the matching command prints them, then the warnings."""
        from ahm.reporting import views

        return views.as_text(self)

    def _repr_html_(self) -> str:
        from ahm.reporting import views

        return views.as_html(self)

    def plot(self) -> "Figure":
        """The result's main figure, as the matching command draws it. `ahm.figures` has others."""
        from ahm.reporting import views

        return views.figure_of(self)

    def to_dict(self) -> dict[str, Any]:
        """The findings as plain lists, dictionaries and numbers: what the matching command prints as JSON."""
        return _fields_as_json(self)


@dataclass(frozen=True, kw_only=True, eq=False)
class PlanResult(Result):
    plan: "Plan" = field(repr=False, metadata=NOT_IN_JSON)


Row = dict[str, Any]


def _fields_as_json(record: Any) -> dict[str, Any]:
    names = [each.name for each in fields(record) if each.metadata.get("json", True)]
    # The warnings come last, though the base class declares them first.
    names.sort(key=lambda name: name == "warnings")
    return {name: json_ready(getattr(record, name)) for name in names}


def json_ready(value: Any) -> Any:
    """Plain lists, dictionaries and numbers. A table with a named index is keyed by it; NaN becomes None."""
    if isinstance(value, Result):
        return value.to_dict()
    if is_dataclass(value):
        return _fields_as_json(value)
    if is_pandas(value, "DataFrame"):
        orient = "index" if value.index.name else "records"
        return json_ready(value.to_dict(orient))
    if isinstance(value, Mapping) or is_pandas(value, "Series"):
        return {str(key): json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [json_ready(item) for item in value]
    if isinstance(value, Notice):
        return str(value)
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
