"""The state-space model: the only code that moves a population a year, or counts it.

With parameters theta, a season's inputs u and its noise z:

    first state    x[0]   ~ the state's `initial`, or its first count less a survey error
    transition     x[t+1] = error(next(x[t], u[t], z[t], theta))
    observation    y[t]   ~ survey error(measures(x[t], u[t], z[t], theta))

A year runs from one survey to the next. Row t of the table has the counts y[t], and the season u[t] that follows them:

    count y[t]  ->  season u[t], with the hunt, births and deaths  ->  count y[t+1]

A count that rests on u[t] or z[t], such as the kill, is in row t too, and is made once that season is over.

Every method works on a batch. `values` holds the states, and any parameter that differs from the plan's, with a row for
each draw or run; particles or nodes of the noise run along the columns. They may also hold what is known of the present
year alone, a covariate or a shock, which then takes the place of a new draw.
"""

import functools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ahm.plan.averaging import Averages
from ahm.plan.distributions import RandomVariable, shock_name
from ahm.plan.equations import Equations
from ahm.plan.parts import Model, State, Survey
from ahm.plan.plan import Plan
from ahm.plan.quadrature import Nodes
from ahm.plan.regulations import Regulation, SeasonsByRun
from ahm.population.observation import Observation, Routine, starting_column
from ahm.population.posterior import NOTHING_LEARNED, ModelPosterior, Posterior
from ahm.population.shocks import Shocks, error_shock, survey_shock
from ahm.science.scales import Link
from ahm.science.survey_errors import Column, SurveyError, with_standard_error
from ahm.support.arrays import Array, Columns, Numeric, select
from ahm.support.errors import InputError

Transition = tuple[dict[str, Numeric], dict[str, Numeric]]
"""Next year's states, and this year's variables."""


@dataclass(frozen=True, eq=False)
class StateSpaceModel:
    """One of a plan's rival models. Its averages take in the `posterior` of any parameter that is not given."""

    plan: Plan
    model: Model
    posterior: ModelPosterior = field(default_factory=ModelPosterior)

    @classmethod
    def numbered(cls, plan: Plan, number: int) -> "StateSpaceModel":
        return cls(plan, plan.models[number])

    def equations(self, season: Regulation) -> Equations:
        return self.plan.equations(self.model, season)

    def averages(self, season: Regulation) -> Averages:
        return Averages(self.equations(season), self.posterior.scenarios)

    def constants(self, names: Iterable[str], values: Columns) -> dict[str, Numeric]:
        """Variables that follow from the states and parameters alone, unchecked."""
        return self.plan.constants(self.model, names, values)

    def value_of(self, name: str, values: Columns) -> Numeric:
        """One such variable. A parameter is as in `values`, or else as this model fixes it."""
        if name == self.plan.population and self.plan.is_population_of_season:
            return self.population(values)
        return self.constants([name], values)[name]

    def population(self, values: Columns) -> Numeric:
        return self.plan.population_of(values, self.model)

    def population_by_run(self, values: Columns, seasons: SeasonsByRun) -> Array:
        """As a column, where each row has its own season to follow."""
        sizes = np.empty((len(seasons.numbers), 1))
        for season, runs in seasons.groups():
            sizes[runs] = self.plan.population_of(select(values, runs), self.model, season)
        return sizes

    # The first state

    def first_states(
        self, values: Columns, observation: Observation, shocks: Columns
    ) -> tuple[dict[str, Numeric], Observation]:
        """The first year's states, at a shock for each by its name; and the counts that are left to weigh them.

        Each state comes from the first of these that it has: an exact count; a draw among the `values`; its `initial`;
        or a rough count less its error, after which that count says no more. A state with none is left out.
        """
        states = {}
        used = []
        for state in self.plan.states:
            column = starting_column(self.plan, state, observation.counts)
            survey = self.plan.survey(column) if column else None
            if column and not survey:
                states[state.name] = observation.counts[column]
                used.append(column)
            elif state.name in values:
                states[state.name] = np.maximum(values[state.name], state.floor)
            elif state.initial:
                drawn = state.initial.at(shocks[state.name], self.constants(state.initial.names, values))
                states[state.name] = np.maximum(drawn, state.floor)
            elif survey:
                error = self.survey_error(survey, values, observation)
                behind = error.behind(observation.counts[survey.name], shocks[state.name])
                states[state.name] = np.maximum(behind, state.floor)
                used.append(survey.name)
        return states, observation.without(used)

    # The transition

    def transition(
        self, values: Columns, season: Regulation, shocks: Shocks, *wanted: str, checked: bool = True
    ) -> Transition:
        """A year under one season. The year's variables include the `wanted` ones."""
        given = {**shocks, **values}
        variables = self.predict(given, season, *wanted, checked=checked)
        states = {state.name: self.with_error(state, variables[state.next_name], given) for state in self.plan.states}
        return states, variables

    def transition_by_run(self, values: Columns, seasons: SeasonsByRun, shocks: Shocks, *wanted: str) -> Transition:
        """The same where each row has its own season. All is in single columns, and only the `wanted` are returned."""
        shape = (len(seasons.numbers), 1)
        states = {name: np.empty(shape) for name in self.plan.state_names}
        outcomes = {name: np.empty(shape) for name in wanted}
        for season, runs in seasons.groups():
            following, variables = self.transition(select(values, runs), season, select(shocks, runs), *wanted)
            for name, column in states.items():
                column[runs] = following[name]
            for name, column in outcomes.items():
                column[runs] = variables[name]
        return states, outcomes

    def predict(self, given: Columns, season: Regulation, *wanted: str, checked: bool = True) -> dict[str, Numeric]:
        """Each state before its error, under its `next_` name, among the year's variables.

        `given` includes the shocks. Unless `checked`, an equation with no value gives NaN in place of an error.
        """
        targets = (*self.plan.next_names, *wanted)
        if checked:
            return self.equations(season).evaluate(targets, given)
        return self.equations(season).as_far_as_possible(targets, given)

    def predict_at_nodes(
        self, values: Columns, season: Regulation, states: Sequence[State]
    ) -> tuple[list[Numeric], Nodes]:
        """Some states before their errors, as cases by nodes of the noise; and the nodes."""
        averages = self.averages(season)
        targets = tuple(state.next_name for state in states)
        given_parameters = frozenset(self.plan.unknown_names).intersection(values)
        return averages.over_nodes(targets, values, averages.nodes(targets, given_parameters))

    def with_error(self, state: State, prediction: Numeric, given: Columns) -> Numeric:
        shock = given.get(error_shock(state))
        if shock is None or state.error is None:
            return prediction
        return np.maximum(state.error.applied(prediction, self.error_sd(state, given), shock), state.floor)

    def error_sd(self, state: State, values: Columns | None = None) -> Numeric:
        """The spread of a state's yearly error. It is NaN where the parameters in `values` make it negative."""
        if state.error is None:
            return 0.0
        return self._spread(state.error.sd, state.error.names, state.error.place, values or {})

    def _spread(self, sd: Callable[[Columns], Numeric], names: frozenset[str], place: str, values: Columns) -> Numeric:
        read = self.plan.reach(*sorted(names))
        varied = (read | set(map(shock_name, read))).intersection(values)
        with np.errstate(all="ignore"):
            spread = sd(self.constants(names, {name: values[name] for name in varied}))
        if varied:
            return spread
        if not math.isfinite(spread):
            raise InputError(f"{place}: the spread is negative or not a number under model {self.model.name}")
        return float(spread)

    # The observation

    def survey_noise(self, observation: Observation) -> list[RandomVariable]:
        """The random variables that its counts rest on. They act on the move to the next year too."""
        if not self.plan.season_columns and not self.plan.covariates:
            return []
        surveys = [survey for survey in self.plan.surveys if survey.name in observation.counts]
        targets = tuple(name for survey in surveys for name in (survey.measure, *sorted(survey.names)))
        equations = self.plan.equations(self.model, observation.season)
        return equations.random_variables(targets, frozenset(observation.inputs))

    def measured(self, measure: str, values: Columns, observation: Observation) -> Numeric:
        """What a survey would find with no error, in the year of the observation."""
        equations = self.plan.equations(self.model, observation.season)
        return equations.unchecked((measure,), self._in_its_year(values, observation))[measure]

    def _in_its_year(self, values: Columns, observation: Observation) -> dict[str, Numeric]:
        """Noise whose shock is not among the values is as in an ordinary year."""
        return {**self._no_shocks, **observation.inputs, **values}

    @functools.cached_property
    def _no_shocks(self) -> dict[str, None]:
        return dict.fromkeys(map(shock_name, [*self.plan.random_names, *self.plan.regulation_variables]))

    def survey_error(self, survey: Survey, values: Columns, observation: Observation) -> SurveyError:
        """The survey's error in the year of the observation."""
        values = self._in_its_year(values, observation)
        parameters = {
            key: expression(self.constants(expression.names, values)) for key, expression in survey.parameters.items()
        }
        if Column.TRIALS in survey.error.columns:
            parameters["trials"] = observation.trials[survey.name]
        if Column.STANDARD_ERROR in survey.error.columns:
            own = 0.0
            if survey.spread:
                own = self._spread(survey.spread, survey.spread.names, survey.place, values)
            standard_error = observation.standard_errors.get(survey.name, 0.0)
            count = observation.counts[survey.name]
            parameters["sd"] = with_standard_error(survey.error.link, own, count, standard_error)
        error = survey.error(**parameters)
        for state in self.plan.states:
            if state.name == survey.state:
                return error.of_state(state.lowest_count, state.negligible)
        return error

    def observe(
        self, values: Columns, shocks: Shocks, routine: Routine, season: Regulation | None = None
    ) -> Observation:
        """The counts of a true population, made as they usually are: those of a survey, or those of a `season`.

        A survey whose shock is None has no error.
        """
        plan = self.plan
        counts = {} if season else {name: values[name] for name in routine.exactly}
        standard_errors = {}
        trials = {}
        shape = np.shape(values[plan.states[0].name])
        for survey in plan.surveys:
            name = survey.name
            if (name in plan.season_columns) != (season is not None):
                continue
            truth = np.broadcast_to(self.measured(survey.measure, values, Observation(season=season)), shape)
            cv = routine.cv_of(survey)
            if survey.sample:
                classified = sum(counts[column] for column in survey.sample if column in counts)
                trials[name] = np.full(shape, routine.trials_of(survey)) - classified
            elif survey.trials:
                trials[name] = np.full(shape, routine.trials_of(survey))
            error = self.survey_error(survey, values, Observation({name: truth}, {name: cv * np.abs(truth)}, trials))
            shock = shocks[survey_shock(survey)]
            if survey.ends_sample:
                counts[name] = trials[name]
            elif shock is None:
                counts[name] = truth * trials.get(name, 1)
            else:
                counts[name] = error.drawn(truth, shock)
            if survey.uses_standard_errors:
                # On the log scale a standard error is read as a share of its count, so that share must be the CV.
                scale = counts[name] if error.link is Link.LOG else truth
                standard_errors[name] = cv * np.abs(scale)
        return Observation(counts, standard_errors, trials)


def models_of(plan: Plan, posterior: Posterior = NOTHING_LEARNED) -> list[StateSpaceModel]:
    """By model number."""
    return [StateSpaceModel(plan, model, posterior.of(model.name)) for model in plan.models]
