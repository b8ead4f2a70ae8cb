"""A population carried forward, year after year, with no survey on the way."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from ahm.plan.regulations import Regulation, SeasonsByRun
from ahm.population.model import StateSpaceModel
from ahm.population.shocks import Shocks, lasting
from ahm.support.arrays import Columns, Numeric

Feedback = Callable[[Columns], SeasonsByRun]
"""Each run's season, chosen from its own true numbers."""


class ProjectedYear(NamedTuple):
    """The `values` at the next survey, and the `variables` of the year that led to them."""

    values: dict[str, Numeric]
    variables: dict[str, Numeric]


def project(
    model: StateSpaceModel,
    start: Columns,
    seasons: Iterable[Regulation | Feedback],
    shocks: Iterable[Shocks],
    *wanted: str,
) -> Iterator[ProjectedYear]:
    """One year for each season, with its own shocks. The parameters stay as they are in `start`."""
    values = dict(start)
    for season, year_shocks in zip(seasons, shocks, strict=False):
        if isinstance(season, Regulation):
            states, variables = model.transition(values, season, year_shocks, *wanted)
        else:
            states, variables = model.transition_by_run(values, season(values), year_shocks, *wanted)
        values = lasting(model.plan, values) | states
        yield ProjectedYear(values, variables)
