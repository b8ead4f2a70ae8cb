"""The checks of a fit. It is reliable if it fails none. docs/validation.md says how often each fails a sound table."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from scipy import special

from ahm.belief.summaries import INTERVAL, estimates_of
from ahm.inference.goodness_of_fit import FAULTS_IN_WORDS, FEWEST_COUNTS, goodness_of_fit, residuals_of
from ahm.inference.history import History
from ahm.inference.prior_conflict import conflict_score, score_moments
from ahm.inference.retrospective import Retrospective, from_past_estimates
from ahm.inference.sampling.full_fit import Convergence
from ahm.inference.work import Work
from ahm.plan.plan import Plan
from ahm.support.cache import Shelf
from ahm.support.notices import Notice, warning
from ahm.support.phrases import about, counted, listing
from ahm.tables.settings import as_toml

CHECK_FAILED = "check_failed"
# The chance that a sound table is in conflict with any of its priors.
_CONFLICT_LEVEL = 0.01
# In posterior sds. A prior that pulls by less is overruled by the counts, and does no harm.
_HARMLESS_PULL = 0.5
# A posterior whose variance is so many times the prior's has two humps, and its mean says nothing.
_WIDER_THAN_PRIOR = 1.2
# A prior whose 95% interval spans this factor is meant to say nothing, and so can't be contradicted.
_VAGUE_SPAN = 1e4
_WIDEST_SPAN = 10
# A revision matters beyond these shares, which stock assessors use, and is more than chance beyond so many sds.
_USUAL_RHO = (-0.15, 0.2)
_SURPRISING = 2.0
# Trouble with models that together have less weight than this changes no result.
_SLIGHT_WEIGHT = 0.1
_FEW_DRAWS = 100
_CHECKS = Shelf("checks", 2)


@dataclass(frozen=True)
class FitCheck:
    name: str
    passed: bool
    finding: str


def fit_checks(work: Work, history: History) -> list[FitCheck]:
    """Those that apply to this plan and table."""
    return work.cache.get(_CHECKS, history, lambda: checks_with(work, history, from_past_estimates(work, history)))


def checks_with(work: Work, history: History, retrospective: Retrospective | None) -> list[FitCheck]:
    found = [
        _of_residuals(history),
        _of_priors(work.plan, history),
        _of_other_areas(work.plan),
        _of_intervals(history),
        retrospective and _of_revisions(history.plan, retrospective),
        _of_other_starts(history),
        _of_convergence(history),
    ]
    return [check for check in found if check]


def failures(checks: Iterable[FitCheck]) -> list[Notice]:
    return [warning(CHECK_FAILED, check.finding) for check in checks if not check.passed]


def _of_residuals(history: History) -> FitCheck | None:
    """Counts that vary less than is allowed for make the advice cautious, and are no failure."""
    plan = history.plan
    fit = goodness_of_fit(residuals_of(plan, history))
    if all(found["counts"] < FEWEST_COUNTS for found in fit.values()):
        return None
    sentences = []
    for column, found in fit.items():
        if faults := [FAULTS_IN_WORDS[fault] for fault in found["faults"] if fault != "less variable"]:
            sentences.append(f"The {plan.labels.counts_of(column)} {listing(faults)}.")
    if not sentences:
        return FitCheck("residuals", True, "The counts fall on both sides of their forecasts, as chance would have it.")
    remedy = "Look for a slip in the table, a change in the survey or the hunt, or something that the plan leaves out."
    return FitCheck("residuals", False, " ".join([*sentences, remedy]))


def _of_priors(written: Plan, history: History) -> FitCheck | None:
    learned = dict.fromkeys(name for sample in history.samples.values() for name in sample.target.unknowns.priors)
    # The size of an error is judged by the residuals. Smooth counts often make it smaller than was thought, harmlessly.
    of_biology = written.reach(*written.next_names, *(survey.measure for survey in written.surveys))
    # A prior that other areas have set is judged with them.
    own = (written.parameters.keys() & of_biology).difference(written.pooled_names)
    names = [name for name in learned if name in own and not _is_vague(written, name)]
    if not names:
        return None
    limit = special.ndtri(1 - _CONFLICT_LEVEL / 2 / len(names))
    clauses = []
    for name in names:
        mean, variance = score_moments(history.samples, history.belief.weights[0], name)
        is_held_back = abs(mean) * np.sqrt(variance) > _HARMLESS_PULL and variance < _WIDER_THAN_PRIOR
        if is_held_back and abs(conflict_score(mean, variance)) > limit:
            way = "up" if mean > 0 else "down"
            clauses.append(
                f"{written.labels.of(name)} {way} from {about(written.parameters[name])} to "
                f"{about(history.plan.parameters[name])}"
            )
    if not clauses:
        return FitCheck("priors", True, "No prior holds a parameter far from where the counts would put it.")
    finding = (
        f"The counts and the priors disagree: the counts pull {listing(clauses)}, and would go further. The results "
        "are a compromise that neither supports. Check the table and that prior."
    )
    return FitCheck("priors", False, finding)


def _of_other_areas(plan: Plan) -> FitCheck | None:
    borrowing = plan.origin.borrowing
    if borrowing is None or borrowing.weights_alone is None:
        return None
    if not borrowing.misfits:
        return FitCheck("other_areas", True, "The counts agree with what is borrowed from the other areas.")
    finding = (
        f"This area doesn't fit with the others: its own counts point to {listing(borrowing.misfits)}. What it borrows "
        f"may mislead. Check its rows; if it really differs, write apart = {as_toml([plan.origin.area])} under [areas]."
    )
    return FitCheck("other_areas", False, finding)


def _is_vague(plan: Plan, name: str) -> bool:
    prior = next(model.unknowns[name] for model in plan.models if name in model.unknowns)
    with np.errstate(all="ignore"):
        low, high = prior.at(special.ndtri(INTERVAL), plan.parameters)
    return bool(low >= 0 and high > _VAGUE_SPAN * low)


def _of_intervals(history: History) -> FitCheck | None:
    plan = history.plan
    estimates = estimates_of(plan, history.belief)
    sizes = {name: estimates[name] for name in (plan.population, plan.summary.animals) if name}
    in_doubt = {name: size for name, size in sizes.items() if 0 <= size["lower"] < size["upper"]}
    if not in_doubt:
        return None
    for name, size in in_doubt.items():
        if size["upper"] > _WIDEST_SPAN * size["lower"]:
            finding = (
                f"The table hardly says how many there are: the 95% interval of {plan.labels.of(name)} runs from "
                f"{about(size['lower'])} to {about(size['upper'])}, which is more than tenfold."
            )
            return FitCheck("intervals", False, finding)
    span = max(size["upper"] / size["lower"] for size in in_doubt.values())
    return FitCheck("intervals", True, f"The 95% interval of the present numbers spans a factor of {span:.1f}.")


def _of_revisions(plan: Plan, retrospective: Retrospective) -> FitCheck:
    rho = retrospective.mohns_rho
    finding = (
        f"In the last {counted(len(retrospective.peels), 'year')}, {plan.labels.of(plan.population)} was first put "
        f"{abs(rho):.0%} {'higher' if rho > 0 else 'lower'}, on average, than it now seems (Mohn's rho is {rho:z.2f})."
    )
    low, high = _USUAL_RHO
    if low <= rho <= high:
        return FitCheck("retrospective", True, finding)
    if abs(retrospective.surprise) <= _SURPRISING:
        return FitCheck("retrospective", True, f"{finding} That is much, but within the doubt that was stated then.")
    return FitCheck("retrospective", False, f"{finding} This year's estimate may be off in the same way.")


def _weight_of(history: History, is_faulty: Callable[[Convergence], bool]) -> float:
    return sum(history.belief.weights[0, number] for number, each in history.convergence.items() if is_faulty(each))


def _of_other_starts(history: History) -> FitCheck | None:
    if not history.rough or not any(sample.target.unknowns.priors for sample in history.samples.values()):
        return None
    if _weight_of(history, lambda each: not each.searches_agree) < _SLIGHT_WEIGHT:
        return FitCheck("other_starts", True, "A search from other starting values found nothing that the fit lacks.")
    finding = (
        "Each search from other starting values found another way to fit the counts, so some may still be missing. "
        "Narrow the priors, or drop parameters that do the same job."
    )
    return FitCheck("other_starts", False, finding)


def _of_convergence(history: History) -> FitCheck | None:
    effective = history.steps[-1].effective_draws
    if effective is None or history.draws:
        return None
    if _weight_of(history, lambda each: not each.is_confirmed) >= _SLIGHT_WEIGHT:
        finding = (
            "The fit rests on an approximation that a slower method could not confirm. That happens when a count is "
            "far from its forecast, or has next to no error."
        )
        return FitCheck("convergence", False, finding)
    if effective < _FEW_DRAWS or _weight_of(history, lambda each: not each.has_even_weights) >= _SLIGHT_WEIGHT:
        finding = (
            "The calculation did not settle: a few draws carry much of the result, so the intervals may be too narrow. "
            "Narrower priors would help."
        )
        return FitCheck("convergence", False, finding)
    return FitCheck("convergence", True, "The calculation settled: no few draws carry the result.")
