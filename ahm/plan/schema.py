"""The keys of the plan format, and messages for those that are wrong."""

import functools
import itertools
import math
from collections.abc import Iterable
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, create_model, field_validator, model_validator

from ahm.plan import distributions
from ahm.plan.distributions import RandomVariable
from ahm.science import survey_errors
from ahm.science.survey_errors import Column, SurveyError
from ahm.support import limits
from ahm.support.arrays import Array
from ahm.support.phrases import round_step, to_digits
from ahm.support.sections import Section
from ahm.tables.area_names import areas_in_words

FORMAT = 1
# As a covariate's `future`: that its values are drawn from the table's years.
PAST = "past"
Table = dict[str, Any]


class Document(Section):
    format: int
    name: str = ""
    description: str = ""
    sources: list[str] = []
    assumptions: list[str] = []
    monitoring: Any = None
    decision_lag: Literal[0, 1] = 0
    areas: Table | None = None
    parameters: Table = {}
    states: Annotated[Table, Field(min_length=1, max_length=limits.STATES)]
    noise: Table = {}
    covariates: Table = {}
    equations: Table = {}
    hypotheses: dict[str, Annotated[dict[str, Table], Field(min_length=1)]] = {}
    models: dict[str, Table] = {}
    regulations: Annotated[dict[str, Table], Field(min_length=1)]
    objective: Table | None = None
    decision: Table = {}
    surveys: Table = {}
    draws: Table | None = None
    risks: Table = {}
    summary: Table = {}
    labels: Table = {}


class AreasSection(Section):
    """`names` gives the area for each other spelling. An area that is kept `apart` neither lends nor borrows."""

    column: str
    alike: list[str] = []
    same: list[str] = []
    parameters: Any = []
    names: dict[str, str] = {}
    skip: list[str] = []
    apart: list[str] = []

    def area_named(self, label: str) -> str:
        return self.names.get(label, label)

    def in_words(self, names: Iterable[str]) -> str:
        return areas_in_words(self.column, names)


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
        falls_short = self.to - points[-1] > 1e-6 * self.step
        if falls_short or len(points) == 1:
            return np.append(points, self.to)
        return points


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
    initial: Table | None = None
    minimum: float | None = Field(default=None, allow_inf_nan=True, lt=math.inf)


class CovariateSection(Section):
    future: Any = PAST


class SurveySection(Section):
    measures: Any
    error: Table


class SurveySpread(Section):
    mean: Any = 0
    sd: Any = None
    variance: Any = None
    standard_errors: bool = False
    nodes: int | None = None

    @model_validator(mode="after")
    def _some_spread(self) -> "SurveySpread":
        if self.sd is not None and self.variance is not None:
            raise ValueError("needs `sd` or `variance`, and not both")
        if self.sd is None and self.variance is None and not self.standard_errors:
            raise ValueError("needs `sd`, `variance` or `standard_errors = true`")
        if self.mean != 0:
            raise ValueError("an error has mean 0; put a bias in what the survey `measures`")
        return self


class DrawsSection(Section):
    file: Any
    columns: dict[str, str] = {}
    through: int | None = None
    sheet: str | None = None
    filter: dict[str, Any] = {}
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None


class RiskSection(Section):
    event: Any
    description: str = ""
    years: int = Field(default=1, ge=1, le=limits.RISK_YEARS)
    ever: bool = False
    limit: float | None = Field(default=None, ge=0, le=1)


class HypothesisHeader(Section):
    prior: float | None = Field(default=None, ge=0)
    description: str = ""


class RegulationHeader(Section):
    allowed: Any = None
    description: str = ""
    levels: Any = None


class WideningLevels(Range):
    """Round numbers, whose steps grow from `step` to about the share `widening` of the level."""

    widening: float = Field(gt=0, le=1)

    @property
    def size(self) -> int:
        return len(self.points())

    def points(self) -> Array:
        levels = [self.start]
        while levels[-1] < self.to and len(levels) <= limits.REGULATIONS:
            step = max(self.step, round_step(max(self.widening * levels[-1], self.step), is_whole=self.step % 1 == 0))
            # Where the step changes, the next multiple may be too close to be worth a level.
            levels.append(to_digits(step * math.floor(levels[-1] / step + 1.5), 10))
        return np.array(levels)


class Levels(Section):
    """Levels that are written out, for steps of several sizes."""

    levels: list[float] = Field(min_length=1)

    @model_validator(mode="after")
    def _rise(self) -> "Levels":
        if any(later <= earlier for earlier, later in itertools.pairwise(self.levels)):
            raise ValueError("each of the `levels` must be above the one before")
        return self

    @property
    def size(self) -> int:
        return len(self.levels)

    def points(self) -> Array:
        return np.array(self.levels, float)


class ChangeLimits(Section):
    """How far a season may be from those before it. `max_rise` bars no level of a lever that is `free_up_to` that."""

    max_rise: float | None = Field(default=None, ge=0)
    max_fall: float | None = Field(default=None, ge=0, le=1)
    max_steps: int | None = Field(default=None, ge=1)
    free_up_to: dict[str, float] = {}

    @property
    def is_stated(self) -> bool:
        return any(limit is not None for limit in (self.max_rise, self.max_fall, self.max_steps))


class ObjectiveSection(Section):
    maximize: Any
    discount: float = Field(default=1.0, gt=0, le=1)
    horizon: int | None = Field(default=None, ge=1, le=limits.HORIZON)
    hold_years: int | None = Field(default=None, ge=1, le=limits.RISK_YEARS)


class Summary(Section):
    """Which variables results speak of. Where the `population` is an index, `animals` is the number behind it.

    `ranges` are the goals of other variables than the population. `show` names more to set beside the advice.
    """

    population: str | None = None
    animals: str | None = None
    harvest: str | None = None
    pressure: str | None = None
    goal: Any = None
    ranges: dict[str, Annotated[list[float | str], Field(min_length=2, max_length=2)]] = {}
    show: list[str] = []
    floor: float | str | None = None
    extinction: float | str = 0.0

    @field_validator("goal")
    @classmethod
    def _one_or_two(cls, goal: Any) -> Any:
        is_range = isinstance(goal, list) and len(goal) == 2
        ends = goal if is_range else [goal]
        for end in ends:
            is_number = isinstance(end, int | float) and not isinstance(end, bool) and math.isfinite(end)
            if not (is_number or isinstance(end, str) or goal is None):
                raise ValueError("must be a number or a parameter's name, or two of them in square brackets")
        return goal


class Label(Section):
    """A parameter's `basis` is what its prior goes by, such as a kind of animal."""

    label: str = ""
    unit: str = ""
    basis: str = ""


class Distribution(Section):
    nodes: int | None = Field(default=None, ge=1, le=1000)
    low: Any = None
    high: Any = None


class Normal(Distribution):
    mean: Any
    sd: Any = None
    variance: Any = None

    @model_validator(mode="after")
    def _one_spread(self) -> "Normal":
        if (self.sd is None) == (self.variance is None):
            raise ValueError("needs `sd` or `variance`, and not both")
        return self


class Student(Normal):
    mean: Any = 0
    df: Any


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


SURVEY_ERRORS: dict[str, type[SurveyError]] = {
    "normal": survey_errors.Normal,
    "lognormal": survey_errors.Lognormal,
    "student_t": survey_errors.StudentT,
    "log_student_t": survey_errors.LogStudentT,
    "poisson": survey_errors.Poisson,
    "negative_binomial": survey_errors.NegativeBinomial,
    "binomial": survey_errors.Binomial,
}
DISTRIBUTIONS: dict[str, tuple[type[Distribution], type[RandomVariable]]] = {
    "normal": (Normal, distributions.NormalVariable),
    "lognormal": (Normal, distributions.LognormalVariable),
    "student_t": (Student, distributions.StudentVariable),
    "log_student_t": (Student, distributions.LogStudentVariable),
    "beta": (Beta, distributions.BetaVariable),
    "gamma": (Gamma, distributions.GammaVariable),
    "uniform": (Uniform, distributions.UniformVariable),
    "discrete": (Discrete, distributions.DiscreteVariable),
}


@functools.cache
def keys_of(error: type[SurveyError]) -> type[Section]:
    """The table that a survey's error takes, from what its class declares."""
    base: type[Section] = Section
    keys: dict[str, Any] = dict.fromkeys(error.keys(), (Any, ...))
    if Column.STANDARD_ERROR in error.columns:
        base = SurveySpread
        del keys["sd"]
    if Column.TRIALS in error.columns:
        keys["trials"] = (Annotated[float, Field(gt=0)] | str, ...)
    return create_model(error.__name__, __base__=base, **keys)
