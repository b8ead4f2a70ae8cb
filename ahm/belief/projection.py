"""One run's belief carried forward, with no survey on the way. Every particle is projected under its own model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ahm.belief.belief import Belief
from ahm.filters.particles import Particles
from ahm.plan.plan import Plan
from ahm.plan.regulations import Regulation
from ahm.population.model import StateSpaceModel
from ahm.population.projection import project
from ahm.population.shocks import even_shocks

# Enough even shocks to put a 95% interval's coverage within 0.001.
_PARTICLES = 2048
# No plan can spell this, so it replaces no variable in the year after.
TAKEN = "(taken)"
# A chosen season meets the shocks of year 0 with or without a lag, so the season that runs before it takes the next.
RUNNING_SHOCK_YEAR = 1


def kept_shock_years(seasons: int) -> list[int]:
    """For a regulation that is kept so long. Its first season meets the shocks of the recommendation's own forecast."""
    return [0, *range(RUNNING_SHOCK_YEAR + 1, RUNNING_SHOCK_YEAR + seasons)]


def beliefs_after(
    plan: Plan, belief: Belief, seasons: Sequence[Regulation], shock_years: Sequence[int]
) -> list[Belief]:
    """The belief after each season. Its particles also hold what that season has `TAKEN`, if the plan has a harvest.

    Each season meets the shocks of its own one of the `shock_years`. Those must differ within a projection, and two
    projections that share one meet the same year. The last season is supposed to be kept.
    """
    wanted = [plan.harvest] if plan.harvest else []
    by_year: list[dict[int, Particles]] = [{} for _ in seasons]
    for number in belief.models_with_weight:
        start = belief.particles[number].at_least(_PARTICLES)
        shocks = [even_shocks(plan, start.size, belief.age + year) for year in shock_years]
        years = project(StateSpaceModel.numbered(plan, number), start.values, seasons, shocks, *wanted)
        for particles, (values, variables) in zip(by_year, years, strict=True):
            taken = {TAKEN: variables[plan.harvest]} if plan.harvest else {}
            # A state that reads no other, such as next year's weather, has only the shape of its shocks.
            by_run = {name: np.atleast_2d(value) for name, value in (values | taken).items()}
            particles[number] = Particles(by_run, start.probabilities)
    following = [*seasons[1:], seasons[-1]]
    return [
        replace(belief, particles=particles, counts={}, season=season)
        for particles, season in zip(by_year, following, strict=True)
    ]


def belief_after(plan: Plan, belief: Belief, season: Regulation, shock_year: int = 0) -> Belief:
    return beliefs_after(plan, belief, [season], [shock_year])[0]


def expected_harvest(plan: Plan, belief: Belief, season: Regulation, after: Belief | None = None) -> float:
    """Its mean in a season, over the models, the particles and the noise; NaN if the plan has no harvest.

    `after` is the belief after that season, if it is at hand.
    """
    if plan.harvest is None:
        return np.nan
    if plan.is_searched:
        # Such a plan may have too much noise for quadrature.
        taken, probabilities = (after or belief_after(plan, belief, season)).values_of(TAKEN)
        return float(np.sum(taken * probabilities))
    total = 0.0
    for number in belief.models_with_weight:
        particles = belief.particles[number]
        cases = {variable: np.reshape(value, (-1, 1)) for variable, value in particles.values.items()}
        means = StateSpaceModel.numbered(plan, number).averages(season).mean(plan.harvest, cases)
        total += belief.weights[0, number] * float(np.sum(np.ravel(means) * particles.probabilities))
    return total
