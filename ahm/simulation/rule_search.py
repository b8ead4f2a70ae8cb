"""The search for a rule's constants, with every candidate on the same futures."""

import functools
import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ahm.decide.rules.control_rules import ControlRule
from ahm.simulation.loop import run_batch
from ahm.simulation.measures import events, risk_rates, total_rewards
from ahm.simulation.strategies import users_strategy
from ahm.simulation.trial import Trial
from ahm.support.arrays import Array, batches
from ahm.support.phrases import to_digits
from ahm.support.progress import Progress
from ahm.support.workers import run_all

NEAR_BEST = 0.99
# The first grid's points along each constant, by their number.
_FIRST_POINTS = {1: 17, 2: 9, 3: 5, 4: 5}
_PROFILE_POINTS = 17
# The ends of the stretch near the best are round numbers, at least so many to a range.
_ROUND_VALUES = 200
# The last step, as a share of a range.
_FINEST_STEP = 1 / 256
# Bounds a search that follows a long ridge.
_MOST_ROUNDS = 24
# Candidates are stacked as extra runs, up to so many run-years at once; or so many runs, if each has particles.
_STACKED_RUN_YEARS = 400_000
_STACKED_FILTERS = 250
# Work is run-years times the number of constants, or times the cost of a filter. Less is not worth other processes.
_WORK_WORTH_SHARING = 10_000
_FILTER_COST = 50
# Rounds away the error of floating point, so that the end of a range comes back as it was given.
_DIGITS = 12

Place = tuple[float, ...]
Ranges = dict[str, tuple[float, float]]


class _Score(NamedTuple):
    """`excess` is the most by which any risk is over its limit."""

    excess: float
    reward: float

    @property
    def meets_limits(self) -> bool:
        return self.excess == 0

    @property
    def rank(self) -> tuple[float, float]:
        """Lower is better, and the limits come before the reward."""
        return self.excess, -self.reward


@dataclass(frozen=True, eq=False)
class Found:
    best: dict[str, float]
    meets_limits: bool
    profiles: pd.DataFrame
    near_best: Ranges


class _Scores:
    """Candidates are places from 0 to 1 along each range. Each is tried once, for its excess risk and its reward."""

    def __init__(self, trial: Trial, rule: ControlRule, ranges: Ranges, runs: range) -> None:
        self.trial = trial
        self.rule = rule
        self.ranges = ranges
        self.runs = runs
        self.tried: dict[Place, _Score] = {}
        if rule.reads_estimates:
            cost = _FILTER_COST
            self.runs_at_once = _STACKED_FILTERS
        else:
            cost = len(ranges)
            self.runs_at_once = max(1, _STACKED_RUN_YEARS // trial.years)
        self.is_long = len(runs) * trial.years * cost > _WORK_WORTH_SHARING

    def constants(self, place: Place) -> dict[str, float]:
        pairs = zip(self.ranges.items(), place, strict=True)
        return {name: to_digits(low + share * (high - low), _DIGITS) for (name, (low, high)), share in pairs}

    def add(self, places: Iterable[Place], progress: Progress) -> None:
        new = [place for place in dict.fromkeys(places) if place not in self.tried]
        run_batches = [self.runs[part] for part in batches(len(self.runs), self.runs_at_once)]
        room = self.runs_at_once // len(run_batches[0])
        # At least two groups, for two cores.
        group_size = min(room, math.ceil(len(new) / 2))
        groups = [new[part] for part in batches(len(new), group_size)]
        tasks = [
            functools.partial(_totals, self.trial, self.rule, list(map(self.constants, group)), batch)
            for group in groups
            for batch in run_batches
        ]
        done = iter(run_all(tasks, self.is_long, "Trying constants", progress))
        for group in groups:
            totals = sum(itertools.islice(done, len(run_batches)), np.zeros(1))
            for place, (reward, *rates) in zip(group, totals / len(self.runs), strict=True):
                self.tried[place] = self._score(reward, rates)

    def _score(self, reward: float, rates: list[float]) -> _Score:
        pairs = zip(self.trial.plan.risks, rates, strict=True)
        excesses = [rate - risk.limit for risk, rate in pairs if risk.limit is not None]
        excess = float(np.max([0.0, *excesses]))
        if np.isnan(excess) or np.isnan(reward):
            return _Score(np.inf, -np.inf)
        return _Score(excess, reward)

    @property
    def best(self) -> Place:
        """Among equals, the one nearest their middle, so that a flat optimum doesn't end at its own edge."""
        top = min(score.rank for score in self.tried.values())
        equals = np.array([place for place, score in self.tried.items() if score.rank == top])
        distances = np.linalg.norm(equals - equals.mean(axis=0), axis=1)
        return tuple(equals[distances.argmin()].tolist())


def _totals(trial: Trial, rule: ControlRule, candidates: list[dict[str, float]], runs: Sequence[int]) -> Array:
    """By candidate, sums over the runs: of the reward, then of each risk's rate."""
    constants = {name: np.repeat([each[name] for each in candidates], len(runs))[:, None] for name in candidates[0]}
    strategy = users_strategy("", replace(rule, constants=constants), follows_weights=False)
    paths = run_batch(trial, strategy, list(runs) * len(candidates))
    happened = events(trial, paths)
    by_run = np.column_stack([total_rewards(trial.plan, paths), risk_rates(happened, happened)])
    return by_run.reshape(len(candidates), len(runs), -1).sum(axis=1)


def search(trial: Trial, rule: ControlRule, ranges: Ranges, runs: range, progress: Progress) -> Found:
    scores = _Scores(trial, rule, ranges, runs)
    best = _pattern_search(scores, progress)
    lines = [_line_through(best, axis) for axis in range(len(ranges))]
    scores.add(itertools.chain(*lines), progress)
    rows = [
        (name, scores.constants(place)[name], scores.tried[place].reward, scores.tried[place].meets_limits)
        for name, line in zip(ranges, lines, strict=True)
        for place in line
    ]
    return Found(
        best=scores.constants(best),
        meets_limits=scores.tried[best].meets_limits,
        profiles=pd.DataFrame(rows, columns=["constant", "value", "reward", "within_limits"]),
        near_best=_near_best(scores, best, lines, progress),
    )


def _pattern_search(scores: _Scores, progress: Progress) -> Place:
    """From the best point of a grid, with a step that is halved whenever no neighbour is better."""
    count = len(scores.ranges)
    points = _FIRST_POINTS[count]
    scores.add(itertools.product(np.linspace(0, 1, points).tolist(), repeat=count), progress)
    spacing = 1 / (points - 1)
    step = spacing / 2
    # A neighbour differs in one constant or two.
    moves = np.array([move for move in itertools.product((-1, 0, 1), repeat=count) if np.count_nonzero(move) <= 2])
    for _ in range(_MOST_ROUNDS):
        before = scores.best
        neighbours = np.clip(before + step * moves, 0, 1)
        scores.add(map(tuple, neighbours.tolist()), progress)
        if scores.tried[scores.best] == scores.tried[before]:
            step /= 2
        if step < _FINEST_STEP:
            break
    return scores.best


def _moved(place: Place, axis: int, share: float) -> Place:
    return (*place[:axis], share, *place[axis + 1 :])


def _line_through(place: Place, axis: int) -> list[Place]:
    shares = sorted({*np.linspace(0, 1, _PROFILE_POINTS), place[axis]})
    return [_moved(place, axis, share) for share in shares]


def _near_best(scores: _Scores, best: Place, lines: list[list[Place]], progress: Progress) -> Ranges:
    """By constant, the unbroken stretch around the best that is within the limits and keeps nearly all its reward.

    A rule's levels are rounded, so the reward moves in steps. Each end is found by halving, and not by interpolation.
    """
    top = scores.tried[best].reward
    least_reward = top - (1 - NEAR_BEST) * abs(top)

    def is_good(place: Place) -> bool:
        score = scores.tried[place]
        return score.meets_limits and score.reward >= least_reward

    # By axis and side: the last good place, and the first bad one if there is any.
    inside = {}
    outside = {}
    for axis, line in enumerate(lines):
        middle = line.index(best)
        sides = {"low": line[:middle][::-1], "high": line[middle + 1 :]}
        for side, outward in sides.items():
            good = list(itertools.takewhile(is_good, outward))
            inside[axis, side] = good[-1] if good else best
            if len(good) < len(outward):
                outside[axis, side] = outward[len(good)]
    while True:
        halves = {}
        for axis, side in outside:
            if half := _halfway(scores, axis, inside[axis, side], outside[axis, side]):
                halves[axis, side] = half
        if not halves:
            break
        scores.add(halves.values(), progress)
        for end, place in halves.items():
            if is_good(place):
                inside[end] = place
            else:
                outside[end] = place
    return {
        name: (scores.constants(inside[axis, "low"])[name], scores.constants(inside[axis, "high"])[name])
        for axis, name in enumerate(scores.ranges)
    }


def _halfway(scores: _Scores, axis: int, one: Place, other: Place) -> Place | None:
    """The round value nearest the middle of two places along an axis; None if none lies between them."""
    low, high = list(scores.ranges.values())[axis]
    unit = 10.0 ** math.floor(math.log10((high - low) / _ROUND_VALUES))
    first, last = sorted(low + place[axis] * (high - low) for place in (one, other))
    value = unit * round((first + last) / 2 / unit)
    # So that an end which is itself round is not found again through rounding error.
    margin = unit / 100
    if not first + margin < value < last - margin:
        return None
    return _moved(one, axis, (value - low) / (high - low))
