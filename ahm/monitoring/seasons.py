"""The regulation that a row names, or that its level stands for."""

from ahm.monitoring.entries import Entry
from ahm.plan.naming import levels_in
from ahm.plan.plan import Plan
from ahm.support.phrases import listing, suggestion
from ahm.tables import cells

# Elsewhere these mark a missing value, but here they may be the name of a closed season.
_NO_HUNT_WORDS = ("none", "cancelled", "canceled")


def season_of(plan: Plan, entry: Entry, measured: dict[str, float]) -> tuple[int | None, dict[str, float]]:
    """The row's regulation, and its measured variables with any levels that the `regulation` cell gave.

    A row that has levels for only some of the crossed levers has no regulation. The others are then guessed.
    """
    offer = plan.regulations
    text = str(entry.values.get("regulation", ""))
    if offer.crossed and (stated := levels_in(text, offer.crossed)):
        measured = stated | measured
        return offer.nearest(offer.crossed.name, measured), measured
    with_levels = [family for family in offer.families if family.levers]
    meant, level = _named_in_full(plan, text)
    if not meant and _is_blank(text):
        meant = [family.name for family in with_levels if family.levers.keys() <= measured.keys()]
        if not meant:
            return None, measured
    elif not meant and len(with_levels) == 1 and cells.readings(text):
        meant = [with_levels[0].name]
        level = text
    elif not meant:
        meant = _named_in_short(plan, text)
    column = "regulation" if text else meant[0]
    if len(meant) != 1:
        entry.fault(column, _why_unclear(plan, text, meant))
        return None, measured
    family = offer.family(meant[0])
    if not family.levers.keys() <= measured.keys():
        readings = set(cells.readings(level).values())
        if family.is_crossed or len(readings) != 1:
            needed = "a level for each lever" if family.is_crossed else "one clear level"
            entry.fault(column, f"{text[:40]!r} needs {needed}, as in {offer.highest(family).name}")
            return None, measured
        measured = {**measured, family.name: readings.pop()}
    return offer.nearest(family.name, measured), measured


def _families(plan: Plan) -> list[str]:
    return [family.name for family in plan.families]


def _is_blank(text: str) -> bool:
    return cells.is_missing(text) and cells.key_of(text) not in _NO_HUNT_WORDS


def _named_in_full(plan: Plan, text: str) -> tuple[list[str], str]:
    """The families that have this name or label, and the text of any level, as in "quota=40"."""
    for regulation in plan.regulations.sample:
        if regulation.name == text:
            return [regulation.family], "" if regulation.level is None else repr(regulation.level)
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
