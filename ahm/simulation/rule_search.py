"""The search for a rule's constants, with every candidate on the same futures."""

import functools
import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ahm.decide.rules.control_rules import ControlRule
from ahm.simulation.loop import run_batch
from ahm.simulation.measures import events, risk_rates, total_rewards
from ahm.simulation.strategies import users_strategy
from ahm.simulation.trial import Trial
from ahm.support.arrays import Array
from ahm.support.phrases import to_digits
from ahm.support.results import Progress
from ahm.support.workers import run_all

NEAR_BEST = 0.99
# The first grid's points along each constant, by their number.
_FIRST_POINTS = {1: 17, 2: 9, 3: 5, 4: 5}
_PROFILE_POINTS = 17
# The ends of the stretch near the best are round numbers, at least so many to a range.
_ROUND_VALUES = 200
# The last step, as a share of a range; and a bound on the moves of a search that follows a long ridge.
_FINEST, _MOST_ROUNDS = 1 / 256, 24
# Candidates are stacked as extra runs, up to so many run-years at once: fewer if each run has particles.
_STACKED_RUN_YEARS, _STACKED_FILTERS = 400_000, 250
Place = tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Found:
    best: dict[str, float]
    meets_limits: bool
    profiles: pd.DataFrame
    near_best: dict[str, tuple[float, float]]


class _Scores:
    """Candidates are places from 0 to 1 along each range. Each is tried once, for its excess risk and its reward."""

    def __init__(
        self,
        trial: Trial,
        rule: ControlRule,
        ranges: dict[str, tuple[float, float]],
        runs: range,
    ) -> None:
        self.trial, self.rule, self.ranges, self.runs = trial, rule, ranges, runs
        self.is_long = len(runs) * trial.years * (50 if rule.reads_estimates else len(ranges)) > 10_000
        self.tried: dict[Place, tuple[float, float]] = {}

    def constants(self, place: Place) -> dict[str, float]:
        pairs = zip(self.ranges.items(), place, strict=True)
        return {name: to_digits(low + share * (high - low), 12) for (name, (low, high)), share in pairs}

    def add(self, places: Iterable[Place], progress: Progress) -> None:
        new = [place for place in dict.fromkeys(places) if place not in self.tried]
        most = _STACKED_FILTERS if self.rule.reads_estimates else max(1, _STACKED_RUN_YEARS // self.trial.years)
        batches = [self.runs[start : start + most] for start in range(0, len(self.runs), most)]
        # At least two groups, for two cores.
        stack = max(1, min(most // len(batches[0]), (len(new) + 1) // 2))
        groups = [new[start : start + stack] for start in range(0, len(new), stack)]
        tasks = [
            functools.partial(_totals, self.trial, self.rule, list(map(self.constants, group)), batch)
            for group in groups
            for batch in batches
        ]
        done = iter(run_all(tasks, self.is_long, "Trying constants", progress))
        for group in groups:
            means = sum(itertools.islice(done, len(batches)), np.zeros(1)) / len(self.runs)
            for place, (reward, *rates) in zip(group, means, strict=True):
                pairs = zip(self.trial.plan.risks, rates, strict=True)
                excess = np.max([0.0, *(rate - risk.limit for risk, rate in pairs if risk.limit is not None)])
                self.tried[place] = (np.inf, -np.inf) if np.isnan([excess, reward]).any() else (float(excess), reward)

    @property
    def best(self) -> Place:
        """Among equals, the one nearest their middle, so that a flat optimum doesn't end at its own edge."""
        top = min((excess, -reward) for excess, reward in self.tried.values())
        equals = np.array([place for place, (excess, reward) in self.tried.items() if (excess, -reward) == top])
        return tuple(equals[np.linalg.norm(equals - equals.mean(axis=0), axis=1).argmin()].tolist())


def _totals(trial: Trial, rule: ControlRule, candidates: list[dict[str, float]], runs: Sequence[int]) -> Array:
    """By candidate, sums over the runs: of the reward, then of each risk's rate."""
    constants = {name: np.repeat([each[name] for each in candidates], len(runs))[:, None] for name in candidates[0]}
    strategy = users_strategy("", replace(rule, constants=constants), follows_weights=False)
    paths = run_batch(trial, strategy, list(runs) * len(candidates))
    happened = events(trial, paths)
    by_run = np.column_stack([total_rewards(trial.plan, paths), risk_rates(happened, happened)])
    return by_run.reshape(len(candidates), len(runs), -1).sum(axis=1)


def search(
    trial: Trial,
    rule: ControlRule,
    ranges: dict[str, tuple[float, float]],
    runs: range,
    progress: Progress,
) -> Found:
    """A grid, then a pattern search from its best point, whose step is halved whenever no neighbour is better."""
    count = len(ranges)
    scores, step = _Scores(trial, rule, ranges, runs), 0.5 / (_FIRST_POINTS[count] - 1)
    scores.add(itertools.product(np.linspace(0, 1, _FIRST_POINTS[count]).tolist(), repeat=count), progress)
    moves = np.array([move for move in itertools.product((-1, 0, 1), repeat=count) if np.count_nonzero(move) <= 2])
    for _ in range(_MOST_ROUNDS):
        before = scores.best
        scores.add(map(tuple, np.clip(before + step * moves, 0, 1).tolist()), progress)
        step /= 2 if scores.tried[scores.best] == scores.tried[before] else 1
        if step < _FINEST:
            break
    best = scores.best
    lines = [
        [(*best[:axis], share, *best[axis + 1 :]) for share in sorted({*np.linspace(0, 1, _PROFILE_POINTS), at})]
        for axis, at in enumerate(best)
    ]
    scores.add(itertools.chain(*lines), progress)
    rows = [
        (name, scores.constants(place)[name], scores.tried[place][1], scores.tried[place][0] == 0)
        for name, line in zip(ranges, lines, strict=True)
        for place in line
    ]
    profiles = pd.DataFrame(rows, columns=["constant", "value", "reward", "within_limits"])
    constants = scores.constants(best)
    near = _near_best(scores, best, lines, progress)
    return Found(constants, scores.tried[best][0] == 0, profiles, near)


def _near_best(
    scores: _Scores, best: Place, lines: list[list[Place]], progress: Progress
) -> dict[str, tuple[float, float]]:
    """By constant, the unbroken stretch around the best that is within the limits and keeps nearly all its reward.

    A rule's levels are rounded, so the reward moves in steps. Each end is found by halving, and not by interpolation.
    """
    top = scores.tried[best][1]

    def is_good(place: Place) -> bool:
        excess, reward = scores.tried[place]
        return excess == 0 and reward >= top - (1 - NEAR_BEST) * abs(top)

    inside, outside = {}, {}
    for axis, line in enumerate(lines):
        middle = line.index(best)
        for side, outward in enumerate((line[:middle][::-1], line[middle + 1 :])):
            good = list(itertools.takewhile(is_good, outward))
            inside[axis, side] = [best, *good][-1]
            if len(good) < len(outward):
                outside[axis, side] = outward[len(good)]
    while halves := {end: half for end in outside if (half := _halfway(scores, end[0], inside[end], outside[end]))}:
        scores.add(halves.values(), progress)
        for end, place in halves.items():
            (inside if is_good(place) else outside)[end] = place
    return {
        name: (scores.constants(inside[axis, 0])[name], scores.constants(inside[axis, 1])[name])
        for axis, name in enumerate(scores.ranges)
    }


def _halfway(scores: _Scores, axis: int, one: Place, other: Place) -> Place | None:
    """The round value nearest the middle of two places along an axis; None if none lies between them."""
    low, high = list(scores.ranges.values())[axis]
    unit = 10.0 ** math.floor(math.log10((high - low) / _ROUND_VALUES))
    first, last = sorted(low + place[axis] * (high - low) for place in (one, other))
    value = unit * round((first + last) / 2 / unit)
    if not first + unit / 100 < value < last - unit / 100:
        return None
    return (*one[:axis], (value - low) / (high - low), *one[axis + 1 :])
