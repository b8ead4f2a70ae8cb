"""The maximum of a likelihood, whatever the units of its parameters and wherever the search starts.

Nothing here takes a scale from a starting value. The search starts from the plan's values, and from the best of many
guesses. Each parameter's step is the change that the counts would just notice, and the search runs in coordinates in
which the likelihood is round. A combination of parameters is unidentified only if it changes no year's likelihood.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize
from scipy.linalg import null_space

from ahm.support.arrays import Array

ByYear = Callable[[Array], Array]
"""From trials by parameters, to trials by years of log likelihoods."""

_MAGNITUDES = np.logspace(-14, 14, 57)
_TRIALS = 512
_CLIMBS = 3
# In coordinates where a standard error is about 1.
_DIFFERENCE = 1e-4
_CURVATURE_STEP = 0.02
# Differences carry errors near 1e-9, and strongly correlated parameters give about 1e-3.
_NO_EFFECT = 1e-6
# The optimiser needs a finite wall. It is never reported.
_WALL = 1e12


@dataclass(frozen=True, eq=False)
class Maximum:
    """The columns of `axes` are moves of one standard error, in the directions that the counts can see."""

    point: Array
    log_likelihood: float
    axes: Array
    identified: Array
    converged: bool

    @property
    def standard_errors(self) -> Array:
        return np.where(self.identified, np.sqrt(np.sum(self.axes**2, axis=1)), np.nan)


def maximise(by_year: ByYear, start: Array, is_log: Array, sizes: list[float]) -> Maximum:
    """`is_log` marks the coordinates that are logarithms of a spread. `sizes` are those of the counts."""
    guesses = _guesses(by_year, _with_best_spreads(by_year, start, is_log), is_log, sizes)
    found = [_climb(by_year, point) for point in (start, *guesses)]
    if not any(each.converged and each.identified.all() for each in found):
        twice_with_spreads_last = np.tile(np.argsort(is_log), 2)
        found.append(_climb(by_year, _scanned(by_year, guesses[0], is_log, twice_with_spreads_last)))
    # Of equally good ends, prefer a true peak; then the first, which is from the plan's own values.
    best = max(each.log_likelihood for each in found)
    if not np.isfinite(best):
        return found[-1]
    equals = [each for each in found if each.log_likelihood >= best - 1e-4]
    return max(equals, key=lambda each: (each.converged, each.identified.sum()))


def _ranked(by_year: ByYear, trials: Array) -> Array:
    """The trials from best to worst: by the fewest impossible counts, then by the fit to the rest."""
    logs = by_year(trials)
    is_impossible = np.isinf(logs)
    misfit = -np.where(is_impossible, 0, logs).sum(axis=1)
    return trials[np.lexsort([misfit, is_impossible.sum(axis=1)])]


def _guesses(by_year: ByYear, start: Array, is_log: Array, sizes: list[float]) -> Array:
    """The best of many trials in which each parameter is a rate, a number of animals, or a rate per animal."""
    generator = np.random.default_rng(0)
    shape = (_TRIALS, len(start))
    units = generator.choice([1.0, 1.0, *sizes, *np.reciprocal(sizes)], shape)
    trials = units * 10 ** generator.uniform(-1.5, 1, shape) * generator.choice([1, 1, 1, -1], shape)
    # With many parameters, most trials must keep most of the plan's values to be any good.
    is_kept = is_log | (generator.random(shape) < 1 - 2 / max(np.sum(~is_log), 1))
    best = _ranked(by_year, np.unique(np.where(is_kept, start, trials), axis=0))[:_CLIMBS]
    return np.array([_with_best_spreads(by_year, point, is_log) for point in best])


def _with_best_spreads(by_year: ByYear, point: Array, is_log: Array) -> Array:
    return _scanned(by_year, point, is_log, np.flatnonzero(is_log))


def _scanned(by_year: ByYear, point: Array, is_log: Array, order: Array) -> Array:
    """One parameter at a time, the best order of magnitude."""
    for index in order:
        values = 2 * np.log(_MAGNITUDES[::-1]) if is_log[index] else np.r_[_MAGNITUDES, -_MAGNITUDES]
        trials = np.tile(point, (len(values) + 1, 1))
        trials[1:, index] = values
        point = _ranked(by_year, trials)[0]
    return point


def _noticeable_steps(by_year: ByYear, point: Array) -> Array:
    """For each parameter, about the least change that moves a year's log likelihood by 0.1; 0 if none does."""
    steps = np.zeros(len(point))
    sizes = np.logspace(-20, 16, 37)
    for index in range(len(point)):
        trials = np.tile(point, (len(sizes) + 1, 1))
        trials[1:, index] += sizes
        logs = by_year(trials)
        changes = np.abs(logs[1:] - logs[0]).max(axis=1)
        if changes.max() > 1e-7:
            steps[index] = sizes[np.argmax(changes >= min(0.1, changes.max() / 10))]
    return steps


def _round_axes(by_year: ByYear, point: Array) -> tuple[Array, Array]:
    """Axes from the years' slopes, whose sum of squares estimates the information; and what is identified."""
    steps = _noticeable_steps(by_year, point)
    moves = _DIFFERENCE * np.diag(steps)
    up, down = np.split(by_year(np.vstack([point + moves, point - moves])), 2)
    with np.errstate(invalid="ignore"):
        slopes = np.nan_to_num((up - down) / (2 * _DIFFERENCE), posinf=0, neginf=0)
    sizes = np.linalg.norm(slopes, axis=1)
    sizes = np.where(sizes > 1e-9, sizes, np.inf)
    directions, strengths, _ = np.linalg.svd(slopes / sizes[:, None], full_matrices=False)
    is_seen = strengths > _NO_EFFECT
    axes = (steps / sizes)[:, None] * directions[:, is_seen] / strengths[is_seen]
    return axes, np.sum(directions[:, is_seen] ** 2, axis=1) > 1 - 1e-4


def _ascend(by_year: ByYear, point: Array, axes: Array, tolerance: float) -> tuple[Array, float]:
    """The best point that moves along the `axes` reach, and its log likelihood."""
    moves = _DIFFERENCE * np.vstack([np.zeros(len(point)), axes.T, -axes.T])

    def cost(position: Array) -> tuple[float, Array]:
        totals = by_year(point + axes @ position + moves).sum(axis=1)
        if not np.isfinite(totals).all():
            return _WALL, np.zeros(len(position))
        up, down = np.split(totals[1:], 2)
        return -totals[0], (down - up) / (2 * _DIFFERENCE)

    if axes.shape[1] and np.isfinite(by_year(point[None]).sum()):
        options = {"gtol": tolerance, "maxiter": 40}
        found = optimize.minimize(cost, np.zeros(axes.shape[1]), jac=True, method="BFGS", options=options)
        point = point + axes @ found.x
    return point, float(by_year(point[None]).sum())


def _climb(by_year: ByYear, point: Array) -> Maximum:
    value = float(by_year(point[None]).sum())
    if not np.isfinite(value):
        return Maximum(point, value, np.zeros((len(point), 0)), np.zeros(len(point), bool), False)
    for _ in range(25):
        axes, identified = _round_axes(by_year, point)
        before = value
        point, value = _ascend(by_year, point, axes, 1e-5)
        if value - before < 1e-6:
            break
    slope, curvature = _derivatives(by_year, point, axes)
    if np.isfinite(curvature).all():
        strengths, directions = np.linalg.eigh(curvature)
        is_peak = np.all(strengths > 0)
        if is_peak:
            axes = axes @ directions / np.sqrt(strengths)
            slope = slope @ directions / np.sqrt(strengths)
    converged = bool(np.all(np.abs(slope) < 0.1) and value - before < 1e-3)
    return Maximum(point, value, axes, identified, converged)


def _derivatives(by_year: ByYear, point: Array, axes: Array) -> tuple[Array, Array]:
    """The slope and the downward curvature along the axes, by central differences."""
    moves = _CURVATURE_STEP * axes.T
    count = len(moves)
    if not count:
        return np.zeros(0), np.zeros((0, 0))
    corners = np.array([point + a * moves[:, None] + b * moves for a in (1, -1) for b in (1, -1)])
    with np.errstate(invalid="ignore"):
        totals = by_year(corners.reshape(-1, len(point))).sum(axis=1)
        both_up, up_down, down_up, both_down = totals.reshape(4, count, count)
        slope = np.diag(both_up - both_down) / (4 * _CURVATURE_STEP)
        curvature = (up_down + down_up - both_up - both_down) / (2 * _CURVATURE_STEP) ** 2
    return slope, curvature


def profile_limit(by_year: ByYear, maximum: Maximum, index: int, side: int, drop: float) -> float:
    """Where the likelihood, at its best over the other parameters, has fallen by `drop`; infinite if it never does."""
    along = maximum.axes[index] / np.linalg.norm(maximum.axes[index])
    direction = side * maximum.axes @ along
    others = maximum.axes @ null_space(along[None])
    wanted = np.sqrt(2 * drop)
    # By distance: the best point there, and the root of twice its fall.
    reached = {0.0: (maximum.point, 0.0)}

    def excess(distance: float) -> float:
        """The root of twice the fall, which is nearly linear in the distance, less what is wanted."""
        if distance not in reached:
            nearest = min(
                reached, key=lambda known: abs(known - distance) if np.isfinite(reached[known][1]) else np.inf
            )
            alone = np.eye(len(direction))[index] * direction[index]
            guesses = reached[nearest][0] + (distance - nearest) * np.array([direction, alone])
            point, value = _ascend(by_year, guesses[by_year(guesses).sum(axis=1).argmax()], others, 0.01)
            reached[distance] = (point, np.sqrt(2 * max(maximum.log_likelihood - value, 0)))
        return min(reached[distance][1], 10 * wanted) - wanted

    near, far = 0.0, wanted
    for _ in range(14):
        if abs(excess(far)) < 0.002:
            break
        if excess(far) > 0:
            far = optimize.brentq(excess, near, far, xtol=0.003)
            break
        stretch = (wanted / max(excess(far) + wanted, 1e-9)) ** 2
        near = far
        far = far * min(4.0, max(1.05, stretch))
    else:
        return side * np.inf
    return float(maximum.point[index] + far * direction[index])
