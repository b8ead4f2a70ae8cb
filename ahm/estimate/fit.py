"""Maximum-likelihood values of a plan's parameters from its monitoring table, model by model.

The likelihood is the one that moves the weights. Intervals come from its profile, with the correction for few counts
that makes them exact in a regression.
"""

import functools
import itertools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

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
from ahm.inference.history import run_history
from ahm.inference.timeline import Timeline, timeline_of
from ahm.inference.work import Work
from ahm.monitoring.record import Record
from ahm.plan.compiler import compile_plan
from ahm.plan.doubts import plan_warnings
from ahm.plan.expressions import compile_expression
from ahm.plan.parts import Model
from ahm.plan.plan import Plan
from ahm.plan.process_errors import GaussianProcessError
from ahm.population.first_grid import with_counts_as_scale
from ahm.population.model import StateSpaceModel
from ahm.support.arrays import Array
from ahm.support.errors import InputError, keyword_fault
from ahm.support.phrases import listing, suggestion
from ahm.support.results import PlanResult, Progress
from ahm.support.workers import run_all
from ahm.tables.settings import as_toml

# A quarter of the fall in log likelihood that bounds a 95% interval.
_ROUGH_LIKELIHOOD = 0.5
# Paths across a gap in exact counts. They put the log likelihood within about 0.001.
_GAP_PATHS = 2048
_ROUGH = (
    "These estimates are rough: the fit takes the true numbers to be normal each year, and a second method does not "
    "bear that out. Give the parameters priors and use `assess`, which makes no such assumption."
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit(PlanResult):
    """`estimates` has a row for each `model` and `parameter`, with 95% limits unless it is not `identified`.

    A limit is infinite on a side that the counts leave open. A model under which a count is impossible has no numbers.

    `models` has each one's `log_likelihood` and `aic`. `plan_text` holds the identified values, for the plan.
    """

    counts: int
    estimates: pd.DataFrame
    models: pd.DataFrame
    plan_text: str


def fit_of(work: Work, parameters: str | Iterable[str], errors: bool, year: int | None, progress: Progress) -> Fit:
    original = work.plan
    chosen = [
        name.strip()
        for item in ([parameters] if isinstance(parameters, str) else parameters)
        for name in item.split(",")
    ]
    for name in chosen:
        if name not in original.parameters:
            raise keyword_fault(
                "parameters", f"{original.source} has no parameter {name!r}{suggestion(name, original.parameters)}"
            )
    plan, spreads, edits = _with_spreads_as_parameters(original) if errors else (original, [], {})
    if original.draws:
        raise InputError(
            f"{original.source}: draws: the parameters come from a fit of your own, so there is none to make"
        )
    learned = [n for n in plan.unknown_names if any(n in plan.counted_inputs(model) for model in plan.models)]
    names = list(dict.fromkeys([*chosen, *learned, *spreads]))
    # A spread that is a parameter is fitted as its logarithm, whichever error it belongs to.
    for survey in plan.surveys:
        if survey.spread and survey.spread.expression.text in names:
            spreads.append(survey.spread.expression.text)
    if not names:
        raise keyword_fault("parameters", "name at least one; there is no error variance to fit")
    record = work.required_record(year)
    timeline = timeline_of(plan, record)
    warnings, free = [*record.warnings, *timeline.warnings], [s.name for s in plan.free_states if plan.driven_states]
    counts = sum(name not in free for year in timeline.years[1:] for name in year.counts)
    if original.unknown_names:
        warnings.append(
            f"Maximum likelihood sets aside the priors on {listing(original.unknown_names)}, and fits those too. "
            "`assess` uses the priors, and is the better guide where the counts are few."
        )
    # The plan's own values are only a start, and may be far off, so they choose no grid and earn no warning.
    plan = with_counts_as_scale(plan, record)
    if counts <= len(names):
        raise InputError(f"{record.source}: {counts} counts after the first are too few to fit {len(names)} values")
    tasks = [functools.partial(_fit_model, plan, timeline, model, names, spreads, counts) for model in plan.models]
    estimates, scores, impossible_years = zip(*run_all(tasks, len(tasks) > 2, "Fitting", progress), strict=True)
    for model, impossible in zip(plan.models, impossible_years, strict=True):
        if impossible and model.prior:
            warnings.append(
                f"The count of {listing(impossible)} is impossible under {model.name} at any {listing(names, 'or')} "
                "that was tried, so that model has no estimates. Check the count, and the kill before it."
            )
    table, models = pd.concat(estimates, ignore_index=True), pd.DataFrame(scores)
    warnings += _warnings_at_estimates(plan, record, table, models)
    fitted = models[models["log_likelihood"].notna() & (plan.priors > 0)]
    if len(vague := table[~table["identified"] & table["model"].isin(fitted["model"][fitted["converged"]])]):
        warnings.append(
            f"The counts can't identify {listing(vague['parameter'].unique())} under "
            f"{listing(vague['model'].unique(), most=4)}: "
            "other values fit as well. They get no interval and are not offered for the plan. Fit fewer parameters."
        )
    is_open = (
        table["identified"] & table["model"].isin(fitted["model"]) & np.isinf(table[["lower", "upper"]]).any(axis=1)
    )
    if is_open.any():
        warnings.append(
            f"The counts limit {listing(table['parameter'][is_open].unique())} on one side only, under "
            f"{listing(table['model'][is_open].unique(), most=4)}. Such a value is not offered for the plan."
        )
    if not fitted["converged"].all():
        warnings.append(f"The fit did not converge under {listing(fitted['model'][~fitted['converged']], most=4)}.")
    if len(plan.models_in_play) > 1:
        warnings.append(
            "Weights from these same counts would then use them twice, and seem surer than they are. Fit on the early "
            "years alone, and start the monitoring table from the last of them."
        )
    text = "" if _ROUGH in warnings else _plan_text(plan, table[table["identified"] & ~is_open], edits)
    return Fit(plan=original, counts=counts, estimates=table, models=models, plan_text=text, warnings=tuple(warnings))


def _warnings_at_estimates(plan: Plan, record: Record, table: pd.DataFrame, scores: pd.DataFrame) -> list[str]:
    """What the plan and the counts would be warned of, with the estimates in place."""
    models = []
    for model in plan.models_in_play:
        rows = table[(table["model"] == model.name) & table["estimate"].notna()]
        values = {row.parameter: compile_expression(row.estimate, row.parameter) for row in rows.itertuples()}
        models += [replace(model, definitions=model.definitions | values, unknowns={})] if values else []
    fitted = replace(plan, models=tuple(models))
    if not models:
        return []
    try:
        history = run_history(fitted, record)
    except InputError:
        if plan.counts_are_exact:
            raise
        # An error fitted as next to nothing leaves no particle alive.
        return [*plan_warnings(fitted), _ROUGH]
    climbed = scores.set_index("model")["log_likelihood"][fitted.model_names].to_numpy()
    warnings = [*plan_warnings(fitted), *history.warnings]
    if not plan.counts_are_exact and np.nanmax(np.abs(climbed - history.steps[-1].log_evidence)) > _ROUGH_LIKELIHOOD:
        warnings.append(_ROUGH)
    return warnings


def _with_spreads_as_parameters(plan: Plan) -> tuple[Plan, list[str], dict[str, str]]:
    """The plan with a parameter for each error's spread, their names, and by new name the edit that adds it."""
    document, spreads, edits = {**plan.document, "states": dict(plan.document["states"])}, [], {}
    for state in plan.driven_states or plan.states:
        if not isinstance(state.error, GaussianProcessError):
            continue
        spread = state.error.spread.expression
        name = spread.text if spread.text in plan.parameters else f"{state.name}_error_variance"
        spreads.append(name)
        if spread.text not in plan.parameters:
            error = {"variance": name} | ({"nodes": state.error.nodes} if state.error.nodes else {})
            document["states"][state.name] = {**document["states"][state.name], "error": {state.error.label: error}}
            variance = StateSpaceModel(plan, plan.models_in_play[0]).error_sd(state) ** 2
            document["parameters"] = {**document.get("parameters", {}), name: variance}
            edits[name] = (
                f'# Under [states.{state.name}], write: error = {{ {state.error.label} = {{ variance = "{name}" }} }}'
            )
    return compile_plan(document, plan.origin), spreads, edits


def _fit_model(
    plan: Plan, timeline: Timeline, model: Model, names: list[str], spreads: list[str], counts: int
) -> tuple[pd.DataFrame, dict[str, Any], list[int]]:
    """The model's estimates, its row of scores, and the years whose counts it can't give at any values."""
    likelihood = _likelihood_of(StateSpaceModel(plan, model), timeline.series)
    is_log = np.isin(names, spreads)
    in_plan = np.array([plan.constants(model, [name], {})[name] for name in names], float)

    def values_at(points: Array) -> Array:
        return np.where(is_log, np.exp(np.clip(points, -300, 300)), points)

    def by_year(points: Array) -> Array:
        return _log_likelihoods(likelihood, len(timeline.years), names, values_at(points))

    start = np.where(is_log, np.log(np.where(in_plan > 0, in_plan, 1.0)), in_plan)
    sizes = [
        float(np.mean([abs(y.counts[name]) for y in timeline.years if name in y.counts] or [0]))
        for name in plan.columns
    ]
    maximum = maximise(by_year, start, is_log, [size for size in sizes if size])
    impossible = [year.year for year in itertools.compress(timeline.years, np.isinf(by_year(maximum.point[None])[0]))]
    yearly_spreads = [state.error.spread for state in plan.states if isinstance(state.error, GaussianProcessError)]
    is_variance = np.isin(names, [spread.expression.text for spread in yearly_spreads if spread.is_variance])
    ends = np.array([_interval(by_year, maximum, i, is_log, is_variance[i], counts) for i in range(len(names))])
    # A likelihood that never falls on either side says nothing, and nor does a search that ran off to one.
    identified = maximum.identified & np.isfinite(ends).any(axis=1) & maximum.converged
    values = values_at(maximum.point)
    lower, upper = (np.where(np.isfinite(end), values_at(end), np.where(is_log & (end < 0), 0, end)) for end in ends.T)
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
    return pd.DataFrame(columns), scores, impossible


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
        if residuals > max(0.6 * counts / is_log.sum(), fitted + 1):
            squares = stats.chi2.ppf([0.975, 0.025], residuals - fitted / is_log.sum())
            return maximum.point[index] + np.log(residuals / squares) / power
    drop = stats.chi2.ppf(0.95, 1) / 2
    if is_log.any() and not is_log[index]:
        drop = counts / 2 * np.log1p(stats.f.ppf(0.95, 1, counts - fitted) / (counts - fitted))
    return np.array([profile_limit(by_year, maximum, index, side, drop) for side in (-1, 1)])


def _plan_text(plan: Plan, estimates: pd.DataFrame, edits: Mapping[str, str]) -> str:
    new = {name: value for name, value in estimates.groupby("parameter")["estimate"].mean().items() if name in edits}
    lines = [edits[name] for name in new]
    if len(plan.models) == 1:
        values = [f"{row.parameter} = {row.estimate:.5g}" for row in estimates.itertuples()]
        return "\n".join([*lines, "# Under [parameters]:", *values, ""]) if values else ""
    lines += [f"# Under [parameters], add: {name} = {value:.5g}" for name, value in new.items()]
    for model, rows in estimates.groupby("model", sort=False):
        lines += ["", f"[models.{as_toml(model)}]"]
        lines += [f"{row.parameter} = {row.estimate:.5g}" for row in rows.itertuples()]
    return "\n".join([*lines, ""]).lstrip("\n")
