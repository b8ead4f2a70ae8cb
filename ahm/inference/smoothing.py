"""The past as it looks now: draws from p(theta, x[0..T] | y[0..T]), the parameters and the states of every year.

Each posterior draw of theta is filtered again, and the filter then draws paths back through its own states.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ahm.filters.filter import Filter, ParameterBatch
from ahm.filters.gaussian import GaussianFilter
from ahm.filters.likelihood import Series, filtered
from ahm.filters.particle import ParticleFilter
from ahm.inference.sampling.sample import SamplingFilter, Target
from ahm.support.arrays import Array, batches

# Particle-years: in all, which is a second or two; and held at once, which is some 50 MB a state.
_WORK = 8e6
_HELD = 2**22
_FEWEST_FILTERS = 8
_FEWEST_PARTICLES = 256
# A year of the Gaussian filter holds about as much as so many particles.
_GAUSSIAN_SIZE = 32


def smoothed_paths(
    target: Target,
    filter: SamplingFilter,
    posterior_draws: Callable[[int], ParameterBatch],
    count: int,
    generator: np.random.Generator,
) -> dict[str, Array]:
    """About `count` equally likely draws: a column for each parameter, and draws by years for each state."""
    years = len(target.series)
    size = _GAUSSIAN_SIZE
    filters = count
    if isinstance(filter, ParticleFilter):
        # Particles are dear, so each filter gives several paths.
        size = min(max(filter.size, _FEWEST_PARTICLES), _HELD // years)
        filter = ParticleFilter(target.model, size)
        filters = int(np.clip(_WORK / size / years, _FEWEST_FILTERS, count))
    else:
        filter = GaussianFilter(target.model, keeps_branches=True)
    each = count // filters
    draws = posterior_draws(filters)
    parts = []
    for rows in batches(filters, _HELD // (size * years)):
        batch = draws.of_rows(rows)
        by_year = _states_by_year(filter, target.series, batch, generator)
        parameters = {name: np.repeat(column, each, axis=0) for name, column in batch.columns.items()}
        parts.append(parameters | filter.draw_paths(by_year, each, generator))
    paths = {name: np.vstack([part[name] for part in parts]) for name in parts[0]}
    idle_scores = generator.standard_normal((filters * each, len(target.unknowns.idle)))
    return target.unknowns.with_idle(paths, idle_scores)


def _states_by_year(
    filter: Filter[Any], series: Series, parameters: ParameterBatch, generator: np.random.Generator
) -> list[Any]:
    return [state for state, _ in filtered(filter, series, parameters, generator)]
