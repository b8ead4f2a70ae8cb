"""One run's belief in a few numbers."""

import numpy as np

from ahm.belief.belief import Belief
from ahm.plan.plan import Plan
from ahm.population.shocks import SPARE_YEAR, even_shocks
from ahm.support.arrays import Array, Columns, Numeric
from ahm.support.quantiles import weighted_quantiles

INTERVAL = (0.025, 0.975)
Summary = dict[str, float]
"""The `mean` and `median`, and a 95% interval from `lower` to `upper`."""


def summary_of(values: Array, probabilities: Array) -> Summary:
    lower, median, upper = weighted_quantiles(values, probabilities, (INTERVAL[0], 0.5, INTERVAL[1])).tolist()
    # A sum of equal values would differ from them by rounding.
    is_known = np.ptp(values) == 0
    mean = median if is_known else float(np.sum(values * probabilities))
    return {"mean": mean, "lower": lower, "median": median, "upper": upper}


def summary_of_draws(values: Array) -> Summary:
    """Of equally likely values."""
    return summary_of(values, np.full(len(values), 1 / len(values)))


def population_values(plan: Plan, belief: Belief) -> tuple[Array, Array]:
    """Runs by particles of the population, over all models; and their probabilities."""

    def under(model: int, values: Columns) -> Numeric:
        if plan.is_population_of_season:
            values = {**even_shocks(plan, belief.particles[model].size, SPARE_YEAR), **values}
        return plan.population_of(values, plan.models[model], belief.season)

    return belief.pooled(under)


def values_of(plan: Plan, belief: Belief, name: str) -> tuple[Array, Array]:
    """The same for the population, or for any variable of the states."""
    return population_values(plan, belief) if name == plan.population else belief.pooled_variable(plan, name)


def estimates_of(plan: Plan, belief: Belief) -> dict[str, Summary]:
    """Each state, the population if that is not one, and any others that the summary names."""
    pooled = {name: belief.values_of(name) for name in plan.state_names}
    pooled[plan.population] = population_values(plan, belief)
    for name in plan.estimated_variables:
        pooled[name] = belief.pooled_variable(plan, name)
    return {name: summary_of(values, probabilities) for name, (values, probabilities) in pooled.items()}


def chance_below_goal(plan: Plan, sizes: Array, probabilities: Array) -> float:
    """NaN if there is no goal."""
    if plan.goal is None:
        return np.nan
    return float(np.sum(probabilities * (sizes < plan.goal)) / probabilities.sum())
