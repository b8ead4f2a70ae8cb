"""The retrospective: whether an estimate is revised, always the same way, once later counts come in.

A peel is the fit with the last years taken off. Mohn's rho is the mean over the peels of (peeled - full) / full, for
the population in each peel's last year.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ahm.belief.summaries import INTERVAL, Summary, estimates_of
from ahm.inference.history import History
from ahm.inference.past_numbers import past_numbers
from ahm.inference.work import Work
from ahm.monitoring.record import Record
from ahm.support.arrays import TINY
from ahm.support.errors import keyword_fault
from ahm.support.progress import no_progress, report_progress, reporting_to

_USUAL_PEELS = 5
# A peel with fewer years says only what the priors do.
_FEWEST_YEARS = 4
# A revision is never expected to be less than this share of the peeled estimate's variance.
_LEAST_REVISION = 0.1
# An interval that reaches down to nothing is taken to stop at this share of its top.
_NEXT_TO_NOTHING = 1e-3


@dataclass(frozen=True)
class Retrospective:
    """`peels` is by each one's last year, and then by year. `surprise` is the mean revision, in standard deviations."""

    peels: dict[int, dict[int, Summary]]
    mohns_rho: float
    surprise: float


def _most_peels(history: History) -> int:
    return max(len(history.steps) - _FEWEST_YEARS, 0)


def from_past_estimates(work: Work, history: History) -> Retrospective | None:
    """With no refit: each year's own estimate is the last of its peel. None if nothing can be revised."""
    plan = history.plan
    count = min(_USUAL_PEELS, _most_peels(history))
    if plan.counts_are_exact or not count:
        return None
    peels = {}
    for index, step in list(enumerate(history.steps))[-count - 1 : -1]:
        if step.belief:
            estimates = estimates_of(plan, history.in_its_season(step.belief, index))
            peels[step.year.year] = {step.year.year: estimates[plan.population]}
    return _compared(work, history, peels)


def from_refits(work: Work, record: Record, history: History, count: int) -> Retrospective | None:
    if not 1 <= count <= _most_peels(history):
        allowed = f"from 1 to {_most_peels(history)}" if _most_peels(history) else "left out"
        raise keyword_fault(
            "retrospective", f"must be {allowed}, not {count}, since each refit needs {_FEWEST_YEARS} years"
        )
    peels: dict[int, dict[int, Summary]] = {}
    for step in history.steps[-count - 1 : -1]:
        report_progress("Refitting without the last years", len(peels), count)
        year = step.year.year
        then = work.as_of(year)
        with reporting_to(no_progress):
            states = past_numbers(then, then.history(record.until(year))).states
        peels[year] = {each: by_name[history.plan.population] for each, by_name in states.items()}
    return _compared(work, history, peels)


def _compared(work: Work, history: History, peels: dict[int, dict[int, Summary]]) -> Retrospective | None:
    """A sound model's revision has the variance that the later counts took away."""
    states = past_numbers(work, history).states
    revisions = []
    surprises = []
    for year, by_year in peels.items():
        peeled = by_year[year]
        full = states[year][history.plan.population]
        if min(peeled["median"], full["median"]) <= 0:
            continue
        ratio = peeled["median"] / full["median"]
        before = _log_variance(peeled)
        expected = max(before - _log_variance(full), _LEAST_REVISION * before, TINY)
        revisions.append(ratio - 1)
        surprises.append(np.log(ratio) / np.sqrt(expected))
    if not revisions:
        return None
    return Retrospective(peels, float(np.mean(revisions)), float(np.mean(surprises)))


def _log_variance(summary: Summary) -> float:
    span = np.log(summary["upper"] / max(summary["lower"], _NEXT_TO_NOTHING * summary["upper"]))
    return float(span / (2 * special.ndtri(INTERVAL[1]))) ** 2
