"""A strategy at work on many runs: what it believes, and what it chooses."""

from dataclasses import replace

import numpy as np

from ahm.belief.belief import Belief, index_values
from ahm.belief.risks import chances_of_choices, futures_of
from ahm.belief.updating import update_runs
from ahm.decide.rules.rule import MANAGERS_FUTURES
from ahm.filters.particles import Particles
from ahm.filters.resampling import resampled
from ahm.plan.levers import PastSeasons
from ahm.plan.regulations import SeasonsByRun
from ahm.population.observation import Observation
from ahm.simulation.strategies import Strategy
from ahm.simulation.trial import Trial
from ahm.support.arrays import Array, Columns, next_power_of_two

_PARTICLE_BUDGET = 1024
_LEAST_PARTICLES = 128


def particles_for_each_run(models: int) -> int:
    """For each model. With a quarter as many the low tail is lost, and the threshold herd collapses 5% of the time."""
    return max(_LEAST_PARTICLES, _PARTICLE_BUDGET // next_power_of_two(models))


class Manager:
    """`told` is the weight of 1 on each run's true model. `latest` holds the last count of each column."""

    def __init__(self, trial: Trial, strategy: Strategy, told: Array) -> None:
        self.trial, self.strategy, self.told, runs = trial, strategy, told, len(told)
        self.plan = plan = trial.plan.counted_exactly() if "survey" in trial.without else trial.plan
        self.latest = {name: np.full((runs, 1), count) for name, count in trial.counts.items()}
        self.past = PastSeasons.of(plan, trial.past_seasons, runs)
        start = trial.belief
        weights = told if "model" in trial.without else np.tile(start.weights, (runs, 1))
        is_told = (strategy.knows_truth or "model" in trial.without) and trial.operating_model.plan is trial.plan
        models = np.flatnonzero(start.weights[0] + (trial.operating_model.probabilities if is_told else 0))
        self.learns = strategy.learns and np.count_nonzero(weights[0]) > 1
        is_hidden = not plan.is_certain or trial.survey_every > 1
        self.filters = self.learns or (strategy.reads_belief and is_hidden)
        self.size = particles_for_each_run(max(len(models), trial.models))
        kept = models.tolist() if self.filters or strategy.reads_belief else []
        particles = {model: self._thinned(start.particles[model]) for model in kept}
        self.belief = replace(start, particles=particles).repeated(runs).with_weights(weights)

    def _thinned(self, particles: Particles) -> Particles:
        return resampled(self.plan, particles, self.size) if particles.size > 1 else particles

    @property
    def as_counted(self) -> dict[str, Array]:
        """What the law is judged on. A manager with no belief has only the latest counts."""
        if self.belief.particles:
            return self.belief.as_counted(self.plan)
        plan, runs = self.trial.plan, len(self.told)
        first = {name: np.tile(value, (runs, 1)) for name, value in self.trial.belief.face_value(plan).items()}
        counted = {s.name: self.latest[c] for s in plan.states if (c := plan.column_counting(s, self.latest))}
        return first | counted | index_values(plan, self.latest)

    def choose(self, year: int, running: SeasonsByRun | None) -> Array:
        strategy, belief = self.strategy, self.belief
        rule = strategy.first_rule if year == 0 and strategy.first_rule else strategy.rule
        if strategy.knows_truth:
            belief = self._knowing_the_model()
        if strategy.is_users:
            belief = replace(belief, counts=self.latest)
        chosen = rule.choose(belief, running, self.past)
        if self.plan.change_limits.is_stated:
            self.past = self.past.followed_by(self.plan, SeasonsByRun(self.trial.seasons.all, chosen))
        return chosen

    def _knowing_the_model(self) -> Belief:
        belief = self.belief
        if self.trial.operating_model.plan is self.trial.plan:
            return belief.with_weights(self.told)
        states = resampled(self.plan, belief.pooled_states(self.plan), 1 if belief.is_exact else self.size)
        return replace(belief.with_weights(self.told), particles=dict.fromkeys(range(self.told.shape[1]), states))

    def stated_chances(self, chosen: Array, running: SeasonsByRun | None) -> Array:
        """Risks by runs: what this manager would tell the committee of its choice; NaN for a user's own rule."""
        if not self.plan.risks or self.strategy.is_users:
            return np.full((len(self.plan.risks), len(chosen)), np.nan)
        futures = futures_of(self.plan, self.belief, MANAGERS_FUTURES)
        return chances_of_choices(self.plan, futures, running, SeasonsByRun(self.trial.seasons.all, chosen))

    def observe(self, seasons: SeasonsByRun, observation: Observation, truth: Columns) -> None:
        """With survey error switched off, the manager sees the `truth`."""
        self.latest |= observation.counts
        observation = Observation(dict(truth)) if "survey" in self.trial.without else observation
        weights = self.belief.weights
        if self.filters:
            self.belief = update_runs(self.plan, self.belief, seasons, observation, self.size)
            self.belief = self.belief if self.learns else self.belief.with_weights(weights)
        elif self.belief.particles:
            self.belief = Belief.certain(weights, observation.counts)
