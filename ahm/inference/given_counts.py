"""The belief from counts that are given: with no table, or in place of its last row."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ahm.belief.bayes import at_counts
from ahm.belief.belief import Belief, Particles
from ahm.filters.lattice import filter_shocks
from ahm.filters.propagation import move, surveyed
from ahm.filters.resampling import resampled, systematic_picks
from ahm.inference.history import History, priors_of
from ahm.inference.sampling.unknowns import first_states, unknowns_of
from ahm.monitoring.draws import Draws
from ahm.monitoring.record import Record
from ahm.plan.parts import Model
from ahm.plan.plan import Columns, Plan, as_columns
from ahm.plan.quadrature import even_scores
from ahm.population.counting import Observation, observation_of, routine_of
from ahm.support.arrays import Array
from ahm.support.errors import keyword_fault
from ahm.support.phrases import listing

_PARTICLES, _FEWEST_PARTICLES = 2**14, 2**9
# A count that leaves fewer effective particles than this lies where the belief has next to none.
_FEWEST_EFFECTIVE = 100


def belief_without_table(plan: Plan, draws: Draws | None, observation: Observation) -> Belief:
    """The priors and each `initial`, given any counts. A state of which they say nothing is left out."""
    weights, counts = priors_of(plan, draws)[None], as_columns(observation.counts)
    if plan.is_certain:
        return Belief.certain(weights, counts)
    size = max(_FEWEST_PARTICLES, _PARTICLES >> (len(plan.models).bit_length() - 1))
    particles = {
        number: _started(plan, model, prior_values(plan, number, draws, size), size, observation)
        for number, model in enumerate(plan.models)
    }
    return _settled(plan, Belief.certain(weights, counts), particles, "the priors allow")


def prior_values(plan: Plan, number: int, draws: Draws | None, size: int) -> dict[str, Array]:
    unknowns, known = unknowns_of(plan, plan.models[number], draws), {}
    if draws:
        rows = draws.rows_of(number) if len(draws.rows_of(number)) else np.arange(len(draws.log_weights))
        weights = np.exp(draws.log_weights[rows] - draws.log_weights[rows].max())
        rows = np.random.default_rng(0).permutation(rows[systematic_picks(weights[None], size)[0]])
        known = {name: column[rows, None] for name, column in draws.values.items()}
    scores = np.array(even_scores(size, len(plan.states) + len(unknowns.priors) + len(unknowns.idle)))
    scores = scores[len(plan.states) :].T
    values = unknowns.values(scores[:, : len(unknowns.priors)], known)
    values = unknowns.values(scores[:, len(unknowns.priors) :], values, idle=True)
    return {name: value.T for name, value in values.items()}


def _started(plan: Plan, model: Model, values: Columns, size: int, observation: Observation) -> Particles:
    """The states beside these parameters, as in a table's first year."""
    shocks = dict(zip(plan.state_names, even_scores(size, len(plan.states)), strict=True))
    with np.errstate(all="ignore"):
        states, rest = first_states(plan, model, values, observation, shocks)
        particles = Particles(
            {**values, **{n: np.atleast_2d(v) for n, v in states.items()}}, np.full((1, size), 1 / size)
        )
        if len(states) < len(plan.states):
            return particles
        particles, logs = surveyed(plan, model, particles, rest, {}).weighed(rest)
    return particles if np.isfinite(logs[0]) else replace(particles, probabilities=np.eye(1, size))


def _effective(belief: Belief, particles: Mapping[int, Particles]) -> float:
    return 1 / sum(belief.weights[0, m] ** 2 * np.sum(each.probabilities**2) for m, each in particles.items())


def _settled(plan: Plan, belief: Belief, particles: Mapping[int, Particles], expected: str) -> Belief:
    if _effective(belief, particles) < _FEWEST_EFFECTIVE:
        raise keyword_fault(
            "state",
            f"the count of {listing(map(plan.label, belief.counts))} is too far from what {expected}, or too "
            "precise beside it, to be weighed here. Check it; if it is real, put it in the monitoring table.",
        )
    return replace(belief, particles={model: resampled(plan, each) for model, each in particles.items()}, age=1)


def belief_given(
    plan: Plan, record: Record, history: History, counts: Mapping[str, float], errors: Mapping[str, float]
) -> tuple[Belief, list[str]]:
    """The latest belief with these counts in place of the last survey's, and any warning. The weights don't move.

    A count that has no survey error is simply the state.
    """
    last, belief, warnings = record.years[-1], history.belief, list[str]()
    rough = {name: count for name, count in counts.items() if plan.survey(name)}
    if rough or any(plan.survey(name) and se != last.standard_errors.get(name) for name, se in errors.items()):
        year = replace(last, counts=last.counts | rough, standard_errors=dict(errors))
        belief, warnings = _recounted(plan, history, observation_of(plan, year, routine_of(plan, record)))
    belief = belief.with_counts(as_columns({name: count for name, count in counts.items() if name not in rough}))
    return (at_counts(belief) if plan.is_certain and len(belief.counts) == len(plan.states) else belief), warnings


def _recounted(plan: Plan, history: History, observation: Observation) -> tuple[Belief, list[str]]:
    belief = replace(history.belief, counts=as_columns(observation.counts))
    warnings, expected = [], "the earlier counts predict"
    if not history.before and not history.timeline.unscored:
        return belief_without_table(plan, history.draws, observation).with_weights(belief.weights), []
    if history.before:
        particles = {m: _weighed(plan, history, m, each, observation) for m, each in history.before.particles.items()}
        if _effective(belief, particles) >= _FEWEST_EFFECTIVE:
            return _settled(plan, belief, particles, expected), []
        warnings.append(f"The count given is so far from what {expected} that it is taken by itself, with its error.")
    # A state that is counted starts anew from its count, and the others stay as they were.
    counted = [state.name for state in plan.states if plan.column_counting(state, observation.counts)]
    anew = replace(plan, states=tuple(replace(s, initial=None) for s in plan.states))
    particles = {}
    for model, each in history.belief.particles.items():
        kept = {name: value for name, value in each.values.items() if name not in counted}
        particles[model] = _started(anew, plan.models[model], kept, each.size, observation)
    return _settled(plan, belief, particles, expected), warnings


def _weighed(plan: Plan, history: History, number: int, before: Particles, observation: Observation) -> Particles:
    model, season = plan.models[number], history.timeline.seasons[-1]
    size = max(before.size, history.belief.particles[number].size)
    shocks, probabilities = filter_shocks(plan, model, season, 1, size, np.random.default_rng(0))
    parents = Particles(resampled(plan, before, size).values, probabilities)
    with np.errstate(all="ignore"):
        particles, logs = move(plan, model, season, parents, shocks, observation, checked=False).weighed(observation)
    return particles if np.isfinite(logs[0]) else replace(particles, probabilities=np.eye(1, size))
