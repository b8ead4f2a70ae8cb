"""What one model has to learn: its unknowns, and the first year's state for any values of them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ahm.inference.timeline import starting_column
from ahm.monitoring.draws import Draws
from ahm.plan.distributions import RandomVariable
from ahm.plan.parts import Model
from ahm.plan.plan import Columns, Plan
from ahm.population.counting import Observation, count_error
from ahm.support.arrays import Array, Numeric
from ahm.support.errors import InputError

# A first-year state that is surer than this is nearly normal on any scale, and the filter can carry it.
_NARROW_CV = 0.25
_POSITIVE = ("sd", "variance", "a", "b", "shape", "scale")


@dataclass(frozen=True, eq=False)
class Unknowns:
    """A draw is a standard normal score for each of the `priors`, so that a prior draw is a standard normal vector.

    These are the parameters that the counts rest on. A wide first-year state is among them too, under its own name,
    since no normal could stand for it. `idle` are the other priors, which stay as they are.
    """

    plan: Plan
    model: Model
    priors: dict[str, RandomVariable]
    idle: dict[str, RandomVariable]

    def values(self, scores: Array, known: Columns | None = None, idle: bool = False) -> dict[str, Array]:
        """From draws by unknowns of scores, a column for each."""
        values = dict(known or {})
        with np.errstate(all="ignore"):
            for score, (name, prior) in zip(scores.T, (self.idle if idle else self.priors).items(), strict=True):
                values[name] = prior.at(score[:, None], self.plan.constants(self.model, prior.names, values))
        return values


def unknowns_of(plan: Plan, model: Model, draws: Draws | None = None) -> Unknowns:
    used, drawn = plan.counted_inputs(model), draws.values if draws else {}
    priors = {name: prior for name, prior in model.unknowns.items() if name not in drawn}
    learned = {name: prior for name, prior in priors.items() if name in used}
    if learned and not draws:
        learned |= {s.name: s.initial for s in plan.states if s.initial and not _is_narrow(plan, model, s.initial)}
    unknowns = Unknowns(plan, model, learned, {name: prior for name, prior in priors.items() if name not in used})
    _check_spreads(unknowns, {name: column[:, None] for name, column in drawn.items()})
    return unknowns


def _is_narrow(plan: Plan, model: Model, initial: RandomVariable) -> bool:
    low, median, high = initial.at(np.array([-1.0, 0.0, 1.0]), plan.constants(model, initial.names, {})) * np.ones(3)
    return (
        initial.kind in ("normal", "lognormal") and not initial.is_cut_off and high - low < 2 * _NARROW_CV * abs(median)
    )


def _check_spreads(unknowns: Unknowns, drawn: Columns) -> None:
    """A prior that allows a negative spread is a slip, which would otherwise be cut off in silence."""
    plan, model = unknowns.plan, unknowns.model
    size = len(next(iter(drawn.values()), range(2000)))
    values = unknowns.values(np.random.default_rng(0).standard_normal((size, len(unknowns.priors))), drawn)
    parts = [*(p for s in plan.states for p in (s.error, s.initial)), *(s.spread for s in plan.surveys)]
    parts += [v for equations in plan.every_equations([model]) for v in equations.random_variables(plan.next_names)]
    spreads = [e for part in filter(None, parts) for key, e in part.parameters.items() if key in _POSITIVE]
    for spread in (*spreads, *(survey.size for survey in plan.surveys if survey.size)):
        if spread.text in values and spread.text in plan.parameters and np.mean(values[spread.text] < 0) > 0.001:
            where, remedy = (
                ("draws.columns", "") if spread.text in drawn else ("parameters", "; add low = 0 to the prior")
            )
            raise InputError(
                f"{plan.source}: {where}.{spread.text}: can be below zero, and it is used as "
                f"{spread.place.removeprefix(f'{plan.source}: ')}, which can't{remedy}"
            )


def first_states(
    plan: Plan, model: Model, values: Columns, observation: Observation, shocks: Mapping[str, Numeric]
) -> tuple[dict[str, Numeric], Observation]:
    """The first year's states at these shocks, by state; and the counts that are left to weigh them.

    A state with no `initial` lies an observation error from its count, which then says no more.
    """
    states, used = {}, []
    for state in plan.states:
        column = starting_column(plan, state, observation.counts)
        survey = plan.survey(column) if column else None
        if column and not survey:
            states[state.name] = observation.counts[column]
        elif state.name in values:
            states[state.name], column = np.maximum(values[state.name], state.floor), None
        elif state.initial:
            drawn = state.initial.at(shocks[state.name], plan.constants(model, state.initial.names, values))
            states[state.name], column = np.maximum(drawn, state.floor), None
        elif column and survey:
            error = count_error(plan, model, survey, values, observation)
            states[state.name] = error.behind(observation.counts[column], shocks[state.name])
        used.append(column)
    return states, observation.without([column for column in used if column])
