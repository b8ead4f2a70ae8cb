"""The operating model: the true population of a simulation, which the manager sees only through counts."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ahm.belief.face_value import at_face_value
from ahm.decide.situation import Situation
from ahm.filters.particles import Particles
from ahm.plan.naming import model_index, regulation_index
from ahm.plan.plan import Plan
from ahm.plan.regulations import Regulation, SeasonsByRun
from ahm.population.model import StateSpaceModel
from ahm.population.observation import Observation, Routine, routine_of
from ahm.population.posterior import NOTHING_LEARNED, Posterior
from ahm.population.rewards import Rewards
from ahm.population.shocks import Shocks, no_shocks, shock_names, spare_shock_names
from ahm.simulation.seasons import Seasons
from ahm.simulation.uncertainties import switched_off
from ahm.support.arrays import Array, select
from ahm.support.errors import keyword_fault
from ahm.support.phrases import listing, suggestion

# Arrays of this many numbers stay in the processor's cache.
_AT_ONCE = 2**16


@dataclass(frozen=True, eq=False)
class Truth:
    """By run: the true model's number, and as columns its parameters and the present states."""

    models: Array
    parameters: dict[str, Array]
    states: dict[str, Array]

    def values(self, runs: Array) -> dict[str, Array]:
        return select(self.parameters | self.states, runs)


@dataclass(frozen=True, eq=False)
class OperatingModel:
    """`plan` holds the true models and `probabilities` how often each is drawn. `start` has each one's particles.

    `seasons` has its counterpart of each of the manager's, and `regulations` the places of those on offer.
    `switched_off` names the shocks that are not drawn.
    """

    plan: Plan
    posterior: Posterior
    probabilities: Array
    start: dict[int, Particles]
    routine: Routine
    regulations: Array
    seasons: tuple[Regulation, ...]
    switched_off: frozenset[str]
    tracked: tuple[str, ...]

    def draw(self, seed: int, runs: Sequence[int], years: int) -> tuple[Truth, Array]:
        """Each run's truth, and its shocks by year, source and run. A run's draws follow from its number."""
        numbers, places = np.unique(runs, return_inverse=True)
        generators = [np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(run,))) for run in numbers.tolist()]
        models = np.array([generator.choice(len(self.probabilities), p=self.probabilities) for generator in generators])
        shapes = [(years + 1, len(names)) for names in (shock_names(self.plan), spare_shock_names(self.plan))]
        shocks = [np.hstack([generator.standard_normal(shape) for shape in shapes]) for generator in generators]
        chances = np.array([generator.random() for generator in generators])
        return self._first_truth(models[places], chances[places]), np.stack(shocks, axis=-1)[..., places]

    def _first_truth(self, models: Array, chances: Array) -> Truth:
        plan = self.plan
        values = {name: np.empty((len(models), 1)) for name in (*plan.unknown_names, *plan.state_names)}
        for model in np.unique(models).tolist():
            runs, particles = models == model, self.start[model]
            picks = np.searchsorted(np.cumsum(particles.probabilities)[:-1], chances[runs])
            found = plan.constants(plan.models[model], plan.unknown_names, particles.values)
            for name, column in values.items():
                column[runs, 0] = np.broadcast_to(found[name], particles.probabilities.shape)[0, picks]
        return Truth(
            models, *({name: values[name] for name in names} for names in (plan.unknown_names, plan.state_names))
        )

    def _shocks(self, shocks: Array) -> Shocks:
        names = no_shocks(self.plan)
        return {
            name: None if name in self.switched_off else row[:, None] for name, row in zip(names, shocks, strict=True)
        }

    def counted(self, truth: Truth, shocks: Array) -> Observation:
        if not self.plan.surveys:
            return Observation({name: truth.states[name] for name in self.routine.exactly})
        whole = Observation()
        for model in np.unique(truth.models):
            runs = np.flatnonzero(truth.models == model)
            values, drawn = truth.values(runs), self._shocks(shocks[:, runs])
            found = StateSpaceModel.numbered(self.plan, model).observe(values, drawn, self.routine)
            for part, columns in zip(vars(whole).values(), vars(found).values(), strict=True):
                for name, column in columns.items():
                    part.setdefault(name, np.empty((len(truth.models), 1)))[runs] = column
        return whole

    def step(self, truth: Truth, seasons: Array, shocks: Array) -> tuple[Truth, dict[str, Array]]:
        """Next year's truth, and this year's tracked variables."""
        plan, truths = self.plan, truth.models
        following = {name: np.empty((len(truths), 1)) for name in plan.state_names}
        outcomes = {name: np.empty((len(truths), 1)) for name in self.tracked}
        for number in np.unique(truths):
            runs = np.flatnonzero(truths == number)
            model = StateSpaceModel.numbered(plan, number)
            their_seasons = SeasonsByRun(self.seasons, seasons[runs])
            their_shocks = self._shocks(shocks[:, runs])
            states, variables = model.transition_by_run(truth.values(runs), their_seasons, their_shocks, *self.tracked)
            for name, column in following.items():
                column[runs] = states[name]
            for name, column in outcomes.items():
                column[runs] = variables[name]
        for state in plan.states:
            following[state.name][np.abs(following[state.name]) < state.negligible] = 0
        return replace(truth, states=following), outcomes

    def rewards(self, truth: Truth, states: dict[str, Array], seasons: Array) -> Array:
        """From runs by years of states and seasons, each year's expected reward under the run's true model."""
        plan, rewards, off = self.plan, np.empty(seasons.shape), dict.fromkeys(self.switched_off)
        cases = truth.models[:, None] * len(self.seasons) + seasons
        for case in np.unique(cases).tolist():
            model = StateSpaceModel.numbered(plan, case // len(self.seasons))
            season = self.seasons[case % len(self.seasons)]
            given = frozenset([*truth.parameters, *states, *off])
            nodes = max(
                len(model.averages(season).nodes((term,), given).probabilities) for term in plan.objective.terms
            )
            places, step = np.argwhere(cases == case), max(1, _AT_ONCE // nodes)
            for start in range(0, len(places), step):
                runs, years = places[start : start + step].T
                here = select(truth.parameters, runs) | {name: each[runs, years, None] for name, each in states.items()}
                rewards[runs, years] = np.ravel(Rewards([model], season, {**here, **off}).at([1.0]))
        return rewards


def make_operating_model(
    seasons: Seasons,
    situation: Situation,
    truth: str | None,
    other: Situation | Plan | None,
    without: Sequence[str],
    track: Iterable[str],
) -> OperatingModel:
    """`other` is another plan for the truth, with its own situation if it has parameters to draw."""
    plan = seasons.plan
    true_plan = other.plan if isinstance(other, Situation) else other or plan
    probabilities = true_plan.priors if other else situation.weights
    if truth is not None:
        probabilities = np.eye(len(true_plan.models))[model_index(true_plan, truth, "truth")]
    if set(true_plan.state_names) != set(plan.state_names):
        raise keyword_fault("truth_plan", f"{true_plan.source} must have the same states: {listing(plan.state_names)}")
    regulations = np.array([regulation_index(true_plan, name, "truth_plan") for name in plan.regulation_names])
    tracked = tuple(dict.fromkeys(filter(None, [true_plan.harvest, *track])))
    for name in tracked:
        if name not in true_plan.variables:
            raise keyword_fault(
                "track", f"{true_plan.source} has no variable {name!r}{suggestion(name, true_plan.variables)}"
            )
    off = frozenset(name for shocks in switched_off(true_plan, without).values() for name in shocks)
    belief = (other if isinstance(other, Situation) else situation).belief
    belief = (
        at_face_value(true_plan if isinstance(other, Situation) else plan, belief) if "survey" in without else belief
    )
    start = (
        dict.fromkeys(range(len(true_plan.models)), belief.pooled_states(plan))
        if isinstance(other, Plan)
        else belief.particles
    )
    routine, theirs = routine_of(true_plan, situation.record), seasons.under(true_plan, regulations)
    if missing := {*routine_of(plan, situation.record).exactly, *(s.name for s in plan.surveys)} - {*true_plan.columns}:
        raise keyword_fault(
            "truth_plan", f"{true_plan.source} must have the same surveys, and lacks {listing(sorted(missing))}"
        )
    posterior = NOTHING_LEARNED if isinstance(other, Plan) else (other or situation).posterior
    return OperatingModel(true_plan, posterior, probabilities, start, routine, regulations, theirs, off, tracked)
