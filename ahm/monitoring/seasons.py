"""The regulation that a row names, or that its level stands for."""

from ahm.monitoring.entries import Entry
from ahm.plan.plan import Plan
from ahm.support.phrases import listing, suggestion
from ahm.tables import cells


def season_of(
    plan: Plan, entry: Entry, levels: list[str], measured: dict[str, float]
) -> tuple[int | None, dict[str, float]]:
    """The row's regulation, and its measured variables with any level that the `regulation` cell gave."""
    text = str(entry.values.get("regulation", ""))
    families = list(dict.fromkeys(regulation.family for regulation in plan.regulations))
    name, equals, level = text.partition("=")
    if text in plan.regulation_names or not equals:
        name, level = text, ""
    spelt = [f for f in families if f == name] or [
        f for f in families if name and cells.key_of(name) in (cells.key_of(f), cells.key_of(plan.labels.of(f)))
    ]
    if text in plan.regulation_names:
        regulation = plan.regulations[plan.regulation_names.index(text)]
        spelt, level = [regulation.family], "" if regulation.level is None else repr(regulation.level)
    elif not spelt and cells.is_missing(text) and cells.key_of(text) not in ("none", "cancelled", "canceled"):
        spelt = [family for family in levels if family in measured]
        if not spelt:
            return None, measured
    elif not spelt and len(levels) == 1 and cells.readings(text):
        spelt, level = levels, text
    elif not spelt and cells.key_of(name):
        spelt = [family for family in families if cells.key_of(family).startswith(cells.key_of(name))]
    column = "regulation" if text else spelt[0]
    if len(spelt) != 1:
        cause = (
            f"could be {listing(spelt, 'or')}" if spelt else f"is no regulation of the plan{suggestion(text, families)}"
        )
        entry.fault(column, f"{text[:40]!r} {cause}" if text else f"levels are given for {listing(spelt)}")
        return None, measured
    family = spelt[0]
    members = [index for index, regulation in enumerate(plan.regulations) if regulation.family == family]
    if family not in levels:
        return members[0], measured
    stated = set(cells.readings(level).values())
    if family not in measured and len(stated) != 1:
        entry.fault(column, f"{text[:40]!r} needs one clear level, as in {plan.regulations[members[-1]].name}")
        return None, measured
    measured = measured if family in measured else {**measured, family: stated.pop()}
    return min(members, key=lambda index: abs((plan.regulations[index].level or 0) - measured[family])), measured
