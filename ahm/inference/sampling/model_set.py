"""Every model learned by itself, and the beliefs that they make together.

Among several models each gets a share of the effort. One that then has most of the weight is learned again with all of
it, and that result serves for the years in which it leads. So no year's numbers depend on a later count.
"""

import functools
from dataclasses import replace

import numpy as np

from ahm.belief.bayes import log_sum
from ahm.belief.belief import Belief
from ahm.inference.sampling.one_model import Effort, Learned, ModelYear, learn_model
from ahm.inference.sampling.sample import Sample, Study
from ahm.inference.sampling.samplers import FULL_EFFORT
from ahm.inference.sampling.unknowns import unknowns_of
from ahm.inference.steps import KEPT_BYTES, Step
from ahm.inference.timeline import Timeline
from ahm.monitoring.draws import Draws
from ahm.plan.plan import Plan, as_columns
from ahm.population.counting import Observation
from ahm.support.arrays import Array
from ahm.support.errors import InputError
from ahm.support.results import no_progress
from ahm.support.workers import run_all

# Effective draws. With no model above half of the weight, the belief is worth at least twice the shared effort.
_SHARED_EFFORT, _EARLY_EFFORT, _LEAST_EFFORT = 600, 400, 100
# For one or two models. The draws' share of a risk's Monte Carlo error is then about that of its simulated futures.
AMPLE_EFFORT = 2 * FULL_EFFORT
_LEADING_WEIGHT = 0.5
# Until this many years have passed the posterior is wide and hard to sample, and only a last year gets full effort.
_EARLY_YEARS = 8
_BELIEF_PARTICLES, _FEWEST_PARTICLES = 2**14, 2**10
# Models times years that take longer than a helper takes to start.
_WORTH_SHARING = 60


def learn(
    plan: Plan, timeline: Timeline, priors: Array, draws: Draws | None
) -> tuple[list[tuple[Step, Belief | None]], dict[int, Sample]]:
    """Each year's step, with its belief unless that was let go; and each model's sample in the last year."""
    with np.errstate(divide="ignore"):
        log_priors = np.log(priors)
    in_play = int(np.count_nonzero(priors))
    studies = _studies(plan, timeline, draws)
    observations = studies[0].observations
    last_counted = max((year for year, each in enumerate(observations) if each.counts), default=0)
    first_full = min(_EARLY_YEARS, last_counted)

    def effort(wanted: float, shared_by: int, years: int = len(observations)) -> Effort:
        by_year = [wanted if year >= first_full else min(wanted, _EARLY_EFFORT) for year in range(years)]
        size = max(_BELIEF_PARTICLES >> (shared_by - 1).bit_length(), _FEWEST_PARTICLES)
        return Effort(by_year, size, KEPT_BYTES / shared_by)

    usual = AMPLE_EFFORT if in_play <= 2 else _SHARED_EFFORT
    efforts = {number: effort(usual if prior else _LEAST_EFFORT, in_play) for number, prior in enumerate(priors)}
    learned, impossible = _learn_possible_counts(studies, draws, efforts, log_priors, timeline)
    by_year = [list(each) for each in zip(*(each.years for each in learned.values()), strict=True)]
    samples = {number: each.sample for number, each in learned.items()}

    leads = np.exp([_log_weights(log_priors, each) for each in by_year]) > _LEADING_WEIGHT
    leads[: first_full if in_play > 2 and not draws else None] = False
    leaders = np.flatnonzero(leads.any(axis=0)).tolist()
    thorough = {m: effort(FULL_EFFORT, 1, int(np.flatnonzero(leads[:, m])[-1]) + 1) for m in leaders}
    for number, again in _learn_each(studies, draws, thorough, []).items():
        for year in np.flatnonzero(leads[:, number]).tolist():
            if np.isfinite(again.years[year].log_evidence):
                by_year[year][number] = replace(again.years[year], forecasts=by_year[year][number].forecasts)
                samples |= {number: again.sample} if year == len(by_year) - 1 else {}

    steps = []
    for year, models in enumerate(by_year):
        step, belief = _step(timeline, year, log_priors, models, impossible.get(year, []))
        latest_count = next((earlier for earlier in range(year, 0, -1) if observations[earlier].counts), 0)
        is_rough = year < last_counted and latest_count < _EARLY_YEARS
        steps.append((replace(step, belief=None) if is_rough else step, belief))
    return steps, samples


def _studies(plan: Plan, timeline: Timeline, draws: Draws | None) -> list[Study]:
    """They share one list of observations."""
    observations = list(timeline.observations)
    if draws and not draws.values.keys().isdisjoint(plan.state_names):
        # The draws of the states already hold that year's counts.
        counted = [plan.column_counting(s, observations[0].counts) for s in plan.states if s.name not in draws.values]
        observations[0] = observations[0].without(set(plan.columns) - set(counted))
    return [
        Study(plan, model, unknowns_of(plan, model, draws), timeline.seasons, observations, timeline.unscored)
        for model in plan.models
    ]


def _learn_each(
    studies: list[Study], draws: Draws | None, efforts: dict[int, Effort], to_forecast: list[Observation]
) -> dict[int, Learned]:
    tasks = [functools.partial(learn_model, studies[m], draws, effort, to_forecast) for m, effort in efforts.items()]
    is_long = sum(len(effort.draws) for effort in efforts.values()) >= _WORTH_SHARING
    return dict(zip(efforts, run_all(tasks, is_long, "Learning", no_progress), strict=True))


def _learn_possible_counts(
    studies: list[Study], draws: Draws | None, efforts: dict[int, Effort], log_priors: Array, timeline: Timeline
) -> tuple[dict[int, Learned], dict[int, list[str]]]:
    """A year's counts that no model can give are set aside, and all is learned again. Their columns are returned."""
    observations, impossible = studies[0].observations, dict[int, list[str]]()
    while True:
        learned = _learn_each(studies, draws, efforts, timeline.observations)
        evidence = np.array([[year.log_evidence for year in each.years] for each in learned.values()])
        is_possible = np.isfinite(evidence.T + log_priors).any(axis=1)
        if is_possible.all():
            return learned, impossible
        year = int(is_possible.argmin())
        if not year or not observations[year].counts:
            cause = "an equation has no value" if year else "the first year's counts are impossible"
            raise InputError(
                f"{studies[0].plan.source}: states: {cause} under every model, at every value that the priors and "
                "each `initial` allow"
            )
        impossible[year], observations[year] = list(observations[year].counts), Observation()


def _log_weights(log_priors: Array, models: list[ModelYear]) -> Array:
    logs = log_priors + [each.log_evidence for each in models]
    return logs - log_sum(logs)


def _step(
    timeline: Timeline, year: int, log_priors: Array, models: list[ModelYear], impossible: list[str]
) -> tuple[Step, Belief | None]:
    log_weights, counts = _log_weights(log_priors, models), timeline.observations[year].counts
    particles = {number: each.particles for number, each in enumerate(models) if each.particles}
    belief = Belief.from_logs(log_weights[None], particles, as_columns(counts), 1)
    kept = belief if len(particles) == len(models) else None
    step = Step(
        year=timeline.years[year],
        weights=belief.weights[0],
        log_weights=log_weights,
        belief=kept,
        forecasts={
            name: {m: each.forecasts[name] for m, each in enumerate(models)}
            for name in counts
            if name in models[0].forecasts
        },
        impossible=impossible,
        log_evidence=np.array([each.log_evidence for each in models]),
        evidence_errors=np.array([each.evidence_error for each in models]),
        effective=np.array([each.effective for each in models]),
    )
    return step, kept
