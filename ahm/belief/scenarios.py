"""A posterior in the form that the optimiser and the checks can use: medians, and a few weighted joint values."""

import functools
import itertools
from dataclasses import replace

import numpy as np

from ahm.arrays import Array, Numeric
from ahm.belief.belief import Belief, Particles
from ahm.belief.renewal import systematic_picks
from ahm.plan.expressions import compile_expression
from ahm.plan.parts import Model
from ahm.plan.plan import Columns, Plan
from ahm.plan.quadrature import Nodes
from ahm.quantiles import weighted_quantiles

_CANDIDATES = 512
# The highest power that is matched, by the number of parameters. Each matched moment costs one scenario.
_DEGREES = {1: 5, 2: 3, 3: 2}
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


def _model_with(plan: Plan, model: Model, particles: Particles, every_candidate: bool) -> Model:
    picks = systematic_picks(particles.probabilities, min(particles.size, 8 * _CANDIDATES))[0]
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
    scenarios = _scenarios(varying, every_candidate) if varying else None
    return replace(model, definitions=model.definitions | medians, scenarios=scenarios, draws=draws, spreads=spreads)


def _scenarios(draws: dict[str, Array], every_candidate: bool) -> Nodes:
    """Real draws, weighted so that their low moments are those of all the draws.

    Non-negative least squares needs no more draws than there are moments, so few are left (Caratheodory's theorem).
    """
    from scipy.optimize import nnls

    values = np.array(list(draws.values()))
    centred = (values - values.mean(axis=1, keepdims=True)) / values.std(axis=1, keepdims=True)
    directions, strengths, _ = np.linalg.svd(centred, full_matrices=False)
    is_real = strengths > 1e-6 * strengths[0]
    scores = (directions[:, is_real] / strengths[is_real]).T @ centred * np.sqrt(values.shape[1])
    terms = [
        list(term)
        for degree in range(_DEGREES.get(len(scores), 2) + 1)
        for term in itertools.combinations_with_replacement(range(len(scores)), degree)
    ]
    moments = np.array([np.prod(scores[term], axis=0) for term in terms])
    # Spread over the draws, with the extreme ones, so that the moments of all can be reached.
    spread_out = np.linspace(0, values.shape[1] - 1, _CANDIDATES).astype(int)
    candidates = np.unique(np.r_[spread_out, scores.argmin(axis=1), scores.argmax(axis=1)])
    weights, misfit = nnls(moments[:, candidates], moments.mean(axis=1), maxiter=100 * len(terms))
    if every_candidate or misfit > 0.05:
        candidates = spread_out[:: 1 if every_candidate else 4]
        weights = np.ones(len(candidates))
    kept = candidates[weights > 1e-9]
    return Nodes(
        {name: column[kept] for name, column in draws.items()}, weights[weights > 1e-9] / weights[weights > 1e-9].sum()
    )
