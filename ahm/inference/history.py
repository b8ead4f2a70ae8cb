"""A monitoring table taken in, year by year."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ahm.belief.belief import Belief
from ahm.belief.posterior import at_medians
from ahm.belief.updating import update_exactly
from ahm.inference.history_warnings import history_warnings
from ahm.inference.prior_conflict import conflict_warnings
from ahm.inference.sampling.full_fit import Convergence
from ahm.inference.sampling.model_set import LearnedSet, RoughFit, learn
from ahm.inference.sampling.sample import Sample
from ahm.inference.steps import KEPT_BYTES, ScoredForecast, Step
from ahm.inference.suspect_years import KILL_CONTRADICTED
from ahm.inference.timeline import Timeline, timeline_of
from ahm.monitoring.draws import Draws
from ahm.monitoring.record import Record
from ahm.plan.plan import Plan
from ahm.population.observation import Observation
from ahm.science.scales import Support
from ahm.support.arrays import Array, as_columns
from ahm.support.errors import InputError
from ahm.support.notices import Notice
from ahm.support.threads import one_thread


@dataclass(frozen=True, eq=False)
class History:
    """`belief` is the latest, and `before` that of the year before. `samples` is empty where all is exact.

    `doubts` are those of the warnings that put any advice in doubt. The `plan` has its parameters at their medians.
    """

    plan: Plan
    timeline: Timeline
    priors: Array
    steps: list[Step]
    belief: Belief
    before: Belief | None
    samples: dict[int, Sample]
    draws: Draws | None
    warnings: list[str]
    doubts: list[str]
    convergence: dict[int, Convergence]
    rough: RoughFit | None

    def in_its_season(self, belief: Belief, index: int) -> Belief:
        """A belief about one step, with the season that followed it, if that is over."""
        seasons = self.timeline.series.seasons
        return replace(belief, season=seasons[index] if index < len(seasons) else None)

    def belief_in_full(self, index: int) -> Belief | None:
        """What a table that ended at this step would give; None if it was let go to save memory."""
        if self.rough and index < len(self.steps) - 1:
            with one_thread():
                return self.rough.belief_in_full(index)
        return self.steps[index].belief


def run_history(plan: Plan, record: Record, priors: Array | None = None, draws: Draws | None = None) -> History:
    timeline = timeline_of(plan, record, draws)
    _refuse_impossible_zeros(plan, record, timeline)
    if priors is None:
        priors = priors_of(plan, draws)
    with one_thread():
        if plan.is_certain:
            learned = _learn_exactly(plan, timeline, priors)
        else:
            learned = learn(plan, record, timeline, priors, draws)
    steps = learned.steps
    _refuse_impossible_zeros(plan, record, timeline, steps)
    fitted = at_medians(plan, learned.latest)
    warnings = history_warnings(fitted, record, timeline, steps, draws)
    warnings += conflict_warnings(plan, fitted, learned.samples, learned.latest.weights[0])
    contradicted_kills = [text for text in warnings if isinstance(text, Notice) and text.code == KILL_CONTRADICTED]
    doubts = [*record.doubts, *contradicted_kills]
    return History(
        plan=fitted,
        timeline=timeline,
        priors=priors,
        steps=steps,
        belief=learned.latest,
        before=learned.before,
        samples=learned.samples,
        draws=draws,
        warnings=warnings,
        doubts=doubts,
        convergence=learned.convergence,
        rough=learned.rough,
    )


def priors_of(plan: Plan, draws: Draws | None) -> Array:
    """The models' weights before the counts. Draws that name their models carry those too."""
    if draws is None or draws.models is None:
        return plan.priors
    shares = np.bincount(draws.models, np.exp(draws.log_weights - draws.log_weights.max()), len(plan.models))
    return shares / shares.sum()


def _learn_exactly(plan: Plan, timeline: Timeline, priors: Array) -> LearnedSet:
    """With exact counts and known parameters, the belief itself is carried from year to year."""
    first = Belief.certain(priors[None], as_columns(timeline.years[0].counts))
    belief = Belief.from_logs(first.log_weights, first.particles, first.counts, age=0)
    before = None
    zeros = np.zeros(len(priors))
    steps = [Step(timeline.years[0], belief.weights[0], belief.log_weights[0], belief, {}, [], zeros, zeros)]
    kept_bytes = 0
    for season, year in zip(timeline.series.seasons, timeline.years[1:], strict=True):
        update = update_exactly(plan, belief, season, Observation(as_columns(year.counts)))
        before = belief
        belief = update.belief
        forecasts = {
            column: {model: ScoredForecast(forecast, year.counts[column]) for model, forecast in by_model.items()}
            for column, by_model in update.forecasts.items()
        }
        kept_bytes += sum(particles.nbytes for particles in belief.particles.values() if particles.size > 1)
        is_kept = belief.age == 0 or kept_bytes <= KEPT_BYTES
        step = Step(
            year=year,
            weights=belief.weights[0],
            log_weights=belief.log_weights[0],
            belief=belief if is_kept else None,
            forecasts=forecasts,
            impossible=update.impossible,
            log_evidence=steps[-1].log_evidence + update.log_likelihoods[0],
            evidence_errors=zeros,
        )
        steps.append(step)
    return LearnedSet(steps, belief, before)


def _refuse_impossible_zeros(plan: Plan, record: Record, timeline: Timeline, steps: Sequence[Step] = ()) -> None:
    """An error that can only multiply gives 0 only for a population that is gone for good."""
    states = {state.name: state for state in plan.states}
    for column in plan.columns:
        zeros = [step.year for step in steps if column in step.impossible and step.year.counts[column] == 0]
        survey = plan.survey(column)
        if survey and survey.error.support is Support.POSITIVE:
            counted = [year for year in timeline.years if column in year.counts]
            for year, later in itertools.pairwise(counted):
                if year.counts[column] == 0 < later.counts[column]:
                    zeros.append(year)
            culprit = f"{survey.error_name} error of the survey {column}"
            remedy = "error = { poisson = {} }"
        elif not survey and (error := states[column].error) and error.only_multiplies:
            culprit = f"{error.label} error of states.{column}"
            remedy = "survey = { poisson = {} }, for counts that can miss animals"
        else:
            continue
        if zeros:
            raise InputError(
                f"{record.source}: {zeros[0].row}, column {record.headings[column]!r}: a count of 0 is impossible "
                f"with the {culprit}, which can only multiply. Give it {remedy}; or leave the cell empty if no count "
                "was made."
            )
