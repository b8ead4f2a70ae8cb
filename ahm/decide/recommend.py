"""This year's regulation, and how close the call is."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ahm.belief.belief import Belief
from ahm.belief.face_value import at_face_value
from ahm.belief.summaries import estimates_of
from ahm.belief.variance_shares import sources_of_spread
from ahm.decide.arrival import standings_of, years_to_goals
from ahm.decide.beside_record import past_kills, recent_harvest, recent_season, steady_harvest
from ahm.decide.changes import since_last_year
from ahm.decide.decision import Decision, SolvedResult
from ahm.decide.lever_grid import grid_places
from ahm.decide.outlook import estimates_after, outlooks, reaches_goals, running_forecast
from ahm.decide.risks import (
    by_risk,
    chance_error,
    chances_with,
)
from ahm.decide.rules.lookahead import LookAhead
from ahm.decide.side_by_side import side_by_side
from ahm.decide.situation import Situation
from ahm.decide.what_matters import what_matters
from ahm.decide.without_count import without_a_count
from ahm.filters.resampling import resampled
from ahm.inference.pooling.borrowed import pooling_in
from ahm.inference.scores import SCORE_COLUMNS, score_forecasts, score_warnings
from ahm.monitoring.kills import kills_on_record
from ahm.optimize.constraints import Constraints, excess_change
from ahm.plan.law import allowed_at
from ahm.plan.levers import PastSeasons
from ahm.plan.plan import Plan
from ahm.plan.quadrature import even_scores
from ahm.plan.regulations import Regulation, SeasonsByRun
from ahm.plan.weights import by_hypothesis, by_model
from ahm.population.events import excess_over_limits
from ahm.support.arrays import Array, select
from ahm.support.notices import Notice, warning
from ahm.support.phrases import trimmed
from ahm.support.progress import no_progress
from ahm.support.results import Row
from ahm.support.workers import run_all

# Plausible true states, which put a chance of being best within about 0.001.
_POINTS = 2048
_PARTICLES = _POINTS // 4


@dataclass(frozen=True, kw_only=True, eq=False)
class Recommendation(SolvedResult):
    """The regulation for `season`, from the survey of `year`; None if the plan has no objective and no limit.

    `state` holds the counts, and `state_sources` says of each whether it is from the "survey", "predicted" or
    "given". `estimate` has the true states and population: their `mean`, with a 95% interval from `lower` to `upper`.
    `belief_regulation` and `face_value_regulation` are the choices with the doubt about the counts, and without.

    `levels` gives the regulation's level, by lever. `past_harvests` are the kills on record, by season, and
    `recent_harvest` the mean of the last three. `steady_harvest` is the kill that leaves the population as likely to
    rise as to fall; 0 if it is likely to fall even with no hunt. `standing` is "below", "within" or "above" the goal,
    and `goal_year` the survey at which a range is likely to be reached. `without_change_limits` is the advice if the
    limits on change were lifted; `meets_change_limits` is false if a risk or the law has overruled them.

    `other_goals` has the `low`, `high`, `standing` and `goal_year` of each of the summary's `ranges`, and its
    `forecast` under the advice. `side_by_side` has the five-year `mean`, the `latest` and the `proposed` of each
    variable that it shows. `recent_levels` are the means of the last three seasons. `hold_years` is None unless
    the choice is the best to keep for so long.

    Crossed levers are searched, so not every combination is listed below. Those of the `lever_grid`, which has some
    levels of each lever, always are. Where there are ranges, each also says whether it `reaches_goals` if kept.

    `alternatives` has a row for each regulation: whether it is `allowed`, `within_limits` on the risks and
    `within_change_limits`, its `value` and `shortfall` from the best, the expected `harvest`, the population
    `predicted` after its season (its mean; with `median`, `lower`, `upper` and `chance_below_goal`), and the
    `chance_best` given survey error. `flip_probability` is the chance that survey error changed the choice.
    The choice is `settled` unless something is listed under `unsettled`.

    `risks` is regulations by risks, each within about `risk_error`, and `recent_risks` are those of the recent kill.
    With a lag, `running_forecast` has the population and the `risks` at the next survey. `spread` shares the
    forecast's variance among the `count`, the `parameters`, the `models` and the `weather`, and `spread_by_parameter`
    gives the share that knowing each would remove. For a plan with risks, `what_matters` lists each `assumption` that
    moves the choice, with the `choices` at its extremes. `scores` are those of the past forecasts. `since_last_year`
    has the `estimate` and the weights of the survey before, that estimate as now `revised`, the `last_season`, and what
    today's advice would be `at_its_numbers`.

    Where only the kill has been counted, `without_a_count` names the `guess` whose prior most sets the number of
    animals, and the `prior_share` of the doubt about it that remains. `if_counted` has the estimate and the
    `regulation` after a low and a high `count`, with the error `count_cv`.

    For one of many areas, `pooling` has the number of `other_areas` that it learns from, the share `borrowed` from
    them of what counts say of each parameter, and the hypotheses' `weights_alone`.
    """

    year: int | None
    season: int | None
    state: dict[str, float]
    state_sources: dict[str, str]
    standard_errors: dict[str, float]
    estimate: dict[str, dict[str, float]]
    current_regulation: str | None
    regulation: str | None
    levels: dict[str, float]
    past_harvests: dict[int, float]
    recent_harvest: float | None
    steady_harvest: float | None
    standing: str | None
    goal_year: int | None
    other_goals: dict[str, dict[str, Any]]
    side_by_side: dict[str, dict[str, float | None]]
    lever_grid: dict[str, list[float]]
    recent_levels: dict[str, float]
    hold_years: int | None
    without_change_limits: str | None
    meets_change_limits: bool
    settled: bool
    meets_limits: bool
    description: str
    passive_regulation: str | None
    face_value: bool
    belief_regulation: str | None
    face_value_regulation: str | None
    weights: dict[str, float]
    weights_source: str
    hypothesis_weights: dict[str, dict[str, float]]
    alternatives: pd.DataFrame
    flip_probability: float | None
    risks: dict[str, dict[str, float]]
    risk_error: float | None
    recent_risks: dict[str, float]
    running_forecast: dict[str, Any] | None
    spread: dict[str, float]
    spread_by_parameter: dict[str, float]
    since_last_year: dict[str, Any] | None
    what_matters: list[dict[str, Any]]
    without_a_count: dict[str, Any] | None
    pooling: dict[str, Any] | None
    effective_draws: float | None
    scores: pd.DataFrame

    @property
    def table(self) -> pd.DataFrame:
        """`alternatives`, with a column for the chance of each risk."""
        chances = {f"chance:{risk.name}": [each[risk.name] for each in self.risks.values()] for risk in self.plan.risks}
        return self.alternatives.assign(**chances)


def recommendation_of(decision: Decision) -> Recommendation:
    situation = decision.situation
    plan = situation.plan
    history = situation.history
    belief = situation.belief_with_doubt
    # With nothing to choose by, the spread is shown for the plan's first regulation.
    best = decision.place if plan.chooses else 0
    compared = [plan.regulations[number] for number in decision.compared]
    advised = compared[best]
    risks = {}
    if plan.risks:
        risks = {each.name: by_risk(plan, row) for each, row in zip(compared, decision.chances, strict=True)}
    chance_best = _chances_of_being_best(decision)
    seasons = [situation.running, advised] if situation.running else [advised]
    spread, by_parameter = sources_of_spread(plan, situation.belief, seasons)
    recent = recent_season(situation)
    standings = standings_of(situation)
    alternatives = _alternatives(decision, compared, chance_best)
    tasks: list[Callable[[], Any]] = [
        functools.partial(since_last_year, decision),
        functools.partial(score_forecasts, plan, history, each_model=False),
        functools.partial(years_to_goals, decision, standings),
        functools.partial(what_matters, decision),
    ]
    changes, scored, years_to_go, mattering = _answers_of(tasks, plan)
    forecasts, scores = scored
    goal_years = {name: (situation.year or 0) + years for name, years in years_to_go.items()}
    return Recommendation(
        plan=plan,
        year=situation.year,
        season=situation.season,
        state=situation.counts,
        state_sources=situation.sources,
        standard_errors=situation.standard_errors,
        estimate=estimates_of(plan, belief),
        current_regulation=situation.running.name if situation.running else None,
        regulation=decision.regulation,
        levels=dict(advised.levels) if decision.regulation else {},
        past_harvests={kill.season: kill.size for kill in past_kills(situation)},
        recent_harvest=recent_harvest(situation),
        steady_harvest=steady_harvest(situation),
        standing=standings.get(plan.population),
        goal_year=goal_years.get(plan.population),
        other_goals=_other_goals(decision, standings, goal_years),
        side_by_side=side_by_side(decision),
        lever_grid=_lever_grid(decision),
        recent_levels=dict(recent.levels) if recent else {},
        hold_years=plan.objective.hold_years,
        without_change_limits=decision.regulation and plan.regulations[decision.choice_without_change_limits].name,
        meets_change_limits=alternatives[best]["within_change_limits"] or not plan.chooses,
        settled=not decision.unsettled,
        meets_limits=alternatives[best]["within_limits"],
        description=advised.description if plan.chooses else "",
        passive_regulation=decision.regulation and plan.regulations[decision.passive_choice].name,
        face_value=situation.doubted is not None,
        belief_regulation=_choice_from(decision, belief),
        face_value_regulation=_choice_from(decision, belief if belief.is_exact else at_face_value(plan, belief)),
        weights=by_model(plan, situation.weights),
        weights_source=situation.weights_source,
        hypothesis_weights=by_hypothesis(plan, situation.weights),
        alternatives=pd.DataFrame(alternatives),
        flip_probability=None if chance_best is None else float(1 - chance_best[best]),
        risks=risks,
        risk_error=chance_error(situation) if plan.risks else None,
        recent_risks=chances_with(situation, recent) if recent else {},
        running_forecast=running_forecast(situation),
        spread=spread,
        spread_by_parameter=by_parameter,
        since_last_year=changes,
        what_matters=mattering,
        without_a_count=without_a_count(decision),
        pooling=pooling_in(history),
        effective_draws=history.steps[-1].effective_draws if history else None,
        scores=pd.DataFrame(scores, columns=SCORE_COLUMNS),
        warnings=(*decision.warnings, *score_warnings(plan, forecasts), *_already_on_record(situation)),
        **decision.result_fields(),
    )


def _answers_of(tasks: list[Callable[[], Any]], plan: Plan) -> list[Any]:
    """Only where the choice takes a search are they long enough to share among cores."""
    if plan.is_searched:
        return run_all(tasks, True, "Checking the advice", no_progress)
    return [task() for task in tasks]


def _choice_from(decision: Decision, belief: Belief) -> str | None:
    if belief is decision.situation.belief or not decision.regulation:
        return decision.regulation
    return decision.choice_in(decision.situation, belief).name


def _other_goals(decision: Decision, standings: dict[str, str], years: dict[str, int]) -> dict[str, dict[str, Any]]:
    plan = decision.plan
    after = estimates_after(decision.situation, decision.advised) if plan.summary.ranges and decision.regulation else {}
    return {
        name: {
            "low": low,
            "high": high,
            "standing": standings[name],
            "goal_year": years.get(name),
            "forecast": after.get(name),
        }
        for name, (low, high) in plan.ranges.items()
        if name != plan.population
    }


def _lever_grid(decision: Decision) -> dict[str, list[float]]:
    family = decision.plan.regulations.crossed
    if family is None:
        return {}
    places = grid_places(decision.plan, decision.choice, decision.past)
    return {lever: levels[own].tolist() for (lever, levels), own in zip(family.levers.items(), places, strict=True)}


def _alternatives(decision: Decision, compared: list[Regulation], chance_best: Array | None) -> list[Row]:
    situation = decision.situation
    plan = decision.plan
    values = decision.unlimited_values
    allowed = np.isfinite(values)
    values = np.where(allowed & plan.chooses, values, np.nan)
    shortfalls = np.where(np.isfinite(decision.action_values), np.maximum(values[decision.place] - values, 0), np.nan)
    is_within = excess_over_limits(plan, decision.chances[:, :, None])[:, 0] == 0
    is_near = excess_change(plan, decision.past, decision.compared) == 0
    rows = [
        {
            "regulation": compared[number].name,
            "allowed": bool(allowed[number]),
            "value": values[number],
            "shortfall": shortfalls[number],
            **outlook,
            "chance_best": np.nan if chance_best is None else chance_best[number],
            "within_limits": bool(is_within[number]),
            "within_change_limits": bool(is_near[number]),
        }
        for number, outlook in enumerate(outlooks(situation, compared))
    ]
    if plan.regulations.crossed and plan.ranges:
        for row, reaches in zip(rows, reaches_goals(situation, compared), strict=True):
            row["reaches_goals"] = reaches
    return rows


def _chances_of_being_best(decision: Decision) -> Array | None:
    """The share of plausible true states at which each regulation is best. A limit is no matter of the true state."""
    situation = decision.situation
    rule = decision.rule
    plan = decision.plan
    if not isinstance(rule, LookAhead) or plan.limited_risks:
        return None
    belief = situation.belief
    is_in_doubt = any(np.ptp(belief.values_of(name)[0]) > 0 for name in plan.state_names)
    if is_in_doubt and plan.surveys:
        particles = resampled(plan, belief.pooled_states(plan), _PARTICLES)
        states = {name: values.T for name, values in particles.values.items()}
        is_allowed = np.isfinite(decision.action_values)[:, None]
    elif situation.standard_errors:
        states = _spread_by_standard_errors(situation, plan)
        constraints = Constraints(plan, None, PastSeasons.of(plan, situation.past_seasons))
        is_allowed = constraints.permitted(allowed_at(plan, states))
    else:
        return None
    runs = len(states[plan.states[0].name])
    is_allowed = np.broadcast_to(is_allowed, (len(plan.regulations), runs))
    running = SeasonsByRun.same(situation.running, runs) if situation.running else None
    each_known = Belief.certain(np.tile(situation.weights, (runs, 1)), states)
    each_known = each_known.with_values(select(belief.survey_inputs(plan), np.zeros(runs, int)))
    values, _ = rule.values_by_point(each_known, running, is_allowed)
    choices = rule.best(np.where(is_allowed, values[:, :, 0], -np.inf))
    return np.bincount(choices, minlength=len(plan.regulations)) / runs


def _spread_by_standard_errors(situation: Situation, plan: Plan) -> dict[str, Array]:
    """For each state, a column of values that are normal about its count."""
    states = {}
    for state, scores in zip(plan.states, even_scores(_POINTS, len(plan.states)), strict=True):
        error = situation.standard_errors.get(plan.count_column(state), 0)
        states[state.name] = np.maximum(situation.state[state.name] + error * scores, state.floor)[:, None]
    return states


def _already_on_record(situation: Situation) -> Iterator[Notice]:
    plan = situation.plan
    if not situation.record or plan.decision_lag:
        return
    latest = situation.record.years[-1]
    if latest.regulation is None:
        return
    kills = kills_on_record(plan, situation.record)
    if kills and kills[-1].survey == latest.year:
        what = f"with a kill of {trimmed(kills[-1].size, 6)}"
    else:
        held = plan.regulations[latest.regulation].with_inputs(latest.measured)
        what = f"as {plan.labels.of(held.name)}"
    season = plan.season_after(latest.year)
    yield warning(
        "season_already_on_record",
        f"The {season} season is already on record, {what}. For the {season + 1} season, add the count of "
        f"{latest.year + 1}; or give the plan a decision lag, if seasons are set before that count.",
        " What was counted of the season itself is left out of the advice for it." if plan.season_columns else "",
    )
