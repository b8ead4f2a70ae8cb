"""How a user's file is laid out."""

from typing import Annotated, Any, Literal

from pydantic import Field

from ahm.sections import Section


class TableSettings(Section):
    """How to find a plan's columns in a user's file."""

    file: Any = None
    sheet: str | int | None = None
    columns: dict[str, str] = {}
    scale: dict[str, Annotated[float, Field(gt=0)]] = {}
    filter: dict[str, str | int | float] = {}
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
