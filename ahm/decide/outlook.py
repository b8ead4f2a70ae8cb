"""The true numbers now, and after each regulation."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ahm.belief.belief import Belief
from ahm.belief.projection import RUNNING_SHOCK_YEAR, belief_after, beliefs_after, expected_harvest, kept_shock_years
from ahm.belief.risks import FUTURES, risk_chances
from ahm.belief.summaries import Summary, chance_below_goal, estimates_of, population_values, summary_of, values_of
from ahm.decide.risks import by_risk
from ahm.decide.situation import Situation
from ahm.plan.regulations import Regulation
from ahm.support.quantiles import weighted_quantiles

# For each model. These put a median within about a twentieth of an sd.
_PARTICLES = 256


def outlooks(situation: Situation, seasons: Sequence[Regulation]) -> Iterator[dict[str, float]]:
    """For each regulation, the harvest in its season and the population after it."""
    plan = situation.plan
    belief = after_running_season(situation)
    for regulation in seasons:
        after = belief_after(plan, belief, regulation)
        harvest = expected_harvest(plan, belief, regulation, after)
        sizes, probabilities = population_values(plan, after)
        summary = summary_of(sizes, probabilities)
        below = chance_below_goal(plan, sizes, probabilities)
        yield {"harvest": harvest, "predicted": summary.pop("mean"), **summary, "chance_below_goal": below}


def reaches_goals(situation: Situation, seasons: Sequence[Regulation]) -> list[bool]:
    """For each regulation, whether every range holds its variable's median after the `plan.judged_seasons`."""
    plan = situation.plan
    belief = after_running_season(situation).equally_weighted(plan, _PARTICLES)
    years = plan.judged_seasons
    reached = []
    for season in seasons:
        *_, last = beliefs_after(plan, belief, [season] * years, kept_shock_years(years))
        medians = {name: weighted_quantiles(*values_of(plan, last, name), (0.5,))[0] for name in plan.ranges}
        reached.append(all(low <= medians[name] <= high for name, (low, high) in plan.ranges.items()))
    return reached


def estimates_after(situation: Situation, season: Regulation) -> dict[str, Summary]:
    return estimates_of(situation.plan, belief_after(situation.plan, after_running_season(situation), season))


def after_running_season(situation: Situation) -> Belief:
    belief = situation.belief.equally_weighted(situation.plan)
    if situation.running is None:
        return belief
    return belief_after(situation.plan, belief, situation.running, RUNNING_SHOCK_YEAR)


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
