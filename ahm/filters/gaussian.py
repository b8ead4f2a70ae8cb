"""A filter that keeps the state normal, on the scale of its error, for each of many draws of the parameters.

Predict: `moments.py` carries the mean and covariance through the equations, and the yearly errors' variances are added.
Update, for each count y in turn: let h be what it measures, on the scale of its link, with mean m and variance v.
Bayes' rule in that one dimension (`one_count.py`) moves h to mean m' and variance v'. The states x follow by regression
on h, with the slopes b = cov(x, h) / v:

    mean of x += b (m' - m)        covariance of x -= b b' (v - v')

Noise with only a few values, such as a die-off, splits the year into branches. Each is predicted and updated by
itself, and they are merged only once the counts have said which is likely. Noise that a count rests on joins the states
for that year, as its shock.

For a linear model with normal errors this is the Kalman filter. Elsewhere it is approximate, some ten times quicker
than particles, and used only while `check.py` finds that a particle filter agrees with it.
"""

import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ahm.filters.filter import Filter, ParameterBatch
from ahm.filters.lattice import normal_scores
from ahm.filters.moments import NORMAL_POINTS, Image, Moments, cholesky, given_image, image_of, mixed
from ahm.filters.one_count import given_count
from ahm.plan.distributions import RandomVariable, shock_name
from ahm.plan.parts import State, Survey
from ahm.plan.plan import Plan
from ahm.plan.quadrature import Rule, combined, gauss_rule, size_of
from ahm.plan.regulations import Regulation
from ahm.population.observation import Observation
from ahm.science.scales import Link
from ahm.science.survey_errors import Lognormal, Normal
from ahm.support.arrays import TINY, Array, Columns, Numeric, clipped, log_sum, select

_DRAWS_AT_ONCE = 2**12
_MOST_BRANCHES = 6
# A state whose sd is below this share of its mean is known, within rounding.
_NO_SPREAD = 1e-9


class Branch(NamedTuple):
    """One way in which a year can go. `predicted` has the states before the counts, and their link to last year's."""

    chance: float
    predicted: Image


@dataclass(frozen=True, eq=False)
class GaussianState:
    """The `moments` of the `hidden` states and shocks, on their scales. The others are `known`.

    Draws run along the last axis. `branches` are those that led here, and are needed for drawing paths.
    """

    parameters: dict[str, Array]
    hidden: list[str]
    moments: Moments
    known: dict[str, Numeric]
    branches: Sequence[Branch] = ()

    @property
    def draws(self) -> int:
        return self.moments.mean.shape[1]


@dataclass(frozen=True)
class GaussianFilter(Filter[GaussianState]):
    """It draws no random numbers. Only one that `keeps_branches` can draw paths, and it needs far more memory."""

    keeps_branches: bool = False

    @property
    def draws_at_once(self) -> int:
        return _DRAWS_AT_ONCE

    def start(
        self, parameters: ParameterBatch, observation: Observation, generator: np.random.Generator
    ) -> tuple[GaussianState, Array]:
        plan = self.model.plan
        values = {name: column[:, 0] for name, column in parameters.columns.items()}
        nothing = Moments(np.zeros((0, parameters.size)), np.zeros((0, 0, parameters.size)))

        def first_states(shocks: Iterable[Numeric]) -> tuple[dict[str, Numeric], Observation]:
            return self.model.first_states(values, observation, dict(zip(plan.state_names, shocks, strict=True)))

        def on_their_scales(_: Array, shocks: Array) -> list[Numeric]:
            states, _unused = first_states(shocks[:, :, None])
            return [self._links[name].of(states[name]) for name in plan.state_names]

        with np.errstate(all="ignore"):
            moments = image_of(nothing, [], [NORMAL_POINTS] * len(plan.states), on_their_scales).moments
            _, unused = first_states([0.0] * len(plan.states))
            # A first state that was drawn with the parameters is now carried as a state.
            kept = {name: value for name, value in values.items() if name not in plan.state_names}
            state = GaussianState(kept, list(plan.state_names), moments, {})
            return self._update(self._with_counted_known(state, observation), unused)

    def step(
        self, state: GaussianState, season: Regulation, observation: Observation, generator: np.random.Generator
    ) -> tuple[GaussianState, Array]:
        with np.errstate(all="ignore"):
            branches = self._branches(state, season)
            updated = []
            logs = []
            for chance, predicted in branches:
                before = GaussianState(state.parameters, list(self.model.plan.state_names), predicted.moments, {})
                after, log_likelihoods = self._update(before, observation)
                updated.append(after.moments)
                logs.append(log_likelihoods + np.log(chance))
            if self.keeps_branches:
                after = replace(after, branches=branches)
            if len(branches) == 1:
                return after, logs[0]
            total = log_sum(np.transpose(logs))
            return replace(after, moments=mixed(updated, np.exp(logs - total))), total

    def draw_states(self, state: GaussianState, rows: Array, chances: Array) -> dict[str, Array]:
        """What is hidden, once for each of these rows, which may repeat. `chances` is that by rows, from 0 to 1."""
        with np.errstate(all="ignore"):
            scores = normal_scores(chances[: len(state.hidden)])
            root = cholesky(state.moments.covariance)[:, :, rows]
            points = state.moments.mean[:, rows] + np.einsum("ikn,kn->in", root, scores)
            states = self._in_own_units(state.hidden, points)
        return states | {name: np.full(len(rows), count) for name, count in state.known.items()}

    def draw_paths(
        self, by_year: Sequence[GaussianState], each: int, generator: np.random.Generator
    ) -> dict[str, Array]:
        """For each state, paths by years given all the counts. Each draw has so many paths, in a row.

        The last year is drawn, and then each earlier one given the year after it (Carter and Kohn 1994).
        """
        draws = by_year[0].draws
        paths: dict[str, Array] = {}
        for path in range(each):
            branches: Sequence[Branch] = ()
            drawn: dict[str, Array] = {}
            for year, state in reversed(list(enumerate(by_year))):
                given_later = self._given_next_year(state, branches, drawn, generator)
                drawn = self.draw_states(given_later, np.arange(draws), generator.random((len(state.hidden), draws)))
                branches = state.branches
                for name, values in drawn.items():
                    if name not in paths:
                        paths[name] = np.full((draws, each, len(by_year)), np.nan)
                    paths[name][:, path, year] = values
        return {name: values.reshape(-1, len(by_year)) for name, values in paths.items()}

    @functools.cached_property
    def _links(self) -> dict[str, Link]:
        return {state.name: link_of(self.model.plan, state) for state in self.model.plan.states}

    def _in_own_units(self, names: list[str], points: Array) -> dict[str, Array]:
        values = dict(zip(names, points, strict=True))
        for state in self.model.plan.states:
            if state.name in values:
                link = self._links[state.name]
                floor = -np.inf if link is Link.LOG and state.floor == 0 else state.floor
                values[state.name] = link.inverse(values[state.name])
                if floor > -np.inf:
                    values[state.name] = clipped(values[state.name], floor, np.inf)
        return values

    def _image(
        self,
        state: GaussianState,
        targets: Iterable[str],
        shocks: Mapping[str, Rule],
        function: Callable[[Columns], list[Numeric]],
    ) -> Image:
        """Under a function of the parameters, the states and the shocks, all by name, that works out the targets."""
        reach = self.model.plan.reach(*targets)
        names = [name for name in state.hidden if name in reach or name not in self._links]

        def by_name(points: Array, scores: Array) -> list[Numeric]:
            shock_columns = dict(zip(shocks, scores[:, :, None], strict=True))
            return function(state.parameters | state.known | self._in_own_units(names, points) | shock_columns)

        return image_of(state.moments, list(map(state.hidden.index, names)), list(shocks.values()), by_name)

    def _branches(self, state: GaussianState, season: Regulation) -> list[Branch]:
        splitting: dict[RandomVariable, Rule] = {}
        shocks = {}
        for variable in self.model.equations(season).random_variables(self.model.plan.next_names):
            if shock_name(variable.name) in state.hidden:
                continue
            rule = gauss_rule(variable, 0) if variable.is_discrete else NORMAL_POINTS
            if variable.is_discrete and size_of(splitting | {variable: rule}) <= _MOST_BRANCHES:
                splitting[variable] = rule
            else:
                shocks[shock_name(variable.name)] = rule
        nodes = combined(splitting)
        return [
            Branch(chance, self._predict(state, season, shocks, select(nodes.shocks, np.array(number))))
            for number, chance in enumerate(nodes.probabilities)
        ]

    def _predict(self, state: GaussianState, season: Regulation, shocks: Mapping[str, Rule], fixed: Columns) -> Image:
        model = self.model
        plan = model.plan

        def next_states(given: Columns) -> list[Numeric]:
            predictions = model.predict({**given, **fixed}, season, checked=False)
            return [self._links[each.name].of(predictions[each.next_name]) for each in plan.states]

        predicted = self._image(state, plan.next_names, shocks, next_states)
        # The yearly errors are added in place, so that `predicted` holds them too when paths are drawn.
        moments = predicted.moments
        for place, each in enumerate(plan.states):
            if each.error:
                sd = model.error_sd(each, state.parameters)
                moments.covariance[place, place] += each.error.variance_on_link(moments.mean[place], sd)
        return predicted

    def _update(self, state: GaussianState, observation: Observation) -> tuple[GaussianState, Array]:
        """Take in the counts one by one."""
        plan = self.model.plan
        total = np.zeros(state.draws)
        for each in plan.states:
            if each.name in plan.exact_columns and each.name in observation.counts:
                place = state.hidden.index(each.name)
                moments, logs = self._given_exact_count(state.moments, place, each, observation.counts[each.name])
                state = replace(state, moments=moments)
                total += logs
        state = self._with_counted_known(state, observation)
        if noise := [shock_name(variable.name) for variable in self.model.survey_noise(observation)]:
            state = replace(state, hidden=state.hidden + noise, moments=state.moments.with_standard_normals(len(noise)))
        for survey in plan.surveys:
            if survey.name in observation.counts:
                moments, logs = self._given_survey(state, survey, observation)
                state = replace(state, moments=moments)
                total += logs
        # A draw whose likelihood is not a number is lost.
        return state, np.where(total < np.inf, total, -np.inf)

    def _given_exact_count(self, moments: Moments, place: int, state: State, count: float) -> tuple[Moments, Array]:
        link = self._links[state.name]
        mean = moments.mean[place]
        cross = moments.covariance[:, place]
        is_fixed = cross[place] <= (_NO_SPREAD * mean) ** 2
        variance = np.where(is_fixed, 1.0, cross[place])
        error = (Lognormal if link is Link.LOG else Normal)(np.sqrt(variance))
        logs = error.of_state(state.floor, state.negligible).log_density(count, link.inverse(mean))
        if is_fixed.any():
            logs = np.where(is_fixed, np.where(np.isclose(mean, link.of(count)), 0.0, -np.inf), logs)
        return moments.shifted(cross / variance, link.of(count) - mean, variance), logs

    def _given_survey(self, state: GaussianState, survey: Survey, observation: Observation) -> tuple[Moments, Array]:
        error = self.model.survey_error(survey, state.parameters, observation)
        mean, variance, cross = self._measured(state, survey, observation)
        variance = np.maximum(variance, TINY)
        shift, variance_left, logs = given_count(error, observation.counts[survey.name], mean, variance)
        return state.moments.shifted(cross / variance, shift, variance - variance_left), logs

    def _measured(self, state: GaussianState, survey: Survey, observation: Observation) -> tuple[Array, Array, Array]:
        """What a survey measures, on the scale of its link: its mean, variance, and covariance with what is hidden."""
        link = survey.error.link
        if survey.state in state.hidden and link is self._links[survey.state] is Link.LOG:
            place = state.hidden.index(survey.state)
            cross = state.moments.covariance[:, place]
            return state.moments.mean[place], cross[place], cross

        def on_its_link(given: Columns) -> list[Numeric]:
            return [link.of(self.model.measured(survey.measure, given, observation))]

        moments, cross = self._image(state, [survey.measure], {}, on_its_link)
        return moments.mean[0], moments.covariance[0, 0], cross[:, 0]

    def _with_counted_known(self, state: GaussianState, observation: Observation) -> GaussianState:
        exact = {name: count for name, count in observation.counts.items() if name in self.model.plan.exact_columns}
        if not exact:
            return state
        kept = [place for place, name in enumerate(state.hidden) if name not in exact]
        hidden = [state.hidden[place] for place in kept]
        return replace(state, hidden=hidden, moments=state.moments.only(kept), known=state.known | exact)

    def _given_next_year(
        self, state: GaussianState, branches: Sequence[Branch], following: Columns, generator: np.random.Generator
    ) -> GaussianState:
        """Each draw takes a branch, by how likely that is to have led to the `following` states."""
        if not branches or not state.hidden:
            return state
        on_scales = np.array([link.of(following[name]) for name, link in self._links.items()])
        parts = []
        logs = []
        for chance, predicted in branches:
            moments, log_density = given_image(state.moments, predicted, on_scales)
            parts.append(moments)
            logs.append(log_density + np.log(chance))
        if len(branches) == 1:
            return replace(state, moments=parts[0])
        # The greatest of the logs plus Gumbel numbers is a draw by those chances.
        taken = np.argmax(np.fmax(logs, -np.inf) + generator.gumbel(size=np.shape(logs)), axis=0)
        return replace(state, moments=mixed(parts, np.eye(len(branches))[:, taken]))


def link_of(plan: Plan, state: State) -> Link:
    """The scale of a state's own error. With none, the log, unless a survey sees the state on its plain scale."""
    if state.error:
        return state.error.link
    links = {survey.error.link for survey in plan.surveys if state.name in plan.reach(survey.measure)}
    if state.floor < 0 or not links or Link.IDENTITY in links:
        return Link.IDENTITY
    return Link.LOG
