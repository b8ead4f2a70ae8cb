"""A fit of the last counted year alone, with no past year's weights, forecasts or checks."""

import numpy as np

from ahm.belief.belief import Belief
from ahm.filters.gaussian import GaussianFilter
from ahm.inference.sampling.adaptation import adapted, is_worth_adapting, piloted
from ahm.inference.sampling.effort import MOST_WORK, Effort
from ahm.inference.sampling.full_fit import Convergence, FullFit, fit_in_full
from ahm.inference.sampling.proposal import Proposal, fit_proposal
from ahm.inference.sampling.sample import Target
from ahm.inference.sampling.samplers import Outline, ReplicatedFilter
from ahm.inference.sampling.unknowns import unknowns_of
from ahm.inference.timeline import timeline_of
from ahm.inference.work import Work
from ahm.monitoring.record import Record
from ahm.population.first_grid import with_counts_as_scale
from ahm.population.model import models_of
from ahm.support.arrays import Array, log_sum, logs_of
from ahm.support.errors import InputError

ROUGH = Effort(draws=400, particles=1024, work=MOST_WORK / 40, slack=3.0, seeks_peaks=False)
_OUTLINE_DRAWS = 512


def quick_fits(work: Work, record: Record, effort: Effort, seed: int = 0) -> list[FullFit]:
    """By model number. Each starts from the one before, and all share their random numbers, so that they compare.

    Each area has other numbers, or their errors would add up.
    """
    plan = with_counts_as_scale(work.plan, record)
    series = timeline_of(plan, record).series
    year = max((index for index, each in enumerate(series.observations) if each.counts), default=0)
    fits: list[FullFit] = []
    for model in models_of(plan):
        target = Target(model, unknowns_of(model, None, series.observations[0]), series)
        generator = np.random.default_rng([seed, *map(ord, plan.origin.area or "")])
        if target.unknowns.priors:
            fits.append(_fitted(target, year, fits[-1] if fits else None, effort, generator))
        else:
            sampler = ReplicatedFilter(target, effort, generator, year)
            fits.append(FullFit(sampler.sample, None, sampler.correction, Convergence()))
    return fits


def _fitted(
    target: Target, year: int, before: FullFit | None, effort: Effort, generator: np.random.Generator
) -> FullFit:
    names = list(target.unknowns.priors)
    proposal = Proposal.about_prior(len(names))
    if before and list(before.sample.target.unknowns.priors) == names:
        proposal = fit_proposal(before.sample.scores, before.sample.log_weights, generator)
    latest = piloted(target, proposal, GaussianFilter(target.model), year, effort, generator)
    if is_worth_adapting(latest.sample, effort):
        latest = adapted([latest], effort, generator)[-1]
    sample = latest.sample
    rows = sample.rows(int(np.clip(sample.effective, 1, _OUTLINE_DRAWS)))
    return fit_in_full(target, year, Outline(sample.scores[rows], sample.filter), effort, generator)


def log_evidence_of(fit: FullFit) -> float:
    return fit.sample.log_evidence + fit.correction[0]


def log_weights_of(work: Work, fits: list[FullFit]) -> Array:
    """Of the models, but for a constant."""
    return logs_of(work.plan.priors) + list(map(log_evidence_of, fits))


def quick_belief(work: Work, record: Record) -> Belief:
    fits = quick_fits(work, record, ROUGH)
    logs = log_weights_of(work, fits)
    if not np.isfinite(logs).any():
        raise InputError(f"{record.source}: a count is impossible under every model")
    generator = np.random.default_rng(0)
    particles = {number: fit.sample.particles(ROUGH.particles, generator) for number, fit in enumerate(fits)}
    return Belief.from_logs((logs - log_sum(logs))[None], particles, {}, age=1)
