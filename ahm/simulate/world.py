"""The true population of a simulation, which the manager sees only through counts."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ahm.arrays import Array, Numeric
from ahm.decide.dynamics import advance, as_counted, no_luck, score_names, spare_score_names
from ahm.errors import InputError
from ahm.optimize.rewards import Rewards
from ahm.phrases import listing, suggestion
from ahm.plan.parts import REWARD, Regulation
from ahm.plan.plan import Columns, Plan, select
from ahm.simulate.seasons import Seasons
from ahm.simulate.uncertainties import switched_off

Luck = dict[str, Numeric]


@dataclass(frozen=True, eq=False)
class World:
    """`plan` holds the true models and `chances` how often each is drawn.

    `seasons` has its counterpart of each of the manager's, and `regulations` the places of those on offer.
    `stilled` scores have their luck switched off.
    """

    plan: Plan
    chances: Array
    regulations: Array
    seasons: tuple[Regulation, ...]
    stilled: frozenset[str]
    tracked: tuple[str, ...]

    def draw(self, seed: int, runs: range, years: int) -> tuple[Array, Array]:
        """Each run's true model, and its scores by year, source and run. A run's draws follow from its number."""
        generators = [np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(run,))) for run in runs]
        truths = np.array([generator.choice(len(self.chances), p=self.chances) for generator in generators])
        shapes = [(years + 1, len(names)) for names in (score_names(self.plan), spare_score_names(self.plan))]
        scores = [np.hstack([generator.standard_normal(shape) for shape in shapes]) for generator in generators]
        return truths, np.stack(scores, axis=-1)

    def _luck(self, scores: Array) -> Luck:
        names = no_luck(self.plan)
        return {name: None if name in self.stilled else row[:, None] for name, row in zip(names, scores, strict=True)}

    def miscounted(self, truths: Array, states: Columns, scores: Array) -> dict[str, Array]:
        counts = {name: np.array(column) for name, column in states.items()}
        for truth in np.unique(truths) if any(state.survey for state in self.plan.states) else ():
            runs = np.flatnonzero(truths == truth)
            counted = as_counted(self.plan, self.plan.models[truth], select(states, runs), self._luck(scores[:, runs]))
            for name, column in counted.items():
                counts[name][runs] = column
        return counts

    def step(
        self, truths: Array, states: Columns, seasons: Array, scores: Array
    ) -> tuple[dict[str, Array], dict[str, Array]]:
        """Next year's states, and this year's reward and tracked variables."""
        plan = self.plan
        following = {name: np.empty((len(truths), 1)) for name in plan.state_names}
        outcomes = {name: np.empty((len(truths), 1)) for name in (REWARD, *self.tracked)}
        cases = truths * len(self.seasons) + seasons
        for case in np.unique(cases):
            runs = np.flatnonzero(cases == case)
            truth, action = divmod(int(case), len(self.seasons))
            model, regulation, here = plan.models[truth], self.seasons[action], select(states, runs)
            moved, values = advance(plan, model, regulation, here, self._luck(scores[:, runs]), *self.tracked)
            values[REWARD] = Rewards(plan, regulation, {**here, **dict.fromkeys(self.stilled)}, [model]).at([1.0])
            for name, column in following.items():
                column[runs] = moved[name]
            for name, column in outcomes.items():
                column[runs] = values[name]
        for state in plan.states:
            following[state.name][np.abs(following[state.name]) < state.negligible] = 0
        return following, outcomes


def make_world(
    seasons: Seasons,
    weights: Array,
    truth: str | None,
    truth_plan: Plan | None,
    without: Iterable[str],
    track: Iterable[str],
) -> World:
    plan = seasons.plan
    true_plan = truth_plan or plan
    chances = true_plan.priors if truth_plan else weights
    if truth is not None:
        chances = np.eye(len(true_plan.models))[true_plan.model_index(truth, "--truth")]
    if set(true_plan.state_names) != set(plan.state_names):
        raise InputError(f"--truth-plan: {true_plan.source} must have the same states: {listing(plan.state_names)}")
    regulations = np.array([true_plan.regulation_index(name, "--truth-plan") for name in plan.regulation_names])
    tracked = tuple(dict.fromkeys(filter(None, [true_plan.harvest, *track])))
    for name in tracked:
        if name not in true_plan.variables:
            raise InputError(
                f"--track: {true_plan.source} has no variable {name!r}{suggestion(name, true_plan.variables)}"
            )
    stilled = frozenset(score for scores in switched_off(true_plan, without).values() for score in scores)
    return World(true_plan, chances, regulations, seasons.under(true_plan, regulations), stilled, tracked)
