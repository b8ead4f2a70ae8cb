"""The refusal of a table that the plan can't be fitted to, with the year to look at."""

from ahm.inference.steps import Step
from ahm.monitoring.record import Record
from ahm.plan.plan import Plan
from ahm.support.arrays import Array
from ahm.support.errors import InputError
from ahm.support.notices import Notice
from ahm.support.phrases import listing, trimmed

# With fewer effective draws, not even the first digit of an interval's end can be trusted.
_FEWEST_DRAWS = 50
# Six standard deviations from its forecast, and three and a third.
_UNEXPLAINED = 1e-9
_SUSPECT = 0.0005


def refuse_if_unexplained(plan: Plan, record: Record, steps: list[Step], is_strained: Array) -> None:
    """Before the long work. `is_strained` is years by models, and says where no filter could follow the counts.

    A count far out is no fault by itself, since the parameters may yet learn to allow it.
    """
    year = _first_surprise(steps, _UNEXPLAINED)
    if year and steps[year].weights @ is_strained[year] > 0.5:
        raise InputError(_fault(plan, record, "no values of the parameters can explain", steps[year]))


def refuse_if_unfitted(plan: Plan, record: Record, steps: list[Step]) -> None:
    last = steps[-1]
    assert last.effective_draws is not None
    if last.effective_draws >= _FEWEST_DRAWS:
        return
    if year := _first_surprise(steps, _SUSPECT):
        raise InputError(_fault(plan, record, "the plan could not be fitted to", steps[year]))
    cause = (
        f"the counts up to {last.year.year} could not be fitted: with all the effort allowed, only about "
        f"{last.effective_draws:.0f} draws agree with them. Look for a slip in a count or a kill, a prior or an error "
        "that is too narrow for the counts, or parameters that do the same job or fit in many separate ways."
    )
    raise InputError(Notice("unfitted", None, cause, source=plan.source))


def _first_surprise(steps: list[Step], tail: float) -> int | None:
    """The place of the first step with a count so far out under every model. Later ones may only follow from it."""
    for index, step in enumerate(steps):
        for column, by_model in step.forecasts.items():
            if column not in step.impossible and all(min(each.tails) < tail for each in by_model.values()):
                return index
    return None


def _fault(plan: Plan, record: Record, failure: str, step: Step) -> Notice:
    year = step.year
    cells = listing(f"{plan.labels.of(column)} {trimmed(count, 6)}" for column, count in year.counts.items())
    cause = f"{year.row}: {failure} the counts of {year.year} ({cells}), given the years before."
    before = record.until(year.year - 1).years[-1]
    season = listing(f"{plan.labels.of(name)} {trimmed(value, 6)}" for name, value in before.measured.items())
    cause += f" Check them, and the season of {plan.season_after(before.year)}"
    cause += f" ({season})." if season else "."
    cause += " If those are right, the plan's errors or priors are too narrow; a log_student_t error allows outliers."
    return Notice("unfitted", None, cause, source=record.source)
