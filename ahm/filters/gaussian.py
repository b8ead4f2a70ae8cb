"""A filter that keeps the state normal, on the scale of its error, for each of many draws of the parameters.

Predict: `moments.py` carries the mean and covariance through the equations, and the yearly errors' variances are added.

Update, for each count y in turn: let h be what it measures, on the scale of its link, with mean m and variance v.
Bayes' rule in that one dimension moves h to mean m' and variance v'. The states x follow by regression on h, with the
slopes b = cov(x, h) / v:

    mean of x += b (m' - m)        covariance of x -= b b' (v - v')

For a linear model with normal errors this is the Kalman filter. Elsewhere it is approximate, some ten times quicker
than particles, and used only while `check.py` finds that a particle filter agrees with it.
"""

import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ahm.filters.filter import Filter, ParameterBatch
from ahm.filters.lattice import normal_scores
from ahm.filters.moments import NORMAL_POINTS, Image, Moments, cholesky, image_of
from ahm.plan.distributions import shock_name
from ahm.plan.parts import State, Survey
from ahm.plan.plan import Plan
from ahm.plan.quadrature import Rule, gauss_hermite, gauss_rule
from ahm.plan.regulations import Regulation
from ahm.population.observation import Observation
from ahm.science.scales import Link
from ahm.science.survey_errors import GaussianError, Lognormal, Normal, SurveyError
from ahm.support.arrays import TINY, Array, Columns, Numeric, clipped, log_sum

_COUNT_NODES = 7
_DRAWS_AT_ONCE = 2**13
# A state whose sd is below this share of its mean is known, within rounding.
_NO_SPREAD = 1e-9


@dataclass(frozen=True, eq=False)
class GaussianState:
    """The `moments` of the `hidden` states, on their scales. The others are `known`. Draws run along the last axis.

    For drawing paths, `predicted` has all the states before this year's counts, and their covariance with last year's.
    """

    parameters: dict[str, Array]
    hidden: list[State]
    moments: Moments
    known: dict[str, Numeric]
    predicted: Image | None = None

    @property
    def draws(self) -> int:
        return self.moments.mean.shape[1]


@dataclass(frozen=True)
class GaussianFilter(Filter[GaussianState]):
    """It draws no random numbers."""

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
            moments = image_of(nothing, [NORMAL_POINTS] * len(plan.states), on_their_scales).moments
            _, unused = first_states([0.0] * len(plan.states))
            # A first state that was drawn with the parameters is now carried as a state.
            kept = {name: value for name, value in values.items() if name not in plan.state_names}
            state = GaussianState(kept, list(plan.states), moments, {})
            return self._update(self._with_counted_known(state, observation), unused)

    def step(
        self, state: GaussianState, season: Regulation, observation: Observation, generator: np.random.Generator
    ) -> tuple[GaussianState, Array]:
        with np.errstate(all="ignore"):
            return self._update(self._predict(state, season), observation)

    def draw_states(self, state: GaussianState, rows: Array, chances: Array) -> dict[str, Array]:
        """One state for each of these rows, which may repeat. `chances` is states by rows, spread from 0 to 1."""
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
        names = self.model.plan.state_names
        paths = {name: np.empty((by_year[0].draws, each, len(by_year))) for name in names}
        for path in range(each):
            later: tuple[Image, dict[str, Array]] | None = None
            for year, state in reversed(list(enumerate(by_year))):
                given_later = self._given_next_year(state, *later) if later else state
                chances = generator.random((len(names), state.draws))
                drawn = self.draw_states(given_later, np.arange(state.draws), chances)
                for name in names:
                    paths[name][:, path, year] = drawn[name]
                if state.predicted:
                    later = (state.predicted, drawn)
        return {name: values.reshape(-1, len(by_year)) for name, values in paths.items()}

    @functools.cached_property
    def _links(self) -> dict[str, Link]:
        return {state.name: _link_of(self.model.plan, state) for state in self.model.plan.states}

    def _in_own_units(self, states: list[State], points: Array) -> dict[str, Array]:
        values = {}
        for state, point in zip(states, points, strict=True):
            link = self._links[state.name]
            values[state.name] = clipped(point, state.floor, np.inf) if link is Link.IDENTITY else link.inverse(point)
        return values

    def _image(
        self, state: GaussianState, shocks: Mapping[str, Rule], function: Callable[[Columns], list[Numeric]]
    ) -> Image:
        """Under a function of the parameters, the states and the shocks, all by name."""

        def by_name(points: Array, scores: Array) -> list[Numeric]:
            states = self._in_own_units(state.hidden, points)
            shock_columns = dict(zip(shocks, scores[:, :, None], strict=True))
            return function(state.parameters | state.known | states | shock_columns)

        return image_of(state.moments, list(shocks.values()), by_name)

    def _predict(self, state: GaussianState, season: Regulation) -> GaussianState:
        model = self.model
        plan = model.plan

        def next_states(given: Columns) -> list[Numeric]:
            predictions = model.predict(given, season, checked=False)
            return [self._links[each.name].of(predictions[each.next_name]) for each in plan.states]

        shocks = {
            shock_name(variable.name): gauss_rule(variable, 0) if variable.is_discrete else NORMAL_POINTS
            for variable in model.equations(season).random_variables(plan.next_names)
        }
        predicted = self._image(state, shocks, next_states)
        # The yearly errors are added in place, so that `predicted` holds them too when paths are drawn.
        moments = predicted.moments
        for place, each in enumerate(plan.states):
            if each.error:
                sd = model.error_sd(each, state.parameters)
                moments.covariance[place, place] += each.error.variance_on_link(moments.mean[place], sd)
        return GaussianState(state.parameters, list(plan.states), moments, {}, predicted)

    def _update(self, state: GaussianState, observation: Observation) -> tuple[GaussianState, Array]:
        """Take in the counts one by one."""
        plan = self.model.plan
        total = np.zeros(state.draws)
        for place, each in enumerate(state.hidden):
            if each.name in plan.exact_columns and each.name in observation.counts:
                moments, logs = self._given_exact_count(state.moments, place, each, observation.counts[each.name])
                state = replace(state, moments=moments)
                total += logs
        state = self._with_counted_known(state, observation)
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
        mean, variance, cross = self._measured(state, survey)
        variance = np.maximum(variance, TINY)
        shift, variance_left, logs = _given_count(error, observation.counts[survey.name], mean, variance)
        return state.moments.shifted(cross / variance, shift, variance - variance_left), logs

    def _measured(self, state: GaussianState, survey: Survey) -> tuple[Array, Array, Array]:
        """What a survey measures, on the scale of its link: its mean, variance, and covariance with the states."""
        link = survey.error.link
        for place, each in enumerate(state.hidden):
            if each.name == survey.state and link is self._links[each.name] is Link.LOG:
                cross = state.moments.covariance[:, place]
                return state.moments.mean[place], cross[place], cross
        moments, cross = self._image(state, {}, lambda given: [link.of(self.model.expected_count(survey, given))])
        return moments.mean[0], moments.covariance[0, 0], cross[:, 0]

    def _with_counted_known(self, state: GaussianState, observation: Observation) -> GaussianState:
        exact = {name: count for name, count in observation.counts.items() if name in self.model.plan.exact_columns}
        if not exact:
            return state
        kept = [place for place, each in enumerate(state.hidden) if each.name not in exact]
        hidden = [state.hidden[place] for place in kept]
        return replace(state, hidden=hidden, moments=state.moments.only(kept), known=state.known | exact)

    def _given_next_year(self, state: GaussianState, predicted: Image, following: dict[str, Array]) -> GaussianState:
        """Next year's states are taken one by one, each for what the earlier ones have not already said."""
        if not state.hidden:
            return state
        on_scales = np.array([link.of(following[name]) for name, link in self._links.items()])
        surprise = on_scales - predicted.moments.mean
        root = cholesky(predicted.moments.covariance, negligible=1e-9)
        cross = predicted.cross.copy()
        moments = state.moments
        for place in range(len(root)):
            sd = root[place, place]
            per_sd = np.divide(1, sd, out=np.zeros(state.draws), where=sd > 0)
            score = surprise[place] * per_sd
            slopes = cross[:, place] * per_sd
            moments = moments.shifted(slopes, score, np.ones(1))
            surprise -= root[:, place] * score
            cross -= slopes[:, None] * root[:, place]
        return replace(state, moments=moments)


def _link_of(plan: Plan, state: State) -> Link:
    """The scale of a state's own error. With none, the log, unless a survey sees the state on its plain scale."""
    if state.error:
        return state.error.link
    links = {survey.error.link for survey in plan.surveys if state.name in plan.reach(survey.measure)}
    if state.floor < 0 or not links or Link.IDENTITY in links:
        return Link.IDENTITY
    return Link.LOG


def _given_count(error: SurveyError, count: float, mean: Array, variance: Array) -> tuple[Array, Array, Array]:
    """Bayes' rule for a normal on the scale of the error's link: its shift, new variance, and log likelihood."""
    seen, noise = error.nearest_normal(count)
    gain = variance / (variance + noise)
    shift = gain * (seen - mean)
    variance_left = (1 - gain) * variance
    if isinstance(error, GaussianError):
        forecast = replace(error, sd=np.sqrt(variance + noise))
        return shift, variance_left, forecast.log_density(count, error.link.inverse(mean))
    # For any other error that normal is only near the truth, so it places the nodes of a quadrature.
    scores, weights = (part[:, None] for part in gauss_hermite(_COUNT_NODES))
    moves = shift + np.sqrt(variance_left) * scores
    # The log of the prior's density over that of the nodes' normal, but for the ratio of their widths.
    reweighting = (scores**2 - moves**2 / variance) / 2
    logs = error.log_density(count, error.link.inverse(mean + moves)) + np.log(weights) + reweighting
    total = log_sum(logs.T)
    probabilities = np.exp(logs - total)
    shift = np.sum(probabilities * moves, axis=0)
    variance_left = np.sum(probabilities * (moves - shift) ** 2, axis=0)
    return shift, variance_left, total + np.log1p(-gain) / 2
