"""The true numbers now, and after each regulation."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ahm.belief.belief import Belief
from ahm.belief.projection import belief_after, expected_value
from ahm.belief.risks import risk_chances
from ahm.belief.summaries import chance_below_goal, population_values, summary_of
from ahm.decide.risks import FUTURES, by_risk
from ahm.decide.situation import Situation


def outlooks(situation: Situation) -> Iterator[dict[str, float]]:
    """For each regulation, the harvest in its season and the population after it."""
    plan = situation.plan
    belief = after_running_season(situation)
    for regulation in plan.regulations:
        harvest = expected_value(plan, belief, regulation, plan.harvest) if plan.harvest else np.nan
        sizes, probabilities = population_values(plan, belief_after(plan, belief, regulation))
        summary = summary_of(sizes, probabilities)
        below = chance_below_goal(plan, sizes, probabilities)
        yield {"harvest": harvest, "predicted": summary.pop("mean"), **summary, "chance_below_goal": below}


def after_running_season(situation: Situation) -> Belief:
    belief = situation.belief.equally_weighted(situation.plan)
    if situation.running is None:
        return belief
    return belief_after(situation.plan, belief, situation.running, shock_year=1)


def running_forecast(situation: Situation) -> dict[str, Any] | None:
    """The population at the next survey, which no choice can now change, and the chance of each event then."""
    plan = situation.plan
    running = situation.running
    if running is None:
        return None
    at_once = plan.with_risks([replace(risk, years=1) for risk in plan.risks])
    chances = np.zeros(0)
    if plan.risks:
        chances = risk_chances(at_once, situation.belief, None, [running], FUTURES)[0, :, 0]
    return {
        "year": None if situation.year is None else situation.year + 1,
        **summary_of(*population_values(plan, after_running_season(situation))),
        "risks": by_risk(plan, chances),
    }
