"""What has changed since the survey before, and whether that is what moves the advice."""

from dataclasses import replace
from typing import Any

from ahm.belief.summaries import estimates_of
from ahm.decide.decision import Decision
from ahm.decide.risks import values_at
from ahm.inference.past_numbers import past_numbers
from ahm.plan.weights import by_hypothesis
from ahm.support.errors import InputError


def since_last_year(decision: Decision) -> dict[str, Any] | None:
    """Last year's `estimate` and `hypothesis_weights`, the `last_season`, and today's advice `at_its_numbers`.

    `revised` is last year's population given the new count too, which is what a figure of all the years shows.
    """
    situation, plan, history = decision.situation, decision.situation.plan, decision.situation.history
    if history is None or history.before is None or situation.record is None:
        return None
    last = situation.record.years[-2]
    season = None if last.regulation is None else plan.regulations[last.regulation].with_inputs(last.measured).name
    then = replace(situation, belief=history.before.with_weights(situation.belief.weights))
    if plan.decision_lag:
        then = replace(then, record=situation.record.until(last.year), running=history.timeline.series.seasons[-1])
    is_guessed = then.running is not None and then.running.has_unknown_level
    choice = None
    if decision.regulation and not situation.doubted and not is_guessed:
        try:
            choice = plan.regulation_names[decision.rule.best(values_at(then, decision.rule))[0]]
        except InputError:
            # No regulation was allowed at those numbers.
            choice = None
    estimate = revised = estimates_of(plan, history.before)[plan.population]
    if estimate["lower"] < estimate["upper"] and "given" not in situation.sources.values():
        revised = past_numbers(plan, history)[0][last.year][plan.population]
    return {
        "year": last.year,
        "estimate": estimate,
        "revised": revised,
        "hypothesis_weights": by_hypothesis(plan, history.before.weights[0]),
        "last_season": situation.running.name if situation.running else season,
        "at_its_numbers": choice,
    }
