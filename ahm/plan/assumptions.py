"""A plan's assumptions are prose, which must not contradict a parameter that has been replaced for one run."""

import re
from collections.abc import Mapping
from typing import Any

from ahm.support.phrases import trimmed


def restated(assumptions: Any, before: Mapping[str, Any], after: Mapping[str, Any]) -> Any:
    """An assumption that gives a replaced value is left out, and the new value is stated."""
    if not isinstance(assumptions, list):
        return assumptions
    changed = {name: new for name, new in after.items() if isinstance(new, int | float) and new != before.get(name)}
    kept = [
        text for text in assumptions if not any(states_value(str(text), name, before.get(name)) for name in changed)
    ]
    news = [
        f"For this run, {name.replace('_', ' ')} is set to {trimmed(value, 10)}, whatever else is said of it."
        for name, value in changed.items()
    ]
    return [*kept, *news]


def states_value(text: str, name: str, value: Any) -> bool:
    """Whether the text has the value, and the first word of its name."""
    numbers = [float(number.replace(",", "")) for number in re.findall(r"\d[\d,]*(?:\.\d+)?", text)]
    return name.split("_")[0].casefold() in text.casefold() and value in numbers
