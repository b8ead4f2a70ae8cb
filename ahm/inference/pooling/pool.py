"""Every area's evidence brought together, and the prior that the others imply for each.

1. Each area is fitted quickly, alone, and its likelihood of the pooled parameters is kept.
2. From those comes the posterior of what the areas share, roughly.
3. Both steps are repeated under a prior about that posterior, so that each likelihood is precise where it matters.
4. An area's prior is that posterior with its own likelihood taken out.
"""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ahm.inference.area import Area
from ahm.inference.pooling.evidence import CannotLend, evidence_of
from ahm.inference.pooling.hierarchy import SharedPosterior, chances_of, log_mean, shared_posterior
from ahm.inference.pooling.likelihoods import AreaLikelihoods, Components, Reference
from ahm.inference.pooling.misfits import misfits_of
from ahm.inference.pooling.priors import PriorMaker, as_prior
from ahm.inference.pooling.scheme import Scheme
from ahm.inference.pooling.shared import Shared, shared_of
from ahm.inference.quick_fit import ROUGH
from ahm.inference.sampling.effort import Effort
from ahm.plan.borrowing import Borrowing
from ahm.plan.plan import Plan
from ahm.support.arrays import Array, log_sum, logs_of
from ahm.support.errors import BREAKDOWNS
from ahm.support.notices import warning
from ahm.support.phrases import listing
from ahm.support.progress import report_progress
from ahm.support.workers import run_all

# Effective draws of an area for the close fit, which its models share; and the fewest for each.
_CLOSE_DRAWS = 12_000
_FEWEST_CLOSE_DRAWS = 3000
_ROUGH_SHARED_DRAWS = 300
_SHARED_DRAWS = 4000
# A reference is so many times as wide as the areas' scores were found to be, but no narrower than this.
_ROOM = 1.5
_NARROWEST = 0.5
# The posterior has left its reference if it lies so many of its sds away, and is then sought again.
_MOVED = 1.5
_MOST_PASSES = 4
# Areas times draws that take longer than a helper takes to start.
_WORTH_SHARING = 20_000


@dataclass(frozen=True, eq=False)
class Pool:
    """What each area borrows, by name; what they share, if anything; and why any area lends nothing."""

    borrowings: dict[str, Borrowing] = field(default_factory=dict)
    shared: Shared | None = None
    withheld: dict[str, str] = field(default_factory=dict)

    @property
    def warnings(self) -> list[str]:
        found = list(self.shared.warnings) if self.shared else []
        if self.withheld:
            reasons = listing((f"{name} ({reason})" for name, reason in self.withheld.items()), most=8)
            found.append(warning("area_lends_nothing", f"The other areas learn nothing from {reasons}."))
        return found


@dataclass(frozen=True, eq=False)
class Pass:
    """`evidence` is by lender and model. The `likelihoods` and `posteriors` are by truth."""

    evidence: dict[str, list[Components]]
    likelihoods: list[AreaLikelihoods]
    posteriors: list[SharedPosterior]

    @property
    def log_weights(self) -> list[Array]:
        return [each.log_weights for each in self.posteriors]


def pool_of(plan: Plan, areas: Mapping[str, Area], year: int | None, seed: int = 0, is_rough: bool = False) -> Pool:
    """From the rows up to a year. If it `is_rough`, the first two steps are not repeated."""
    assert plan.areas
    scheme = Scheme.of(plan)
    members = {name: area for name, area in areas.items() if name not in plan.areas.apart and area.had_begun(year)}
    if scheme.is_empty or len(members) < 2:
        return Pool()
    withheld: dict[str, str] = {}

    def run_pass(references: list[Reference], effort: Effort, draws: int, stage: str) -> Pass | None:
        lenders = [name for name in members if name not in withheld]
        tasks = [
            functools.partial(_evidence, members[name], year, scheme, references, effort, seed) for name in lenders
        ]
        found = dict(zip(lenders, run_all(tasks, True, stage, report_progress, are_apart=True), strict=True))
        withheld.update({name: reason for name, reason in found.items() if isinstance(reason, str)})
        evidence = {name: each for name, each in found.items() if not isinstance(each, str)}
        return _combined(scheme, evidence, references, draws, seed) if evidence else None

    count = len(scheme.names)
    close = replace(ROUGH, draws=max(_FEWEST_CLOSE_DRAWS, _CLOSE_DRAWS / len(plan.models)), work=2 * ROUGH.work)
    references = [Reference(np.zeros(count), np.ones(count))] * len(scheme.truths)
    alone = latest = run_pass(references, ROUGH if count else close, _ROUGH_SHARED_DRAWS, "Fitting each area alone")
    passes = _MOST_PASSES if count and not is_rough else 1
    for number in range(1, passes):
        if latest is None or (number > 1 and not _has_moved(scheme, latest)):
            break
        references = list(map(_reference_about, latest.posteriors))
        latest = run_pass(references, close, _SHARED_DRAWS, "Fitting each area beside the others")
    if alone is None or latest is None:
        return Pool(withheld=withheld)
    shared = shared_of(plan, scheme, latest.posteriors, _weights_of_truths(scheme, latest.log_weights))
    return Pool(_borrowings(plan, scheme, list(members), alone, latest), shared, withheld)


def _evidence(
    area: Area, year: int | None, scheme: Scheme, references: list[Reference], effort: Effort, seed: int
) -> list[Components] | str:
    """By model; or why there is none."""
    by_model = [references[scheme.truth_of(number)] for number in range(len(scheme.priors))]
    priors = [as_prior(scheme.names, reference) for reference in by_model]
    last = area.last_year(year)
    work = area.work(Borrowing(priors, scheme.priors)).as_of(last)
    try:
        return evidence_of(work, work.required_record(last), scheme.names, by_model, effort, seed)
    except CannotLend as reason:
        return str(reason)
    except BREAKDOWNS:
        return "its table could not be fitted"


def _combined(
    scheme: Scheme, evidence: dict[str, list[Components]], references: list[Reference], draws: int, seed: int
) -> Pass:
    likelihoods = []
    for models, reference in zip(scheme.truths, references, strict=True):
        shares = dict(zip(models, scheme.priors[models] / scheme.priors[models].sum(), strict=True))
        by_area = [
            Components.joined([by_model[model].times(share) for model, share in shares.items()])
            for by_model in evidence.values()
        ]
        likelihoods.append(AreaLikelihoods(by_area, reference))
    tasks = [functools.partial(shared_posterior, each, scheme.is_alike, draws, seed) for each in likelihoods]
    is_long = bool(scheme.names) and len(evidence) * draws >= _WORTH_SHARING
    return Pass(evidence, likelihoods, run_all(tasks, is_long, "Pooling the areas", report_progress, are_apart=True))


def _weights_of_truths(scheme: Scheme, log_weights: list[Array]) -> Array:
    return chances_of(np.log(scheme.priors_of_truths) + list(map(log_mean, log_weights)))


def _reference_about(posterior: SharedPosterior) -> Reference:
    means, covariance = posterior.moments(chances_of(posterior.log_weights))
    return Reference(means, np.clip(_ROOM * np.sqrt(np.diag(covariance)), _NARROWEST, 1))


def _has_moved(scheme: Scheme, latest: Pass) -> bool:
    likeliest = int(_weights_of_truths(scheme, latest.log_weights).argmax())
    means, sds = latest.likelihoods[likeliest].reference
    return bool(np.any(np.abs(_reference_about(latest.posteriors[likeliest]).means - means) > _MOVED * sds))


def _borrowings(plan: Plan, scheme: Scheme, members: list[str], alone: Pass, latest: Pass) -> dict[str, Borrowing]:
    posteriors = latest.posteriors
    makers = [PriorMaker(scheme.names, each) for each in posteriors]
    with_all = latest.log_weights
    rows = {name: row for row, name in enumerate(latest.evidence)}
    first_rows = {name: row for row, name in enumerate(alone.evidence)}
    borrowings = {}
    for name in members:
        log_weights = with_all
        if name in rows:
            log_weights = [logs - each.by_area[rows[name]] for logs, each in zip(with_all, posteriors, strict=True)]
        lenders = len(rows) - (name in rows)
        if not lenders:
            continue
        chances = list(map(chances_of, log_weights))
        of_truths = _weights_of_truths(scheme, log_weights)
        priors = [maker.prior(each) for maker, each in zip(makers, chances, strict=True)]
        variances, of_centres = _variances(posteriors, chances, of_truths)
        weights_alone = None
        misfits: list[str] = []
        if name in rows:
            weights_alone = _weights_alone(scheme, alone.evidence[name])
            own = [AreaLikelihoods([each.by_area[first_rows[name]]], each.reference) for each in alone.likelihoods]
            misfits = misfits_of(plan, scheme, own, posteriors, rows[name], log_weights)
        borrowings[name] = Borrowing(
            priors=[priors[scheme.truth_of(number)] for number in range(len(scheme.priors))],
            weights=scheme.weights_of_models(of_truths),
            lenders=lenders,
            variances=dict(zip(scheme.names, variances.tolist(), strict=True)),
            common_shares=dict(zip(scheme.names, (of_centres / variances).tolist(), strict=True)),
            weights_alone=weights_alone,
            misfits=tuple(misfits),
        )
    return borrowings


def _variances(posteriors: list[SharedPosterior], chances: list[Array], of_truths: Array) -> tuple[Array, Array]:
    """By parameter, that of an area's score and that of its centre, within the truths."""
    pairs = list(zip(posteriors, chances, strict=True))
    whole = of_truths @ np.array([np.diag(posterior.moments(each)[1]) for posterior, each in pairs])
    between_areas = of_truths @ np.array([each @ posterior.spreads**2 for posterior, each in pairs])
    return whole + 1e-12, np.maximum(whole - between_areas, 0)


def _weights_alone(scheme: Scheme, by_model: list[Components]) -> Array:
    count = len(scheme.names)
    evidence = [log_sum(each.log_means(np.zeros((1, count)), np.ones((1, count)))[:, 0]) for each in by_model]
    return chances_of(logs_of(scheme.priors) + evidence)
