"""The assumptions of a first plan that become untrue when one of its settings is changed.

A plan holds them only as prose, so each is known by its opening, with which its writer starts it. A plan that is
already written keeps its own words, so an opening that is reworded here is no longer found in it.
"""

from collections.abc import Iterable

OF_GROWTH = "When few and unhunted, the animals increase by"
OF_THE_RISK = "A one-in-four chance of being below the goal"
OF_NO_GOAL = "No goal was given"
# By the setting: the opening, and what stands in place of all that follows from there.
_REPLACEMENTS = {
    "parameters.growth": (OF_GROWTH, ""),
    "risks.below_goal.limit": (OF_THE_RISK, ""),
    "goal": (
        OF_NO_GOAL,
        "Where no goal has been given, the aim is to hold the numbers as they were when the plan was written.",
    ),
}


def of_no_goal(assumptions: Iterable[str]) -> list[str]:
    """What they say of a goal that was only set about the numbers of the time."""
    parts = (assumption.partition(OF_NO_GOAL) for assumption in assumptions)
    return [opening + rest for _, opening, rest in parts if opening]


def after_change(assumption: str, setting: str) -> str:
    """It is empty if nothing of it still holds."""
    if setting not in _REPLACEMENTS:
        return assumption
    opening, replacement = _REPLACEMENTS[setting]
    still_true, found, _ = assumption.partition(opening)
    return still_true + replacement if found else assumption
