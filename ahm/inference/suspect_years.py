"""Single cells that the results may hang on: a slip in a count or a kill, and a year that carries the weights."""

import itertools
from collections.abc import Iterator

import numpy as np

from ahm.inference.steps import Step
from ahm.monitoring.kills import Kill, kills_on_record
from ahm.monitoring.record import Record
from ahm.monitoring.slips import stray_counts, stray_kills
from ahm.plan.plan import Plan
from ahm.support.arrays import Array, log_sum
from ahm.support.notices import Notice, warning
from ahm.support.phrases import chance, listing, trimmed

KILL_CONTRADICTED = "kill_contradicted"
# A count this far out in a tail of its forecast does not go with the kill before it.
_CONTRADICTED = 0.025
# So much of the whole weight changing hands would change what a committee is told.
_CARRIED = 0.4
# With only a count or two, each must matter.
_FEWEST_CHANGES = 3


def slips_in_kills(plan: Plan, record: Record, steps: list[Step]) -> Iterator[Notice]:
    """A warning for each stray kill, which is graver if the count after it speaks against it."""
    for kill, neighbours in stray_kills(kills_on_record(plan, record)):
        is_high = kill.size > max(neighbours)
        side = "above" if is_high else "below"
        span = " to ".join(dict.fromkeys(trimmed(end, 6) for end in (min(neighbours), max(neighbours))))
        text = (
            f"{kill.place}: the kill of {kill.season}, {trimmed(kill.size, 6)}, is far {side} those of the years "
            f"around it ({span})"
        )
        if _is_contradicted(plan, kill, is_high, steps):
            text += ", and the next count does not bear it out. The advice rests on it, so check it."
            yield warning(KILL_CONTRADICTED, text)
        else:
            yield warning("stray_kill", f"{text}. Check it.")


def _is_contradicted(plan: Plan, kill: Kill, is_high: bool, steps: list[Step]) -> bool:
    """After a kill that is overstated, the next count is higher than its forecast."""
    for before, step in itertools.pairwise(steps):
        columns = [column for column in step.forecasts if plan.counts_population(column)]
        if step.year.year > kill.survey and columns:
            at_most, at_least = step.tails(columns[0])
            tail = at_least if is_high else at_most
            return bool(before.weights @ tail < _CONTRADICTED)
    return False


def slips_in_counts(plan: Plan, record: Record) -> Iterator[str]:
    """Of the population only, since the weather may do anything."""
    for column in filter(plan.counts_population, plan.columns):
        for year, neighbours in stray_counts(record.years, column):
            yield warning(
                "stray_count",
                f"{year.places[column]}: the count of {year.year}, {trimmed(year.counts[column], 6)}, is far from the "
                f"nearest ones ({listing(trimmed(each, 6) for each in neighbours)}). Check it: one wrong count can "
                "carry the weights and the advice.",
            )


def carrying_years(plan: Plan, steps: list[Step]) -> Iterator[str]:
    """The one year, if any, without whose evidence the weights would be quite different."""
    weights = steps[-1].weights
    without = _weights_without_each_year(steps)
    if len(without) < _FEWEST_CHANGES:
        return
    shifts = {year: np.abs(weights - others).sum() / 2 for year, others in without.items()}
    year = max(shifts, key=shifts.__getitem__)
    if shifts[year] > _CARRIED:
        model = int(np.argmax(weights - without[year]))
        earlier = [step.year.year for step in steps if step.year.counts and step.year.year < year]
        if earlier:
            change = f"from the count of {earlier[-1]} to that of {year}"
            suspects = "those two counts"
        else:
            change = f"from the starting numbers of {steps[0].year.year} to the count of {year}"
            suspects = "both"
        yield warning(
            "one_year_carries_weights",
            f"One change carries the weights, {change}. Without it, "
            f"{plan.labels.of(plan.model_names[model])} would have {chance(without[year][model])}, and not "
            f"{chance(weights[model])}. Check {suspects}, and the kill between them.",
        )


def _weights_without_each_year(steps: list[Step]) -> dict[int, Array]:
    log_weights = steps[-1].log_weights
    is_alive = np.isfinite(log_weights)
    found = {}
    for before, step in itertools.pairwise(steps):
        with np.errstate(invalid="ignore"):
            evidence = step.log_evidence - before.log_evidence
        if np.isfinite(evidence[is_alive]).all():
            logs = np.where(is_alive, log_weights - np.nan_to_num(evidence), -np.inf)
            found[step.year.year] = np.exp(logs - log_sum(logs))
    return found
