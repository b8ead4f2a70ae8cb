"""Logistic-theta survival fitted to survival at known densities."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special

from ahm.estimate.density_tables import read_density
from ahm.science.survival import logistic_theta
from ahm.support.arrays import Array
from ahm.support.errors import InputError
from ahm.support.notices import warning
from ahm.support.results import Result
from ahm.tables.studies import Reading
from ahm.tables.table import Usage


@dataclass(frozen=True, kw_only=True, eq=False)
class DensitySurvival(Result):
    """`estimates` has `a` and `b` with 95% limits. With a column `year`, `a` is the mean of the years' own.

    `table` has the rows read, with what was `fitted`. `reading` says which rows and columns were used.
    """

    estimates: pd.DataFrame
    table: pd.DataFrame
    plan_text: str
    reading: Usage


def regress_on_density(data: Any, reading: Reading) -> DensitySurvival:
    usage, table, warnings = read_density(data, reading)
    source = usage.source
    left = 1 - table["kill"].to_numpy()
    crowding = table["density"].to_numpy() * left
    survived = np.minimum(table["survival"].to_numpy() / left, 1)
    years = pd.get_dummies(table["year"]).to_numpy(float)
    design = np.c_[years, (crowding - crowding.mean()) / (crowding.std() or 1)]
    freedom = len(design) - design.shape[1]
    if freedom < 1 or np.linalg.matrix_rank(design) < design.shape[1]:
        raise InputError(
            f"{source}: the slope can't be estimated. It needs at least {design.shape[1] + 1} rows, and densities that "
            "differ (within a year, if there is a column `year`; remove it to compare across years)"
        )
    sizes = table["animals"].to_numpy() / table["animals"].mean()

    def information(coefficients: Array) -> Array:
        fitted = special.expit(design @ coefficients)
        return design.T * (sizes * fitted * (1 - fitted)) @ design

    def score(coefficients: Array) -> Array:
        return design.T @ (sizes * (special.expit(design @ coefficients) - survived))

    found = optimize.root(score, np.zeros(design.shape[1]), jac=information)
    logits = design @ found.x
    if np.abs(score(found.x)).max() > 1e-7 or np.abs(logits).max() > 15:
        raise InputError(
            f"{source}: the fit has no finite answer, because survival is all 0 or all 1 in part of the table"
        )
    fitted = special.expit(logits)
    dispersion = np.sum(sizes * (survived - fitted) ** 2 / (fitted * (1 - fitted))) / freedom
    slope = np.r_[np.zeros(years.shape[1]), 1 / crowding.std()]
    to_plan = np.array([np.r_[np.full(years.shape[1], 1 / years.shape[1]), 0] - crowding.mean() * slope, slope])
    a, b = to_plan @ found.x
    covariance = to_plan @ np.linalg.inv(information(found.x)) @ to_plan.T
    errors = np.sqrt(dispersion * np.diag(covariance))
    margins = special.stdtrit(freedom, 0.975) * errors
    estimates = pd.DataFrame({"parameter": ["a", "b"], "estimate": [a, b], "se": errors})
    if abs(b) <= margins[1]:
        text = "The interval for b holds 0, so these data can't tell whether survival depends on density."
        warnings.append(warning("density_dependence_undecided", text))
    own_intercepts = logits - b * crowding
    return DensitySurvival(
        estimates=estimates.assign(lower=estimates["estimate"] - margins, upper=estimates["estimate"] + margins),
        table=table.assign(fitted=logistic_theta(1 - left, table["density"].to_numpy(), own_intercepts, b)),
        plan_text=f'survival = "logistic_theta(kill, density, a={a:.5g}, b={b:.5g})"\n',
        reading=usage,
        warnings=tuple(warnings),
    )
