"""The best constants for a simple rule.

Every candidate meets the same futures. The search starts on a coarse grid over the ranges, and closes in on the best.
The winner has been flattered by those futures, so it is scored on new ones.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ahm.decide.decision import AdviceResult
from ahm.decide.rules.control_rules import compile_rule, names_in_rule
from ahm.plan.plan import Plan
from ahm.simulation.measures import standard_error, total_rewards
from ahm.simulation.rule_search import Found, Ranges, search
from ahm.simulation.simulate import simulation_of
from ahm.simulation.strategies import StrategyMaker, users_strategy
from ahm.simulation.trial import Trial
from ahm.support import limits
from ahm.support.arrays import Array
from ahm.support.errors import keyword_fault
from ahm.support.notices import warning
from ahm.support.phrases import percent, suggestion, trimmed

TUNED = "tuned"
# Shares of the discounted reward that lie beyond the simulated years: too much, and little enough.
_LARGE_TAIL = 0.1
_SMALL_TAIL = 0.01


@dataclass(frozen=True, kw_only=True, eq=False)
class Tuning(AdviceResult):
    """The `best` constants for the `rule`, and its `reward` on new futures: discounted in all, or else a yearly mean.

    `share_of_optimal` compares that with the `optimal_reward` of the passive strategy on the same futures. `events`
    is, by risk, the share of the rule's decisions that the event followed. X_se is the standard error of X.

    `profiles` has the `reward` on the search's futures as each `constant` moves alone through its range, and whether
    that `value` is `within_limits`. `near_best` is the stretch of each that keeps 99% of the best reward.
    """

    rule: str
    best: dict[str, float]
    reward: float
    reward_se: float
    optimal_reward: float
    optimal_reward_se: float
    share_of_optimal: float
    share_of_optimal_se: float
    meets_limits: bool
    events: dict[str, float]
    events_se: dict[str, float]
    near_best: dict[str, tuple[float, float]]
    profiles: pd.DataFrame
    results: pd.DataFrame
    seed: int
    runs: int
    years: int


def tuning_of(
    maker: StrategyMaker, trial: Trial, rule: str, vary: Mapping[str, tuple[float, float]], truth: str | None, runs: int
) -> Tuning:
    plan = trial.plan
    years = trial.years
    rule = rule.removeprefix("rule:")
    ranges = _ranges(plan, rule, vary)
    _require_years_for_risks(plan, years)
    compiled = compile_rule(plan, rule, list(trial.counts), list(ranges))
    # Runs are numbered, and the search takes those after the ones that will score its winner.
    found = search(trial, compiled, ranges, range(runs, 2 * runs), maker.progress)
    tuned = users_strategy(TUNED, replace(compiled, constants=found.best), follows_weights=False)
    simulation = simulation_of(maker, trial, [(None, tuned), (None, "passive")], truth, runs)
    own, optimal = (total_rewards(plan, paths) for paths in simulation._paths.values())
    share, share_se = _share_of_optimal(own, optimal)
    scored = simulation.results.iloc[0]
    return Tuning(
        plan=plan,
        rule=rule,
        best=found.best,
        reward=float(own.mean()),
        reward_se=float(standard_error(own)),
        optimal_reward=float(optimal.mean()),
        optimal_reward_se=float(standard_error(optimal)),
        share_of_optimal=share,
        share_of_optimal_se=share_se,
        meets_limits=found.meets_limits,
        events=scored["events"],
        events_se=scored["events_se"],
        near_best=found.near_best,
        profiles=found.profiles,
        results=simulation.results,
        seed=trial.seed,
        runs=runs,
        years=years,
        unsettled=simulation.unsettled,
        warnings=(
            *_limit_warnings(plan, found, scored),
            *_range_warnings(ranges, found),
            *_horizon_warnings(plan, years),
            *simulation.warnings,
        ),
    )


def _share_of_optimal(own: Array, optimal: Array) -> tuple[float, float]:
    """The ratio of two means over the same runs, and its standard error by the delta method."""
    if optimal.mean() > 0 and own.mean() >= 0:
        share = own.mean() / optimal.mean()
        return float(share), float(standard_error(own - share * optimal) / optimal.mean())
    return np.nan, np.nan


def _ranges(plan: Plan, rule: str, vary: Mapping[str, tuple[float, float]]) -> Ranges:
    read = names_in_rule(plan, rule)
    limits.require_how_many("vary", "constants", len(vary), 1, limits.TUNED_CONSTANTS)
    ranges = {}
    for name, ends in vary.items():
        if name not in read:
            raise keyword_fault("vary", f"the rule has no constant {name!r}{suggestion(name, sorted(read))}")
        if name in (*plan.state_names, *plan.columns) or plan.regulations.has_named(name):
            raise keyword_fault(
                "vary", f"{name!r} is a count or a regulation of the plan; give the constant another name"
            )
        if np.shape(ends) != (2,) or not np.isfinite(ends).all() or not ends[0] < ends[1]:
            raise keyword_fault("vary", f"{name} needs two numbers, the lower first")
        ranges[name] = (float(ends[0]), float(ends[1]))
    return ranges


def _require_years_for_risks(plan: Plan, years: int) -> None:
    for risk in plan.limited_risks:
        needed = risk.years + plan.decision_lag
        if needed > years:
            raise keyword_fault("years", f"must be at least {needed} to judge the risk {risk.name}")


def _limit_warnings(plan: Plan, found: Found, scored: pd.Series) -> Iterator[str]:
    if not found.meets_limits:
        yield warning(
            "no_constants_meet_limits", "No constants in these ranges meet the limits. These are the least risky."
        )
        return
    for risk in plan.limited_risks:
        rate = scored["events"][risk.name]
        margin_of_error = 2 * np.nan_to_num(scored["events_se"][risk.name])
        if risk.limit is not None and rate > risk.limit + margin_of_error:
            yield warning(
                "tuned_rule_breaks_limit",
                f"On new futures the rule breaks the limit for {plan.labels.of(risk.name)}: {percent(rate)} against "
                f"{percent(risk.limit)}. Use more runs.",
            )


def _range_warnings(ranges: Ranges, found: Found) -> Iterator[str]:
    for name, ends in ranges.items():
        rewards = found.profiles.loc[found.profiles["constant"] == name, "reward"]
        if np.ptp(rewards) == 0:
            yield warning("constant_changes_nothing", f"The constant {name} changes nothing in this range.")
        elif found.best[name] in ends:
            yield warning(
                "best_at_end_of_range",
                f"The best {name}, {trimmed(found.best[name])}, is at the end of its range. Try a wider one.",
            )


def _horizon_warnings(plan: Plan, years: int) -> Iterator[str]:
    discount = plan.objective.discount
    tail = discount**years
    if discount < 1 and not plan.objective.horizon and tail > _LARGE_TAIL:
        enough = math.ceil(math.log(_SMALL_TAIL, discount))
        yield warning(
            "too_few_years",
            f"The years after the {years} simulated still hold {percent(tail)} of the discounted reward, so "
            f"a rule that runs the population down is flattered. Simulate {enough} years.",
        )
