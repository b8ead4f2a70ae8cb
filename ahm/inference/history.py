"""A monitoring table taken in, year by year."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ahm.belief.belief import Belief
from ahm.belief.posterior import with_posterior
from ahm.belief.updating import update_exactly
from ahm.inference.history_warnings import history_warnings
from ahm.inference.prior_conflict import conflict_warnings
from ahm.inference.steps import KEPT_BYTES, Scored, Step
from ahm.inference.suspect_years import slips_in_kills
from ahm.inference.timeline import Timeline, timeline_of
from ahm.monitoring.draws import Draws
from ahm.monitoring.record import Record
from ahm.plan.plan import Plan, as_columns
from ahm.population.counting import Observation
from ahm.support.arrays import Array
from ahm.support.errors import InputError
from ahm.support.reuse import reusing
from ahm.support.threads import one_thread

if TYPE_CHECKING:
    from ahm.inference.sampling.sample import Sample


@dataclass(frozen=True, eq=False)
class History:
    """`belief` is the latest, and `before` that of the year before. `samples` is empty where all is exact.

    `doubts` are those of the warnings that put any advice in doubt.
    """

    timeline: Timeline
    priors: Array
    steps: list[Step]
    belief: Belief
    before: Belief | None
    samples: dict[int, "Sample"]
    draws: Draws | None
    warnings: list[str]
    doubts: list[str]


def run_history(plan: Plan, record: Record, priors: Array | None = None, draws: Draws | None = None) -> History:
    timeline = timeline_of(plan, record, draws)
    _refuse_impossible_zeros(plan, record, timeline)
    priors = priors_of(plan, draws) if priors is None else priors
    steps = []
    samples: dict[int, Sample] = {}
    beliefs: list[Belief | None] = [None]
    with one_thread():
        years: Iterable[tuple[Step, Belief | None]] = _exact_steps(plan, timeline, priors)
        if not plan.is_certain:
            from ahm.inference.sampling.model_set import learn

            years, samples = learn(plan, timeline, priors, draws)
        for step, latest in years:
            steps.append(step)
            beliefs = [beliefs[-1], latest]
    before, belief = beliefs
    assert belief
    _refuse_impossible_zeros(plan, record, timeline, steps)
    learned = with_posterior(plan, belief)
    warnings = history_warnings(learned, record, timeline, steps, draws)
    warnings += conflict_warnings(plan, learned, samples, belief.weights[0])
    doubts = [
        *record.doubts,
        *(text for text, is_contradicted in slips_in_kills(plan, record, steps) if is_contradicted),
    ]
    return History(timeline, priors, steps, belief, before, samples, draws, warnings, doubts)


def priors_of(plan: Plan, draws: Draws | None) -> Array:
    """The models' weights before the counts. Draws that name their models carry those too."""
    if draws is None or draws.models is None:
        return plan.priors
    shares = np.bincount(draws.models, np.exp(draws.log_weights - draws.log_weights.max()), len(plan.models))
    return shares / shares.sum()


def _exact_steps(plan: Plan, timeline: Timeline, priors: Array) -> Iterator[tuple[Step, Belief]]:
    belief, none = Belief.certain(priors[None], as_columns(timeline.years[0].counts)), np.zeros(len(priors))
    belief, evidence, kept = Belief.from_logs(belief.log_weights, belief.particles, belief.counts, 0), none, 0
    yield Step(timeline.years[0], belief.weights[0], belief.log_weights[0], belief, {}, [], evidence, none), belief
    for season, year in zip(timeline.seasons, timeline.years[1:], strict=True):
        with reusing():
            update = update_exactly(plan, belief, season, Observation(as_columns(year.counts)))
            forecasts = {
                name: {model: Scored(each, year.counts[name]) for model, each in by_model.items()}
                for name, by_model in update.forecasts.items()
            }
        belief, evidence = update.belief, evidence + update.log_likelihoods[0]
        step = Step(
            year, belief.weights[0], belief.log_weights[0], belief, forecasts, update.impossible, evidence, none
        )
        kept += sum(particles.nbytes for particles in belief.particles.values() if particles.size > 1)
        yield step if kept <= KEPT_BYTES or not belief.age else replace(step, belief=None), belief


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
