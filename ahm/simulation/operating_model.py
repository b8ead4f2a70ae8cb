"""The operating model: the true population of a simulation, which the manager sees only through counts."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ahm.arrays import Array
from ahm.errors import InputError
from ahm.phrases import listing, suggestion
from ahm.plan.parts import REWARD, Regulation
from ahm.plan.plan import Columns, Plan, select
from ahm.population.counting import as_counted
from ahm.population.dynamics import advance
from ahm.population.rewards import Rewards
from ahm.population.shocks import Shocks, no_shocks, shock_names, spare_shock_names
from ahm.simulation.seasons import Seasons
from ahm.simulation.uncertainties import switched_off


@dataclass(frozen=True, eq=False)
class OperatingModel:
    """`plan` holds the true models and `probabilities` how often each is drawn.

    `seasons` has its counterpart of each of the manager's, and `regulations` the places of those on offer.
    `switched_off` names the shocks that are not drawn.
    """

    plan: Plan
    probabilities: Array
    regulations: Array
    seasons: tuple[Regulation, ...]
    switched_off: frozenset[str]
    tracked: tuple[str, ...]

    def draw(self, seed: int, runs: range, years: int) -> tuple[Array, Array]:
        """Each run's true model, and its shocks by year, source and run. A run's draws follow from its number."""
        generators = [np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(run,))) for run in runs]
        truths = np.array([generator.choice(len(self.probabilities), p=self.probabilities) for generator in generators])
        shapes = [(years + 1, len(names)) for names in (shock_names(self.plan), spare_shock_names(self.plan))]
        shocks = [np.hstack([generator.standard_normal(shape) for shape in shapes]) for generator in generators]
        return truths, np.stack(shocks, axis=-1)

    def _shocks(self, shocks: Array) -> Shocks:
        names = no_shocks(self.plan)
        return {
            name: None if name in self.switched_off else row[:, None] for name, row in zip(names, shocks, strict=True)
        }

    def counted(self, truths: Array, states: Columns, shocks: Array) -> dict[str, Array]:
        counts = {name: np.array(column) for name, column in states.items()}
        for truth in np.unique(truths) if any(state.survey for state in self.plan.states) else ():
            runs = np.flatnonzero(truths == truth)
            counted = as_counted(
                self.plan, self.plan.models[truth], select(states, runs), self._shocks(shocks[:, runs])
            )
            for name, column in counted.items():
                counts[name][runs] = column
        return counts

    def step(
        self, truths: Array, states: Columns, seasons: Array, shocks: Array
    ) -> tuple[dict[str, Array], dict[str, Array]]:
        """Next year's states, and this year's reward and tracked variables."""
        plan = self.plan
        following = {name: np.empty((len(truths), 1)) for name in plan.state_names}
        outcomes = {name: np.empty((len(truths), 1)) for name in (REWARD, *self.tracked)}
        # Runs that share a true model and a season move together.
        cases = truths * len(self.seasons) + seasons
        for case in np.unique(cases):
            runs = np.flatnonzero(cases == case)
            truth, action = divmod(int(case), len(self.seasons))
            model, regulation, here = plan.models[truth], self.seasons[action], select(states, runs)
            moved, values = advance(plan, model, regulation, here, self._shocks(shocks[:, runs]), *self.tracked)
            values[REWARD] = Rewards(plan, regulation, {**here, **dict.fromkeys(self.switched_off)}, [model]).at([1.0])
            for name, column in following.items():
                column[runs] = moved[name]
            for name, column in outcomes.items():
                column[runs] = values[name]
        for state in plan.states:
            following[state.name][np.abs(following[state.name]) < state.negligible] = 0
        return following, outcomes


def make_operating_model(
    seasons: Seasons,
    weights: Array,
    truth: str | None,
    truth_plan: Plan | None,
    without: Iterable[str],
    track: Iterable[str],
) -> OperatingModel:
    plan = seasons.plan
    true_plan = truth_plan or plan
    probabilities = true_plan.priors if truth_plan else weights
    if truth is not None:
        probabilities = np.eye(len(true_plan.models))[true_plan.model_index(truth, "truth")]
    if set(true_plan.state_names) != set(plan.state_names):
        raise InputError(f"truth_plan: {true_plan.source} must have the same states: {listing(plan.state_names)}")
    regulations = np.array([true_plan.regulation_index(name, "truth_plan") for name in plan.regulation_names])
    tracked = tuple(dict.fromkeys(filter(None, [true_plan.harvest, *track])))
    for name in tracked:
        if name not in true_plan.variables:
            raise InputError(
                f"track: {true_plan.source} has no variable {name!r}{suggestion(name, true_plan.variables)}"
            )
    off = frozenset(name for shocks in switched_off(true_plan, without).values() for name in shocks)
    return OperatingModel(true_plan, probabilities, regulations, seasons.under(true_plan, regulations), off, tracked)
