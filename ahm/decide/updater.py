"""Bayes' rule for model weights, on any number of runs at once.

After a full, exact survey the state is known, and the year's noise is integrated out by quadrature. Where a count is
missed or has counting error, each model carries a cloud of possible states forward. Its points are evenly spread and
fixed, so weights never depend on a seed. Nothing here knows the grid.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ahm.arrays import Array, Numeric
from ahm.decide.clouds import Cloud, renewed
from ahm.decide.dynamics import as_counted, error_score, even_luck, survey_score, with_error
from ahm.decide.forecast import CountForecast, forecast_count
from ahm.plan.parts import Model, Regulation, State
from ahm.plan.plan import Columns, Plan, select

_MANY_POINTS = 32_768
_FEW_POINTS = 512


@dataclass(frozen=True, eq=False)
class Belief:
    """`log_weights` is runs by models. `stage` counts the years for which the clouds' points have been carried."""

    log_weights: Array
    clouds: list[Cloud]
    stage: int = 0

    @property
    def weights(self) -> Array:
        weights = np.exp(self.log_weights)
        return weights / weights.sum(axis=1, keepdims=True)

    def predicted(self, state: State) -> float:
        """For one run: the state's mean, or its likeliest value if it is discrete."""
        parts = [(weight, cloud) for weight, cloud in zip(self.weights[0], self.clouds, strict=True) if weight > 0]
        chances = np.concatenate([weight * cloud.chances[0] for weight, cloud in parts])
        values = np.concatenate([np.broadcast_to(c.states[state.name], c.chances.shape)[0] for _, c in parts])
        if state.is_discrete(values):
            return float(state.first_grid[np.bincount(np.searchsorted(state.first_grid, values), chances).argmax()])
        return float(chances @ values)


@dataclass(frozen=True, eq=False)
class Update:
    """`forecasts` is by counted state, then model. `impossible` names states whose count no model could give."""

    belief: Belief
    forecasts: dict[str, list[CountForecast]]
    log_likelihoods: Array
    impossible: list[str]
    is_possible: Array


def log_sum(logs: Array) -> Array:
    """The log of the sum of exponentials along the last axis."""
    top = np.max(logs, axis=-1, keepdims=True)
    top = np.where(np.isfinite(top), top, 0.0)
    with np.errstate(divide="ignore"):
        return np.log(np.sum(np.exp(logs - top), axis=-1)) + top[..., 0]


class Updater:
    """With `many_runs`, a plan that has counting error and several states gets fewer points, to stay quick."""

    def __init__(
        self,
        plan: Plan,
        models: Sequence[Model] | None = None,
        counting_error: bool = True,
        many_runs: bool = False,
        points: int | None = None,
    ) -> None:
        self.plan = plan
        self.models = plan.models if models is None else models
        self.counting_error = counting_error and any(state.survey for state in plan.states)
        self.points = _MANY_POINTS
        if self.counting_error and (many_runs or len(plan.driven_states) == 1):
            self.points = _FEW_POINTS if len(plan.driven_states) <= 1 else 2 * _FEW_POINTS
        self.points = min(self.points, points or self.points)
        self.targets = tuple(state.next_name for state in plan.states)

    def start(self, weights: Array, counts: Columns, parameters: Columns | None = None) -> Belief:
        """The belief at a first, full survey. `weights` is runs by models."""
        clouds = [self._about(model, counts, parameters or {}) for model in self.models]
        with np.errstate(divide="ignore"):
            return Belief(np.log(weights), clouds, int(self.counting_error))

    def _about(self, model: Model, counts: Columns, parameters: Columns) -> Cloud:
        runs, points = len(counts[self.plan.states[0].name]), self.points if self.counting_error else 1
        states = as_counted(
            self.plan, model, counts, {**even_luck(self.plan, points), **parameters} if self.counting_error else {}
        )
        return Cloud(dict(states), np.full((runs, points), 1 / points))

    def update(self, belief: Belief, regulation: Regulation, measured: Columns, counts: Columns) -> Update:
        """The belief a year on, after `regulation` and the next survey, which may lack any state."""
        is_exact = len(counts) == len(self.plan.states) and not self.counting_error
        uses_points = not is_exact or belief.stage > 0
        luck = even_luck(self.plan, self.points, belief.stage) if uses_points else None
        by_model = [
            self._forecast(model, regulation, cloud, measured, luck, belief.stage > 0)
            for model, cloud in zip(self.models, belief.clouds, strict=True)
        ]
        forecasts = {name: [forecast[name] for forecast in by_model] for name in counts}
        posteriors, offset, possible = _weigh_points(by_model, counts, belief.log_weights)
        relative = np.stack([log_sum(logs) for logs in posteriors], axis=1)
        log_weights = belief.log_weights + (relative - np.max(relative, axis=1, keepdims=True))
        log_weights -= log_sum(log_weights)[:, None]
        if luck is None or is_exact:
            clouds, stage = [self._about(model, counts, measured) for model in self.models], 0
        else:
            parts = zip(self.models, by_model, posteriors, strict=True)
            clouds, stage = [self._cloud(*part, counts, {**luck, **measured}) for part in parts], belief.stage + 1
            in_play = list(itertools.compress(clouds, np.isfinite(log_weights).any(axis=0)))
            if self.counting_error or max(np.sum(c.chances**2, axis=1).max() for c in in_play) > 20 / self.points:
                clouds, stage = renewed(self.plan, clouds, in_play, stage)
        impossible = [name for name, runs in possible.items() if not runs.all()]
        is_possible = np.all([np.ones(len(offset), bool), *possible.values()], axis=0)
        return Update(
            Belief(log_weights, clouds, stage), forecasts, relative + offset[:, None], impossible, is_possible
        )

    def update_runs(self, belief: Belief, seasons: Sequence[Regulation], regulations: Array, counts: Columns) -> Belief:
        """Like `update` after a full survey, with one of the `seasons` for each run."""
        used = np.unique(regulations)
        groups = [np.flatnonzero(regulations == regulation) for regulation in used]
        parts = []
        for regulation, runs in zip(used, groups, strict=True):
            clouds = [Cloud(select(cloud.states, runs), cloud.chances[runs]) for cloud in belief.clouds]
            part = Belief(belief.log_weights[runs], clouds, belief.stage)
            parts.append(self.update(part, seasons[regulation], {}, select(counts, runs)).belief)
        order = np.argsort(np.concatenate(groups))
        clouds = [
            Cloud(
                {name: np.concatenate([cloud.states[name] for cloud in same])[order] for name in counts},
                np.concatenate([cloud.chances for cloud in same])[order],
            )
            for same in zip(*(part.clouds for part in parts), strict=True)
        ]
        return Belief(np.concatenate([part.log_weights for part in parts])[order], clouds, parts[0].stage)

    def _forecast(
        self,
        model: Model,
        regulation: Regulation,
        cloud: Cloud,
        measured: Columns,
        luck: dict[str, Array] | None,
        is_hidden: bool,
        fineness: int = 1,
    ) -> dict[str, CountForecast]:
        equations, given = self.plan.equations(model, regulation), frozenset(measured)
        resolution = 0.15
        if luck is None:
            nodes, count = equations.likelihood_nodes(self.targets, {**cloud.states, **measured}, fineness)
            scores, chances = nodes.scores, cloud.chances * nodes.probabilities
            resolution = min(0.6, 11 / (count - 1))
        else:
            scores, chances = luck, cloud.chances * np.ones(self.points)
            chances /= chances.sum(axis=1, keepdims=True)
        values = equations.evaluate(self.targets, {**cloud.states, **measured, **scores})

        def is_continuous(state: State) -> bool:
            inputs = [s for s in self.plan.states if is_hidden and s.name in self.plan.reach(state.next_name)]
            return any(s.error or s.survey or equations.varies_continuously(s.next_name) for s in inputs) or (
                equations.varies_continuously(state.next_name, given)
            )

        forecasts = {
            state.name: forecast_count(
                self.plan,
                model,
                state,
                np.broadcast_to(values[state.next_name], chances.shape),
                chances,
                resolution * is_continuous(state),
                self.counting_error,
                measured,
            )
            for state in self.plan.states
        }
        # Smoothing states one by one loses what their shared noise says, so first try nodes that need less of it.
        if luck is None and fineness == 1 and sum(forecast.smoothed for forecast in forecasts.values()) > 1:
            return self._forecast(model, regulation, cloud, measured, None, is_hidden, 2)
        return forecasts

    def _cloud(
        self, model: Model, forecasts: dict[str, CountForecast], logs: Array, counts: Columns, luck: dict[str, Array]
    ) -> Cloud:
        states: dict[str, Numeric] = {}
        for state in self.plan.states:
            forecast = forecasts[state.name]
            if state.name not in counts:
                states[state.name] = with_error(self.plan, model, state, forecast.centres, luck)
            elif state.survey and self.counting_error:
                scores = luck.get(error_score(state), luck[survey_score(state)])
                states[state.name] = forecast.true_state(counts[state.name], scores)
            else:
                states[state.name] = counts[state.name]
        total = log_sum(logs)[:, None]
        # A model that is ruled out still needs a cloud.
        chances = np.where(np.isfinite(total), np.exp(logs - np.where(np.isfinite(total), total, 0)), 1 / self.points)
        return Cloud(states, chances / chances.sum(axis=1, keepdims=True))


def _weigh_points(
    by_model: list[dict[str, CountForecast]], counts: Columns, log_weights: Array
) -> tuple[list[Array], Array, dict[str, Array]]:
    """Each model's log of chance times likelihood at each point, less an offset by run; and which counts are possible.

    The offset keeps a wild count of one state from drowning, in rounding, what the others say.
    """
    with np.errstate(divide="ignore"):
        logs = [np.log(next(iter(forecasts.values())).chances) for forecasts in by_model]
    offset, possible = np.zeros(len(log_weights)), {}
    for name, count in counts.items():
        densities = [forecasts[name].log_densities(count) for forecasts in by_model]
        masses = [forecasts[name].is_mass(count) for forecasts in by_model]
        if any(np.any(mass) for mass in masses):
            densities = _masses_first(
                densities, masses, [so_far + w[:, None] for so_far, w in zip(logs, log_weights.T, strict=True)]
            )
        best = np.stack([np.max(d + so_far, axis=1) for d, so_far in zip(densities, logs, strict=True)], axis=1)
        is_possible = np.any(np.isfinite(best + log_weights), axis=1)
        top = np.where(is_possible, np.max([density.max(axis=1) for density in densities], axis=0), 0.0)
        possible[name] = is_possible
        logs = [
            so_far + np.where(is_possible[:, None], density - top[:, None], 0.0)
            for so_far, density in zip(logs, densities, strict=True)
        ]
        offset += top
    return logs, offset, possible


def _masses_first(densities: list[Array], masses: list[Array], log_chances: list[Array]) -> list[Array]:
    """A count that some point gives a probability of its own is infinitely likelier there than under any density."""
    parts = zip(densities, masses, log_chances, strict=True)
    is_hit = np.any([np.any(mass & np.isfinite(density + chance), axis=1) for density, mass, chance in parts], axis=0)
    return [np.where(is_hit[:, None] & ~mass, -np.inf, d) for d, mass in zip(densities, masses, strict=True)]
