"""One run's belief about the parameters, in the forms that the optimiser and the checks can use."""

from dataclasses import replace

import numpy as np

from ahm.belief.belief import Belief
from ahm.filters.particles import Particles
from ahm.filters.resampling import systematic_picks
from ahm.plan.plan import Plan
from ahm.plan.scenarios import CANDIDATES, Scenarios
from ahm.population.model import StateSpaceModel
from ahm.population.posterior import NOTHING_LEARNED, ModelPosterior, Posterior
from ahm.population.shocks import no_shocks
from ahm.support.arrays import Array
from ahm.support.quantiles import weighted_quantiles

_DRAWS = 8 * CANDIDATES
# Equally likely values that stand for an error's unknown spread.
_SPREADS = 3
# Models' spreads that differ from their mean by less than this share lead to the same policy.
_ALIKE_SPREADS = 0.1
# An sd below this share of the mean is rounding.
_NO_SPREAD = 1e-9


def at_medians(plan: Plan, belief: Belief) -> Plan:
    """The plan with each unknown parameter at its median: over all the models, and under each by itself."""
    if not plan.unknown_names:
        return plan
    medians = {
        name: float(weighted_quantiles(*belief.pooled_variable(plan, name), (0.5,))[0]) for name in plan.unknown_names
    }
    by_model = {}
    for number, particles in belief.particles.items():
        draws = _equally_likely_draws(plan, particles)
        by_model[plan.model_names[number]] = {name: np.sort(each)[len(each) // 2] for name, each in draws.items()}
    return plan.with_parameters(medians, by_model)


def posterior_of(plan: Plan, belief: Belief, every_candidate: bool = False) -> Posterior:
    """`every_candidate` keeps hundreds of scenarios in place of a few, to check those against."""
    if not plan.unknown_names:
        return NOTHING_LEARNED
    by_number = {
        number: _under_one_model(StateSpaceModel.numbered(plan, number), particles, every_candidate)
        for number, particles in belief.particles.items()
    }
    for state in plan.state_names:
        by_number |= _with_alike_spreads_shared(by_number, belief.weights[0], state)
    return Posterior({plan.model_names[number]: each for number, each in by_number.items()})


def _with_alike_spreads_shared(
    by_number: dict[int, ModelPosterior], weights: Array, state: str
) -> dict[int, ModelPosterior]:
    """The models whose spreads are near the mean of them all, with that mean. They can then share one operator."""
    spreads = {number: each.spreads[state] for number, each in by_number.items() if state in each.spreads}
    their_weights = weights[list(spreads)]
    if not their_weights.any():
        return {}
    mean = np.average(list(spreads.values()), axis=0, weights=their_weights)
    alike = [number for number, own in spreads.items() if np.allclose(own, mean, rtol=_ALIKE_SPREADS, atol=0)]
    shared = {state: tuple(mean.tolist())}
    return {number: replace(by_number[number], spreads=by_number[number].spreads | shared) for number in alike}


def _equally_likely_draws(plan: Plan, particles: Particles) -> dict[str, Array]:
    picks = systematic_picks(particles.probabilities, min(particles.size, _DRAWS))[0]
    return {name: particles.spread_out(name)[0, picks] for name in particles.values if name in plan.unknown_names}


def _under_one_model(model: StateSpaceModel, particles: Particles, every_candidate: bool) -> ModelPosterior:
    plan = model.plan
    draws = _equally_likely_draws(plan, particles)
    targets = (*plan.next_names, *plan.objective.terms, *filter(None, [plan.harvest]))
    read = set().union(*(equations.reach(targets) for equations in plan.every_equations([model.model])))
    varying = {name: values for name, values in draws.items() if name in read and np.ptp(values) > 0}
    scenarios = None
    if varying:
        scenarios = Scenarios(varying, _predictions(model, particles, draws), every_candidate)
    return ModelPosterior(draws, scenarios, _spreads(model, draws))


def _spreads(model: StateSpaceModel, draws: dict[str, Array]) -> dict[str, tuple[float, ...]]:
    """By state, the root mean square of its error's spread in each part of that spread's range."""
    spreads = {}
    for state in model.plan.states:
        sds = model.error_sd(state, draws)
        if np.ndim(sds):
            parts = np.array_split(np.sort(sds[np.isfinite(sds)]), _SPREADS)
            spreads[state.name] = tuple(float(np.sqrt(np.mean(part**2))) for part in parts)
    return spreads


def _predictions(model: StateSpaceModel, particles: Particles, draws: dict[str, Array]) -> list[Array]:
    """Next year's states under each draw, from the present estimate if there is one. Only those that vary are kept."""
    plan = model.plan
    if any(name not in particles.values for name in plan.state_names):
        return []
    estimate = {name: np.sum(particles.values[name] * particles.probabilities) for name in plan.state_names}
    middling_year = dict.fromkeys(no_shocks(plan), np.float64(0))
    values = model.predict(estimate | middling_year | draws, plan.regulations[0], checked=False)
    predictions = [np.asarray(values[name]) for name in plan.next_names]
    return [each for each in predictions if np.isfinite(each).all() and each.std() > _NO_SPREAD * abs(each.mean())]
