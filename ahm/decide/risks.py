"""This year's risks, and what their limits leave to choose from."""

import functools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ahm.belief.risks import FUTURES, futures_under, risk_chances
from ahm.decide.rules.rule import ValueRule
from ahm.decide.situation import Situation
from ahm.optimize.constraints import Constraints, choose
from ahm.plan.levers import PastSeasons
from ahm.plan.plan import Plan
from ahm.plan.regulations import Regulation
from ahm.population.events import excess_over_limits
from ahm.support.arrays import Array
from ahm.support.cache import Shelf
from ahm.support.notices import Notice, warning
from ahm.support.phrases import listing, percent

# No committee would be troubled by a doubt between levels that are within this share of each other.
_ALIKE = 0.15
SD_OF_EVEN_CHANCE = 0.5
# A chance within so many standard errors of its limit may lie on either side.
_STANDARD_ERRORS = 2
_CHANCES = Shelf("chances", 8)
_VALUES = Shelf("this year's action values", 12, worth_sending=False)


def by_risk(plan: Plan, chances: Array) -> dict[str, float]:
    return {risk.name: float(chance) for risk, chance in zip(plan.risks, chances, strict=True)}


def chances_at(situation: Situation, plan: Plan) -> Array:
    """A plan's regulations by risks, as one case."""

    def simulate() -> Array:
        return risk_chances(plan, situation.belief, situation.running_in_one_run, plan.regulations, FUTURES)

    return situation.work.cache.get(_CHANCES, (situation, plan.regulations), simulate)


def unlimited_values_at(situation: Situation, rule: ValueRule) -> Array:
    """A rule's action values as one column, -inf where the law bars a regulation."""
    work_out = functools.partial(rule.action_values, situation.belief, situation.running_in_one_run)
    return situation.work.cache.get(_VALUES, (situation, rule), work_out)


def values_at(situation: Situation, rule: ValueRule) -> Array:
    """A rule's action values as one column, -inf where the law or a limit bars a regulation."""
    plan = rule.plan
    chances = chances_at(situation, plan) if plan.limited_risks else None
    constraints = Constraints(plan, chances, PastSeasons.of(plan, situation.past_seasons))
    return constraints.applied_to(unlimited_values_at(situation, rule))


def chance_error(situation: Situation) -> float:
    """The Monte Carlo standard error of an even chance, as if the futures and the draws were independent."""
    weights = situation.weights
    models = np.flatnonzero(weights).tolist()
    # As a share of the variance of one future.
    variance = sum(weights[model] ** 2 / futures_under(situation.belief, model, FUTURES) for model in models)
    if situation.history and (effective_draws := situation.history.steps[-1].effective_draws):
        # The draws leave about half of a future's variance to its own shocks.
        variance += 0.5 / effective_draws
    return float(SD_OF_EVEN_CHANCE * np.sqrt(variance))


def limit_warnings(
    situation: Situation, constraints: Constraints, values: Array, tie: float, place: int
) -> Iterator[Notice]:
    """Says so if no regulation meets the limits, or if the choice rests on a chance too near its limit to tell.

    The `values` are those of the constraints' regulations, among which the choice has this `place`.
    """
    plan = situation.plan
    chances = constraints.chances
    if not plan.limited_risks or chances is None or constraints.numbers is None:
        return
    chosen = plan.regulations[constraints.numbers[place]]
    if excess_over_limits(plan, chances)[place, 0]:
        over = [
            f'{percent(chance)} of "{plan.labels.of(risk.name)}", against a limit of {percent(risk.limit)}'
            for risk, chance in zip(plan.risks, chances[place, :, 0], strict=True)
            if risk.limit is not None and chance > risk.limit
        ]
        yield warning(
            "no_choice_meets_limit",
            f"No choice meets the limit. The least risky is {plan.labels.of(chosen.name)}, with a chance of "
            f"{listing(over)}.",
        )
        return
    sds = np.sqrt(chances.clip(0, 1) * (1 - chances).clip(0, 1))
    margin = _STANDARD_ERRORS * chance_error(situation) * sds / SD_OF_EVEN_CHANCE
    for shifted in (chances + margin, chances - margin):
        other = choose(values[:, None], replace(constraints, chances=shifted), tie)[0]
        rival = plan.regulations[constraints.numbers[other]]
        if other != place and not _are_alike(chosen, rival):
            yield warning(
                "chance_near_limit",
                f"A chance lies too near its limit to tell on which side, so {plan.labels.of(rival.name)} has as good "
                f"a claim as {plan.labels.of(chosen.name)}. The limit itself decides between them.",
            )
            return


def _are_alike(one: Regulation, other: Regulation) -> bool:
    """A small lever's change is judged beside the largest lever."""
    if one.family != other.family or not one.levels:
        return False
    largest = max(map(abs, [*one.levels.values(), *other.levels.values()]))
    return all(abs(level - other.levels[lever]) <= _ALIKE * largest for lever, level in one.levels.items())


def chances_with(situation: Situation, season: Regulation) -> dict[str, float]:
    """By risk, for a season that need not be on offer."""
    plan = situation.plan
    if not plan.risks:
        return {}
    chances = risk_chances(plan, situation.belief, situation.running_in_one_run, [season], FUTURES)[0, :, 0]
    return by_risk(plan, chances)
