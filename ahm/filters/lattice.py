"""Shocks for particle filters: evenly spread, and with rare years given more than their share of particles.

Particle j takes the point (j a + shift) mod 1 of a Kronecker lattice. With the particles sorted, states and shocks then
cover their joint range evenly (sequential quasi-Monte Carlo; Gerber and Chopin 2015). Each run has a random shift, so
that its likelihood is unbiased.

Shocks are drawn from a distribution q with heavier tails than the true p, and weighted by p / q, so that a die-off or
an outlier finds particles waiting.
"""

import functools
from collections.abc import Container, Iterable

import numpy as np
from scipy import special

from ahm.plan.distributions import RandomVariable, shock_name
from ahm.plan.regulations import Regulation
from ahm.population.model import StateSpaceModel
from ahm.population.shocks import error_shock
from ahm.support.arrays import Array

# A tenth of the shocks come from a normal three times as wide.
_WIDE_SHARE = 0.1
_WIDE_SD = 3.0
# That mixture's distribution function, to be inverted by interpolation.
_SCORES = np.linspace(-15, 15, 1201)
_CHANCES = (1 - _WIDE_SHARE) * special.ndtr(_SCORES) + _WIDE_SHARE * special.ndtr(_SCORES / _WIDE_SD)
# Every value of a discrete variable gets at least this share of an even split.
_EVEN_SHARE = 0.2
# Many small filters take their lattices from a pool, which is quicker than making each its own.
_POOL_NUMBERS = 2**16
_FEWEST_POOLED_RUNS = 16
_SMALLEST_POOL = 64
_LARGEST_REMEMBERED = 4096
# A chance of 0 or 1 has no normal score.
_LEAST_CHANCE = 1e-12

Wanted = dict[str, tuple[float, ...] | None]
"""By shock, its variable's probabilities if that is discrete."""
Sources = tuple[tuple[float, ...] | None, ...]
"""The same without the names."""


def lattice(size: int, shifts: Array) -> Array:
    """From dimensions by runs of shifts, dimensions by runs by points, from 0 to 1.

    The steps are powers of the generalised golden ratio, the root of r^(d + 1) = r + 1 (Roberts 2018).
    """
    dimensions = len(shifts)
    ratio = 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / (dimensions + 1))
    steps = ratio ** -np.arange(1.0, dimensions + 1)
    points = steps[:, None, None] * np.arange(size) + shifts[:, :, None]
    return points - np.floor(points)


def normal_scores(chances: Array) -> Array:
    return special.ndtri(chances.clip(_LEAST_CHANCE, 1 - _LEAST_CHANCE))


def moving_shocks(model: StateSpaceModel, season: Regulation, known: Container[str]) -> Wanted:
    """Those that move a state in this season, apart from any that are already `known`."""
    plan = model.plan
    variables = model.equations(season).random_variables(plan.next_names)
    errors = dict.fromkeys(error_shock(state) for state in plan.states if state.error)
    return {name: source for name, source in (shocks_of(variables) | errors).items() if name not in known}


def shocks_of(variables: Iterable[RandomVariable]) -> Wanted:
    return {shock_name(each.name): each.probabilities if each.is_discrete else None for each in variables}


def lattice_shocks(
    by_name: Wanted, runs: int, size: int, generator: np.random.Generator
) -> tuple[dict[str, Array], Array]:
    """Runs by particles of each shock, and their probabilities."""
    sources = tuple(by_name.values())

    if runs >= _FEWEST_POOLED_RUNS and _POOL_NUMBERS // size >= _SMALLEST_POOL:
        pool, pool_probabilities = _pool(sources, size)
        rows = generator.integers(len(pool_probabilities), size=runs)
        shocks = [shock[rows] for shock in pool]
        probabilities = pool_probabilities[rows]
    elif runs == 1 and size <= _LARGEST_REMEMBERED:
        shocks, probabilities = _single_lattice(sources, size, tuple(generator.random(len(sources))))
    else:
        shocks, probabilities = _shocks(sources, size, generator.random((len(sources), runs)))
    return dict(zip(by_name, shocks, strict=True)), probabilities


@functools.lru_cache(maxsize=128)
def _single_lattice(sources: Sources, size: int, shifts: tuple[float, ...]) -> tuple[list[Array], Array]:
    """Every model asks for the same one in the same year."""
    return _shocks(sources, size, np.array(shifts).reshape(-1, 1))


@functools.lru_cache(maxsize=12)
def _pool(sources: Sources, size: int) -> tuple[list[Array], Array]:
    """A fixed table. Its shifts are evenly spread in each dimension, so that the pool as a whole has no bias."""
    count = _POOL_NUMBERS // size
    generator = np.random.default_rng(size)
    shifts = [(generator.permutation(count) + generator.random(count)) / count for _ in sources]
    return _shocks(sources, size, np.reshape(shifts, (len(sources), count)))


def _shocks(sources: Sources, size: int, shifts: Array) -> tuple[list[Array], Array]:
    shocks = []
    weights = np.ones((shifts.shape[1], size))
    for probabilities, chances in zip(sources, lattice(size, shifts), strict=True):
        if probabilities:
            shock, ratios = _discrete(np.array(probabilities), chances)
        else:
            shock, ratios = _heavy_tailed(chances)
        shocks.append(shock)
        weights *= ratios
    return shocks, weights / weights.sum(axis=1, keepdims=True)


def _heavy_tailed(chances: Array) -> tuple[Array, Array]:
    """The shocks, and p / q."""
    scores = np.interp(chances, _CHANCES, _SCORES)
    wide_over_usual = np.exp(scores**2 / 2 * (1 - _WIDE_SD**-2)) / _WIDE_SD
    return scores, 1 / (1 - _WIDE_SHARE + _WIDE_SHARE * wide_over_usual)


def _discrete(probabilities: Array, chances: Array) -> tuple[Array, Array]:
    """The shocks, and p / q. Each value has the shock in the middle of its own share."""
    probabilities = probabilities[probabilities > 0]
    drawn_with = (1 - _EVEN_SHARE) * probabilities + _EVEN_SHARE / len(probabilities)
    picks = np.searchsorted(np.cumsum(drawn_with)[:-1], chances)
    shocks = special.ndtri(np.cumsum(probabilities) - probabilities / 2)
    return shocks[picks], (probabilities / drawn_with)[picks]
