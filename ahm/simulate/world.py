"""The true population of a simulation, which the manager sees only through counts."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ahm.arrays import Array, Numeric
from ahm.decide.dynamics import advance, as_counted, error_score, score_names, survey_score
from ahm.errors import InputError
from ahm.optimize.rewards import Rewards
from ahm.phrases import listing, suggestion
from ahm.plan.distributions import score_name
from ahm.plan.parts import REWARD
from ahm.plan.plan import Columns, Plan, select

UNCERTAINTIES = ("environment", "control", "survey", "model")
Luck = dict[str, Numeric]


@dataclass(frozen=True, eq=False)
class World:
    """`plan` holds the true models and `chances` how often each is drawn.

    `regulations` gives the place in it of each of the manager's. `stilled` scores have their luck switched off.
    """

    plan: Plan
    chances: Array
    regulations: Array
    stilled: frozenset[str]
    tracked: tuple[str, ...]

    def draw(self, seed: int, runs: range, years: int) -> tuple[Array, Array]:
        """Each run's true model, and its scores by year, source and run. A run's draws follow from its number."""
        generators = [np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(run,))) for run in runs]
        truths = np.array([generator.choice(len(self.chances), p=self.chances) for generator in generators])
        shape = (years + 1, len(score_names(self.plan)))
        return truths, np.stack([generator.standard_normal(shape) for generator in generators], axis=-1)

    def _luck(self, scores: Array) -> Luck:
        names = score_names(self.plan)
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
        cases = truths * len(plan.regulations) + self.regulations[seasons]
        for case in np.unique(cases):
            runs = np.flatnonzero(cases == case)
            truth, action = divmod(int(case), len(plan.regulations))
            model, regulation, here = plan.models[truth], plan.regulations[action], select(states, runs)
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
    plan: Plan, weights: Array, truth: str | None, truth_plan: Plan | None, without: Iterable[str], track: Iterable[str]
) -> World:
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
    return World(true_plan, chances, regulations, _stilled(true_plan, without), tracked)


def _stilled(plan: Plan, without: Iterable[str]) -> frozenset[str]:
    natural = plan.dynamics(plan.regulation_variables)
    control = plan.reach(*sorted(plan.regulation_variables)) - (natural - plan.regulation_variables)
    scores = {
        "environment": [
            *map(error_score, plan.states),
            *(score_name(n) for n in plan.random_names if n not in control),
        ],
        "control": [score_name(name) for name in plan.random_names if name in control],
        "survey": [*map(survey_score, plan.states)],
        "model": [],
    }
    for name in without:
        if name not in scores:
            raise InputError(f"--without: unknown uncertainty {name!r}{suggestion(name, UNCERTAINTIES)}")
    return frozenset(score for name in without for score in scores[name])
