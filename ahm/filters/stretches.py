"""The likelihood of exact counts, with many years worked out at once.

After a full count the past no longer matters, so the series falls into stretches that each start at one:

    p(y[1..T] | y[0]) = product over stretches a..b of p(y[a+1..b] | y[a])

Most stretches are one year long. Those are stacked as if they were more draws, each with its own inputs and counts.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from ahm.filters.filter import ParameterBatch
from ahm.filters.gap import GapFilter
from ahm.filters.likelihood import Series, log_likelihood
from ahm.filters.quadrature import QuadratureFilter
from ahm.plan.regulations import SeasonsByRun
from ahm.population.observation import Observation
from ahm.support.arrays import Array


def log_likelihood_by_stretch(
    filter: GapFilter, series: Series, parameters: ParameterBatch, generator: np.random.Generator
) -> Array:
    """As `log_likelihood` where every year is scored, and several times quicker for a few draws."""
    logs = np.zeros((parameters.size, len(series)))
    full = [year for year, observation in enumerate(series.observations) if filter.is_full(observation)]
    single_years = []
    for first, last in itertools.pairwise(sorted({*full, len(series) - 1})):
        if last == first + 1 and last in full:
            single_years.append(first)
            continue
        stretch = Series(series.seasons[first:last], series.observations[first : last + 1])
        logs[:, first + 1 : last + 1] = log_likelihood(filter, stretch, parameters, generator)[:, 1:]

    # A row for each such year and draw.
    starts = np.repeat(single_years, parameters.size).astype(int)
    draws = np.tile(np.arange(parameters.size), len(single_years))
    for season, rows in SeasonsByRun(series.seasons, starts).groups():
        before = _stacked(series.observations, starts[rows])
        after = _stacked(series.observations, starts[rows] + 1)
        stack = Series([season], [before, after])
        found = log_likelihood(QuadratureFilter(filter.model), stack, parameters.of_rows(draws[rows]), generator)
        logs[draws[rows], starts[rows] + 1] = found[:, 1]
    return logs


def _stacked(observations: Sequence[Observation], years: Array) -> Observation:
    """The counts of these years, as columns."""
    distinct, places = np.unique(years, return_inverse=True)
    counts = {}
    for name in observations[distinct[0]].counts:
        by_year = np.array([observations[year].counts[name] for year in distinct])
        counts[name] = by_year[places, None]
    return Observation(counts)
