"""Edges that never decide.

What passes a grid's edge is held there. So overshooting the lower edge is free, and animals above the upper one are
lost. To see whether that matters, the plan is solved again on a wider grid, and the two are compared at every point of
the first grid and at this year's state. The wider one is kept if they differ, and is tried against a wider one in turn.
"""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ahm.decide.grid.on_grid import GridSolver, OnGrid, losses
from ahm.decide.situation import Situation
from ahm.optimize.grids import Reach, continuous_states, wider
from ahm.optimize.problem import Problem
from ahm.optimize.space import Edge
from ahm.plan.grid import Grid
from ahm.plan.parts import State
from ahm.support.arrays import Array
from ahm.support.errors import InputError
from ahm.support.phrases import percent, trimmed

# Held at an edge one year in fifty, a population's reward can be off by a percent.
EDGE_WARNING = 0.02
# These reach 256 times the first grid's span.
_ROUNDS = 5
# An edge met less often than this moves no figure that is shown.
_RARELY = 1e-4
# A lower edge this far below the top of the grid is as good as zero.
_NOTHING = 1e-7
_KEYS = {"lower": "from", "upper": "to"}


@dataclass(eq=False)
class Widening:
    """`first` is the solution on the plan's own grid, and `last` the one to use.

    `stuck` gives, for each edge that could not be moved far enough, the reason. `reward_change` is the share by which
    a wider grid changed the reward, though it changed no choice.
    """

    situation: Situation
    first: OnGrid
    last: OnGrid
    stuck: dict[Edge, str] = field(default_factory=dict)
    reward_change: float = 0.0
    misstates_shortfalls: bool = False

    def unsettled(self) -> Iterator[str]:
        plan = self.last.plan
        for edge, reason in self.stuck.items():
            if self._could_decide(edge):
                state = _state_of(self.last, edge)
                yield (
                    f"The {edge.side} edge of the grid of {plan.labels.of(state.name)}, at "
                    f"{trimmed(_end(self.last.grid[edge.state], edge))}, could change the choice: the grid is too narrow, and what "
                    f"passes it is held at its {edge.side} edge. {reason}"
                )

    def _could_decide(self, edge: Edge) -> bool:
        last, situation = self.last, self.situation
        if _is_beyond(last, edge, situation) or last.held_this_year(edge, situation) > EDGE_WARNING / 2:
            return True
        held = last.held_under_policy(edge)
        if last.outlook(situation, held) > EDGE_WARNING:
            return True
        if situation.is_complete or edge.side == "upper" or last.plan.remembers_season:
            return False
        # With no survey the whole table is the advice, and it may be using the free overshoot.
        least = np.where(last.problem.allowed, last.held(edge), 1).min(axis=0)
        return bool(np.any(held - least > 0.25))

    def _declared_edges(self) -> list[Edge]:
        """The edges that the plan sets. The others may be moved without a word."""
        return [Edge(s.name, side) for s in self.first.plan.states for side, key in _KEYS.items() if key in s.declared]

    def _is_moved(self, edge: Edge) -> bool:
        return _end(self.first.grid[edge.state], edge) != _end(self.last.grid[edge.state], edge)

    def is_ours(self, edge: Edge) -> bool:
        return edge not in self._declared_edges() or self._is_moved(edge)

    def moves(self) -> Iterator[str]:
        for edge in filter(self._is_moved, self._declared_edges()):
            first, last = (each.grid[edge.state] for each in (self.first, self.last))
            yield (
                f"The grid of {self.last.plan.labels.of(edge.state)} is too narrow: what is held at its {edge.side} edge, "
                f"{_end(first, edge):g}, would distort the advice. So it was widened to {trimmed(_end(last, edge))}, "
                f"and the plan was solved again. Leave out `{_KEYS[edge.side]}` to have it chosen for you."
            )

    def warnings(self) -> Iterator[str]:
        plan = self.last.plan
        for edge in self._declared_edges():
            label, grid = plan.labels.of(edge.state), self.first.grid[edge.state]
            chance = self.last.edge_probabilities[edge]
            if _is_beyond(self.first, edge, self.situation):
                how = "is not" if not _is_beyond(self.last, edge, self.situation) else "has to be"
                yield (
                    f"The state is off the grid: {label} is {plan.labels.amount(edge.state, self.situation.state[edge.state])}"
                    f", and the grid runs from {grid[0]:g} to {grid[-1]:g}. It {how} judged as if at its edge. "
                    "Check the units."
                )
            if chance > EDGE_WARNING and edge not in self.stuck and not self._is_moved(edge):
                yield (
                    f"The grid of {label} is too narrow: in {percent(chance)} of years the state is held at its "
                    f"{edge.side} edge. A wider grid changes no choice."
                )
        yield from self.moves()
        if abs(self.reward_change) > 0.01:
            change = percent(self.reward_change)
            yield f"A wider grid changes no choice, but it changes the expected reward by {change}."
        if self.misstates_shortfalls:
            yield "A wider grid changes no choice, but it changes what some regulations fall short by, by over 10%."


def widen(situation: Situation, first: OnGrid, solver: GridSolver) -> Widening:
    found = Widening(situation, first, first)
    is_cheap = len(continuous_states(first.plan)) <= 1
    for attempt in range(_ROUNDS):
        reach: Reach = "far" if attempt > 1 else "usual"
        edges = {edge: reach for edge in _open_edges(found.last, situation) if edge not in found.stuck}
        probe = _solve_wider(found, edges, solver, is_cheap)
        if probe is None:
            return found
        if not _differs(found, probe):
            _finish(found, edges, probe, solver)
            return found
        found.last = _keep_what_matters(found, edges, probe, solver, is_cheap)
    for edge in _open_edges(found.last, situation):
        cause = "Nothing in the plan limits the growth: add crowding, or a goal." if edge.side == "upper" else ""
        found.stuck.setdefault(edge, f"The advice went on changing as the grid was widened. {cause}".strip())
    return found


def _finish(found: Widening, edges: dict[Edge, Reach], probe: OnGrid, solver: GridSolver) -> None:
    """No choice changes any more. An edge that is ours to place goes where it changes no reward either."""
    situation, last = found.situation, found.last
    ours = {e: reach for e, reach in edges.items() if found.is_ours(e) and last.edge_probabilities[e] > _RARELY}
    if ours:
        with contextlib.suppress(InputError):
            found.last = solver.on_grid(last, wider(last.plan, last.grid, ours, situation.state, dense=True))
    if situation.is_complete or last.plan.objective.is_average:
        worth = found.last.worth(situation)
        found.reward_change = (probe.worth(situation) - worth) / max(abs(worth), last.usual_worth)
    if situation.is_complete:
        before, after = (each.choices_at(situation) for each in (found.last, probe))
        before, after = (values.max() - values[np.isfinite(values)] for values in (before, after))
        found.misstates_shortfalls = bool(np.any(np.abs(before - after) > np.maximum(0.1 * after, 20 * last.tie)))


def widen_for_each_model(situation: Situation, grid: Grid, support: Array) -> tuple[Problem, list[str]]:
    """The problem for any weights on the `support`, on a grid that also holds the population under each model alone."""
    plan = situation.plan
    solver = GridSolver(situation.posterior, support=support)
    warnings = []
    for index in np.flatnonzero(situation.weights):
        alone = situation.with_weights(np.eye(len(support))[index])
        solved = solver.solve(plan, grid, alone.weights)
        if max(solved.edge_probabilities.values()) > EDGE_WARNING and np.count_nonzero(situation.weights) > 1:
            found = widen(alone, solved, solver)
            grid = found.last.grid
            name = plan.labels.of(plan.model_names[index])
            warnings += [f"Under {name} alone: {text}" for text in (*found.unsettled(), *found.moves())]
    return solver.solve(plan, grid, situation.weights).problem, warnings


def _state_of(solved: OnGrid, edge: Edge) -> State:
    return solved.plan.states[solved.plan.state_names.index(edge.state)]


def _end(grid: Array, edge: Edge) -> float:
    return float(grid[0 if edge.side == "lower" else -1])


def _is_beyond(solved: OnGrid, edge: Edge, situation: Situation) -> bool:
    end = _end(solved.grid[edge.state], edge)
    now = situation.state.get(edge.state, end)
    return now < end if edge.side == "lower" else now > end


def _open_edges(solved: OnGrid, situation: Situation) -> list[Edge]:
    """The edges that anything can pass. Stopping at zero is biology, and no shortfall of the grid."""
    edges = []
    for edge in solved.edge_probabilities:
        state = _state_of(solved, edge)
        if edge.side == "lower" and 0 <= solved.grid[edge.state][0] <= _NOTHING * state.first_grid[-1]:
            continue
        # A measured kill may be greater than any that the grid has met.
        this_year = solved.held_this_year(edge, situation) if situation.measured else 0.0
        if _is_beyond(solved, edge, situation) or max(solved.held(edge).max(), this_year) > 1e-9:
            edges.append(edge)
    return edges


def _solve_wider(found: Widening, edges: dict[Edge, Reach], solver: GridSolver, dense: bool) -> OnGrid | None:
    """The plan with these edges moved. If that fails, those that can't be moved are dropped, and noted as stuck."""

    def attempt(some: dict[Edge, Reach]) -> OnGrid:
        return solver.on_grid(found.last, wider(found.last.plan, found.last.grid, some, found.situation.state, dense))

    try:
        return attempt(edges) if edges else None
    except InputError:
        asked, solved = dict(edges), None
    edges.clear()
    for edge, reach in asked.items():
        for each in (reach, "near"):
            try:
                solved = attempt({**edges, edge: each})
            except InputError as error:
                found.stuck[edge] = f"It can't be widened, because of this: {error.faults[0].rstrip('.')}."
            else:
                edges[edge] = each
                found.stuck.pop(edge, None)
                break
    return solved


def _differs(found: Widening, probe: OnGrid) -> bool:
    last, situation, grids = found.last, found.situation, found.first.grid

    def matters(loss: float) -> bool:
        # A tie takes work to find, and most often nothing is lost.
        return bool(loss > 0 and loss > min(last.tie, probe.tie))

    if any(_is_beyond(last, e, situation) and not _is_beyond(probe, e, situation) for e in last.edge_probabilities):
        return True
    if matters(losses(last.choices_within(grids), probe.choices_within(grids)).max()):
        return True
    is_often_held = max(last.edge_probabilities.values()) > EDGE_WARNING
    if is_often_held and abs(probe.worth(situation) - last.worth(situation)) > 0.01 * last.usual_worth:
        return True
    if not situation.is_complete:
        return False
    return matters(losses(*(each.choices_at(situation) for each in (last, probe)))[0])


def _keep_what_matters(
    found: Widening, edges: dict[Edge, Reach], probe: OnGrid, solver: GridSolver, is_dense: bool
) -> OnGrid:
    """The wider solution to go on with: with only the edge that matters moved if there is one, and on dense points."""
    last, state = found.last, found.situation.state
    if len(edges) > 1:
        for edge in sorted(edges, key=lambda edge: -last.edge_probabilities[edge]):
            alone = solver.on_grid(last, wider(last.plan, last.grid, {edge: edges[edge]}, state, is_dense))
            if not _differs(Widening(found.situation, found.first, alone), probe):
                edges, probe = {edge: edges[edge]}, alone
                break
    try:
        return probe if is_dense else solver.on_grid(last, wider(last.plan, last.grid, edges, state, dense=True))
    except InputError:
        return probe
