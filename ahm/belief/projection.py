"""A belief carried forward under given seasons, with no survey on the way."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ahm.belief.belief import Belief, Particles
from ahm.filters.resampling import evened, resampled
from ahm.plan.parts import Regulation, Running
from ahm.plan.plan import Columns, Plan, select
from ahm.population.dynamics import advance
from ahm.population.events import chances_under
from ahm.population.shocks import even_shocks
from ahm.support.arrays import Array
from ahm.support.quantiles import weighted_quantiles
from ahm.support.reuse import Store, reusing

# Enough even shocks to put a 95% interval's coverage within 0.001.
_PARTICLES = 2048
INTERVAL = (0.025, 0.975)
# No plan can spell this, so it replaces no variable in the year after.
TAKEN = "(taken)"
_FEWEST_FUTURES = 128
# Arrays of this many numbers stay in the processor's cache.
_FUTURES_AT_ONCE = 2**15


def project(plan: Plan, belief: Belief, season: Regulation, years_left: int = 0) -> Belief:
    """For one run: the belief a year on. `years_left` more will follow, and each year has its own shocks.

    Each particle also holds what the season has `TAKEN`, if the plan has a harvest.
    """
    particles, store, wanted = {}, Store(), [plan.harvest] if plan.harvest else []
    for model in np.flatnonzero(belief.weights[0]).tolist():
        before = belief.particles[model]
        probabilities = before.probabilities if before.size > 1 else np.full((1, _PARTICLES), 1 / _PARTICLES)
        shocks = even_shocks(plan, probabilities.size, belief.age + years_left)
        with reusing(store):
            states, values = advance(plan, plan.models[model], season, before.values, shocks, *wanted)
        taken = {TAKEN: values[plan.harvest]} if plan.harvest else {}
        particles[model] = Particles(before.values | states | taken, probabilities)
    return replace(belief, particles=particles, counts={})


def expected_value(plan: Plan, belief: Belief, season: Regulation, name: str) -> float:
    """For one run: a variable's mean in a season, over the models, the particles and the noise."""
    total = 0.0
    for model in np.flatnonzero(belief.weights[0]).tolist():
        particles = belief.particles[model]
        cases = {key: np.reshape(value, (-1, 1)) for key, value in particles.values.items()}
        means = np.ravel(plan.equations(plan.models[model], season).mean(name, cases))
        total += belief.weights[0, model] * float(np.sum(means * particles.probabilities))
    return total


def population_values(plan: Plan, belief: Belief) -> tuple[Array, Array]:
    """Runs by particles of the population, over all models; and their probabilities."""
    return belief.pooled(lambda model, values: plan.population_of(values, plan.models[model]))


def chance_below_goal(plan: Plan, sizes: Array, probabilities: Array) -> float:
    """For one run; NaN if there is no goal."""
    if plan.goal is None:
        return np.nan
    return float(np.sum(probabilities * (sizes < plan.goal)) / probabilities.sum())


def summary_of(values: Array, probabilities: Array) -> dict[str, float]:
    """For one run: the mean, the ends of the 95% interval, and the median."""
    lower, median, upper = weighted_quantiles(values, probabilities, (INTERVAL[0], 0.5, INTERVAL[1])).tolist()
    mean = lower if np.ptp(values) == 0 else float(np.sum(values * probabilities))
    return {"mean": mean, "lower": lower, "median": median, "upper": upper}


def summary_of_draws(values: Array) -> dict[str, float]:
    """The same for equally likely values."""
    return summary_of(values, np.full(len(values), 1 / len(values)))


def futures_under(belief: Belief, model: int, least: int) -> int:
    """One model's share of at `least` so many futures."""
    models = int(np.count_nonzero(belief.weights.any(axis=0)))
    return max(belief.particles[model].size, least >> (models.bit_length() - 1), _FEWEST_FUTURES)


@dataclass(frozen=True, eq=False)
class Futures:
    """A belief with a particle for each future, or one for them all; and by model, how many futures there are."""

    belief: Belief
    sizes: dict[int, int]

    def of_runs(self, runs: Array) -> "Futures":
        return replace(self, belief=self.belief.of_runs(runs))


def futures_of(plan: Plan, belief: Belief, least: int) -> Futures:
    belief = evened(plan, belief)
    sizes = {model: futures_under(belief, model, least) for model in belief.particles}
    particles = {
        model: resampled(plan, each, sizes[model]) if 1 < each.size < sizes[model] else each
        for model, each in belief.particles.items()
    }
    return Futures(replace(belief, particles=particles), sizes)


def risk_chances(
    plan: Plan, belief: Belief, running: Running | None, seasons: Sequence[Regulation], least: int
) -> Array:
    """Seasons by risks by runs. At `least` so many futures are followed from each run, shared among the models."""
    return _chances(plan, futures_of(plan, belief, least), running, seasons, {})


def chances_of_choices(plan: Plan, futures: Futures, running: Running | None, chosen: Running) -> Array:
    """Risks by runs, where each run has its own season."""
    chances = np.zeros((len(plan.risks), len(chosen.numbers)))
    for season, runs, level in chosen.groups():
        theirs = running and running.of_runs(runs)
        chances[:, runs] = _chances(plan, futures.of_runs(runs), theirs, [season], level)[0]
    return chances


def _chances(
    plan: Plan, futures: Futures, running: Running | None, seasons: Sequence[Regulation], level: Columns
) -> Array:
    belief = futures.belief
    chances = np.zeros((len(seasons), len(plan.risks), belief.runs))
    groups: Sequence[tuple[Regulation | None, Array, Columns]] = [(None, np.arange(belief.runs), {})]
    groups = list(running.groups()) if running else groups
    for model, particles in belief.particles.items():
        size = futures.sizes[model]
        for season, runs, running_level in groups:
            places = np.flatnonzero(belief.weights[runs, model])
            for start in range(0, len(places), step := max(1, _FUTURES_AT_ONCE // size)):
                some, theirs = runs[places[start : start + step]], select(running_level, places[start : start + step])
                values = select(particles.values, some)
                under = chances_under(
                    plan, plan.models[model], values, season, seasons, size, theirs, select(level, some)
                )
                chances[:, :, some] += belief.weights[some, model] * under
    return chances


def estimates_of(plan: Plan, belief: Belief) -> dict[str, dict[str, float]]:
    """Each state, the population if that is not one, and the animals that it is an index of."""
    pooled = {name: belief.values_of(name) for name in plan.state_names}
    pooled[plan.population] = population_values(plan, belief)
    if animals := plan.summary.animals:
        pooled[animals] = belief.pooled(lambda m, values: plan.constants(plan.models[m], [animals], values)[animals])
    return {name: summary_of(*both) for name, both in pooled.items()}
