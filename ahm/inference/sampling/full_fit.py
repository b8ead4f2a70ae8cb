"""One model's posterior in one year, as well as it can be had. Advice and assessments rest on this.

1. The carried sample gives a first proposal. It may have lost a mode that the early counts spoke against.
2. So the posterior's peaks are sought from many other starts, until a search finds nothing new.
3. The filter is chosen, on draws from all that was found.
4. A large sample is drawn. If a few draws carry too much of its weight, it is refitted to them and drawn again.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ahm.filters.gaussian import GaussianFilter
from ahm.filters.particle import ParticleFilter
from ahm.inference.sampling.adaptation import Round, adapted, draws_to_add, is_worth_adapting, piloted
from ahm.inference.sampling.effort import Effort
from ahm.inference.sampling.filter_choice import FilterChoice
from ahm.inference.sampling.peaks import overlooked_peaks
from ahm.inference.sampling.proposal import fit_proposal, tail_shape
from ahm.inference.sampling.sample import Sample, SamplingFilter, Target
from ahm.inference.sampling.samplers import Outline

_MOST_SEARCHES = 4
_MOST_PILOT_PARTICLES = 512
_MOST_SAMPLES = 5
# Refitting a large sample's proposal pays below this efficiency.
_POOR_EFFICIENCY = 0.25
_FIRST_BATCH = 8000
_HEAVY_TAIL = 0.7
# However heavy the tail, no figure moves by much while no draw has more than this share of the weight.
_HEAVY_DRAW = 0.01


@dataclass(frozen=True)
class Convergence:
    """Whether a further search found nothing new, no few draws carry the weight, and particles bear out the filter."""

    searches_agree: bool = True
    has_even_weights: bool = True
    is_confirmed: bool = True


@dataclass(frozen=True, eq=False)
class FullFit:
    """`before` has the same draws as `sample`, without the last year's counts. `correction` is as for a `Sampler`."""

    sample: Sample
    before: Sample | None
    correction: tuple[float, float]
    convergence: Convergence


def fit_in_full(target: Target, year: int, carried: Outline, effort: Effort, generator: np.random.Generator) -> FullFit:
    proposal = fit_proposal(carried.scores, np.zeros(len(carried.scores)), generator)
    first = piloted(target, proposal, GaussianFilter(target.model), year, effort, generator)
    gaussian_rounds, searches_agree = _searched_again(first, effort, generator)
    rounds = gaussian_rounds
    if isinstance(carried.filter, ParticleFilter):
        # The carried sample needed particles, so the Gaussian filter's posterior may be no guide.
        rounds = _with_particles([first, gaussian_rounds[-1]], carried.filter, effort, generator)
    choice = FilterChoice.at(rounds[-1].sample, effort, carried.first_size, generator)
    if isinstance(choice.filter, GaussianFilter):
        rounds = gaussian_rounds
    elif rounds is gaussian_rounds and not choice.check.is_a_guide:
        rounds = _with_particles(rounds[-1:], choice.filter, effort, generator)
    for attempt in range(1, _MOST_SAMPLES + 1):
        may_refit = attempt < _MOST_SAMPLES and isinstance(choice.filter, GaussianFilter)
        sample, before = _large_sample(rounds[-1], choice.filter, effort, may_refit, generator)
        if not (may_refit and _is_worth_refitting(sample, effort)):
            break
        rounds = adapted([*rounds, Round(rounds[-1].proposal, sample)], effort, generator)
    convergence = Convergence(searches_agree, _has_even_weights(sample), not choice.is_unconfirmed)
    return FullFit(sample, before, choice.check.correction, convergence)


def _with_particles(
    starts: Sequence[Round], filter: ParticleFilter, effort: Effort, generator: np.random.Generator
) -> list[Round]:
    """Rounds from the same proposals under a particle filter. A rough one will do for that."""
    rough = replace(filter, size=min(filter.size, _MOST_PILOT_PARTICLES))
    pilots = [piloted(sample.target, proposal, rough, sample.year, effort, generator) for proposal, sample in starts]
    return adapted(pilots, effort, generator)


def _searched_again(first: Round, effort: Effort, generator: np.random.Generator) -> tuple[list[Round], bool]:
    """The rounds that take in every peak that was found, and whether the last search found nothing new."""
    sample = first.sample
    rounds = adapted([first], effort, generator) if is_worth_adapting(sample, effort) else [first]
    for _ in range(_MOST_SEARCHES):
        peaks = overlooked_peaks(rounds[-1], generator) if effort.seeks_peaks else None
        if peaks is None:
            return rounds, True
        pilot = piloted(sample.target, peaks, sample.filter, sample.year, effort, generator)
        rounds = adapted([*rounds, pilot], effort, generator)
    return rounds, False


def _large_sample(
    pilot: Round, filter: SamplingFilter, effort: Effort, may_stop_early: bool, generator: np.random.Generator
) -> tuple[Sample, Sample | None]:
    """The sample, and the same a year before. It `may_stop_early` once it has shown that its proposal is poor."""
    year = pilot.sample.year

    def drawn(count: int) -> tuple[Sample, Sample | None]:
        earlier = pilot.sample.target.sample_from(pilot.proposal, count, filter, max(year - 1, 0), generator)
        return (earlier.a_year_on(generator), earlier) if year else (earlier, None)

    wanted = effort.draws_under(filter)
    needed = wanted / max(pilot.sample.efficiency, _POOR_EFFICIENCY)
    sample, before = drawn(int(min(needed, _FIRST_BATCH, effort.most_draws(filter, year))) + 1)
    while count := draws_to_add(sample, wanted, effort):
        if may_stop_early and _is_worth_refitting(sample, effort):
            break
        more, more_before = drawn(count)
        sample = sample.followed_by(more)
        before = before and more_before and before.followed_by(more_before)
    return sample, before


def _is_worth_refitting(sample: Sample, effort: Effort) -> bool:
    if not sample.effective:
        return False
    falls_short = sample.effective < effort.draws / 2 and is_worth_adapting(sample, effort, _POOR_EFFICIENCY)
    return falls_short or not _has_even_weights(sample)


def _has_even_weights(sample: Sample) -> bool:
    return bool(sample.probabilities.max() <= _HEAVY_DRAW or tail_shape(sample.log_weights) <= _HEAVY_TAIL)
