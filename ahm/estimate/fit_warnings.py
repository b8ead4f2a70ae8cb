"""What a fit by maximum likelihood warns of."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ahm.estimate.model_fit import ModelFit
from ahm.inference.history import run_history
from ahm.monitoring.record import Record
from ahm.plan.doubts import plan_warnings
from ahm.plan.expressions import compile_expression
from ahm.plan.parts import Model
from ahm.plan.plan import Plan
from ahm.support.errors import InputError
from ahm.support.notices import Notice, warning
from ahm.support.phrases import listing

# A quarter of the fall in log likelihood that bounds a 95% interval.
_ROUGH_LIKELIHOOD = 0.5
ROUGH = warning(
    "rough_estimates",
    "These estimates are rough: the fit takes the true numbers to be normal each year, and a second method does not "
    "bear that out. Give the parameters priors and use `assess`, which makes no such assumption.",
)


def prior_warnings(plan: Plan) -> list[Notice]:
    if not plan.unknown_names:
        return []
    text = (
        f"Maximum likelihood sets aside the priors on {listing(plan.unknown_names)}, and fits those too. "
        "`assess` uses the priors, and is the better guide where the counts are few."
    )
    return [warning("priors_set_aside", text)]


def impossible_count_warnings(plan: Plan, fits: Sequence[ModelFit], names: list[str]) -> list[Notice]:
    warnings = []
    for model, fit in zip(plan.models, fits, strict=True):
        if fit.impossible_years and model.prior:
            text = (
                f"The count of {listing(fit.impossible_years)} is impossible under {model.name} at any "
                f"{listing(names, 'or')} that was tried, so that model has no estimates. Check the count, and the "
                "kill before it."
            )
            warnings.append(warning("fit_count_impossible", text))
    return warnings


def warnings_at_estimates(plan: Plan, record: Record, estimates: pd.DataFrame, scores: pd.DataFrame) -> list[str]:
    """What the plan and the counts would be warned of, with the estimates in place."""
    models = _models_at_estimates(plan, estimates)
    if not models:
        return []
    fitted = replace(plan, models=models)
    try:
        history = run_history(fitted, record)
    except InputError:
        if plan.counts_are_exact:
            raise
        # An error fitted as next to nothing leaves no particle alive.
        return [*plan_warnings(fitted), ROUGH]
    warnings = [*plan_warnings(fitted), *history.warnings]
    if not plan.counts_are_exact:
        maximised = scores.set_index("model")["log_likelihood"][fitted.model_names].to_numpy()
        if np.nanmax(np.abs(maximised - history.steps[-1].log_evidence)) > _ROUGH_LIKELIHOOD:
            warnings.append(ROUGH)
    return warnings


def _models_at_estimates(plan: Plan, estimates: pd.DataFrame) -> tuple[Model, ...]:
    """Those in play that have any."""
    models = []
    for model in plan.models_in_play:
        rows = estimates[(estimates["model"] == model.name) & estimates["estimate"].notna()]
        values = {row.parameter: compile_expression(row.estimate, row.parameter) for row in rows.itertuples()}
        if values:
            models.append(replace(model, definitions=model.definitions | values, unknowns={}))
    return tuple(models)


def estimate_warnings(plan: Plan, estimates: pd.DataFrame, fitted: pd.DataFrame, is_open: pd.Series) -> list[Notice]:
    """`fitted` has the scores of the models in play that have estimates. `is_open` marks the one-sided intervals."""
    warnings = []
    converged = fitted["model"][fitted["converged"]]
    vague = estimates[~estimates["identified"] & estimates["model"].isin(converged)]
    if len(vague):
        text = (
            f"The counts can't identify {listing(vague['parameter'].unique())} under "
            f"{listing(vague['model'].unique(), most=4)}: "
            "other values fit as well. They get no interval and are not offered for the plan. Fit fewer parameters."
        )
        warnings.append(warning("not_identified", text))
    one_sided = estimates[is_open]
    if len(one_sided):
        text = (
            f"The counts limit {listing(one_sided['parameter'].unique())} on one side only, under "
            f"{listing(one_sided['model'].unique(), most=4)}. Such a value is not offered for the plan."
        )
        warnings.append(warning("one_sided_interval", text))
    unconverged = fitted["model"][~fitted["converged"]]
    if len(unconverged):
        warnings.append(warning("fit_not_converged", f"The fit did not converge under {listing(unconverged, most=4)}."))
    if len(plan.models_in_play) > 1:
        text = (
            "Weights from these same counts would then use them twice, and seem surer than they are. Fit on the early "
            "years alone, and start the monitoring table from the last of them."
        )
        warnings.append(warning("counts_used_twice", text))
    return warnings
