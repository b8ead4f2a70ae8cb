"""A posterior in the form that the optimiser and the checks can use: medians, and a few weighted joint values."""

import functools
from dataclasses import replace

import numpy as np

from ahm.belief.belief import Belief, Particles
from ahm.filters.resampling import systematic_picks
from ahm.plan.expressions import compile_expression
from ahm.plan.parts import Model
from ahm.plan.plan import Columns, Plan
from ahm.plan.scenarios import CANDIDATES, Scenarios
from ahm.population.dynamics import predict
from ahm.population.shocks import no_shocks
from ahm.support.arrays import Array, Numeric
from ahm.support.quantiles import weighted_quantiles

_SPREADS = 3


def with_posterior(plan: Plan, belief: Belief, every_candidate: bool = False) -> Plan:
    """For one run: the plan with each model's unknown parameters as the belief has them."""
    if not plan.unknown_names:
        return plan
    models = [
        _model_with(plan, model, belief.particles[number], every_candidate) if number in belief.particles else model
        for number, model in enumerate(plan.models)
    ]
    medians = {}
    for name in plan.unknown_names:
        values, probabilities = belief.pooled(functools.partial(parameter_in, plan, name))
        medians[name] = float(weighted_quantiles(values, probabilities, (0.5,))[0])
    return replace(plan, models=tuple(models), parameters=plan.parameters | medians)


def parameter_in(plan: Plan, name: str, model: int, values: Columns) -> Numeric:
    """A parameter's values, or its one value under a model that fixes it."""
    return plan.constants(plan.models[model], [name], values)[name]


def _predictions(plan: Plan, model: Model, particles: Particles, draws: dict[str, Array]) -> list[Array]:
    """Next year's states under each draw, from the present estimate if there is one. Only those that vary are kept."""
    if any(state.name not in particles.values for state in plan.states):
        return []
    estimate = {state.name: np.sum(particles.values[state.name] * particles.probabilities) for state in plan.states}
    middling_year = dict.fromkeys(no_shocks(plan), np.float64(0))
    values = predict(plan, model, plan.regulations[0], estimate | middling_year | draws, checked=False)
    predictions = [np.asarray(values[name]) for name in plan.next_names]
    return [each for each in predictions if np.isfinite(each).all() and each.std() > 1e-9 * abs(each.mean())]


def _model_with(plan: Plan, model: Model, particles: Particles, every_candidate: bool) -> Model:
    picks = systematic_picks(particles.probabilities, min(particles.size, 8 * CANDIDATES))[0]
    draws = {
        n: np.broadcast_to(v, particles.probabilities.shape)[0, picks]
        for n, v in particles.values.items()
        if n in plan.unknown_names
    }
    medians = {
        name: compile_expression(np.sort(v)[len(v) // 2], f"{plan.source}: parameters.{name}")
        for name, v in draws.items()
    }
    targets = (*plan.next_names, *plan.objective.terms, *filter(None, [plan.harvest]))
    read = set().union(*(equations.reach(targets) for equations in plan.every_equations([model])))
    varying = {name: values for name, values in draws.items() if name in read and np.ptp(values) > 0}
    spreads = {}
    for state in plan.states:
        if np.ndim(sds := plan.error_sd(state.error, model, draws)):
            thirds = np.array_split(np.sort(sds[np.isfinite(sds)]), _SPREADS)
            spreads[state.name] = tuple(float(np.sqrt(np.mean(part**2))) for part in thirds)
    scenarios = Scenarios(varying, _predictions(plan, model, particles, draws), every_candidate) if varying else None
    return replace(model, definitions=model.definitions | medians, scenarios=scenarios, draws=draws, spreads=spreads)
