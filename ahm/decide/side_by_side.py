"""The five-year mean, this year and the proposal, for the population, the kill and all that the summary shows."""

from dataclasses import replace

import numpy as np

from ahm.belief.summaries import estimates_of
from ahm.decide.beside_record import past_kills
from ahm.decide.decision import Decision
from ahm.decide.outlook import after_running_season, estimates_after
from ahm.decide.situation import Situation
from ahm.inference.past_numbers import past_numbers
from ahm.monitoring.kills import value_on_record
from ahm.population.model import StateSpaceModel
from ahm.population.shocks import even_shocks
from ahm.support.arrays import Columns, Numeric

YEARS_IN_MEAN = 5
_FEWEST_FUTURES = 2048

Figures = dict[str, float | None]
"""The `mean` of the last five years, the `latest` and the `proposed`."""


def side_by_side(decision: Decision) -> dict[str, Figures]:
    """By variable. It is empty unless the plan has variables to `show`, a table, and advice."""
    situation = decision.situation
    plan = situation.plan
    if not plan.summary.show or not situation.history or not decision.regulation:
        return {}
    states = past_numbers(situation.work, situation.history).states
    now = estimates_of(plan, situation.belief_with_doubt)
    after = estimates_after(situation, decision.advised)
    found = {}
    for name in dict.fromkeys([plan.population, *plan.summary.show]):
        if name in now:
            by_year = {year: each[name]["median"] for year, each in states.items()}
            by_year[max(by_year)] = now[name]["median"]
            found[name] = _figures(by_year, max(by_year), after[name]["median"])
        else:
            assert situation.season is not None
            found[name] = _figures(_on_record(situation, name), situation.season - 1, _expected(decision, name))
    return found


def _figures(by_year: dict[int, float], latest: int, proposed: float) -> Figures:
    recent = [value for year, value in by_year.items() if latest - YEARS_IN_MEAN < year <= latest]
    return {"mean": float(np.mean(recent)) if recent else None, "latest": by_year.get(latest), "proposed": proposed}


def _on_record(situation: Situation, name: str) -> dict[int, float]:
    """By season, a variable of the hunt, in the years whose rows say what it was."""
    plan = situation.plan
    assert situation.record
    if name == plan.harvest:
        return {kill.season: kill.size for kill in past_kills(situation)}
    years = (*situation.record.earlier, *situation.record.years)
    values = {plan.season_after(year.year): value_on_record(plan, year, name) for year in years}
    return {season: value for season, value in values.items() if value is not None}


def _expected(decision: Decision, name: str) -> float:
    """Its mean in the advised season."""
    plan = decision.plan
    belief = after_running_season(decision.situation)
    particles = {model: each.at_least(_FEWEST_FUTURES) for model, each in belief.particles.items()}

    def in_season(model: int, values: Columns) -> Numeric:
        shocks = even_shocks(plan, particles[model].size, belief.age)
        _, variables = StateSpaceModel.numbered(plan, model).transition(values, decision.advised, shocks, name)
        return variables[name]

    values, probabilities = replace(belief, particles=particles).pooled(in_season)
    return float(np.sum(values * probabilities))
