"""The chance of each of a plan's risks, from a belief: sum over models m of weights[m] P(event | m).

Each P(event | m) is the share of simulated futures, started from that model's particles, in which the event happens.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ahm.belief.belief import Belief
from ahm.filters.particles import PARTICLES_AT_ONCE
from ahm.filters.resampling import resampled
from ahm.plan.plan import Plan
from ahm.plan.regulations import Regulation, SeasonsByRun
from ahm.population.events import chances_under
from ahm.population.model import StateSpaceModel
from ahm.population.risk_curves import chances_by_halving, has_steady_risks
from ahm.support.arrays import Array, batches, last_power_of_two

# For this year's advice, and for a simulated manager's. The second puts a chance within about 0.01.
FUTURES = 2**14
_MANAGERS_FUTURES = 512
_FEWEST_FUTURES = 128


@dataclass(frozen=True, eq=False)
class Futures:
    """A belief with a particle for each future, or one for them all; and by model, how many futures there are."""

    belief: Belief
    sizes: dict[int, int]

    def of_runs(self, runs: Array) -> "Futures":
        return replace(self, belief=self.belief.of_runs(runs))


FuturesFor = Callable[[Plan, Belief], Futures]


def _share_of(belief: Belief, futures: int) -> int:
    """For one model. Sobol points are most even in powers of two."""
    return max(futures // last_power_of_two(len(belief.models_with_weight)), _FEWEST_FUTURES)


def futures_under(belief: Belief, model: int, least: int) -> int:
    """One model's share of at `least` so many futures, or one for each particle if that is more."""
    return max(belief.particles[model].size, _share_of(belief, least))


def futures_of(plan: Plan, belief: Belief, least: int = FUTURES) -> Futures:
    sizes = {model: futures_under(belief, model, least) for model in belief.models_with_weight}
    return _in_sizes(plan, belief, sizes)


def managers_futures(plan: Plan, belief: Belief) -> Futures:
    """A simulated manager's. Learning parameters takes more particles than judging a risk does."""
    if not plan.unknown_names:
        return futures_of(plan, belief, _MANAGERS_FUTURES)
    return _in_sizes(plan, belief, dict.fromkeys(belief.models_with_weight, _share_of(belief, _MANAGERS_FUTURES)))


def _in_sizes(plan: Plan, belief: Belief, sizes: dict[int, int]) -> Futures:
    particles = {}
    for model, size in sizes.items():
        each = belief.particles[model]
        particles[model] = resampled(plan, each, size) if each.size > 1 else each
    return Futures(replace(belief, particles=particles), sizes)


def risk_chances(
    plan: Plan, belief: Belief, running: SeasonsByRun | None, seasons: Sequence[Regulation], least: int
) -> Array:
    """Seasons by risks by runs. At `least` so many futures are followed from each run, shared among the models."""
    return chances_of_seasons(plan, futures_of(plan, belief, least), running, seasons)


def chances_to_choose_by(plan: Plan, futures: Futures, running: SeasonsByRun | None) -> Array:
    """Regulations by risks by runs. Each is on the right side of its limit, but may be rough if it is far from that."""
    if not has_steady_risks(plan):
        return chances_of_seasons(plan, futures, running, plan.regulations)

    def simulate(seasons: SeasonsByRun, runs: Array) -> Array:
        return chances_of_choices(plan, futures.of_runs(runs), running and running.of_runs(runs), seasons)

    return chances_by_halving(plan, futures.belief.runs, simulate)


def chances_of_choices(plan: Plan, futures: Futures, running: SeasonsByRun | None, chosen: SeasonsByRun) -> Array:
    """Risks by runs, where each run has its own season."""
    chances = np.zeros((len(plan.risks), len(chosen.numbers)))
    for season, runs in chosen.groups():
        their_running = running and running.of_runs(runs)
        chances[:, runs] = chances_of_seasons(plan, futures.of_runs(runs), their_running, [season])[0]
    return chances


def chances_of_seasons(
    plan: Plan, futures: Futures, running: SeasonsByRun | None, seasons: Sequence[Regulation]
) -> Array:
    """Seasons by risks by runs."""
    belief = futures.belief
    chances = np.zeros((len(seasons), len(plan.risks), belief.runs))
    groups: list[tuple[Regulation | None, Array]] = [(None, np.arange(belief.runs))]
    if running:
        groups = list(running.groups())
    for number, particles in belief.particles.items():
        model = StateSpaceModel.numbered(plan, number)
        size = futures.sizes[number]
        for running_season, their_runs in groups:
            with_weight = np.flatnonzero(belief.weights[their_runs, number])
            for batch in batches(len(with_weight), PARTICLES_AT_ONCE // size):
                places = with_weight[batch]
                runs = their_runs[places]
                first = running_season and running_season.of_runs(places)
                kept = [season.of_runs(runs) for season in seasons]
                under_model = chances_under(model, particles.of_runs(runs).values, first, kept, size)
                chances[:, :, runs] += belief.weights[runs, number] * under_model
    return chances
