"""This year's choice had the counts been different, for a plan that decides on a belief or within limits.

The belief, the values and the risks are worked out at a few counts, as `recommend` would. They change smoothly with the
count, so they are interpolated to a fine table, in which the law and the limits are then applied.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from ahm.belief.belief import index_values
from ahm.belief.risks import risk_chances
from ahm.decide.decision import Decision
from ahm.decide.risks import FUTURES
from ahm.decide.situation import Situation
from ahm.optimize.constraints import Constraints, choose
from ahm.plan.law import is_allowed_at
from ahm.plan.levers import PastSeasons
from ahm.support.arrays import Array
from ahm.support.errors import InputError

NO_CHOICE = 2**16 - 1
# Counts that are worked out, and cells, along each column: for one column, and for two.
_KNOTS = {1: (33,), 2: (13, 4)}
_CELLS = {1: (1500,), 2: (400, 120)}


@dataclass(frozen=True, eq=False)
class ChoiceByCount:
    """`choices` has an axis for each column of `counts`. Other counts, the weights and the running season stay."""

    counts: dict[str, Array]
    choices: Array


def choice_by_count(decision: Decision, situation: Situation) -> ChoiceByCount | None:
    """None if no column holds a count of animals."""
    from scipy.interpolate import PchipInterpolator

    plan, columns = situation.plan, _columns(situation)
    if not columns:
        return None
    knots, cells = (
        [_points(situation, name, size) for name, size in zip(columns, sizes[len(columns)], strict=True)]
        for sizes in (_KNOTS, _CELLS)
    )
    found = [_worked_out(decision, situation, dict(zip(columns, at, strict=True))) for at in itertools.product(*knots)]
    width = len(plan.regulations) * (1 + len(plan.risks)) + len(plan.states)
    table = np.array([np.zeros(width + 1) if row is None else np.r_[row, 1] for row in found])
    table = table.reshape(*map(len, knots), -1)
    for axis, (coarse, fine) in enumerate(zip(knots, cells, strict=True)):
        table = PchipInterpolator(coarse, table, axis=axis)(fine)
    flat, size = table.reshape(-1, width + 1).T, len(plan.regulations)
    values, chances, states, is_known = np.split(flat, [size, width - len(plan.states), width])
    counts = situation.counts | {
        name: grid.reshape(-1, 1) for name, grid in zip(columns, np.meshgrid(*cells, indexing="ij"), strict=True)
    }
    counted = {state.name: row[:, None] for state, row in zip(plan.states, states, strict=True)}
    counted |= {s.name: counts[plan.count_column(s)] for s in plan.states if plan.count_column(s) in columns}
    counted |= index_values(plan, counts)
    is_open = np.array(
        [np.broadcast_to(is_allowed_at(plan, r, counted), (flat.shape[1], 1))[:, 0] for r in plan.regulations]
    )
    has_choice = is_open.any(axis=0) & (is_known[0] > 1 - 1e-9)
    chances = chances.reshape(size, len(plan.risks), flat.shape[1])
    constraints = Constraints(plan, chances, PastSeasons.of(plan, situation.past_seasons))
    choices = choose(np.where(is_open, values, -np.inf), constraints, decision.rule.tie)
    choices = np.where(has_choice, choices, NO_CHOICE)
    return ChoiceByCount(dict(zip(columns, cells, strict=True)), choices.reshape(table.shape[:-1]))


def _columns(situation: Situation) -> list[str]:
    """At most two, the population's first."""
    plan = situation.plan
    known = situation.record.counted(plan) if situation.record else list(situation.counts)
    shares = [survey.name for survey in plan.surveys if survey.is_share]
    columns = [name for name in known if name not in shares]
    return sorted(columns, key=lambda name: not plan.counts_population(name))[: max(_KNOTS)]


def _points(situation: Situation, column: str, size: int) -> Array:
    """From half the least count to half as much again as the greatest, and through the present one."""
    plan, years = situation.plan, situation.record.years if situation.record else ()
    now = [situation.counts[column]] if column in situation.counts else []
    counts = np.array([*now, *(year.counts[column] for year in years if column in year.counts)])
    state = next((state for state in plan.states if plan.count_column(state) == column), None)
    if state and len(state.first_grid) <= _KNOTS[2][0] and state.is_discrete(counts):
        return state.first_grid
    low, high = counts.min() - abs(counts.min()) / 2, counts.max() + (abs(counts.max()) / 2 or 1)
    if len(counts) < 3 and counts.min() > 0:
        low, high = counts.min() / 10, 3 * counts.max()
    points = np.linspace(low, high, size)
    if now:
        points[np.abs(points - now[0]).argmin()] = now[0]
    return points


def _worked_out(decision: Decision, situation: Situation, counts: dict[str, float]) -> Array | None:
    """The values, less their mean and whatever the law; the chances; and the states at face value."""
    plan, running = situation.plan, situation.running_in_one_run
    try:
        belief = situation.belief_at(counts)
        values = decision.rule.values(belief, running, np.ones((len(plan.regulations), 1), bool))
    except InputError:
        return None
    chances = np.zeros((len(plan.regulations), len(plan.risks)))
    if plan.limited_risks:
        chances = risk_chances(plan, belief, running, plan.regulations, FUTURES)
    states = belief.face_value(plan)
    return np.r_[values.ravel() - values.mean(), chances.ravel(), [states[name].item() for name in plan.state_names]]
