"""The parts of a compiled plan."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ahm.plan.borrowing import PooledPrior
from ahm.plan.distributions import RandomVariable, Spread
from ahm.plan.equations import Definition
from ahm.plan.expressions import Expression
from ahm.plan.process_errors import ProcessError
from ahm.science.scales import Link, Support
from ahm.science.survey_errors import SurveyError
from ahm.support.arrays import Array

REWARD = "(reward)"
ALLOWED = "(allowed)"


def share_of_sample(column: str) -> str:
    return f"(share of {column})"


@dataclass(frozen=True, eq=False)
class Survey:
    """A column of the table, and what it says of the truth.

    `measure` is the variable that it estimates: a state's name if it counts that `state` directly. `error` is the class
    that the plan names as `error_name`. Of its keys, `spread` is its own `sd`, apart from any standard errors; `trials`
    is a number or a column; and `parameters` are the others.

    A multinomial `sample` is a chain of binomial surveys, one for each of its columns. Each takes its share of the
    animals that are in no earlier column, and the last takes the rest.
    """

    name: str
    place: str
    error_name: str
    error: type[SurveyError]
    measure: str
    state: str | None = None
    spread: Spread | None = None
    uses_standard_errors: bool = False
    trials: float | str | None = None
    parameters: dict[str, Expression] = field(default_factory=dict)
    sample: tuple[str, ...] = ()

    @property
    def rest_of_sample(self) -> tuple[str, ...]:
        """This column and those after it. Together they are its trials."""
        return self.sample[self.sample.index(self.name) :] if self.sample else ()

    @property
    def ends_sample(self) -> bool:
        """Such a count follows from the others, and is no evidence."""
        return len(self.rest_of_sample) == 1

    @property
    def shown_measure(self) -> str:
        """The variable that results set beside its counts: for a sample's column, its share of the whole."""
        return share_of_sample(self.name) if self.sample else self.measure

    @property
    def is_share(self) -> bool:
        """Whether it measures a share, which says nothing of how many animals there are."""
        return self.error.link is Link.LOGIT

    @property
    def lowest_count(self) -> float:
        return -np.inf if self.error.support is Support.REAL else 0.0

    @property
    def expressions(self) -> list[Expression]:
        """Those of its error's keys. None may be negative."""
        expressions = list(self.parameters.values())
        if self.spread:
            expressions.append(self.spread.expression)
        return expressions

    @property
    def names(self) -> frozenset[str]:
        """The names that its error rests on."""
        return frozenset().union(*(expression.names for expression in self.expressions))

    @property
    def text(self) -> str:
        if self.sample:
            return f"{self.error_name}({', '.join(self.sample)})"
        parts = [f"{key} = {expression.text}" for key, expression in self.parameters.items()]
        if self.spread:
            parts.append(self.spread.text)
        if self.uses_standard_errors:
            parts.append("each year's standard error")
        if self.trials:
            parts.append(f"trials = {self.trials}")
        return f"{self.error_name}({', '.join(parts)})"


@dataclass(frozen=True, eq=False)
class Risk:
    """`variable` is the event's key among the plan's definitions. `now` names the variables that it reads as now_X."""

    name: str
    description: str
    variable: str
    now: tuple[str, ...]
    years: int
    ever: bool
    limit: float | None


@dataclass(frozen=True, eq=False)
class State:
    """`declared` holds those of `from`, `to` and `step` that the plan gives. `first_grid` follows from them, and from
    the counts and the dynamics where they are left out. It sets the state's scale, and a `Grid` starts from it.
    `unfloored` is its `next` as written, before it is stopped at its floor. `survey` is the first that counts it
    directly.
    """

    name: str
    declared: dict[str, float]
    first_grid: Array
    unfloored: Expression
    error: ProcessError | None
    survey: Survey | None
    initial: RandomVariable | None
    minimum: float | None = None

    @functools.cached_property
    def next_name(self) -> str:
        return f"next_{self.name}"

    @property
    def has_range(self) -> bool:
        return "from" in self.declared and "to" in self.declared

    @property
    def has_whole_grid(self) -> bool:
        return self.has_range and "step" in self.declared

    @functools.cached_property
    def floor(self) -> float:
        if self.minimum is not None:
            return self.minimum
        return 0.0 if self.first_grid[0] >= 0 else -np.inf

    @property
    def lowest_count(self) -> float:
        """A count with an error may fall short of a floor that is above 0."""
        return min(self.floor, 0.0) if self.survey else self.floor

    @property
    def middle(self) -> float:
        if "step" in self.declared:
            return float(self.first_grid[len(self.first_grid) // 2])
        halfway = self.first_grid[[0, -1]].mean()
        return float(self.first_grid[np.searchsorted(self.first_grid, halfway)])

    @property
    def negligible(self) -> float:
        """A lognormal error never reaches zero, but a billionth of a grid step is no population."""
        return 1e-9 * float(self.first_grid[1] - self.first_grid[0])

    def is_discrete(self, values: Array) -> bool:
        """Whether these are levels, such as wet or dry, between which nothing lies."""
        if self.error or self.survey:
            return False
        # One value is nearly always enough to say no.
        return all(np.isin(some, self.first_grid).all() for some in (np.ravel(values)[:1], values))


@dataclass(frozen=True, eq=False)
class Hypothesis:
    group: str
    name: str
    description: str
    prior: float | None
    definitions: dict[str, Definition]


@dataclass(frozen=True, eq=False)
class Model:
    """`unknowns` are the priors of its parameters, each after those that it rests on.

    In one of many areas, a `pooled` prior says where in those the others put some of them.
    """

    name: str
    hypotheses: tuple[Hypothesis, ...]
    prior: float
    definitions: dict[str, Definition]
    unknowns: dict[str, RandomVariable] = field(default_factory=dict)
    pooled: PooledPrior | None = None


@dataclass(frozen=True)
class Objective:
    """`terms` are the expected(...) parts, innermost first, and last the reward itself.

    A plan that states none has one season's harvest in its place. With `hold_years`, no policy is solved.
    """

    terms: tuple[str, ...]
    discount: float
    horizon: int | None
    is_stated: bool = True
    hold_years: int | None = None

    @property
    def is_optimised(self) -> bool:
        """Whether the choice comes from a policy that is solved on a grid."""
        return self.is_stated and self.hold_years is None

    @property
    def held_seasons(self) -> int:
        """Where no policy is solved, how many seasons a regulation is judged over."""
        years = self.hold_years or 1
        return min(years, self.horizon or years)

    @property
    def is_average(self) -> bool:
        return self.discount == 1 and self.horizon is None


def with_their_surveys(states: Sequence[State], surveys: Sequence[Survey]) -> tuple[State, ...]:
    """Each state with the first survey that counts it directly."""
    first = {survey.state: survey for survey in reversed(surveys)}
    return tuple(replace(state, survey=first.get(state.name)) for state in states)
