"""The assumptions of a first plan that become untrue when one of its settings is changed."""

import re

# By the setting: its sentence, and what stands in its place.
_SENTENCES = {
    "parameters.growth": ("When few and unhunted, the animals increase by .*", ""),
    "risks.below_goal.limit": ("A one-in-four chance of being below the goal .*", ""),
    "goal": (
        "No goal was given.*",
        "Where no goal has been given, the aim is to hold the numbers as they were when the plan was written.",
    ),
}


def after_change(assumption: str, setting: str) -> str:
    """It is empty if nothing of it still holds."""
    if setting not in _SENTENCES:
        return assumption
    return re.sub(*_SENTENCES[setting], assumption)
