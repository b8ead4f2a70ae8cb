"""The operating model: the true population of a simulation, which the manager sees only through counts."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ahm.belief.face_value import at_face_value
from ahm.decide.situation import Situation
from ahm.filters.particles import Particles
from ahm.plan.levers import levers_of
from ahm.plan.naming import model_index, regulation_index
from ahm.plan.plan import Plan
from ahm.plan.regulations import Regulation, SeasonsByRun
from ahm.population.events import season_variables
from ahm.population.model import StateSpaceModel
from ahm.population.observation import Observation, Routine, routine_of
from ahm.population.posterior import NOTHING_LEARNED, Posterior
from ahm.population.rewards import Rewards, reward_over_futures
from ahm.population.shocks import Shocks, even_shocks, is_passing, no_shocks, shock_names, spare_shock_names
from ahm.simulation.seasons import Seasons
from ahm.simulation.uncertainties import switched_off
from ahm.support.arrays import Array, Columns, batches, select
from ahm.support.errors import keyword_fault
from ahm.support.phrases import listing, suggestion

# Arrays of this many numbers stay in the processor's cache.
_AT_ONCE = 2**16
_REWARD_SHOCKS = 64


@dataclass(frozen=True, eq=False)
class Truth:
    """By run: the true model's number, and as columns its parameters and the present states.

    `passing` has what is already settled of the present year: covariates, and shocks that a real count has told of.
    """

    models: Array
    parameters: dict[str, Array]
    states: dict[str, Array]
    passing: dict[str, Array]

    def values(self, runs: Array) -> dict[str, Array]:
        return select(self.parameters | self.states | self.passing, runs)

    def of_runs(self, runs: Array) -> "Truth":
        return Truth(
            self.models[runs], select(self.parameters, runs), select(self.states, runs), select(self.passing, runs)
        )


@dataclass(frozen=True, eq=False)
class OperatingModel:
    """`plan` holds the true models and `probabilities` how often each is drawn. `start` has each one's particles.

    `seasons` has its counterpart of each of the manager's, and `regulations` the places of those on offer, or
    None if both plans have the same crossed levers. `switched_off` names the shocks that are not drawn. The `tracked`
    variables are shown, and those `read_by_results` only kept, for the risks and a population of the season.
    """

    plan: Plan
    posterior: Posterior
    probabilities: Array
    start: dict[int, Particles]
    routine: Routine
    regulations: Array | None
    seasons: Sequence[Regulation]
    switched_off: frozenset[str]
    tracked: tuple[str, ...]
    read_by_results: tuple[str, ...]

    def draw(self, generators: Sequence[np.random.Generator], years: int) -> tuple[Truth, Array]:
        """A run from each generator: its truth, and its shocks by year, source and run."""
        shapes = [(years + 1, len(names)) for names in (shock_names(self.plan), spare_shock_names(self.plan))]
        models = np.array([generator.choice(len(self.probabilities), p=self.probabilities) for generator in generators])
        shocks = [np.hstack([generator.standard_normal(shape) for shape in shapes]) for generator in generators]
        chances = np.array([generator.random() for generator in generators])
        return self._first_truth(models, chances), np.stack(shocks, axis=-1)

    def _first_truth(self, models: Array, chances: Array) -> Truth:
        """Each run starts from the particle of its model that its chance picks."""
        plan = self.plan
        parameters = _empty_columns(plan.unknown_names, len(models))
        states = _empty_columns(plan.state_names, len(models))
        held = set.intersection(*(set(self.start[model].values) for model in np.unique(models).tolist()))
        passing = _empty_columns(sorted(name for name in held if is_passing(plan, name)), len(models))
        for model in np.unique(models).tolist():
            runs = models == model
            particles = self.start[model]
            picks = np.searchsorted(np.cumsum(particles.probabilities)[:-1], chances[runs])
            found = plan.constants(plan.models[model], plan.unknown_names, particles.values)
            for name, column in (parameters | states | passing).items():
                column[runs, 0] = np.broadcast_to(found[name], particles.probabilities.shape)[0, picks]
        return Truth(models, parameters, states, passing)

    def _by_true_model(self, truth: Truth) -> Iterator[tuple[StateSpaceModel, Array]]:
        """Each model that is true in some run, with the numbers of those runs."""
        for number in np.unique(truth.models).tolist():
            yield StateSpaceModel.numbered(self.plan, number), np.flatnonzero(truth.models == number)

    def _shocks(self, shocks: Array) -> Shocks:
        names = no_shocks(self.plan)
        return {
            name: None if name in self.switched_off else row[:, None] for name, row in zip(names, shocks, strict=True)
        }

    def with_covariates(self, truth: Truth, shocks: Array) -> Truth:
        """With the present year's, which are drawn from the shocks of its season unless they are on record."""
        if not self.plan.covariates:
            return truth
        drawn = _empty_columns(self.plan.covariates, len(truth.models))
        for model, runs in self._by_true_model(truth):
            found = model.constants(drawn, {**self._shocks(shocks[:, runs]), **truth.values(runs)})
            for name, column in drawn.items():
                column[runs] = found[name]
        return replace(truth, passing=truth.passing | drawn)

    def counted(self, truth: Truth, shocks: Array) -> Observation:
        """The survey of the present states."""
        if not self.plan.surveys:
            return Observation({name: truth.states[name] for name in self.routine.exactly})
        return self._observed(truth, shocks, [(None, np.arange(len(truth.models)))])

    def counted_in_season(self, truth: Truth, seasons: Array, shocks: Array) -> Observation:
        """The counts of the season that starts from the present states, with the shocks that `step` is given."""
        return self._observed(truth, shocks, SeasonsByRun(self.seasons, seasons).groups())

    def _observed(self, truth: Truth, shocks: Array, groups: Iterable[tuple[Regulation | None, Array]]) -> Observation:
        whole = Observation()
        size = len(truth.models)
        for season, of_season in groups:
            for number in np.unique(truth.models[of_season]):
                places = np.flatnonzero(truth.models[of_season] == number)
                runs = of_season[places]
                their_shocks = self._shocks(shocks[:, runs])
                values = {**their_shocks, **truth.values(runs)}
                model = StateSpaceModel.numbered(self.plan, number)
                found = model.observe(values, their_shocks, self.routine, season and season.of_runs(places))
                _fill(whole.counts, found.counts, runs, size)
                _fill(whole.standard_errors, found.standard_errors, runs, size)
                _fill(whole.trials, found.trials, runs, size)
        return whole

    def step(self, truth: Truth, seasons: Array, shocks: Array) -> tuple[Truth, dict[str, Array]]:
        """Next year's truth, and this year's variables that are tracked or that results read."""
        plan = self.plan
        wanted = dict.fromkeys([*self.tracked, *self.read_by_results])
        following = _empty_columns(plan.state_names, len(truth.models))
        outcomes = _empty_columns(wanted, len(truth.models))
        for model, runs in self._by_true_model(truth):
            their_seasons = SeasonsByRun(self.seasons, seasons[runs])
            their_shocks = self._shocks(shocks[:, runs])
            states, variables = model.transition_by_run(truth.values(runs), their_seasons, their_shocks, *wanted)
            for name, column in following.items():
                column[runs] = states[name]
            for name, column in outcomes.items():
                column[runs] = variables[name]
        for state in plan.states:
            column = following[state.name]
            column[np.abs(column) < state.negligible] = 0
        return replace(truth, states=following, passing={}), outcomes

    def rewards(self, truth: Truth, states: dict[str, Array], seasons: Array) -> Array:
        """From runs by years of states and seasons, each year's expected reward under the run's true model."""
        if self.plan.is_searched:
            return self._simulated_rewards(truth, states, seasons)
        rewards = np.empty(seasons.shape)
        not_drawn = dict.fromkeys(self.switched_off)
        given = frozenset([*truth.parameters, *states, *not_drawn])
        # All the years with the same model and season are worked out together.
        cases = truth.models[:, None] * len(self.seasons) + seasons
        for case in np.unique(cases).tolist():
            model_number, season_number = divmod(case, len(self.seasons))
            model = StateSpaceModel.numbered(self.plan, model_number)
            season = self.seasons[season_number]
            averages = model.averages(season)
            nodes = max(len(averages.nodes((term,), given).probabilities) for term in self.plan.objective.terms)
            places = np.argwhere(cases == case)
            for batch in batches(len(places), _AT_ONCE // nodes):
                runs, years = places[batch].T
                their_states = {name: values[runs, years, None] for name, values in states.items()}
                values = {**select(truth.parameters, runs), **their_states, **not_drawn}
                rewards[runs, years] = np.ravel(Rewards([model], season, values).at([1.0]))
        return rewards

    def _simulated_rewards(self, truth: Truth, states: dict[str, Array], seasons: Array) -> Array:
        """Such a plan has too many seasons, or too much noise, to choose the nodes of a quadrature for each."""
        plan = self.plan
        drawn = {name: shock[:, None] for name, shock in even_shocks(plan, _REWARD_SHOCKS).items()}
        shocks = {**drawn, **dict.fromkeys(self.switched_off)}
        rewards = np.empty(seasons.shape)
        for number in np.unique(truth.models).tolist():
            model = StateSpaceModel.numbered(plan, number)
            places = np.argwhere(np.broadcast_to(truth.models[:, None] == number, seasons.shape))
            for stacked, cases in SeasonsByRun(self.seasons, seasons[tuple(places.T)]).groups():
                for batch in batches(len(cases), _AT_ONCE // _REWARD_SHOCKS):
                    runs, years = places[cases[batch]].T
                    values = {name: column[runs, 0] for name, column in truth.parameters.items()}
                    values |= {name: by_year[runs, years] for name, by_year in states.items()}
                    season = stacked.of_runs(batch).turned()
                    _, variables = model.transition(values, season, shocks, *plan.linear_terms)
                    rewards[runs, years] = reward_over_futures([model], [1.0], season, [variables])
        return rewards


def _empty_columns(names: Iterable[str], runs: int) -> dict[str, Array]:
    return {name: np.empty((runs, 1)) for name in names}


def _fill(columns: dict[str, Array], part: Columns, runs: Array, size: int) -> None:
    """Write the values of some runs into columns of `size` runs, adding any column that is new."""
    for name, values in part.items():
        if name not in columns:
            columns[name] = np.empty((size, 1))
        columns[name][runs] = values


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
    # The true population starts from what is known in this situation.
    source = other if isinstance(other, Situation) else situation
    true_plan = other if isinstance(other, Plan) else source.plan

    if truth is not None:
        probabilities = np.eye(len(true_plan.models))[model_index(true_plan, truth, "truth")]
    elif other:
        probabilities = true_plan.priors
    else:
        probabilities = situation.weights

    if set(true_plan.state_names) != set(plan.state_names):
        raise keyword_fault("truth_plan", f"{true_plan.source} must have the same states: {listing(plan.state_names)}")
    regulations = _places_in(true_plan, plan)
    # No list of crossed levers' combinations says how much was hunted, and their means do.
    tracked = _tracked(true_plan, [*(levers_of(plan) if plan.regulations.crossed else ()), *track])
    not_drawn = frozenset(name for shocks in switched_off(true_plan, without).values() for name in shocks)

    belief = source.belief
    if "survey" in without:
        belief = at_face_value(source.plan, belief)
    if isinstance(other, Plan):
        start = dict.fromkeys(range(len(true_plan.models)), belief.pooled_states(plan))
        posterior = NOTHING_LEARNED
    else:
        start = belief.particles
        posterior = source.posterior

    routine = routine_of(true_plan, situation.record)
    true_seasons = seasons.under(true_plan, regulations)
    _require_same_surveys(situation, true_plan)
    of_season = list(season_variables(plan))
    if plan.is_population_of_season:
        of_season.append(plan.population)
    return OperatingModel(
        plan=true_plan,
        posterior=posterior,
        probabilities=probabilities,
        start=start,
        routine=routine,
        regulations=regulations,
        seasons=true_seasons,
        switched_off=not_drawn,
        tracked=tracked,
        read_by_results=_tracked(true_plan, of_season),
    )


def _places_in(true_plan: Plan, plan: Plan) -> Array | None:
    """Where the true plan has each of the manager's regulations. Crossed levers must be the very same."""
    if not plan.regulations.crossed and not true_plan.regulations.crossed:
        return np.array([regulation_index(true_plan, name, "truth_plan") for name in plan.regulation_names])
    ours, theirs = (
        [(family.name, [levels.tolist() for levels in family.levers.values()]) for family in each.families]
        for each in (plan, true_plan)
    )
    if ours != theirs:
        raise keyword_fault("truth_plan", f"{true_plan.source} must have the same levers, levels and named seasons")
    return None


def _tracked(plan: Plan, track: Iterable[str]) -> tuple[str, ...]:
    """The harvest is always tracked."""
    names = tuple(dict.fromkeys(filter(None, [plan.harvest, *track])))
    for name in names:
        if name not in plan.variables:
            raise keyword_fault("track", f"{plan.source} has no variable {name!r}{suggestion(name, plan.variables)}")
    return names


def _require_same_surveys(situation: Situation, true_plan: Plan) -> None:
    plan = situation.plan
    needed = {*routine_of(plan, situation.record).exactly, *(survey.name for survey in plan.surveys)}
    if missing := sorted(needed - set(true_plan.columns)):
        raise keyword_fault(
            "truth_plan", f"{true_plan.source} must have the same surveys, and lacks {listing(missing)}"
        )
