"""Steps that never decide: a step that was left out is refined, and one that was given is checked."""

from collections.abc import Iterator

import numpy as np

from ahm.decide.grid.on_grid import GridSolver, OnGrid, losses, quoted
from ahm.decide.situation import Situation
from ahm.optimize.grids import coarser, continuous_states, finer
from ahm.plan.parts import State
from ahm.support.arrays import Array
from ahm.support.errors import InputError
from ahm.support.notices import Notice, warning

# Outcomes that are built and solved in about a tenth of a second, and in about ten seconds.
_QUICK_WORK = 1e6
_BEARABLE_WORK = 1e8
_MOST_POINTS = 1000
_FEWEST_POINTS_TO_COARSEN = 12
# Doubling a step makes its error two to four times as large, so the change that it causes is at least that error.
# The rest is a margin for errors that don't shrink steadily.
_SAFETY = 3
_MOST_HALVINGS = 6
# A policy stands still if at most this share of its states lose so many ties, and its worth moves by at most this.
_FEW_STATES = 0.01
_MANY_TIES = 10
_SLIGHT_CHANGE = 0.005


def _longest_axis(solved: OnGrid, states: list[State]) -> int:
    return max(len(solved.grid[state.name]) for state in states)


def _parts(solved: OnGrid, states: list[State], work: float) -> int:
    """Into how many parts the steps can be cut for so much work; 1 if none."""
    longest = _longest_axis(solved, states)
    for parts in (16, 8, 4, 2):
        is_affordable = solved.problem.evaluations * parts ** len(states) <= work
        if is_affordable and (longest * parts <= _MOST_POINTS or parts == 2):
            return parts
    return 1


def refine(situation: Situation, solved: OnGrid, solver: GridSolver) -> tuple[OnGrid, bool]:
    """Halve the steps that the plan leaves out, until the policy and this year's choice stand still.

    Also says whether they did so on a grid that is finer in every state, which leaves no `step_doubts` to look for.
    """
    for _ in range(_MOST_HALVINGS):
        states = [state for state in continuous_states(solved.plan) if "step" not in state.declared]
        if not states or _parts(solved, states, _BEARABLE_WORK) == 1:
            break
        if _longest_axis(solved, states) > 2 * _MOST_POINTS:
            break
        parts = max(_parts(solved, states, _QUICK_WORK), 2)
        try:
            judge = solver.on_grid(solved, finer(solved.grid, states, parts))
        except InputError:
            break
        if _stands_still(situation, solved, judge):
            return solved, len(states) == len(continuous_states(solved.plan))
        solved = judge if parts == 2 else solver.on_grid(solved, finer(solved.grid, states, 2))
    return solved, False


def _stands_still(situation: Situation, solved: OnGrid, judge: OnGrid) -> bool:
    grids = solved.grid
    lost = losses(solved.choices_within(grids), judge.choices_within(grids))
    # Some state always lies on a boundary of the policy, so the table is judged where the population will be.
    if lost @ solved.occupancy > solved.tie / 2 or np.mean(lost > _MANY_TIES * solved.tie) > _FEW_STATES:
        return False
    # Limits alone give the same choice at a state on any grid, and a long step shows only in the levels that it skips.
    is_set_by_limits = not solved.plan.objective.is_stated and len(grids) == 1
    if is_set_by_limits and _regulations_used(judge) > _regulations_used(solved):
        return False
    if abs(solved.worth(situation) - judge.worth(situation)) > _SLIGHT_CHANGE * solved.usual_worth:
        return False
    if not situation.is_complete:
        return True
    return bool(losses(solved.choices_at(situation), judge.choices_at(situation))[0] <= solved.tie)


def _regulations_used(solved: OnGrid) -> int:
    """Summed over the running seasons, if there is a lag."""
    return sum(len(np.unique(layer)) for layer in solved.solution.policy.reshape(-1, solved.space.size))


def step_doubts(situation: Situation, solved: OnGrid, solver: GridSolver) -> Iterator[Notice]:
    """Says so if this year's choice doesn't survive a finer grid, or may not and can't be tried on one."""
    plan = solved.plan
    states = continuous_states(plan)
    if not states or not situation.is_complete:
        return
    choices = solved.choices_at(situation)
    parts = _parts(solved, states, _QUICK_WORK)
    if parts == 1 and _leads_safely(situation, solved, choices, solver):
        return
    try:
        judge = solver.on_grid(solved, finer(solved.grid, states, max(parts, 2)))
    except InputError as error:
        yield warning(
            "steps_unchecked",
            "The grid's steps may be too large to rank the best regulations, and a finer grid fails: ",
            quoted(error),
        )
        return
    finer_choices = judge.choices_at(situation)
    if losses(choices, finer_choices)[0] > solved.tie:
        before = plan.labels.of(plan.regulation_names[solved.rule.best(choices)[0]])
        after = plan.labels.of(plan.regulation_names[solved.rule.best(finer_choices)[0]])
        remedy = ", or leave it out" if any("step" in state.declared for state in states) else ""
        yield warning(
            "finer_grid_changes_choice",
            f"On a finer grid this year's choice changes from {before} to {after}. Give a smaller `step`{remedy}.",
        )


def _leads_safely(situation: Situation, solved: OnGrid, choices: Array, solver: GridSolver) -> bool:
    """Whether the lead dwarfs what a coarser grid changes, which spares a large plan the finer one."""
    states = continuous_states(solved.plan)
    if min(len(solved.grid[state.name]) for state in states) < _FEWEST_POINTS_TO_COARSEN:
        return False
    rough = solver.on_grid(solved, coarser(solved.grid, states)).choices_at(situation)
    allowed = np.isfinite(choices)
    best = choices.argmax()
    shortfalls = choices[best] - choices[allowed]
    rough_shortfalls = rough[best] - rough[allowed]
    return bool(np.all(_SAFETY * np.abs(rough_shortfalls - shortfalls) <= shortfalls + solved.tie))
