"""A filter that keeps the state normal, on the scale of its error, for each of many draws of the parameters.

It is the Kalman filter where the model is linear on that scale. Elsewhere it follows the equations at a few points
along each source of variation (Norgaard, Poulsen and Ravn 2000), and weighs a count by quadrature. It is some ten
times quicker than particles, and is used only while a particle filter agrees with it.

Draws run along the last axis of every array.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ahm.belief.bayes import log_sum
from ahm.inference.sampling.unknowns import first_states
from ahm.plan.distributions import shock_name
from ahm.plan.parts import Model, Regulation, State, Survey
from ahm.plan.plan import Columns, Plan
from ahm.plan.quadrature import gauss_hermite, gauss_rule
from ahm.population.counting import Observation, count_error, measured
from ahm.population.dynamics import predict
from ahm.science import survey_errors
from ahm.science.survey_errors import CountError
from ahm.science.survival import logistic
from ahm.support.arrays import Array, Numeric, clipped

_REACH = np.sqrt(3.0)
_NORMAL_AXIS = (np.array([_REACH, -_REACH]), np.array([1 / 6, 1 / 6]))
# Stands in for 0 under a logarithm or a division.
_TINY = 1e-300
_COUNT_NODES = 7
_NOT_LOGGED = (survey_errors.Normal, survey_errors.Binomial)
Axes = dict[str, tuple[Array, Array]]


def is_logged(plan: Plan, state: State) -> bool:
    if state.error or state.floor < 0:
        return bool(state.error and state.error.kind in ("lognormal", "factors"))
    kinds = {survey.kind for survey in plan.surveys if state.name in plan.reach(survey.measure)}
    return bool(kinds) and "normal" not in kinds


def cholesky(covariance: Array, negligible: float = 1e-12) -> Array:
    """The lower root of each draw's covariance. A state with only a `negligible` share of variance left adds none."""
    root = np.zeros(covariance.shape)
    for column in range(len(root)):
        rest = covariance[column:, column]
        for earlier in range(column):
            rest = rest - root[column:, earlier] * root[column, earlier]
        is_left = rest[0] > negligible * covariance[column, column]
        np.divide(rest, np.sqrt(np.abs(rest[0])), out=root[column:, column], where=True if is_left.all() else is_left)
    return root


@dataclass(frozen=True, eq=False)
class NormalState:
    """The `hidden` states' `mean` and `covariance` on their scales. The others are `known`."""

    hidden: list[State]
    mean: Array
    covariance: Array
    known: dict[str, Numeric]


class NormalFilter:
    """After a `step`, `predicted` is the state before the counts, and `cross` its covariance with last year's."""

    def __init__(self, plan: Plan, model: Model, values: Columns, draws: int) -> None:
        self.plan, self.model, self.draws = plan, model, draws
        self.values = {name: column[:, 0] for name, column in values.items()}
        self.logged = {state.name for state in plan.states if is_logged(plan, state)}
        self.state = self.predicted = NormalState([], np.zeros((0, draws)), np.zeros((0, 0, draws)), {})
        self.cross = self.state.covariance

    def scaled(self, state: State, value: Numeric) -> Numeric:
        return np.log(clipped(value, _TINY, np.inf)) if state.name in self.logged else value

    def unscaled(self, state: State, value: Numeric) -> Numeric:
        return np.exp(value) if state.name in self.logged else clipped(value, state.floor, np.inf)

    def start(self, observation: Observation) -> Array:
        plan, rest = self.plan, observation

        def first(given: Columns) -> list[Numeric]:
            nonlocal rest
            states, rest = first_states(
                plan, self.model, self.values, observation, {n: given[f"{n}~"] for n in plan.state_names}
            )
            return [self.scaled(state, states[state.name]) for state in plan.states]

        with np.errstate(all="ignore"):
            mean, covariance, _ = self._moments(first, {f"{name}~": _NORMAL_AXIS for name in plan.state_names})
            self.values = {name: value for name, value in self.values.items() if name not in plan.state_names}
            self.state = NormalState(list(plan.states), mean, covariance, {})
            self._drop_counted(observation)
            return self._weigh(rest)

    def step(self, season: Regulation, observation: Observation) -> Array:
        plan, model = self.plan, self.model

        def following(given: Columns) -> list[Numeric]:
            values = predict(plan, model, season, given, checked=False)
            return [self.scaled(state, values[state.next_name]) for state in plan.states]

        variables = plan.equations(model, season).random_variables(plan.next_names)
        axes = {shock_name(v.name): gauss_rule(v, 0) if v.kind == "discrete" else _NORMAL_AXIS for v in variables}
        with np.errstate(all="ignore"):
            mean, covariance, self.cross = self._moments(following, axes)
            for place, state in enumerate(plan.states):
                variance = plan.error_sd(state.error, model, self.values) ** 2
                covariance[place, place] += variance * (
                    mean[place] if state.error and state.error.kind == "poisson" else 1
                )
            self.state = self.predicted = NormalState(list(plan.states), mean, covariance, {})
            return self._weigh(observation)

    def _moments(self, function: Callable[[Columns], list[Numeric]], axes: Axes) -> tuple[Array, Array, Array]:
        """The mean and covariance of a function of the state and these shocks; and its covariance with the state.

        Point 0 is the centre. Each hidden state, and then each shock, moves alone along its own few points.
        """
        now, rules = self.state, [_NORMAL_AXIS] * len(self.state.hidden) + list(axes.values())
        scores, chances = _one_at_a_time(rules)
        root, hidden = cholesky(now.covariance), len(now.hidden)
        points = now.mean[:, None] + np.einsum("ikn,kp->ipn", root, scores[:hidden])
        given = {state.name: self.unscaled(state, each) for state, each in zip(now.hidden, points, strict=True)}
        given |= {name: row[:, None] for name, row in zip(axes, scores[hidden:], strict=True)}
        shape = (scores.shape[1], self.draws)
        found = function(self.values | now.known | given)
        outputs = np.empty((len(found), *shape))
        for output, each in zip(outputs, found, strict=True):
            output[:] = each
        moves = outputs - outputs[:, :1]
        shifts = chances @ moves
        covariance = np.einsum("ipn,jpn->ijn", moves * chances.sum(axis=0)[:, None], moves)
        covariance -= np.einsum("ian,jan->ijn", shifts, shifts)
        cross = np.einsum("ikn,jkn->ijn", root, (scores * chances)[:hidden] @ moves)
        return outputs[:, 0] + shifts.sum(axis=1), covariance, cross

    def _weigh(self, observation: Observation) -> Array:
        """Take in the counts one by one, and return their log likelihood by draw."""
        total = np.zeros(self.draws)
        for place, state in enumerate(self.state.hidden):
            if state.name in self.plan.exact_columns and state.name in observation.counts:
                total += self._weigh_exact(place, state, observation.counts[state.name])
        self._drop_counted(observation)
        for survey in self.plan.surveys:
            if survey.name in observation.counts:
                total += self._weigh_survey(survey, observation)
        return np.where(total < np.inf, total, -np.inf)

    def _weigh_exact(self, place: int, state: State, count: float) -> Array:
        mean, cross, value = self.state.mean[place], self.state.covariance[:, place], self.scaled(state, count)
        is_fixed = cross[place] <= (1e-9 * mean) ** 2
        variance = np.where(is_fixed, 1.0, cross[place])
        if state.name in self.logged:
            density = survey_errors.Lognormal(np.sqrt(variance), state.negligible).log_density(count, np.exp(mean))
        else:
            density = survey_errors.Normal(np.sqrt(variance), state.floor).log_density(count, mean)
        self._shift(cross / variance, value - mean, variance)
        return (
            np.where(is_fixed, np.where(np.isclose(mean, value), 0.0, -np.inf), density) if is_fixed.any() else density
        )

    def _weigh_survey(self, survey: Survey, observation: Observation) -> Array:
        """What the survey measures is taken as normal on a scale that suits it, and the count moves that normal."""
        count, error = (
            observation.counts[survey.name],
            count_error(self.plan, self.model, survey, self.values, observation),
        )
        link, inverse, seen, noise = _working_scale(error, count)
        hidden = [state.name for state in self.state.hidden]
        if survey.state in self.logged and survey.state in hidden and not isinstance(error, _NOT_LOGGED):
            place = hidden.index(survey.state)
            mean, cross = self.state.mean[place], self.state.covariance[:, [place]]
            variance = cross[place, 0]
        else:
            (mean,), ((variance,),), cross = self._moments(
                lambda given: [link(measured(self.plan, self.model, survey, given))], {}
            )
        variance = np.maximum(variance, _TINY)
        gain = variance / (variance + noise)
        shift, left = gain * (seen - mean), (1 - gain) * variance
        if isinstance(error, survey_errors.Normal | survey_errors.Lognormal):
            density = replace(error, sd=np.sqrt(variance + noise)).log_density(count, inverse(mean))
        else:
            # That normal is only near the truth for a whole number, so it places the nodes of a quadrature.
            scores, weights = (part[:, None] for part in gauss_hermite(_COUNT_NODES))
            moves = shift + np.sqrt(left) * scores
            logs = (
                error.log_density(count, inverse(mean + moves))
                + np.log(weights)
                + (scores**2 - moves**2 / variance) / 2
            )
            density = log_sum(logs.T)
            probabilities = np.exp(logs - density)
            shift = np.sum(probabilities * moves, axis=0)
            left, density = np.sum(probabilities * (moves - shift) ** 2, axis=0), density + np.log1p(-gain) / 2
        self._shift(cross[:, 0] / variance, shift, variance - left)
        return density

    def _shift(self, slopes: Array, shift: Array, variance_lost: Array) -> None:
        now = self.state
        self.state = replace(
            now, mean=now.mean + slopes * shift, covariance=now.covariance - slopes[:, None] * slopes * variance_lost
        )

    def _drop_counted(self, observation: Observation) -> None:
        now, exact = self.state, {n: c for n, c in observation.counts.items() if n in self.plan.exact_columns}
        if not exact:
            return
        kept = [place for place, state in enumerate(now.hidden) if state.name not in exact]
        self.state = NormalState(
            [now.hidden[place] for place in kept], now.mean[kept], now.covariance[kept][:, kept], now.known | exact
        )

    def states(self, rows: Array, chances: Array, state: NormalState | None = None) -> dict[str, Array]:
        """One state for each of these rows, which may repeat. `chances` is states by rows, spread from 0 to 1."""
        now = state or self.state
        with np.errstate(all="ignore"):
            scores = special.ndtri(chances[: len(now.hidden)].clip(1e-12, 1 - 1e-12))
            points = now.mean[:, rows] + np.einsum("ikn,kn->in", cholesky(now.covariance)[:, :, rows], scores)
            states = {state.name: self.unscaled(state, each) for state, each in zip(now.hidden, points, strict=True)}
        return states | {name: np.full(len(rows), count) for name, count in now.known.items()}


def _one_at_a_time(rules: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    """Axes by points, of scores and of their chances: the centre, and then each axis's own points."""
    scores, chances = np.zeros((2, len(rules), 1 + sum(len(points) for points, _ in rules)))
    start = 1
    for axis, rule in enumerate(rules):
        stop = start + len(rule[0])
        scores[axis, start:stop], chances[axis, start:stop] = rule
        start = stop
    return scores, chances


def _working_scale(
    error: CountError, count: float
) -> tuple[Callable[..., Array], Callable[..., Array], Numeric, Numeric]:
    """A scale on which the count's error is nearly normal, its inverse, and the count and its variance there."""

    def log(value: Numeric) -> Array:
        return np.log(np.maximum(value, _TINY))

    def logit(share: Numeric) -> Array:
        share = clipped(share, 1e-12, 1 - 1e-12)
        return np.log(share / (1 - share))

    if isinstance(error, survey_errors.Normal):
        return np.positive, np.positive, count, error.sd**2
    if isinstance(error, survey_errors.Lognormal):
        return log, np.exp, log(count), error.sd**2
    if isinstance(error, survey_errors.Binomial):
        successes, failures = count + 0.5, error.trials - count + 0.5
        return logit, logistic, np.log(successes / failures), 1 / successes + 1 / failures
    return log, np.exp, log(count + 0.5), 1 / (count + 0.5) + 1 / getattr(error, "size", np.inf)
