"""The keys of the plan format, and messages for those that are wrong."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from ahm import limits
from ahm.arrays import Array
from ahm.errors import Faults
from ahm.phrases import suggestion

FORMAT = 1
Table = dict[str, Any]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, frozen=True, defer_build=True)


class Document(Section):
    format: int
    name: str = ""
    description: str = ""
    sources: list[str] = []
    monitoring: Any = None
    decision_lag: Literal[0, 1] = 0
    parameters: Table = {}
    states: Annotated[Table, Field(min_length=1, max_length=limits.STATES)]
    noise: Table = {}
    equations: Table = {}
    hypotheses: dict[str, Annotated[dict[str, Table], Field(min_length=1)]] = {}
    models: dict[str, Table] = {}
    regulations: Annotated[dict[str, Table], Field(min_length=1)]
    objective: Table
    summary: Table = {}
    labels: Table = {}


class Range(Section):
    start: float = Field(alias="from")
    to: float
    step: float = Field(gt=0)

    @model_validator(mode="after")
    def _rises(self) -> "Range":
        if self.to < self.start:
            raise ValueError("`to` is below `from`")
        if (self.to - self.start) / self.step > limits.GRID_STATES:
            raise ValueError(f"has more points than the limit of {limits.GRID_STATES:,}; use a larger `step`")
        return self

    @property
    def size(self) -> int:
        return math.floor((self.to - self.start) / self.step + 1e-9) + 1

    def points(self) -> Array:
        # Rounded, so that 0.1 * 3 compares equal to a 0.3 in the plan.
        return np.round(self.start + self.step * np.arange(self.size), 10 - math.floor(math.log10(self.step)))

    def grid(self) -> Array:
        """The points, with `to` added if the steps fall short of it."""
        points = self.points()
        return np.append(points, self.to) if self.to - points[-1] > 1e-6 * self.step or len(points) == 1 else points


class GridSection(Section):
    start: float | None = Field(default=None, alias="from")
    to: float | None = None
    step: float | None = Field(default=None, gt=0)


class StateSection(Section):
    grid: Table = {}
    next: Any
    unit: str = ""
    error: Table | None = None
    survey: Table | None = None


class HypothesisHeader(Section):
    prior: float | None = Field(default=None, ge=0)
    description: str = ""


class RegulationHeader(Section):
    allowed: Any = None
    description: str = ""
    levels: Table | None = None


class ObjectiveSection(Section):
    maximize: Any
    discount: float = Field(default=1.0, gt=0, le=1)
    horizon: int | None = Field(default=None, ge=1, le=limits.HORIZON)


class TableSettings(Section):
    """How to find a plan's columns in a user's file."""

    file: Any = None
    sheet: str | int | None = None
    columns: dict[str, str] = {}
    scale: dict[str, Annotated[float, Field(gt=0)]] = {}
    filter: dict[str, str | int | float] = {}
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None


class Summary(Section):
    """Which variables results speak of."""

    population: str | None = None
    harvest: str | None = None
    pressure: str | None = None
    goal: float | str | None = None
    floor: float | str | None = None
    extinction: float | str = 0.0


class Label(Section):
    label: str = ""
    unit: str = ""


class Distribution(Section):
    nodes: int | None = Field(default=None, ge=1, le=1000)


class Normal(Distribution):
    mean: Any
    sd: Any = None
    variance: Any = None

    @model_validator(mode="after")
    def _one_spread(self) -> "Normal":
        if (self.sd is None) == (self.variance is None):
            raise ValueError("needs `sd` or `variance`, and not both")
        return self


class Beta(Distribution):
    a: Any
    b: Any


class Gamma(Distribution):
    shape: Any
    scale: Any


class Uniform(Distribution):
    low: Any
    high: Any


class Discrete(Distribution):
    values: list[Any] = Field(min_length=1, max_length=1000)
    probabilities: list[Annotated[float, Field(ge=0)]]

    @model_validator(mode="after")
    def _whole(self) -> "Discrete":
        if len(self.values) != len(self.probabilities):
            raise ValueError(f"has {len(self.values)} values but {len(self.probabilities)} probabilities")
        if abs(sum(self.probabilities) - 1) > 1.000001e-3:
            raise ValueError(f"the probabilities sum to {sum(self.probabilities):g}, not 1")
        return self


class Factors(Section):
    factors: list[Annotated[float, Field(gt=0)]] = Field(min_length=1, max_length=1000)


DISTRIBUTIONS: dict[str, type[Distribution]] = {
    "normal": Normal,
    "lognormal": Normal,
    "beta": Beta,
    "gamma": Gamma,
    "uniform": Uniform,
    "discrete": Discrete,
}

_CAUSES = {
    "missing": "is missing",
    "dict_type": "must be a table",
    "model_type": "must be a table",
    "list_type": "must be a list in square brackets",
    "float_type": "must be a number, without quotes",
    "int_type": "must be a whole number",
    "string_type": "must be text in quotes",
    "too_short": "is empty",
}
_Section = TypeVar("_Section", bound=Section)


def validated(section: type[_Section], raw: Any, source: str, key: str, faults: Faults) -> _Section | None:
    """The section, with its faults recorded. Faulty keys are dropped if the rest can still be checked."""
    try:
        return section.model_validate(raw)
    except ValidationError as failure:
        errors = failure.errors()
    known = [field.alias or name for name, field in section.model_fields.items()]
    for error in errors:
        path = [str(part) for part in error["loc"] if part not in ("str", "int", "float")]
        if error["type"] == "extra_forbidden":
            cause = f"unknown key{suggestion(path[-1], known)}"
        else:
            plain = error["msg"].removeprefix("Value error, ").replace("Input should", "must")
            cause = _CAUSES.get(error["type"], plain)
        faults.add(f"{source}: {'.'.join(filter(None, [key, *path]))}: {cause}")
    if not isinstance(raw, Mapping):
        return None
    faulty = {error["loc"][0] for error in errors if error["loc"]}
    try:
        return section.model_validate({name: value for name, value in raw.items() if name not in faulty})
    except ValidationError:
        return None
