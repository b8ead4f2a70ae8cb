"""The regulation that a row names, or that its level stands for."""

from ahm.monitoring.entries import Entry
from ahm.plan.plan import Plan
from ahm.support.phrases import listing, suggestion
from ahm.tables import cells

# Elsewhere these mark a missing value, but here they may be the name of a closed season.
_NO_HUNT_WORDS = ("none", "cancelled", "canceled")


def season_of(
    plan: Plan, entry: Entry, levels: list[str], measured: dict[str, float]
) -> tuple[int | None, dict[str, float]]:
    """The row's regulation, and its measured variables with any level that the `regulation` cell gave."""
    text = str(entry.values.get("regulation", ""))
    meant, level = _named_in_full(plan, text)
    if not meant and _is_blank(text):
        meant = [family for family in levels if family in measured]
        if not meant:
            return None, measured
    elif not meant and len(levels) == 1 and cells.readings(text):
        meant = levels
        level = text
    elif not meant:
        meant = _named_in_short(plan, text)
    column = "regulation" if text else meant[0]
    if len(meant) != 1:
        entry.fault(column, _why_unclear(plan, text, meant))
        return None, measured

    (family,) = meant
    members = [index for index, regulation in enumerate(plan.regulations) if regulation.family == family]
    if family not in levels:
        return members[0], measured
    if family not in measured:
        stated = set(cells.readings(level).values())
        if len(stated) != 1:
            entry.fault(column, f"{text[:40]!r} needs one clear level, as in {plan.regulations[members[-1]].name}")
            return None, measured
        measured = {**measured, family: stated.pop()}
    nearest = min(members, key=lambda index: abs((plan.regulations[index].level or 0) - measured[family]))
    return nearest, measured


def _families(plan: Plan) -> list[str]:
    return list(dict.fromkeys(regulation.family for regulation in plan.regulations))


def _is_blank(text: str) -> bool:
    return cells.is_missing(text) and cells.key_of(text) not in _NO_HUNT_WORDS


def _named_in_full(plan: Plan, text: str) -> tuple[list[str], str]:
    """The families that have this name or label, and the text of any level, as in "quota=40"."""
    if text in plan.regulation_names:
        regulation = plan.regulations[plan.regulation_names.index(text)]
        level = "" if regulation.level is None else repr(regulation.level)
        return [regulation.family], level
    name, _, level = text.partition("=")
    families = _families(plan)
    if name in families:
        return [name], level
    if not name:
        return [], level
    key = cells.key_of(name)
    alike = [family for family in families if key in (cells.key_of(family), cells.key_of(plan.labels.of(family)))]
    return alike, level


def _named_in_short(plan: Plan, text: str) -> list[str]:
    name, _, _ = text.partition("=")
    start = cells.key_of(name)
    if not start:
        return []
    return [family for family in _families(plan) if cells.key_of(family).startswith(start)]


def _why_unclear(plan: Plan, text: str, meant: list[str]) -> str:
    if not text:
        return f"levels are given for {listing(meant)}"
    if meant:
        return f"{text[:40]!r} could be {listing(meant, 'or')}"
    return f"{text[:40]!r} is no regulation of the plan{suggestion(text, _families(plan))}"
