"""How a survey sees the population."""

from ahm.arrays import Numeric
from ahm.plan.parts import Model
from ahm.plan.plan import Columns, Plan
from ahm.population.shocks import Shocks, survey_shock


def as_counted(plan: Plan, model: Model, given: Columns, shocks: Shocks) -> dict[str, Numeric]:
    """The states after observation error."""
    counts = dict(given)
    for state in plan.states:
        if (shock := shocks.get(survey_shock(state))) is not None:
            deviation = plan.error_sd(state.survey, model, given) * shock
            counts[state.name] = state.disturbed(given[state.name], state.survey, deviation)
    return counts
