"""The past as it looks now: paths of the states through the years, given all the counts.

Each posterior draw is filtered again. The normal filter is then sampled backwards (Carter and Kohn 1994), and a
particle is traced back through its ancestors.
"""

import copy
from dataclasses import replace
from typing import Any

import numpy as np

from ahm.filters.gaussian import NormalFilter, NormalState, cholesky
from ahm.filters.particle import ParticleFilter
from ahm.filters.resampling import systematic_picks
from ahm.inference.sampling.sample import NORMAL, Sample
from ahm.plan.plan import select
from ahm.support.arrays import Array

# Particle-years: in all, which is a second or two; and held at once, which is some 50 MB a state.
_WORK, _HELD = 8e6, 2**22
_FEWEST_FILTERS, _FEWEST_PARTICLES = 8, 256


def smoothed_paths(sample: Sample, count: int) -> dict[str, Array]:
    """About `count` equally likely draws: a column for each parameter, and draws by years for each state."""
    study, years, generator = sample.study, sample.year + 1, np.random.default_rng(0)
    size = sample.size and min(max(sample.size, _FEWEST_PARTICLES), _HELD // years)
    filters = int(np.clip(_WORK / size / years, _FEWEST_FILTERS, count)) if size else count
    rows, each, parts = sample.rows(filters), count // filters, []
    step = max(1, _HELD // (max(size, 32) * years))
    for some in np.split(rows, range(step, filters, step)):
        values = select(sample.values, some)
        running, by_year = study.new_filter(values, len(some), size, generator), []
        for year in range(years):
            study.advance(running, year)
            by_year.append(copy.copy(running))
        states = _sampled_back(by_year, generator) if size == NORMAL else _traced_back(by_year, each, generator)
        parts.append({name: np.repeat(column, each, axis=0) for name, column in values.items()} | states)
    paths = {name: np.vstack([part[name] for part in parts]) for name in parts[0]}
    idle = generator.standard_normal((filters * each, len(study.unknowns.idle)))
    return study.unknowns.values(idle, paths, idle=True)


def _sampled_back(by_year: list[Any], generator: np.random.Generator) -> dict[str, Array]:
    later: NormalFilter | None = None
    drawn: list[dict[str, Array]] = []
    for running in reversed(by_year):
        state = _given_next_year(running.state, later, drawn[-1]) if later else running.state
        chances = generator.random((len(running.plan.states), running.draws))
        drawn.append(running.states(np.arange(running.draws), chances, state))
        later = running
    return {name: np.column_stack([year[name] for year in reversed(drawn)]) for name in drawn[0]}


def _given_next_year(now: NormalState, later: NormalFilter, following: dict[str, Array]) -> NormalState:
    if not now.hidden:
        return now
    predicted = later.predicted
    surprise = np.array([later.scaled(state, following[state.name]) for state in predicted.hidden]) - predicted.mean
    # Next year's states are taken one by one, each for what the earlier ones have not already said.
    root, mean, covariance, links = cholesky(predicted.covariance, 1e-9), now.mean, now.covariance, later.cross.copy()
    for place in range(len(root)):
        scale = np.divide(1, root[place, place], out=np.zeros(root.shape[2]), where=root[place, place] > 0)
        score, link = surprise[place] * scale, links[:, place] * scale
        mean, covariance = mean + link * score, covariance - link[:, None] * link
        surprise -= root[:, place] * score
        links -= link[:, None] * root[:, place]
    return replace(now, mean=mean, covariance=covariance)


def _traced_back(by_year: list[Any], each: int, generator: np.random.Generator) -> dict[str, Array]:
    last: ParticleFilter = by_year[-1]
    shape = last.particles.probabilities.shape
    places = systematic_picks(last.particles.probabilities, each, generator.random((shape[0], 1)))
    paths = {name: np.empty((places.size, len(by_year))) for name in last.plan.state_names}
    for year, running in reversed(list(enumerate(by_year))):
        for name, path in paths.items():
            values = np.broadcast_to(running.particles.values[name], shape)
            path[:, year] = np.take_along_axis(values, places, axis=1).ravel()
        if year:
            places = np.take_along_axis(running.picks, places, axis=1)
    return paths
