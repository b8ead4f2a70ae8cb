"""Maximum-likelihood values of a plan's parameters from its monitoring table, model by model.

The likelihood is the one that moves the weights. Intervals come from its profile, with the correction for few counts
that makes them exact in a regression.
"""

import functools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ahm.estimate.fit_warnings import (
    ROUGH,
    estimate_warnings,
    impossible_count_warnings,
    prior_warnings,
    warnings_at_estimates,
)
from ahm.estimate.model_fit import fit_model
from ahm.inference.timeline import Timeline, timeline_of
from ahm.inference.work import Work
from ahm.monitoring.completed_plan import completed_by
from ahm.plan.compiler import compile_plan
from ahm.plan.plan import Plan
from ahm.plan.process_errors import ErrorWithSpread
from ahm.population.first_grid import with_counts_as_scale
from ahm.population.model import StateSpaceModel
from ahm.support.errors import InputError, file_fault, keyword_fault
from ahm.support.notices import Notice
from ahm.support.phrases import suggestion
from ahm.support.progress import Progress
from ahm.support.results import PlanResult
from ahm.support.workers import run_all
from ahm.tables.settings import as_toml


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
    chosen = _chosen_parameters(original, parameters)
    plan = original
    spreads: list[str] = []
    edits: dict[str, str] = {}
    if errors:
        plan, spreads, edits = _with_spreads_as_parameters(original)
        plan = completed_by(plan, work.record)
    if original.draws:
        cause = "the parameters come from a fit of your own, so there is none to make"
        raise InputError(Notice("bad_plan", "draws", cause, source=original.source))
    names = list(dict.fromkeys([*chosen, *_learned_parameters(plan), *spreads]))
    if not names:
        raise keyword_fault("parameters", "name at least one; there is no error variance to fit")
    # A spread that is a parameter is fitted as its logarithm, whichever error it belongs to.
    spreads += [survey.spread.expression.text for survey in plan.surveys if survey.spread]
    record = work.required_record(year)
    timeline = timeline_of(plan, record)
    counts = _counts_after_first(plan, timeline)
    # The plan's own values are only a start, and may be far off, so they choose no grid and earn no warning.
    plan = with_counts_as_scale(plan, record)
    if counts <= len(names):
        raise file_fault(record.source, f"{counts} counts after the first are too few to fit {len(names)} values")

    tasks = [functools.partial(fit_model, plan, timeline, model, names, spreads, counts) for model in plan.models]
    fits = run_all(tasks, len(tasks) > 2, "Fitting", progress)
    estimates = pd.concat([fit.estimates for fit in fits], ignore_index=True)
    scores = pd.DataFrame([fit.scores for fit in fits])

    fitted = scores[scores["log_likelihood"].notna() & (plan.priors > 0)]
    has_infinite_limit = np.isinf(estimates[["lower", "upper"]]).any(axis=1)
    is_open = estimates["identified"] & estimates["model"].isin(fitted["model"]) & has_infinite_limit
    warnings = (
        *record.warnings,
        *timeline.warnings,
        *prior_warnings(original),
        *impossible_count_warnings(plan, fits, names),
        *warnings_at_estimates(plan, record, estimates, scores),
        *estimate_warnings(plan, estimates, fitted, is_open),
    )
    offered = estimates[estimates["identified"] & ~is_open]
    text = "" if ROUGH in warnings else _plan_text(plan, offered, edits)
    return Fit(plan=original, counts=counts, estimates=estimates, models=scores, plan_text=text, warnings=warnings)


def _chosen_parameters(plan: Plan, parameters: str | Iterable[str]) -> list[str]:
    """Any item may hold several names, with commas between."""
    items = [parameters] if isinstance(parameters, str) else parameters
    names = [name.strip() for item in items for name in item.split(",")]
    for name in names:
        if name not in plan.parameters:
            hint = suggestion(name, plan.parameters)
            raise keyword_fault("parameters", f"{plan.source} has no parameter {name!r}{hint}")
    return names


def _learned_parameters(plan: Plan) -> list[str]:
    """The unknowns on which the counts depend."""
    return [name for name in plan.unknown_names if any(name in plan.counted_inputs(model) for model in plan.models)]


def _counts_after_first(plan: Plan, timeline: Timeline) -> int:
    """Free states, such as the weather, are left out, unless there are no others."""
    left_out = [state.name for state in plan.free_states] if plan.driven_states else []
    return sum(name not in left_out for year in timeline.years[1:] for name in year.counts)


def _with_spreads_as_parameters(plan: Plan) -> tuple[Plan, list[str], dict[str, str]]:
    """The plan with a parameter for each error's spread, their names, and by new name the edit that adds it."""
    document = {**plan.document, "states": dict(plan.document["states"])}
    spreads = []
    edits = {}
    for state in plan.driven_states or plan.states:
        if not isinstance(state.error, ErrorWithSpread):
            continue
        spread = state.error.spread.expression.text
        if spread in plan.parameters:
            spreads.append(spread)
            continue
        name = f"{state.name}_error_variance"
        spreads.append(name)
        ((kind, written),) = document["states"][state.name]["error"].items()
        keys = {"variance": name} | {key: written[key] for key in ("df", "nodes") if key in written}
        variance = StateSpaceModel(plan, plan.models_in_play[0]).error_sd(state) ** 2
        document["states"][state.name] = {**document["states"][state.name], "error": {kind: keys}}
        document["parameters"] = {**document.get("parameters", {}), name: variance}
        edits[name] = f"# Under [states.{state.name}], write: error = {as_toml({kind: keys})}"
    return compile_plan(document, plan.origin), spreads, edits


def _plan_text(plan: Plan, estimates: pd.DataFrame, edits: Mapping[str, str]) -> str:
    if estimates.empty:
        return ""
    means = estimates.groupby("parameter")["estimate"].mean()
    new = {name: value for name, value in means.items() if name in edits}
    lines = [edits[name] for name in new]
    if len(plan.models) == 1:
        lines += ["# Under [parameters]:", *_assignments(estimates)]
    else:
        lines += [f"# Under [parameters], add: {name} = {value:.5g}" for name, value in new.items()]
        for model, rows in estimates.groupby("model", sort=False):
            lines += ["", f"[models.{as_toml(model)}]", *_assignments(rows)]
    return "\n".join([*lines, ""]).lstrip("\n")


def _assignments(estimates: pd.DataFrame) -> list[str]:
    return [f"{row.parameter} = {row.estimate:.5g}" for row in estimates.itertuples()]
