"""One model's maximum-likelihood estimates, with their 95% intervals.

With n counts and p fitted values that are not spreads, a limit lies where the profile log likelihood has fallen by

    chi2(0.95; 1) / 2                              if no spread is fitted,
    (n / 2) log(1 + F(0.95; 1, n - p) / (n - p))   if one is, which is exact in a regression.

A spread is fitted as its logarithm. Where enough residuals inform it, it gets the chi-square interval of a variance.
"""

import functools
import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from ahm.belief.bayes import without_nan
from ahm.estimate.maximum import ByYear, Maximum, maximise, profile_limit
from ahm.filters.filter import ParameterBatch
from ahm.filters.gap import GapFilter
from ahm.filters.gaussian import GaussianFilter
from ahm.filters.likelihood import Series, log_likelihood
from ahm.filters.stretches import log_likelihood_by_stretch
from ahm.inference.timeline import Timeline
from ahm.plan.parts import Model
from ahm.plan.plan import Plan
from ahm.plan.process_errors import ErrorWithSpread
from ahm.population.model import StateSpaceModel
from ahm.support.arrays import Array
from ahm.support.errors import InputError

# Paths across a gap in exact counts. They put the log likelihood within about 0.001.
_GAP_PATHS = 2048
# A logarithm is kept within this of zero, so that a spread and its square are finite and above zero.
_LARGEST_LOG = 300
# A spread needs this much of an equal share of the counts as its residuals, or its interval comes from the profile.
_LEAST_RESIDUAL_SHARE = 0.6


class ModelFit(NamedTuple):
    """The model's rows of `Fit.estimates` and of `Fit.models`, and the years whose counts no values can give."""

    estimates: pd.DataFrame
    scores: dict[str, Any]
    impossible_years: list[int]


def fit_model(
    plan: Plan, timeline: Timeline, model: Model, names: list[str], spreads: list[str], counts: int
) -> ModelFit:
    """Fit the parameters in `names`. Any that is among the `spreads` is fitted as its logarithm."""
    likelihood = _likelihood_of(StateSpaceModel(plan, model), timeline.series)
    is_log = np.isin(names, spreads)
    in_plan = np.array([plan.constants(model, [name], {})[name] for name in names], float)

    def values_at(points: Array) -> Array:
        return np.where(is_log, np.exp(np.clip(points, -_LARGEST_LOG, _LARGEST_LOG)), points)

    def by_year(points: Array) -> Array:
        return _log_likelihoods(likelihood, len(timeline.years), names, values_at(points))

    start = np.where(is_log, np.log(np.where(in_plan > 0, in_plan, 1.0)), in_plan)
    maximum = maximise(by_year, start, is_log, _count_sizes(plan, timeline))
    at_maximum = by_year(maximum.point[None])[0]
    impossible = [year.year for year in itertools.compress(timeline.years, np.isinf(at_maximum))]
    is_variance = np.isin(names, _error_variances(plan))
    ends = np.array(
        [_interval(by_year, maximum, index, is_log, is_variance[index], counts) for index in range(len(names))]
    )
    # A likelihood that never falls on either side says nothing, and nor does a search that ran off to one.
    identified = maximum.identified & np.isfinite(ends).any(axis=1) & maximum.converged
    values = values_at(maximum.point)
    # A spread that the counts leave open below goes down to zero.
    open_ends = np.where(is_log & (ends.T < 0), 0, ends.T)
    lower, upper = np.where(np.isfinite(ends.T), values_at(ends.T), open_ends)
    columns = {
        "model": model.name,
        "parameter": names,
        "in_plan": in_plan,
        "estimate": np.nan if impossible else values,
        "se": np.where(identified, maximum.standard_errors * np.where(is_log, values, 1), np.nan),
        "lower": np.where(identified, lower, np.nan),
        "upper": np.where(identified, upper, np.nan),
        "identified": identified,
    }
    score = np.nan if impossible else maximum.log_likelihood
    scores = {
        "model": model.name,
        "log_likelihood": score,
        "aic": 2 * len(names) - 2 * score,
        "converged": maximum.converged,
    }
    return ModelFit(pd.DataFrame(columns), scores, impossible)


def _count_sizes(plan: Plan, timeline: Timeline) -> list[float]:
    """The mean size of each column's counts, where it has any but zeros."""
    sizes = []
    for name in plan.columns:
        counts = [abs(year.counts[name]) for year in timeline.years if name in year.counts]
        if any(counts):
            sizes.append(float(np.mean(counts)))
    return sizes


def _error_variances(plan: Plan) -> list[str]:
    """The spreads of the states' and surveys' errors that are written as variances."""
    spreads = [state.error.spread for state in plan.states if isinstance(state.error, ErrorWithSpread)]
    spreads += [survey.spread for survey in plan.surveys if survey.spread]
    return [spread.expression.text for spread in spreads if spread.is_variance]


def _likelihood_of(model: StateSpaceModel, series: Series) -> Callable[[ParameterBatch], Array]:
    """From a filter that draws no random numbers. A particle filter's is too jagged to climb."""
    unused = np.random.default_rng(0)
    if model.plan.counts_are_exact:
        return functools.partial(log_likelihood_by_stretch, GapFilter(model, _GAP_PATHS), series, generator=unused)
    return functools.partial(log_likelihood, GaussianFilter(model), series, generator=unused)


def _log_likelihoods(
    likelihood: Callable[[ParameterBatch], Array], years: int, names: list[str], trials: Array
) -> Array:
    """From trials by parameters, trials by years; -inf where a count is impossible or an equation has no value."""
    parameters = ParameterBatch({name: trials[:, [index]] for index, name in enumerate(names)}, len(trials))
    try:
        with np.errstate(all="ignore"):
            logs = likelihood(parameters)
    except InputError:
        if len(trials) == 1:
            return np.full((1, years), -np.inf)
        # The fault is in some of these trials, which halving finds.
        return np.vstack([_log_likelihoods(likelihood, years, names, half) for half in np.array_split(trials, 2)])
    return without_nan(logs)


def _interval(by_year: ByYear, maximum: Maximum, index: int, is_log: Array, is_variance: bool, counts: int) -> Array:
    """A 95% interval. For a straight line with normal errors it is exactly the textbook one, however few the counts."""
    if not maximum.identified[index] or not maximum.converged:
        return np.full(2, np.nan)
    fitted = maximum.axes.shape[1] - np.sum(is_log & maximum.identified)
    if is_log[index]:
        power = 1 if is_variance else 2
        # A variance from n plain residuals has a standard error of sqrt(2 / n) on the log scale.
        residuals = 2 / (power * maximum.standard_errors[index]) ** 2
        if residuals > max(_LEAST_RESIDUAL_SHARE * counts / is_log.sum(), fitted + 1):
            squares = stats.chi2.ppf([0.975, 0.025], residuals - fitted / is_log.sum())
            return maximum.point[index] + np.log(residuals / squares) / power
    drop = stats.chi2.ppf(0.95, 1) / 2
    if is_log.any() and not is_log[index]:
        drop = counts / 2 * np.log1p(stats.f.ppf(0.95, 1, counts - fitted) / (counts - fitted))
    return np.array([profile_limit(by_year, maximum, index, side, drop) for side in (-1, 1)])
