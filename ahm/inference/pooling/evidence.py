"""What one area's table says by itself, under each model."""

from collections.abc import Sequence

import numpy as np

from ahm.inference.pooling.hierarchy import chances_of
from ahm.inference.pooling.likelihoods import Components, Reference, components_of
from ahm.inference.quick_fit import log_evidence_of, log_weights_of, quick_fits
from ahm.inference.sampling.effort import Effort
from ahm.inference.sampling.full_fit import FullFit
from ahm.inference.work import Work
from ahm.monitoring.kills import kills_on_record
from ahm.monitoring.record import Record
from ahm.monitoring.slips import stray_counts, stray_kills
from ahm.support.errors import InputError

# With fewer effective draws, not even a normal can be fitted to them.
_FEWEST_DRAWS = 50
# A model with less of an area's weight than this may be fitted badly there, since it is out of the running.
_SLIGHT_WEIGHT = 0.01


class CannotLend(Exception):
    """Why an area's table is kept from the others."""


def evidence_of(
    work: Work, record: Record, names: Sequence[str], references: Sequence[Reference], effort: Effort, seed: int
) -> list[Components]:
    """By model number. The work's plan has these `references` as its priors for the pooled parameters."""
    _refuse_slips(work, record)
    try:
        if work.plan.is_certain:
            return [Components.flat(each, len(names)) for each in work.history(record).steps[-1].log_evidence]
        fits = quick_fits(work, record, effort, seed)
    except InputError as error:
        raise CannotLend("its table could not be fitted") from error
    logs = log_weights_of(work, fits)
    if not np.isfinite(logs).any():
        raise CannotLend("one of its counts is impossible under every model")
    for fit, weight in zip(fits, chances_of(logs), strict=True):
        if weight > _SLIGHT_WEIGHT and fit.sample.target.unknowns.priors and fit.sample.effective < _FEWEST_DRAWS:
            raise CannotLend("its table could not be fitted")
    return [_components(fit, names, reference) for fit, reference in zip(fits, references, strict=True)]


def _components(fit: FullFit, names: Sequence[str], reference: Reference) -> Components:
    sample = fit.sample
    learned = list(sample.target.unknowns.priors)
    places = [place for place, name in enumerate(names) if name in learned and sample.effective >= _FEWEST_DRAWS]
    scores = sample.scores[:, [learned.index(names[place]) for place in places]]
    return components_of(scores, sample.probabilities, places, reference, log_evidence_of(fit))


def _refuse_slips(work: Work, record: Record) -> None:
    """One wrong cell could otherwise move the advice of every area."""
    plan = work.plan
    if record.doubts:
        raise CannotLend("its table is in doubt")
    for column in filter(plan.counts_population, plan.columns):
        for year, _ in stray_counts(record.years, column):
            raise CannotLend(f"its count of {year.year} may be a slip")
    for kill, neighbours in stray_kills(kills_on_record(plan, record)):
        if kill.size > max(neighbours):
            raise CannotLend(f"its kill of {kill.season} may be a slip")
