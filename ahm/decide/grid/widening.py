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
from ahm.optimize.grids import Reach, continuous_states, rough, wider
from ahm.optimize.problem import Problem
from ahm.optimize.space import Edge
from ahm.plan.grid import Grid
from ahm.plan.parts import State
from ahm.support.arrays import Array
from ahm.support.errors import InputError
from ahm.support.notices import Notice, phrase, warning
from ahm.support.phrases import percent, trimmed

# Held at an edge one year in fifty, a population's reward can be off by a percent.
EDGE_WARNING = 0.02
# These reach 256 times the first grid's span.
_ROUNDS = 5
# An edge met less often than this moves no figure that is shown.
_RARELY = 1e-4
# A lower edge this far below the top of the grid is as good as zero.
_NOTHING = 1e-7
# A smaller chance of passing an edge is rounding.
_NEVER = 1e-9
# A policy leans on an edge if it passes it with so much more chance than it need.
_LEANING = 0.25
# A change in the expected reward of this share is worth a wider grid, or a word.
_REWARD_CHANGE = 0.01
# A shortfall is misstated if it is off by this share, and by so many ties.
_SHORTFALL_CHANGE = 0.1
_SHORTFALL_TIES = 20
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

    def unsettled(self) -> Iterator[Notice]:
        for edge, reason in self.stuck.items():
            if self._could_decide(edge):
                label = self.last.plan.labels.of(edge.state)
                yield warning(
                    "edge_could_change_choice",
                    f"The {edge.side} edge of the grid of {label}, at {trimmed(_end(self.last, edge))}, could change "
                    f"the choice: the grid is too narrow, and what passes it is held at its {edge.side} edge. ",
                    reason,
                )

    def _could_decide(self, edge: Edge) -> bool:
        last = self.last
        situation = self.situation
        if _is_beyond(last, edge, situation) or last.held_this_year(edge, situation) > EDGE_WARNING / 2:
            return True
        held = last.held_under_policy(edge)
        if last.outlook(situation, held) > EDGE_WARNING:
            return True
        if situation.is_complete or edge.side == "upper" or last.plan.remembers_season:
            return False
        # With no survey the whole table is the advice, and it may be using the free overshoot.
        least = np.where(last.problem.allowed, last.held(edge), 1).min(axis=0)
        return bool(np.any(held - least > _LEANING))

    def _declared_edges(self) -> list[Edge]:
        """The edges that the plan sets. The others may be moved without a word."""
        states = self.first.plan.states
        return [Edge(state.name, side) for state in states for side, key in _KEYS.items() if key in state.declared]

    def _is_moved(self, edge: Edge) -> bool:
        return _end(self.first, edge) != _end(self.last, edge)

    def is_ours(self, edge: Edge) -> bool:
        return edge not in self._declared_edges() or self._is_moved(edge)

    def moves(self) -> Iterator[Notice]:
        for edge in filter(self._is_moved, self._declared_edges()):
            label = self.last.plan.labels.of(edge.state)
            yield warning(
                "grid_widened",
                f"The grid of {label} is too narrow: what is held at its {edge.side} edge, {_end(self.first, edge):g}, "
                f"would distort the advice. So it was widened to {trimmed(_end(self.last, edge))}, and the plan was "
                f"solved again. Leave out `{_KEYS[edge.side]}` to have it chosen for you.",
            )

    def warnings(self) -> Iterator[Notice]:
        for edge in self._declared_edges():
            yield from self._edge_warnings(edge)
        yield from self.moves()
        if abs(self.reward_change) > _REWARD_CHANGE:
            yield warning(
                "wider_grid_changes_reward",
                f"A wider grid changes no choice, but it changes the expected reward by {percent(self.reward_change)}.",
            )
        if self.misstates_shortfalls:
            yield warning(
                "wider_grid_changes_shortfalls",
                "A wider grid changes no choice, but it changes what some regulations fall short by, by over 10%.",
            )

    def _edge_warnings(self, edge: Edge) -> Iterator[Notice]:
        labels = self.last.plan.labels
        label = labels.of(edge.state)
        if _is_beyond(self.first, edge, self.situation):
            grid = self.first.grid[edge.state]
            now = labels.amount(edge.state, self.situation.state[edge.state])
            how = "has to be" if _is_beyond(self.last, edge, self.situation) else "is not"
            yield warning(
                "state_off_grid",
                f"The state is off the grid: {label} is {now}, and the grid runs from {grid[0]:g} to {grid[-1]:g}. "
                f"It {how} judged as if at its edge. Check the units.",
            )
        chance = self.last.edge_probabilities[edge]
        if chance > EDGE_WARNING and edge not in self.stuck and not self._is_moved(edge):
            yield warning(
                "often_held_at_edge",
                f"The grid of {label} is too narrow: in {percent(chance)} of years the state is held at its "
                f"{edge.side} edge. A wider grid changes no choice.",
            )


def widen(situation: Situation, first: OnGrid, solver: GridSolver) -> Widening:
    found = Widening(situation, first, first)
    is_cheap = len(continuous_states(first.plan)) <= 1
    for attempt in range(_ROUNDS):
        reach: Reach = "far" if attempt > 1 else "usual"
        edges = {edge: reach for edge in _open_edges(found.last, situation) if edge not in found.stuck}
        probe, edges = _solve_wider(found, edges, solver, is_cheap)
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
    situation = found.situation
    last = found.last
    chances = last.edge_probabilities
    ours = {edge: reach for edge, reach in edges.items() if found.is_ours(edge) and chances[edge] > _RARELY}
    if ours:
        with contextlib.suppress(InputError):
            found.last = _with_edges_moved(found, ours, solver, dense=True)
    if situation.is_complete or last.plan.objective.is_average:
        worth = found.last.worth(situation)
        found.reward_change = (probe.worth(situation) - worth) / max(abs(worth), last.usual_worth)
    if situation.is_complete:
        before = _shortfalls(found.last, situation)
        after = _shortfalls(probe, situation)
        tolerance = np.maximum(_SHORTFALL_CHANGE * after, _SHORTFALL_TIES * last.tie)
        found.misstates_shortfalls = bool(np.any(np.abs(before - after) > tolerance))


def _shortfalls(solved: OnGrid, situation: Situation) -> Array:
    values = solved.choices_at(situation)
    return values.max() - values[np.isfinite(values)]


def widen_for_each_model(situation: Situation, grid: Grid, support: Array) -> tuple[Problem, list[str]]:
    """The problem for any weights on the `support`, on a grid that also holds the population under each model alone."""
    plan = situation.plan
    solver = GridSolver(situation.posterior, support=support)
    warnings: list[str] = []
    for index in np.flatnonzero(situation.weights):
        alone = situation.with_weights(np.eye(len(support))[index])
        solved = solver.solve(plan, grid, alone.weights)
        if max(solved.edge_probabilities.values()) > EDGE_WARNING and np.count_nonzero(situation.weights) > 1:
            found = widen(alone, solved, solver)
            grid = found.last.grid
            name = plan.labels.of(plan.model_names[index])
            for notice in (*found.unsettled(), *found.moves()):
                warnings.append(warning(notice.code, f"Under {name} alone: ", notice))
    return solver.solve(plan, grid, situation.weights).problem, warnings


def with_room_to_grow(solved: OnGrid) -> Grid:
    """For a simulation, in which some runs draw a far greater capacity than is likely. One axis can afford that."""
    plan = solved.plan
    if not plan.unknown_names or len(plan.states) > 1 or "to" in plan.states[0].declared:
        return solved.grid
    return wider(plan, rough(plan, solved.grid), {Edge(plan.states[0].name, "upper"): "far"}, {}, dense=False)


def _state_of(solved: OnGrid, edge: Edge) -> State:
    return solved.plan.states[solved.plan.state_names.index(edge.state)]


def _end(solved: OnGrid, edge: Edge) -> float:
    points = solved.grid[edge.state]
    return float(points[0] if edge.side == "lower" else points[-1])


def _is_beyond(solved: OnGrid, edge: Edge, situation: Situation) -> bool:
    end = _end(solved, edge)
    now = situation.state.get(edge.state, end)
    return now < end if edge.side == "lower" else now > end


def _open_edges(solved: OnGrid, situation: Situation) -> list[Edge]:
    """The edges that anything can pass. Stopping at zero is biology, and no shortfall of the grid."""
    edges = []
    for edge in solved.edge_probabilities:
        state = _state_of(solved, edge)
        if edge.side == "lower" and 0 <= _end(solved, edge) <= _NOTHING * state.first_grid[-1]:
            continue
        # A measured kill may be greater than any that the grid has met.
        this_year = solved.held_this_year(edge, situation) if situation.measured else 0.0
        if _is_beyond(solved, edge, situation) or max(solved.held(edge).max(), this_year) > _NEVER:
            edges.append(edge)
    return edges


def _with_edges_moved(found: Widening, edges: dict[Edge, Reach], solver: GridSolver, dense: bool) -> OnGrid:
    last = found.last
    return solver.on_grid(last, wider(last.plan, last.grid, edges, found.situation.state, dense))


def _solve_wider(
    found: Widening, edges: dict[Edge, Reach], solver: GridSolver, dense: bool
) -> tuple[OnGrid | None, dict[Edge, Reach]]:
    """The plan with as many of these edges moved as can be, and those edges. The others are noted as stuck."""
    if not edges:
        return None, edges
    with contextlib.suppress(InputError):
        return _with_edges_moved(found, edges, solver, dense), edges
    solved = None
    moved: dict[Edge, Reach] = {}
    for edge, asked in edges.items():
        for reach in (asked, "near"):
            try:
                solved = _with_edges_moved(found, {**moved, edge: reach}, solver, dense)
            except InputError as error:
                fault = error.faults[0]
                full_stop = "" if fault.endswith(".") else "."
                found.stuck[edge] = phrase("It can't be widened, because of this: ", fault, full_stop)
            else:
                moved[edge] = reach
                found.stuck.pop(edge, None)
                break
    return solved, moved


def _differs(found: Widening, probe: OnGrid) -> bool:
    last = found.last
    situation = found.situation
    grids = found.first.grid

    def matters(loss: float) -> bool:
        # A tie takes work to find, and most often nothing is lost.
        return bool(loss > 0 and loss > min(last.tie, probe.tie))

    for edge in last.edge_probabilities:
        if _is_beyond(last, edge, situation) and not _is_beyond(probe, edge, situation):
            return True
    if matters(losses(last.choices_within(grids), probe.choices_within(grids)).max()):
        return True
    is_often_held = max(last.edge_probabilities.values()) > EDGE_WARNING
    if is_often_held and abs(probe.worth(situation) - last.worth(situation)) > _REWARD_CHANGE * last.usual_worth:
        return True
    if not situation.is_complete:
        return False
    return matters(losses(last.choices_at(situation), probe.choices_at(situation))[0])


def _keep_what_matters(
    found: Widening, edges: dict[Edge, Reach], probe: OnGrid, solver: GridSolver, is_dense: bool
) -> OnGrid:
    """The wider solution to go on with: with only the edge that matters moved if there is one, and on dense points."""
    if len(edges) > 1:
        for edge in sorted(edges, key=lambda edge: -found.last.edge_probabilities[edge]):
            one_edge = {edge: edges[edge]}
            alone = _with_edges_moved(found, one_edge, solver, is_dense)
            if not _differs(Widening(found.situation, found.first, alone), probe):
                edges = one_edge
                probe = alone
                break
    if is_dense:
        return probe
    try:
        return _with_edges_moved(found, edges, solver, dense=True)
    except InputError:
        return probe
