"""The likelihood of a table under any filter: log p(y | theta) = sum over years t of log L[t]."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ahm.filters.filter import Filter, FilterState, ParameterBatch
from ahm.plan.regulations import Regulation
from ahm.population.observation import Observation
from ahm.support.arrays import Array, Numeric, batches


@dataclass(frozen=True, eq=False)
class Series:
    """`seasons[t]` runs from `observations[t]` to the next.

    The counts of the first `unscored` years move the state but are no evidence, as when draws have already used them.
    """

    seasons: Sequence[Regulation]
    observations: Sequence[Observation]
    unscored: int = 0

    def __len__(self) -> int:
        return len(self.observations)

    def of_draws(self, rows: slice) -> "Series":
        """An input or a count may be a column, with a row for each draw."""
        seasons = [season.of_runs(rows) for season in self.seasons]
        return Series(seasons, [observation.of_runs(rows) for observation in self.observations], self.unscored)

    def setting_of(self, year: int) -> Observation:
        """A year's observation with the season that followed, if that is known, whatever was counted."""
        if year < len(self.seasons):
            return replace(self.observations[year], season=self.seasons[year])
        return self.observations[year]

    def with_observation(self, year: int, observation: Observation) -> "Series":
        observations = list(self.observations)
        observations[year] = observation
        return replace(self, observations=observations)


def filtered(
    filter: Filter[FilterState], series: Series, parameters: ParameterBatch, generator: np.random.Generator
) -> Iterator[tuple[FilterState, Array]]:
    """Year by year, the filter's state, and by draw the log likelihood of that year's counts."""
    state, logs = filter.start(parameters, series.observations[0], generator)
    yield state, _as_evidence(series, 0, logs)
    for year in range(1, len(series)):
        state, logs = filter.step(state, series.seasons[year - 1], series.observations[year], generator)
        yield state, _as_evidence(series, year, logs)


def log_likelihood(
    filter: Filter[Any], series: Series, parameters: ParameterBatch, generator: np.random.Generator
) -> Array:
    """Draws by years. It is -inf where a count is impossible."""
    if parameters.size <= filter.draws_at_once:
        return np.column_stack([logs for _, logs in filtered(filter, series, parameters, generator)])
    parts = []
    for rows in batches(parameters.size, filter.draws_at_once):
        parts.append(log_likelihood(filter, series.of_draws(rows), parameters.of_rows(rows), generator))
    return np.vstack(parts)


@dataclass(frozen=True, eq=False)
class LikelihoodSoFar:
    """The sum of `log_likelihood` up to a `year`, with the filter's states there, so that another year costs one step.

    Each of the `states` is for a batch of the draws, and comes with their rows.
    """

    filter: Filter[Any]
    series: Series
    year: int
    states: list[tuple[slice, Any]]
    logs: Array

    @classmethod
    def up_to(
        cls,
        year: int,
        filter: Filter[Any],
        series: Series,
        parameters: ParameterBatch,
        generator: np.random.Generator,
        log_factors: Numeric = 0.0,
    ) -> "LikelihoodSoFar":
        """Each draw's likelihood is multiplied by its factor, such as an importance sampler's prior ratio."""
        states = []
        totals = np.zeros(parameters.size) + log_factors
        for rows in batches(parameters.size, filter.draws_at_once):
            years = filtered(filter, series.of_draws(rows), parameters.of_rows(rows), generator)
            for _ in range(year + 1):
                state, logs = next(years)
                totals[rows] += logs
            states.append((rows, state))
        return cls(filter, series, year, states, totals)

    def a_year_on(self, generator: np.random.Generator) -> "LikelihoodSoFar":
        year = self.year + 1
        season = self.series.seasons[self.year]
        observation = self.series.observations[year]
        states = []
        totals = self.logs.copy()
        for rows, state in self.states:
            following, logs = self.filter.step(state, season.of_runs(rows), observation.of_runs(rows), generator)
            states.append((rows, following))
            totals[rows] += _as_evidence(self.series, year, logs)
        return replace(self, year=year, states=states, logs=totals)

    def followed_by(self, other: "LikelihoodSoFar") -> "LikelihoodSoFar":
        """With the other's draws after its own."""
        first = len(self.logs)
        theirs = [(slice(first + rows.start, first + rows.stop), state) for rows, state in other.states]
        return replace(self, states=self.states + theirs, logs=np.concatenate([self.logs, other.logs]))


def _as_evidence(series: Series, year: int, logs: Array) -> Array:
    """An unscored count still rules out a draw under which it is impossible."""
    if year >= series.unscored:
        return logs
    return np.where(np.isfinite(logs), 0.0, -np.inf)
