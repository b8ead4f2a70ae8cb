"""This year's regulation, and how close the call is."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ahm.arrays import Array
from ahm.belief.analysis import PlanOrAnalysis
from ahm.belief.belief import Belief
from ahm.belief.projection import expected_value, population_summary, project
from ahm.belief.situation import Situation, StateLike, situate
from ahm.decide.grid.on_grid import action_values_at
from ahm.decide.rules.lookahead import LookAhead
from ahm.decide.solved import Solved, SolvedResult, solve_situation
from ahm.plan.weights import WeightsLike, by_hypothesis, by_model
from ahm.population.shocks import even_scores
from ahm.results import Progress, no_progress, public

# Plausible true states, which put a chance of being best within about 0.001.
_POINTS = 2048


@dataclass(frozen=True, kw_only=True, eq=False)
class Recommendation(SolvedResult):
    """The regulation for `season`, from the survey of `year`.

    `alternatives` has a row for each regulation: whether it is `allowed`, its `value` and `shortfall` from the best,
    the expected `harvest`, the population predicted after its season (`predicted`, with a 95% interval from `lower`
    to `upper`), and the `chance_best` given survey error. `flip_probability` is the chance that survey error changed
    the choice. `state_sources` says of each state whether it is from the "survey", "predicted" or "given". The
    choice is `settled` unless something is listed under `unsettled`.
    """

    year: int | None
    season: int | None
    state: dict[str, float]
    state_sources: dict[str, str]
    standard_errors: dict[str, float]
    current_regulation: str | None
    regulation: str
    settled: bool
    description: str
    passive_regulation: str
    weights: dict[str, float]
    weights_source: str
    hypothesis_weights: dict[str, dict[str, float]]
    alternatives: pd.DataFrame
    flip_probability: float | None


@public
def recommend(
    plan: PlanOrAnalysis,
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
    """The best regulation at the latest survey, using only what was known then.

    Examples
    --------
    >>> advice = ahm.recommend(ahm.init("herd").plan, state={"population": 30})
    >>> advice.regulation
    'closed'
    """
    situation = situate(plan, year, state, weights, current)
    situation.require_state()
    return recommendation_of(solve_situation(situation, solver, active, weight_steps, progress))


def recommendation_of(solved: Solved) -> Recommendation:
    situation, best = solved.situation, solved.choice
    plan, passive_rule = situation.plan, solved.passive.rule
    passive = int(passive_rule.best(solved.passive.choices_at(situation))[0])
    value = np.where(np.isfinite(solved.action_values), solved.action_values, np.nan)
    probabilities = _probabilities_of_being_best(situation, solved.rule)
    alternatives = pd.DataFrame(
        {"regulation": plan.regulation_names, "allowed": np.isfinite(value), "value": value}
    ).assign(shortfall=np.maximum(value[best] - value, 0))
    outlooks = pd.DataFrame(_outlooks(situation))
    return Recommendation(
        plan=plan,
        year=situation.year,
        season=None if situation.year is None else situation.year + plan.decision_lag,
        state={name: situation.state[name] for name in plan.state_names},
        state_sources=situation.sources,
        standard_errors=situation.standard_errors,
        current_regulation=situation.running.name if situation.running else None,
        regulation=plan.regulation_names[best],
        settled=not solved.unsettled,
        description=plan.regulations[best].description,
        passive_regulation=plan.regulation_names[passive],
        weights=by_model(plan, situation.weights),
        weights_source=situation.weights_source,
        hypothesis_weights=by_hypothesis(plan, situation.weights),
        alternatives=alternatives.join(outlooks).assign(chance_best=np.nan if probabilities is None else probabilities),
        flip_probability=None if probabilities is None else float(1 - probabilities[best]),
        warnings=(*solved.warnings, *_already_on_record(situation)),
        **solved.result_fields(),
    )


def _probabilities_of_being_best(situation: Situation, rule: LookAhead) -> Array | None:
    """The share of plausible true states, normal about the counts, at which each regulation is best."""
    plan, errors = situation.plan, situation.standard_errors
    if not errors:
        return None
    states = {
        state.name: np.maximum(situation.state[state.name] + errors.get(state.name, 0) * scores, state.floor)[:, None]
        for state, scores in zip(plan.states, even_scores(_POINTS, len(plan.states)), strict=True)
    }
    chosen = rule.best(
        action_values_at(situation, rule, Belief.certain(np.tile(situation.weights, (_POINTS, 1)), states))
    )
    return np.bincount(chosen, minlength=len(plan.regulations)) / _POINTS


def _outlooks(situation: Situation) -> Iterator[dict[str, float]]:
    """For each regulation, the harvest in its season and the population after it."""
    plan, belief = situation.plan, situation.belief
    is_counted = len(belief.counts) == len(plan.states)
    belief = Belief.certain(belief.weights, belief.counts) if is_counted else belief.with_counts(belief.counts)
    if situation.running:
        belief = project(plan, belief, situation.running, years_left=1)
    for regulation in plan.regulations:
        harvest = expected_value(plan, belief, regulation, plan.harvest) if plan.harvest else np.nan
        predicted, lower, upper = population_summary(plan, project(plan, belief, regulation))
        yield {"harvest": harvest, "predicted": predicted, "lower": lower, "upper": upper}


def _already_on_record(situation: Situation) -> Iterator[str]:
    plan, latest = situation.plan, situation.record and situation.record.years[-1]
    if latest and latest.regulation is not None and not plan.decision_lag:
        season = plan.label(plan.season_name(latest.regulation, latest.measured))
        yield (
            f"The {latest.year} season is already on record, as {season}. For the {latest.year + 1} season, add a row "
            f"for {latest.year + 1}; or give the plan a decision lag, if seasons are set before their year's count."
        )
