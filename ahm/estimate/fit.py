"""Maximum-likelihood values of a plan's parameters from its monitoring table, model by model.

The likelihood is the one that moves the weights. Intervals are Wald's, on the log scale for an error's spread.
"""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

from ahm.arrays import Array
from ahm.decide.history import each_step, run_history
from ahm.decide.weights import required_record
from ahm.errors import InputError
from ahm.monitoring.record import Record
from ahm.phrases import listing, suggestion
from ahm.plan.compiler import compile_plan
from ahm.plan.doubts import plan_warnings
from ahm.plan.expressions import compile_expression
from ahm.plan.loading import PlanLike, load_plan
from ahm.plan.parts import Model
from ahm.plan.plan import Plan
from ahm.results import PlanResult, Progress, announced, no_progress

_IMPOSSIBLE = 1e9
_STEP = 1e-3
_ENTANGLED = 1e-3


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit(PlanResult):
    """`estimates` has a row for each `model` and `parameter`, with 95% limits unless it is not `identified`.

    `models` has each one's `log_likelihood` and `aic`. `plan_text` holds the identified values, for the plan.
    """

    counts: int
    estimates: pd.DataFrame
    models: pd.DataFrame
    plan_text: str


@announced
def fit(
    plan: PlanLike,
    parameters: str | Iterable[str] = (),
    *,
    errors: bool = True,
    year: int | None = None,
    progress: Progress = no_progress,
) -> Fit:
    """Estimate the named parameters and, with `errors`, the error variance of each state that hunting can move."""
    original = load_plan(plan)
    chosen = [
        name.strip()
        for item in ([parameters] if isinstance(parameters, str) else parameters)
        for name in item.split(",")
    ]
    for name in chosen:
        if name not in original.parameters:
            raise InputError(
                f"--parameter: {original.source} has no parameter {name!r}{suggestion(name, original.parameters)}"
            )
    plan, spreads, edits = _with_spreads_as_parameters(original) if errors else (original, [], {})
    names = list(dict.fromkeys([*chosen, *spreads]))
    if not names:
        raise InputError("--parameter: name at least one; there is no error variance to fit")
    record = required_record(plan).until(year)
    history = run_history(plan, record)
    counts = sum(
        state.name in step.year.counts for step in history.steps[1:] for state in plan.driven_states or plan.states
    )
    if counts <= len(names):
        raise InputError(f"{record.source}: {counts} counts after the first are too few to fit {len(names)} values")
    rows, scores = [], []
    for model in plan.models:
        estimates, log_likelihood, converged = _fit_model(plan, record, model, names, spreads)
        rows += estimates
        scores.append((model.name, log_likelihood, 2 * len(names) - 2 * log_likelihood, converged))
        progress("Fitting", len(scores), len(plan.models))
    table, models = pd.DataFrame(rows), pd.DataFrame(scores, columns=["model", "log_likelihood", "aic", "converged"])
    warnings = [*plan_warnings(plan), *history.warnings]
    if len(vague := table[~table["identified"]]):
        warnings.append(
            f"The counts can't identify {listing(vague['parameter'].unique())} under "
            f"{listing(vague['model'].unique(), most=4)}: "
            "other values fit as well. They get no interval and are not offered for the plan. Fit fewer parameters."
        )
    if not models["converged"].all():
        warnings.append(f"The fit did not converge under {listing(models['model'][~models['converged']], most=4)}.")
    if len(plan.models) > 1:
        warnings.append(
            "Weights from these same counts would then use them twice, and seem surer than they are. Fit on the early "
            "years (--year), and start the monitoring table from the last of them."
        )
    text = _plan_text(plan, table[table["identified"]], edits)
    return Fit(plan=original, counts=counts, estimates=table, models=models, plan_text=text, warnings=tuple(warnings))


def _with_spreads_as_parameters(plan: Plan) -> tuple[Plan, list[str], dict[str, str]]:
    """The plan with a parameter for each error's spread, their names, and by new name the edit that adds it."""
    document, spreads, edits = {**plan.document, "states": dict(plan.document["states"])}, [], {}
    for state in plan.driven_states or plan.states:
        if state.error is None:
            continue
        spread = state.error.parameters.get("variance") or state.error.parameters["sd"]
        name = spread.text if spread.text in plan.parameters else f"{state.name}_error_variance"
        spreads.append(name)
        if spread.text not in plan.parameters:
            error = {"variance": name} | ({"nodes": state.error.nodes} if state.error.nodes else {})
            document["states"][state.name] = {**document["states"][state.name], "error": {state.error.kind: error}}
            variance = plan.error_sd(state.error, plan.models[0]) ** 2
            document["parameters"] = {**document.get("parameters", {}), name: variance}
            edits[name] = (
                f'# Under [states.{state.name}], write: error = {{ {state.error.kind} = {{ variance = "{name}" }} }}'
            )
    return compile_plan(document, plan.origin), spreads, edits


def _fit_model(
    plan: Plan, record: Record, model: Model, names: list[str], spreads: list[str]
) -> tuple[list[dict[str, Any]], float, bool]:
    definitions = plan.equations(model, plan.regulations[0]).definitions
    start = np.array([definitions[name]({}) for name in names], dtype=float)
    is_log = np.isin(names, spreads)
    scale = np.where(start == 0, np.where(is_log, 0.01, 1.0), np.abs(start))

    def values_at(point: Array) -> Array:
        return np.where(is_log, scale * np.exp(np.clip(point, -50, 50)), start + scale * point)

    def cost(point: Array) -> float:
        values = {name: compile_expression(value, name) for name, value in zip(names, values_at(point), strict=True)}
        return min(_IMPOSSIBLE, -_log_likelihood(plan, record, replace(model, definitions=model.definitions | values)))

    # Small first steps, in each value's own scale, keep the search where the plan's equations make sense.
    first_steps = np.diag(np.where(is_log, 2.0, 0.01)) / len(record.years)
    found = optimize.minimize(
        cost,
        np.zeros(len(names)),
        method="BFGS",
        options={"hess_inv0": first_steps, "gtol": 1e-3, "eps": 1e-6, "maxiter": 100},
    )
    slopes, curvature = _derivatives(cost, found.x)
    errors = _standard_errors(curvature)
    values, known = values_at(found.x), np.isfinite(errors) & (errors < np.where(is_log, 3, 100))
    converged = bool(found.fun < _IMPOSSIBLE and np.all(np.abs(slopes[known] * errors[known]) < 0.1))
    errors = np.where(known, errors, np.nan)
    columns = {
        "parameter": names,
        "in_plan": start,
        "estimate": values,
        "se": errors * np.where(is_log, values, scale),
        "lower": values_at(found.x - 1.96 * errors),
        "upper": values_at(found.x + 1.96 * errors),
        "identified": known & converged,
    }
    return pd.DataFrame({"model": model.name, **columns}).to_dict("records"), -found.fun, converged


def _log_likelihood(plan: Plan, record: Record, model: Model) -> float:
    alone, total = replace(plan, models=(model,)), 0.0
    try:
        for step in each_step(alone, record, alone.models, np.ones(1), []):
            if step.update:
                total += -np.inf if step.update.impossible else float(step.update.log_likelihoods[0, 0])
    except InputError:
        return -np.inf
    return total


def _derivatives(cost: Callable[[Array], float], point: Array) -> tuple[Array, Array]:
    steps, centre = _STEP * np.eye(len(point)), cost(point)
    up, down = (np.array([cost(point + sign * step) for step in steps]) for sign in (1, -1))
    bends = up + down - 2 * centre
    curvature = np.diag(bends)
    for i, j in zip(*np.triu_indices(len(point), 1), strict=True):
        both = cost(point + steps[i] + steps[j]) + cost(point - steps[i] - steps[j]) - 2 * centre
        curvature[i, j] = curvature[j, i] = (both - bends[i] - bends[j]) / 2
    return (up - down) / (2 * _STEP), curvature / _STEP**2


def _standard_errors(curvature: Array) -> Array:
    """Infinite for a value with no effect, or with a part in a combination that has none."""
    errors, matters = np.full(len(curvature), np.inf), np.diag(curvature) > 1e-5
    sizes = np.sqrt(np.diag(curvature)[matters])
    strengths, directions = np.linalg.eigh(curvature[np.ix_(matters, matters)] / np.outer(sizes, sizes))
    flat = strengths < _ENTANGLED
    variances = np.sum(directions[:, ~flat] ** 2 / strengths[~flat], axis=1)
    errors[matters] = np.where(np.sum(directions[:, flat] ** 2, axis=1) > 0.01, np.inf, np.sqrt(variances) / sizes)
    return errors


def _plan_text(plan: Plan, estimates: pd.DataFrame, edits: Mapping[str, str]) -> str:
    new = {name: value for name, value in estimates.groupby("parameter")["estimate"].mean().items() if name in edits}
    lines = [edits[name] for name in new]
    if len(plan.models) == 1:
        values = [f"{row.parameter} = {row.estimate:.5g}" for row in estimates.itertuples()]
        return "\n".join([*lines, "# Under [parameters]:", *values, ""]) if values else ""
    lines += [f"# Under [parameters], add: {name} = {value:.5g}" for name, value in new.items()]
    for model, rows in estimates.groupby("model", sort=False):
        lines += ["", f"[models.{json.dumps(model, ensure_ascii=False)}]"]
        lines += [f"{row.parameter} = {row.estimate:.5g}" for row in rows.itertuples()]
    return "\n".join([*lines, ""]).lstrip("\n")
