"""One year of a plan's dynamics. Forecasts, the optimiser and simulations all step with this.

A year has two parts. The equations give each state's prediction, from this year's states, the season and the noise.
The state's error then moves it from there. `given` holds the states, and any parameter that differs from the plan's.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from ahm.plan.parts import Model, Regulation, State
from ahm.plan.plan import Columns, Plan
from ahm.plan.quadrature import Nodes
from ahm.population.shocks import Shocks, error_shock
from ahm.science.survey_errors import Poisson
from ahm.support.arrays import Numeric


def predict(
    plan: Plan, model: Model, season: Regulation, given: Columns, *wanted: str, checked: bool = True
) -> dict[str, Numeric]:
    """Each state's prediction under its `next_` name, with the year's variables, the `wanted` ones among them.

    `given` includes the shocks. Unless `checked`, an equation with no value gives NaN in place of an error.
    """
    equations, targets = plan.equations(model, season), (*plan.next_names, *wanted)
    return equations.evaluate(targets, given) if checked else equations.unchecked(targets, given)


def predict_at_nodes(
    plan: Plan, model: Model, season: Regulation, given: Columns, states: Sequence[State]
) -> tuple[list[Numeric], Nodes]:
    """Some states' predictions as cases by nodes of the noise, and the nodes."""
    equations, targets = plan.equations(model, season), tuple(state.next_name for state in states)
    nodes = equations.nodes(targets, frozenset(plan.unknown_names).intersection(given))
    return equations.over_nodes(targets, given, nodes)


def with_error(plan: Plan, model: Model, state: State, prediction: Numeric, given: Columns) -> Numeric:
    shock = given.get(error_shock(state))
    if shock is None or state.error is None:
        return prediction
    if state.error.kind == "poisson":
        return Poisson().drawn(prediction, shock)
    if state.error.kind == "factors":
        factors = np.sort(state.error.factors)
        return prediction * factors[np.minimum(special.ndtr(shock) * len(factors), len(factors) - 1).astype(int)]
    return state.disturbed(prediction, state.error, plan.error_sd(state.error, model, given) * shock)


def advance(
    plan: Plan, model: Model, season: Regulation, given: Columns, shocks: Shocks, *wanted: str, checked: bool = True
) -> tuple[dict[str, Numeric], dict[str, Numeric]]:
    """Next year's states, and this year's variables with the `wanted` ones."""
    given = {**given, **shocks}
    values = predict(plan, model, season, given, *wanted, checked=checked)
    return {state.name: with_error(plan, model, state, values[state.next_name], given) for state in plan.states}, values
