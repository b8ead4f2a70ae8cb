"""What has changed since the survey before, and whether that is what moves the advice."""

from dataclasses import replace
from typing import Any

from ahm.belief.summaries import estimates_of
from ahm.decide.decision import Decision
from ahm.decide.situation import Situation
from ahm.inference.past_numbers import past_numbers
from ahm.plan.weights import by_hypothesis
from ahm.support.arrays import as_columns
from ahm.support.errors import InputError


def since_last_year(decision: Decision) -> dict[str, Any] | None:
    """Last year's `estimate` and `hypothesis_weights`, the `last_season`, and today's advice `at_its_numbers`.

    `revised` is last year's population given the new count too, which is what a figure of all the years shows.
    """
    situation = decision.situation
    plan = situation.plan
    history = situation.history
    if history is None or history.before is None or situation.record is None:
        return None
    last = situation.record.years[-2]
    belief_then = history.before.with_weights(situation.belief.weights)
    then = replace(situation, belief=belief_then.with_values(as_columns(last.survey_inputs(plan))))
    if plan.decision_lag:
        then = replace(then, record=situation.record.until(last.year), running=history.timeline.series.seasons[-1])
    advice_then = _advice_at(decision, then)
    estimate = estimates_of(plan, history.in_its_season(history.before, len(history.steps) - 2))[plan.population]
    revised = estimate
    if estimate["lower"] < estimate["upper"] and "given" not in situation.sources.values():
        revised = past_numbers(situation.work, history).states[last.year][plan.population]
    last_season = situation.running
    if last_season is None and last.regulation is not None:
        last_season = plan.regulations[last.regulation].with_inputs(last.measured)
    return {
        "year": last.year,
        "estimate": estimate,
        "revised": revised,
        "hypothesis_weights": by_hypothesis(plan, history.before.weights[0]),
        "last_season": last_season.name if last_season else None,
        "at_its_numbers": advice_then,
    }


def _advice_at(decision: Decision, then: Situation) -> str | None:
    """What today's rule chooses in an earlier situation, if that can be said."""
    is_guessed = then.running is not None and bool(then.running.unknown_levers)
    if not decision.regulation or then.doubted or is_guessed:
        return None
    try:
        return decision.choice_in(then).name
    except InputError:
        # No regulation was allowed at those numbers.
        return None
