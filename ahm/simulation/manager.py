"""A strategy at work on many runs: what it believes, and what it chooses."""

from dataclasses import replace

import numpy as np

from ahm.belief.belief import Belief, index_values
from ahm.belief.risks import chances_of_choices, managers_futures
from ahm.belief.updating import given_season_counts, update_runs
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
    """`true_weights` are 1 on each run's true model. `latest` holds the last count of each column."""

    def __init__(self, trial: Trial, strategy: Strategy, true_weights: Array) -> None:
        runs = len(true_weights)
        self.trial = trial
        self.strategy = strategy
        self.true_weights = true_weights
        self.plan = trial.plan.counted_exactly() if "survey" in trial.without else trial.plan
        self.latest = {name: np.full((runs, 1), count) for name, count in trial.counts.items()}
        self.past = PastSeasons.of(self.plan, trial.past_seasons, runs)

        start = trial.belief
        weights = true_weights if "model" in trial.without else np.tile(start.weights, (runs, 1))
        is_hidden = not self.plan.is_certain or trial.survey_every > 1
        self.learns = strategy.learns and np.count_nonzero(weights[0]) > 1
        self.filters = self.learns or (strategy.reads_belief and is_hidden)

        models = self._possible_models()
        self.size = particles_for_each_run(max(len(models), trial.models))
        particles = {}
        if self.filters or strategy.reads_belief:
            particles = {model: self._thinned(start.particles[model]) for model in models}
        self.belief = replace(start, particles=particles).repeated(runs).with_weights(weights)

    def _possible_models(self) -> list[int]:
        """Those with any weight, and any others that the manager may be told are true."""
        trial = self.trial
        weights = trial.belief.weights[0]
        is_told = self.strategy.knows_truth or "model" in trial.without
        if is_told and trial.truth_is_in_plan:
            weights = weights + trial.operating_model.probabilities
        return np.flatnonzero(weights).tolist()

    def _thinned(self, particles: Particles) -> Particles:
        return resampled(self.plan, particles, self.size) if particles.size > 1 else particles

    @property
    def as_counted(self) -> dict[str, Array]:
        """What the law is judged on. A manager with no belief has only the latest counts."""
        if self.belief.particles:
            return self.belief.as_counted(self.plan)
        plan = self.trial.plan
        runs = len(self.true_weights)
        values = {name: np.tile(value, (runs, 1)) for name, value in self.trial.belief.face_value(plan).items()}
        for state in plan.states:
            if column := plan.column_counting(state, self.latest):
                values[state.name] = self.latest[column]
        return values | index_values(plan, self.latest)

    def choose(self, running: SeasonsByRun | None, is_first_year: bool) -> tuple[SeasonsByRun, Array]:
        """Each run's season; and risks by runs of the chances that the manager would tell the committee."""
        strategy = self.strategy
        rule = strategy.rule
        if is_first_year and strategy.first_rule:
            rule = strategy.first_rule
        belief = self._knowing_the_model() if strategy.knows_truth else self.belief
        if strategy.is_users:
            belief = replace(belief, counts=self.latest)
        numbers, chances = rule.choose(belief, running, self.past)
        chosen = SeasonsByRun(self.trial.seasons.all, numbers)
        if self.plan.change_limits.is_stated:
            self.past = self.past.followed_by(self.plan, chosen)
        return chosen, self._chances_of(chosen, running) if chances is None else chances

    def _knowing_the_model(self) -> Belief:
        informed = self.belief.with_weights(self.true_weights)
        if self.trial.truth_is_in_plan:
            return informed
        # The manager has no particles for another plan's models, so each of those gets the pooled states.
        size = 1 if self.belief.is_exact else self.size
        states = resampled(self.plan, self.belief.pooled_states(self.plan), size)
        true_models = range(self.true_weights.shape[1])
        return replace(informed, particles=dict.fromkeys(true_models, states))

    def _chances_of(self, chosen: SeasonsByRun, running: SeasonsByRun | None) -> Array:
        """They are NaN for a user's own rule."""
        if not self.plan.risks or self.strategy.is_users:
            return np.full((len(self.plan.risks), len(chosen.numbers)), np.nan)
        futures = managers_futures(self.plan, self.belief)
        return chances_of_choices(self.plan, futures, running, chosen)

    def end_season(self, seasons: SeasonsByRun, observation: Observation) -> None:
        """Take in what is known only once a season is over: its own counts, and the covariates that acted on it."""
        self.belief = self.belief.with_values(observation.inputs)
        if self.filters and observation.counts and "survey" not in self.trial.without:
            self._believe(given_season_counts(self.plan, self.belief, seasons, observation, self.size))

    def observe(self, seasons: SeasonsByRun, observation: Observation, truth: Columns) -> None:
        """With survey error switched off, the manager sees the `truth`."""
        self.latest |= observation.counts
        if "survey" in self.trial.without:
            observation = Observation(dict(truth), inputs=observation.inputs)
        if self.filters:
            self._believe(update_runs(self.plan, self.belief, seasons, observation, self.size))
        elif self.belief.particles:
            self.belief = Belief.certain(self.belief.weights, observation.counts)
        self.belief = self.belief.with_values(observation.inputs)

    def _believe(self, updated: Belief) -> None:
        self.belief = updated if self.learns else updated.with_weights(self.belief.weights)
