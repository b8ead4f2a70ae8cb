"""A monitoring table taken in, year by year."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ahm.arrays import Array
from ahm.belief.belief import Belief
from ahm.belief.history_warnings import history_warnings
from ahm.belief.learning.learners import Learner
from ahm.belief.learning.years import learn, start_learners
from ahm.belief.scenarios import with_posterior
from ahm.belief.steps import Step, scored
from ahm.belief.timeline import Timeline, timeline_of
from ahm.belief.updating import update_exactly
from ahm.errors import InputError
from ahm.monitoring.draws import Draws
from ahm.monitoring.record import Record
from ahm.plan.plan import Plan, as_columns
from ahm.population.counting import Observation
from ahm.threads import one_thread

# Past beliefs are kept for a replay up to this size in all. Others are worked out again if they are needed.
_KEPT_BYTES = 64e6


@dataclass(frozen=True, eq=False)
class History:
    """`belief` is the latest, and `before` that of the year before. `learners` is empty where all is exact."""

    timeline: Timeline
    priors: Array
    steps: list[Step]
    belief: Belief
    before: Belief | None
    learners: dict[int, Learner]
    draws: Draws | None
    warnings: list[str]


def run_history(plan: Plan, record: Record, priors: Array | None = None, draws: Draws | None = None) -> History:
    timeline = timeline_of(plan, record, draws)
    _refuse_impossible_zeros(plan, record, timeline)
    priors = priors_of(plan, draws) if priors is None else priors
    steps, kept = [], 0
    beliefs: list[Belief | None] = [None]
    with one_thread():
        learners = {} if plan.is_certain else start_learners(plan, timeline, draws)
        for step, belief in (
            learn(plan, timeline, priors, learners) if learners else _exact_steps(plan, timeline, priors)
        ):
            kept += sum(particles.nbytes for particles in belief.particles.values() if particles.size > 1)
            steps.append(step if kept <= _KEPT_BYTES or not belief.age else replace(step, belief=None))
            beliefs = [beliefs[-1], belief]
    _refuse_impossible_zeros(plan, record, timeline, steps)
    warnings = history_warnings(with_posterior(plan, belief), record, timeline, steps, draws)
    return History(timeline, priors, steps, belief, beliefs[0], learners, draws, warnings)


def priors_of(plan: Plan, draws: Draws | None) -> Array:
    """The models' weights before the counts. Draws that name their models carry those too."""
    if draws is None or draws.models is None:
        return plan.priors
    shares = np.bincount(draws.models, np.exp(draws.log_weights - draws.log_weights.max()), len(plan.models))
    return shares / shares.sum()


def _exact_steps(plan: Plan, timeline: Timeline, priors: Array) -> Iterator[tuple[Step, Belief]]:
    belief, none = Belief.certain(priors[None], as_columns(timeline.years[0].counts)), np.zeros(len(priors))
    belief, evidence = Belief.from_logs(belief.log_weights, belief.particles, belief.counts, 0), none
    yield Step(timeline.years[0], belief.weights[0], belief.log_weights[0], belief, {}, [], evidence, none), belief
    for season, year in zip(timeline.seasons, timeline.years[1:], strict=True):
        update = update_exactly(plan, belief, season, Observation(as_columns(year.counts)))
        belief, evidence = update.belief, evidence + update.log_likelihoods[0]
        forecasts = {
            n: {m: scored(each, year.counts[n]) for m, each in by_model.items()}
            for n, by_model in update.forecasts.items()
        }
        yield (
            Step(year, belief.weights[0], belief.log_weights[0], belief, forecasts, update.impossible, evidence, none),
            belief,
        )


def _refuse_impossible_zeros(plan: Plan, record: Record, timeline: Timeline, steps: Sequence[Step] = ()) -> None:
    """A lognormal error gives 0 only for a population that is gone for good."""
    for column in plan.columns:
        survey, state = plan.survey(column), next((s for s in plan.states if s.name == column), None)
        error = survey or (state and state.error)
        zeros = [step.year for step in steps if column in step.impossible and step.year.counts[column] == 0]
        if survey:
            counts = [year for year in timeline.years if column in year.counts]
            zeros += [
                year for year, later in itertools.pairwise(counts) if year.counts[column] == 0 < later.counts[column]
            ]
        if zeros and error and error.kind == "lognormal":
            owner = f"the survey {column}" if survey else f"states.{column}"
            remedy = (
                "error = { poisson = {} }" if survey else "survey = { poisson = {} }, for counts that can miss animals"
            )
            raise InputError(
                f"{record.source}: {zeros[0].row}, column {record.headings[column]!r}: a count of 0 is impossible "
                f"with the lognormal error of {owner}, which can only multiply. Give it {remedy}; or leave the cell "
                "empty if no count was made."
            )
