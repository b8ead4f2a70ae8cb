"""The belief from counts that are given: with no table, or in place of its last row. The weights don't move."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ahm.belief.belief import Belief
from ahm.filters.particles import Particles
from ahm.filters.propagation import Prediction, in_place, predict_on_lattice
from ahm.filters.resampling import resampled, systematic_picks
from ahm.inference.history import History, priors_of
from ahm.inference.sampling.unknowns import unknowns_of
from ahm.monitoring.draws import Draws
from ahm.monitoring.record import Record
from ahm.plan.plan import Plan
from ahm.plan.quadrature import even_scores
from ahm.population.model import StateSpaceModel, models_of
from ahm.population.observation import Observation, observation_of, routine_of
from ahm.support.arrays import Array, Columns, as_columns, last_power_of_two
from ahm.support.errors import keyword_fault
from ahm.support.notices import warning
from ahm.support.phrases import listing

_PARTICLE_BUDGET = 2**14
_FEWEST_PARTICLES = 2**9
# A count that leaves fewer effective particles than this lies where the belief has next to none.
_FEWEST_EFFECTIVE = 100


def belief_without_table(plan: Plan, draws: Draws | None, observation: Observation) -> Belief:
    """The priors and each `initial`, given any counts. A state of which they say nothing is left out."""
    counts = observation.without(plan.season_columns).counts
    belief = Belief.certain(priors_of(plan, draws)[None], as_columns(counts))
    if plan.is_certain:
        return belief
    size = max(_FEWEST_PARTICLES, _PARTICLE_BUDGET // last_power_of_two(len(plan.models)))
    particles = {
        number: _started(model, prior_values(plan, number, draws, size), size, observation)
        for number, model in enumerate(models_of(plan))
    }
    return _with_particles(plan, belief, particles, "the priors allow")


def prior_values(
    plan: Plan, number: int, draws: Draws | None, size: int, spread: Callable[[int, int], Sequence[Array]] = even_scores
) -> dict[str, Array]:
    """Under one model, a row of so many values for each unknown, `spread` evenly over the priors."""
    unknowns = unknowns_of(StateSpaceModel.numbered(plan, number), draws)
    known = {}
    if draws:
        rows = draws.rows_of_or_all(number)
        weights = np.exp(draws.log_weights[rows] - draws.log_weights[rows].max())
        # In no order, so that they can be paired with even scores.
        rows = np.random.default_rng(0).permutation(rows[systematic_picks(weights[None], size)[0]])
        known = {name: column[rows, None] for name, column in draws.values.items()}
    # The first dimensions are kept for the states.
    sizes = [len(plan.states), len(unknowns.priors), len(unknowns.idle)]
    _, scores, idle_scores = np.split(np.array(spread(size, sum(sizes))), np.cumsum(sizes)[:-1])
    values = unknowns.with_idle(unknowns.values(scores.T, known), idle_scores.T)
    return {name: column.T for name, column in values.items()}


def belief_given(
    plan: Plan, record: Record, history: History, counts: Mapping[str, float], errors: Mapping[str, float]
) -> tuple[Belief, list[str]]:
    """The latest belief with these counts and standard errors in place of the last survey's, and any warning.

    A count that has no survey error is simply the state.
    """
    last = record.years[-1]
    belief = history.belief
    warnings: list[str] = []
    rough = {name: count for name, count in counts.items() if plan.survey(name)}
    exact = {name: count for name, count in counts.items() if name not in rough}
    has_new_errors = any(plan.survey(name) and se != last.standard_errors.get(name) for name, se in errors.items())
    if rough or has_new_errors:
        year = replace(last, counts=last.counts | rough, standard_errors=dict(errors))
        season = history.timeline.series.observations[-1].season
        belief, warnings = _recounted(plan, history, observation_of(plan, year, routine_of(plan, record), season))
    belief = belief.with_counts(as_columns(exact))
    if plan.is_certain and len(belief.counts) == len(plan.states):
        belief = belief.as_known()
    return belief, warnings


def _recounted(plan: Plan, history: History, observation: Observation) -> tuple[Belief, list[str]]:
    belief = replace(history.belief, counts=as_columns(observation.without(plan.season_columns).counts))
    if not history.before and not history.timeline.series.unscored:
        return belief_without_table(plan, history.draws, observation).with_weights(belief.weights), []
    expected = "the earlier counts predict"
    warnings: list[str] = []
    if history.before:
        particles = {
            number: _stepped_again(plan, history, number, before, observation)
            for number, before in history.before.particles.items()
        }
        if _effective(belief, particles) >= _FEWEST_EFFECTIVE:
            return _with_particles(plan, belief, particles, expected), []
        text = f"The count given is so far from what {expected} that it is taken by itself, with its error."
        warnings.append(warning("count_taken_alone", text))
    return _with_particles(plan, belief, _started_anew(plan, history.belief, observation), expected), warnings


def _stepped_again(plan: Plan, history: History, number: int, before: Particles, observation: Observation) -> Particles:
    """Last year's particles, moved on and weighed by this observation."""
    model = StateSpaceModel.numbered(plan, number)
    parents = resampled(plan, before, max(before.size, history.belief.particles[number].size))
    season = history.timeline.series.seasons[-1]
    return _weighed(predict_on_lattice(model, parents, season, observation, np.random.default_rng(0)), observation)


def _started_anew(plan: Plan, belief: Belief, observation: Observation) -> dict[int, Particles]:
    """A state that is counted starts from its count, and the others stay as they were."""
    counted = [state.name for state in plan.states if plan.column_counting(state, observation.counts)]
    without_initials = replace(plan, states=tuple(replace(state, initial=None) for state in plan.states))
    particles = {}
    for number, each in belief.particles.items():
        kept = {name: value for name, value in each.values.items() if name not in counted}
        particles[number] = _started(StateSpaceModel.numbered(without_initials, number), kept, each.size, observation)
    return particles


def _started(model: StateSpaceModel, values: Columns, size: int, observation: Observation) -> Particles:
    """The states beside these parameters, as in a table's first year."""
    names = model.plan.state_names
    shocks = dict(zip(names, even_scores(size, len(names)), strict=True))
    with np.errstate(all="ignore"):
        states, unused = model.first_states(values, observation, shocks)
        rows = {name: np.atleast_2d(value) for name, value in states.items()}
        particles = Particles.equally_likely({**values, **rows}, 1, size)
        if len(states) < len(names):
            return particles
        return _weighed(in_place(model, particles, unused, np.random.default_rng(0)), unused)


def _weighed(prediction: Prediction, observation: Observation) -> Particles:
    """If the counts are impossible, one particle has all the weight, so that they are seen to be too far out."""
    particles, logs = prediction.weighed(observation)
    if np.isfinite(logs[0]):
        return particles
    return replace(particles, probabilities=np.eye(1, particles.size))


def _effective(belief: Belief, particles: Mapping[int, Particles]) -> float:
    squares = [belief.weights[0, model] ** 2 * np.sum(each.probabilities**2) for model, each in particles.items()]
    return 1 / sum(squares)


def _with_particles(plan: Plan, belief: Belief, particles: Mapping[int, Particles], expected: str) -> Belief:
    """`expected` says what the counts were weighed against, should they be refused."""
    if _effective(belief, particles) < _FEWEST_EFFECTIVE:
        raise keyword_fault(
            "state",
            f"the count of {listing(map(plan.labels.of, belief.counts))} is too far from what {expected}, or too "
            "precise beside it, to be weighed here. Check it; if it is real, put it in the monitoring table.",
        )
    return replace(belief, particles={model: resampled(plan, each) for model, each in particles.items()}, age=1)
