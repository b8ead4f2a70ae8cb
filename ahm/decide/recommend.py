"""This year's regulation, and how close the call is."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ahm.arrays import Array
from ahm.decide.dynamics import advance, even_luck, even_scores, weighted_quantiles
from ahm.decide.lookahead import LookAhead
from ahm.decide.situation import Situation, StateLike, situate
from ahm.decide.solved import Solved, SolvedResult, solve_plan
from ahm.optimize.rewards import mean_over_noise
from ahm.optimize.solver import best_actions
from ahm.phrases import listing
from ahm.plan.loading import PlanLike, load_plan
from ahm.plan.parts import Regulation
from ahm.plan.plan import as_columns
from ahm.plan.weights import WeightsLike, by_hypothesis, by_model
from ahm.results import Progress, announced, no_progress

INTERVAL = (0.025, 0.975)
_POINTS = 2048


@dataclass(frozen=True, kw_only=True, eq=False)
class Recommendation(SolvedResult):
    """The regulation for `season`, from the survey of `year`.

    `alternatives` has a row for each regulation: whether it is `allowed`, its `value` and `shortfall` from the best,
    the expected `harvest`, the population predicted after its season (`predicted`, with a 95% interval from `lower`
    to `upper`), and the `chance_best` given survey error. `flip_probability` is the chance that survey error changed
    the choice. `state_sources` says of each state whether it is from the "survey", "predicted" or "given".
    """

    year: int | None
    season: int | None
    state: dict[str, float]
    state_sources: dict[str, str]
    standard_errors: dict[str, float]
    current_regulation: str | None
    regulation: str
    description: str
    passive_regulation: str
    weights: dict[str, float]
    weights_source: str
    hypothesis_weights: dict[str, dict[str, float]]
    alternatives: pd.DataFrame
    flip_probability: float | None


@announced
def recommend(
    plan: PlanLike,
    *,
    year: int | None = None,
    state: StateLike = None,
    weights: WeightsLike = None,
    current: str | None = None,
    solver: str = "native",
    active: bool = False,
    weight_steps: int | None = None,
    progress: Progress = no_progress,
) -> Recommendation:
    """The best regulation at the latest survey, or that of `year`, using only what was known then.

    `state` replaces counts, `weights` the model weights, and `current` the running season of a plan with a lag.
    """
    situation = situate(load_plan(plan), year, state, weights, current)
    situation.require_state()
    solved = solve_plan(situation.plan, situation.weights, solver, active, weight_steps, progress)
    return recommendation_of(situation, solved)


def action_values_at(situation: Situation, rule: LookAhead, states: dict[str, Array] | None = None) -> Array:
    """Regulations by cases, at the situation's state or at other `states`."""
    states = states or as_columns(situation.state)
    cases = len(states[situation.plan.states[0].name])
    current = None if situation.current is None else np.full(cases, situation.current)
    return rule.action_values(states, np.tile(situation.weights, (cases, 1)), current, situation.current_level)


def recommendation_of(situation: Situation, solved: Solved) -> Recommendation:
    plan = situation.plan
    values = action_values_at(situation, solved.rule)
    best = int(best_actions(values)[0])
    passive = int(best_actions(action_values_at(situation, solved.passive_rule))[0])
    value = np.where(np.isfinite(values[:, 0]), values[:, 0], np.nan)
    chances = _chances_of_being_best(situation, solved.rule)
    alternatives = pd.DataFrame(
        {"regulation": plan.regulation_names, "allowed": np.isfinite(value), "value": value}
    ).assign(shortfall=np.maximum(value[best] - value, 0))
    outlooks = pd.DataFrame([_outlook(situation, regulation) for regulation in plan.regulations])
    return Recommendation(
        year=situation.year,
        season=None if situation.year is None else situation.year + plan.decision_lag,
        state={name: situation.state[name] for name in plan.state_names},
        state_sources=situation.sources,
        standard_errors=situation.standard_errors,
        current_regulation=situation.current_name,
        regulation=plan.regulation_names[best],
        description=plan.regulations[best].description,
        passive_regulation=plan.regulation_names[passive],
        weights=by_model(plan, situation.weights),
        weights_source=situation.weights_source,
        hypothesis_weights=by_hypothesis(plan, situation.weights),
        alternatives=alternatives.join(outlooks).assign(chance_best=np.nan if chances is None else chances),
        flip_probability=None if chances is None else float(1 - chances[best]),
        warnings=(*state_warnings(situation), *situation.warnings, *solved.warnings()),
        **solved.result_fields(),
    )


def _chances_of_being_best(situation: Situation, rule: LookAhead) -> Array | None:
    """The share of plausible true states, normal about the counts, at which each regulation is best."""
    plan, errors = situation.plan, situation.standard_errors
    if not errors:
        return None
    states = {
        state.name: np.maximum(situation.state[state.name] + errors.get(state.name, 0) * scores, state.floor)[:, None]
        for state, scores in zip(plan.states, even_scores(_POINTS, len(plan.states)), strict=True)
    }
    chosen = best_actions(action_values_at(situation, rule, states))
    return np.bincount(chosen, minlength=len(plan.regulations)) / _POINTS


def _outlook(situation: Situation, regulation: Regulation) -> dict[str, float]:
    """The harvest in a regulation's season and the population after it, over models, noise and error."""
    plan = situation.plan
    support = np.flatnonzero(situation.weights)
    is_hidden = "predicted" in situation.sources.values()
    populations, chances, harvest = [], [], 0.0 if plan.harvest else np.nan
    for index in support:
        model, weight = plan.models[index], situation.weights[index]
        states, chance, stage = as_columns(situation.state), np.full(_POINTS, 1 / _POINTS), 0
        if is_hidden and situation.history:
            belief = situation.history.steps[-1].belief
            cloud, stage = belief.clouds[index], belief.stage
            states |= {name: cloud.states[name] for name, source in situation.sources.items() if source == "predicted"}
            chance = cloud.chances[0]
        if situation.current is not None:
            running = plan.regulations[situation.current]
            states, _ = advance(
                plan, model, running, {**states, **situation.current_level}, even_luck(plan, len(chance), stage + 1)
            )
        if plan.harvest:
            starts = {name: np.reshape(value, (-1, 1)) for name, value in states.items()}
            harvests = np.ravel(mean_over_noise(plan, model, regulation, plan.harvest, starts))
            harvest += weight * float(np.sum(harvests * chance))
        states, _ = advance(plan, model, regulation, states, even_luck(plan, len(chance), stage))
        populations.append(np.ravel(plan.population_of(states)) * np.ones(len(chance)))
        chances.append(weight * chance)
    lower, upper = weighted_quantiles(np.array(populations), np.array(chances), INTERVAL)
    return {"harvest": harvest, "predicted": float(np.vdot(populations, chances)), "lower": lower, "upper": upper}


def state_warnings(situation: Situation) -> Iterator[str]:
    plan = situation.plan
    if predicted := [plan.label(name) for name, source in situation.sources.items() if source == "predicted"]:
        yield (
            f"The {situation.year} survey is missing for {listing(predicted)}, so the models' predicted state "
            "stands in for it."
        )
    for state in plan.states:
        value = situation.state[state.name]
        if not state.grid[0] <= value <= state.grid[-1]:
            yield (
                f"The state is off the grid: {plan.label(state.name)} is {plan.amount(state.name, value)}, and the "
                f"grid runs from {state.grid[0]:g} to {state.grid[-1]:g}. "
                + "The choice is made as if at its edge. " * bool(value < state.grid[0] and state in plan.driven_states)
                + "Check the units, or widen the grid."
            )
