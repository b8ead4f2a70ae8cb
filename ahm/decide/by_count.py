"""This year's choice had the counts been different, for a plan that decides on a belief or within limits.

The belief, the values and the risks are worked out at a few counts, as `recommend` would. They change smoothly with the
count, so they are interpolated to a fine table, in which the law and the limits are then applied.
"""

import contextlib
import itertools
from dataclasses import dataclass

import numpy as np

from ahm.belief.belief import index_values
from ahm.belief.risks import chances_to_choose_by, futures_of
from ahm.decide.decision import Decision
from ahm.decide.situation import Situation
from ahm.optimize.constraints import Constraints, choose
from ahm.plan.law import is_allowed_at
from ahm.plan.levers import PastSeasons
from ahm.support.arrays import Array
from ahm.support.errors import InputError
from ahm.support.phrases import to_digits

# Packed for a page, this is the greatest number of its type.
NO_CHOICE = -1
# Counts that are worked out, and cells, along each column: for one column, and for two.
_KNOTS = {1: (33,), 2: (13, 4)}
_CELLS = {1: (1500,), 2: (400, 120)}
_MOST_COLUMNS = max(_KNOTS)
# Fewer counts than this say too little about the range to expect.
_ENOUGH_COUNTS = 3
_ROUNDING = 1e-9
_TIMES_THE_COUNT = (0.7, 0.85, 1, 1.15, 1.3)


@dataclass(frozen=True, eq=False)
class ChoiceByCount:
    """`choices` has an axis for each column of `counts`. Other counts, the weights and the running season stay."""

    counts: dict[str, Array]
    choices: Array


def choice_by_count(decision: Decision, situation: Situation) -> ChoiceByCount | None:
    """None if no column holds a count of animals."""
    plan = situation.plan
    columns = _columns(situation)
    if not columns:
        return None
    if not plan.lists_regulations:
        return _searched_by_count(decision, situation, columns[0])
    knots = _axes(situation, columns, _KNOTS[len(columns)])
    cells = _axes(situation, columns, _CELLS[len(columns)])
    values, chances, states, is_known = _interpolated(decision, situation, knots, cells)
    is_open = _allowed_in_cells(situation, cells, states)
    constraints = Constraints(plan, chances, PastSeasons.of(plan, situation.past_seasons))
    choices = choose(np.where(is_open, values, -np.inf), constraints, decision.rule.tie)
    choices = np.where(is_open.any(axis=0) & is_known, choices, NO_CHOICE)
    return ChoiceByCount(cells, choices.reshape([len(points) for points in cells.values()]))


def _searched_by_count(decision: Decision, situation: Situation, column: str) -> ChoiceByCount | None:
    """A search leaves nothing to interpolate, so there are only a few counts, about the latest on record."""
    years = situation.record.years if situation.record else ()
    known = [year.counts[column] for year in years if column in year.counts]
    latest = situation.counts.get(column, known[-1] if known else 0)
    if latest <= 0:
        return None
    counts = np.array([latest if times == 1 else to_digits(times * latest, 2) for times in _TIMES_THE_COUNT])
    choices = np.full(len(counts), NO_CHOICE)
    for place, count in enumerate(counts):
        with contextlib.suppress(InputError):
            is_own = count == situation.counts.get(column)
            advised = (
                decision.advised if is_own else decision.choice_in(situation, situation.belief_at({column: count}))
            )
            choices[place] = situation.plan.regulations.index(advised)
    return ChoiceByCount({column: counts}, choices)


def _interpolated(
    decision: Decision, situation: Situation, knots: dict[str, Array], cells: dict[str, Array]
) -> tuple[Array, Array, Array, Array]:
    """The values, the chances, the states, and whether the knots nearby were worked out. Cells are the last axis."""
    from scipy.interpolate import PchipInterpolator

    plan = situation.plan
    regulations = len(plan.regulations)
    states_start = regulations * (1 + len(plan.risks))
    width = states_start + len(plan.states)
    rows = []
    for counts in itertools.product(*knots.values()):
        row = _worked_out(decision, situation, dict(zip(knots, counts, strict=True)))
        # A last entry of 1 marks a knot that could be worked out.
        rows.append(np.zeros(width + 1) if row is None else np.r_[row, 1])
    table = np.array(rows).reshape(*map(len, knots.values()), -1)
    for axis, column in enumerate(knots):
        table = PchipInterpolator(knots[column], table, axis=axis)(cells[column])
    by_cell = table.reshape(-1, width + 1).T
    values, chances, states, marks = np.split(by_cell, [regulations, states_start, width])
    chances = chances.reshape(regulations, len(plan.risks), by_cell.shape[1])
    return values, chances, states, marks[0] > 1 - _ROUNDING


def _allowed_in_cells(situation: Situation, cells: dict[str, Array], states: Array) -> Array:
    """Regulations by cells. The law reads a state's count where it has one."""
    plan = situation.plan
    mesh = np.meshgrid(*cells.values(), indexing="ij")
    counts = situation.counts | {name: points.reshape(-1, 1) for name, points in zip(cells, mesh, strict=True)}
    counted = {}
    for state, row in zip(plan.states, states, strict=True):
        column = plan.count_column(state)
        counted[state.name] = counts[column] if column in cells else row[:, None]
    counted |= index_values(plan, counts)
    allowed = [is_allowed_at(plan, regulation, counted) for regulation in plan.regulations]
    return np.array([np.broadcast_to(each, (states.shape[1], 1))[:, 0] for each in allowed])


def _columns(situation: Situation) -> list[str]:
    """At most two, the population's first."""
    plan = situation.plan
    known = situation.record.counted(plan) if situation.record else list(situation.counts)
    columns = [name for name in known if name not in plan.ratio_columns and name not in plan.season_columns]
    return sorted(columns, key=lambda name: not plan.counts_population(name))[:_MOST_COLUMNS]


def _axes(situation: Situation, columns: list[str], sizes: tuple[int, ...]) -> dict[str, Array]:
    return {name: _points(situation, name, size) for name, size in zip(columns, sizes, strict=True)}


def _points(situation: Situation, column: str, size: int) -> Array:
    """From half the least count to half as much again as the greatest, and through the present one."""
    plan = situation.plan
    years = situation.record.years if situation.record else ()
    now = [situation.counts[column]] if column in situation.counts else []
    counts = np.array([*now, *(year.counts[column] for year in years if column in year.counts)])
    state = next((state for state in plan.states if plan.count_column(state) == column), None)
    if state and len(state.first_grid) <= _KNOTS[2][0] and state.is_discrete(counts):
        return state.first_grid
    least, greatest = counts.min(), counts.max()
    if len(counts) < _ENOUGH_COUNTS and least > 0:
        low, high = least / 10, 3 * greatest
    else:
        low = least - abs(least) / 2
        high = greatest + (abs(greatest) / 2 or 1)
    points = np.linspace(low, high, size)
    if now:
        points[np.abs(points - now[0]).argmin()] = now[0]
    return points


def _worked_out(decision: Decision, situation: Situation, counts: dict[str, float]) -> Array | None:
    """The values, less their mean and whatever the law; the chances; and the states at face value."""
    plan = situation.plan
    running = situation.running_in_one_run
    # At the real counts the answer must be the advice, which another sample of particles could tip in a near tie.
    real = {name: count for name, count in situation.counts.items() if situation.sources[name] != "predicted"}
    are_real = counts.items() <= real.items()
    try:
        belief = situation.belief if are_real else situation.belief_at(counts)
        values = decision.rule.values(belief, running, np.ones((len(plan.regulations), 1), bool))
    except InputError:
        return None
    chances = np.zeros((len(plan.regulations), len(plan.risks)))
    if plan.limited_risks:
        chances = chances_to_choose_by(plan, futures_of(plan, belief), running)
    states = belief.face_value(plan)
    return np.r_[values.ravel() - values.mean(), chances.ravel(), [states[name].item() for name in plan.state_names]]
