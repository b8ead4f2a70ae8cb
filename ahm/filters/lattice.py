"""Shocks for particle filters: evenly spread, and with rare years given more than their share of particles.

Particle j takes point j of a Kronecker lattice. With the particles sorted, states and shocks then cover their joint
range evenly (sequential quasi-Monte Carlo; Gerber and Chopin 2015). Each run shifts its lattice at random, so that its
likelihood is unbiased. Rare shocks are drawn too often and weighted down, so that a die-off or an outlier finds
particles waiting.
"""

import functools

import numpy as np
from scipy import special

from ahm.plan.distributions import shock_name
from ahm.plan.parts import Model, Regulation
from ahm.plan.plan import Plan
from ahm.population.shocks import error_shock
from ahm.support.arrays import Array

# A tenth of the shocks come from a normal three times as wide.
_WIDE_SHARE, _WIDE_SD = 0.1, 3.0
# Every value of a discrete variable gets at least this share of an even split.
_EVEN_SHARE = 0.2
# Many small filters take their lattices from a pool, which is quicker than making each its own.
_POOL_NUMBERS, _FEWEST_POOLED = 2**16, 16
_LARGEST_KEPT = 4096
# For each shock, its probabilities if it is discrete.
Kinds = tuple[tuple[float, ...] | None, ...]
_SCORES = np.linspace(-15, 15, 1201)
_CHANCES = (1 - _WIDE_SHARE) * special.ndtr(_SCORES) + _WIDE_SHARE * special.ndtr(_SCORES / _WIDE_SD)


def lattice(size: int, dimensions: int, shifts: Array) -> Array:
    """Dimensions by runs by points, from 0 to 1. The steps are powers of a generalised golden ratio (Roberts 2018)."""
    ratio = 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / (dimensions + 1))
    steps = ratio ** -np.arange(1.0, dimensions + 1)
    points = steps[:, None, None] * np.arange(size) + shifts[:, :, None]
    return points - np.floor(points)


def filter_shocks(
    plan: Plan, model: Model, season: Regulation, runs: int, size: int, generator: np.random.Generator
) -> tuple[dict[str, Array], Array]:
    """Runs by particles of each shock that moves a state, and their probabilities."""
    variables = plan.equations(model, season).random_variables(plan.next_names)
    names = [*(shock_name(variable.name) for variable in variables), *(error_shock(s) for s in plan.states if s.error)]
    kinds = tuple(v.probabilities if v.kind == "discrete" else None for v in variables)
    kinds += (None,) * (len(names) - len(kinds))
    if runs < _FEWEST_POOLED or size * 4 * _FEWEST_POOLED > _POOL_NUMBERS:
        shifts = generator.random((len(names), runs))
        is_common = runs == 1 and size <= _LARGEST_KEPT
        shocks, weights = _kept(kinds, size, *shifts[:, 0]) if is_common else _shocks(kinds, size, shifts)
        return dict(zip(names, shocks, strict=True)), weights
    shocks, weights = _pool(kinds, size)
    rows = generator.integers(len(weights), size=runs)
    return {name: shock[rows] for name, shock in zip(names, shocks, strict=True)}, weights[rows]


@functools.lru_cache(maxsize=128)
def _kept(kinds: Kinds, size: int, *shifts: float) -> tuple[list[Array], Array]:
    """Every model asks for the same lattice in the same year."""
    return _shocks(kinds, size, np.array(shifts).reshape(-1, 1))


@functools.lru_cache(maxsize=12)
def _pool(kinds: Kinds, size: int) -> tuple[list[Array], Array]:
    """Its shifts are evenly spread in each dimension, so that the pool as a whole has no bias."""
    count, generator = _POOL_NUMBERS // size, np.random.default_rng(size)
    shifts = [(generator.permutation(count) + generator.random(count)) / count for _ in kinds]
    return _shocks(kinds, size, np.reshape(shifts, (len(kinds), count)))


def _shocks(kinds: Kinds, size: int, shifts: Array) -> tuple[list[Array], Array]:
    shocks, weights = [], np.ones((shifts.shape[1], size))
    for probabilities, chances in zip(kinds, lattice(size, len(kinds), shifts), strict=True):
        shock, ratios = _discrete(np.array(probabilities), chances) if probabilities else _heavy_tailed(chances)
        shocks.append(shock)
        weights *= ratios
    return shocks, weights / weights.sum(axis=1, keepdims=True)


def _heavy_tailed(chances: Array) -> tuple[Array, Array]:
    scores = np.interp(chances, _CHANCES, _SCORES)
    wide_over_usual = np.exp(scores**2 / 2 * (1 - _WIDE_SD**-2)) / _WIDE_SD
    return scores, 1 / (1 - _WIDE_SHARE + _WIDE_SHARE * wide_over_usual)


def _discrete(probabilities: Array, chances: Array) -> tuple[Array, Array]:
    probabilities = probabilities[probabilities > 0]
    drawn_with = (1 - _EVEN_SHARE) * probabilities + _EVEN_SHARE / len(probabilities)
    picks = np.searchsorted(np.cumsum(drawn_with)[:-1], chances)
    return special.ndtri(np.cumsum(probabilities) - probabilities / 2)[picks], (probabilities / drawn_with)[picks]
