"""Models and regulations, from the names that a user gives. `option` is where the name was given, for messages."""

from ahm.plan.labels import LEVEL
from ahm.plan.plan import Plan
from ahm.plan.regulations import Regulation
from ahm.support.errors import keyword_fault
from ahm.support.phrases import suggestion


def model_index(plan: Plan, name: str, option: str) -> int:
    return _index_of(plan, name, plan.model_names, "model", option)


def regulation_index(plan: Plan, name: str, option: str) -> int:
    """A level must be one of those on offer."""
    exact = season_named(plan, name, option).name
    return _index_of(plan, exact, plan.regulation_names, "regulation", option)


def season_named(plan: Plan, name: str, option: str) -> Regulation:
    """A regulation of the plan's, or any level of a lever."""
    index, level = nearest_regulation(plan, name, option)
    return plan.regulations[index].with_inputs(level)


def nearest_regulation(plan: Plan, name: str, option: str) -> tuple[int, dict[str, float]]:
    """A regulation by name; or for any level, as "quota=450" or "450", the nearest one and the level by lever."""
    lever, _, number = name.rpartition("=")
    levels = {
        index: regulation.level
        for index, regulation in enumerate(plan.regulations)
        if regulation.level is not None and lever.strip() in ("", regulation.family)
    }
    levers = {plan.regulations[index].family for index in levels}
    if name in plan.regulation_names or len(levers) != 1 or not LEVEL.fullmatch(number):
        return _index_of(plan, name, plan.regulation_names, "regulation", option), {}
    level = float(number)
    nearest = min(levels, key=lambda index: abs(levels[index] - level))
    return nearest, {levers.pop(): level}


def _index_of(plan: Plan, name: str, names: list[str], what: str, option: str) -> int:
    if name not in names:
        raise keyword_fault(option, f"{plan.source} has no {what} {name!r}{suggestion(name, names)}")
    return names.index(name)
