"""The table of advice for many areas."""

import math
import string

from ahm.decide.areas.attention import Reason
from ahm.decide.areas.results import AreaAdvice
from ahm.plan.levers import kill_lever, levers_of
from ahm.plan.plan import Plan
from ahm.reporting.text.amounts import range_of, sd_of
from ahm.reporting.text.blocks import TextTable, titled
from ahm.reporting.text.choices import period, risk_name
from ahm.support.phrases import about, capital, chance, listing, to_precision, trimmed
from ahm.support.results import Row

_NONE = "–"
_LETTERS = dict(zip(Reason, string.ascii_lowercase, strict=False))
# A mean kill below this keeps a decimal.
_FEW = 10


def name_of_areas(plan: Plan) -> str:
    assert plan.areas
    return capital(plan.areas.column)


def advice_table(result: AreaAdvice, is_narrow: bool) -> TextTable:
    """Where it `is_narrow`, as on a terminal, letters stand for the reasons to look."""
    plan = result.plan
    rows = result.table.astype(object).where(result.table.notna(), None).to_dict("records")
    cells = [_cells(result, row, is_narrow) for row in rows]
    headings = dict.fromkeys(heading for each in reversed(cells) for heading in each)
    columns = [name for name in headings if any(each.get(name, _NONE) not in (_NONE, "") for each in cells)]
    notes = [_risk_in_words(result), "The recent kill is the mean of the last three, and the change is from that."]
    if is_narrow:
        given = {reason for row in rows for reason in row["look"].split("; ")}
        if legend := [f"{letter} = {reason}" for reason, letter in _LETTERS.items() if reason in given]:
            notes.insert(0, f"Look: {'; '.join(legend)}.")
    spare = [name for name in ("95% interval", *_other_goals(plan), "Its kill", "Recent kill") if name in columns]
    return TextTable(
        title="The advice for each area, with those that most need a look first",
        columns=columns,
        rows=[[each.get(name, _NONE) for name in columns] for each in cells],
        left=2 if "Look" in columns else 1,
        note=" ".join(filter(None, notes)),
        spare=tuple(map(columns.index, spare)),
    )


def _other_goals(plan: Plan) -> list[str]:
    return [titled(plan, name) for name in plan.summary.ranges]


def _cells(result: AreaAdvice, row: Row, is_narrow: bool) -> dict[str, str]:
    plan = result.plan
    look = row["look"]
    if is_narrow:
        look = "".join(letter for reason, letter in _LETTERS.items() if reason in look.split("; "))
    cells = {name_of_areas(plan): row["area"], "Look": look}
    if row["estimate"] is None:
        return cells
    ends = [about(row[end], 3) for end in ("goal_low", "goal_high") if row[end] is not None]
    cells["Estimate"] = to_precision(row["estimate"], sd_of(row))
    cells["95% interval"] = range_of(row).replace(" to ", "–") if row["lower"] < row["upper"] else _NONE
    cells["Goal"] = "–".join(ends) or _NONE
    cells["Standing"] = row["standing"] or _NONE
    for name, heading in zip(plan.summary.ranges, _other_goals(plan), strict=True):
        cells[heading] = f"{about(row[f'estimate:{name}'])}, {row[f'standing:{name}']}"
    cells["Recent kill"] = kill_in_figures(row["recent_kill"])
    cells |= _advice(plan, row)
    cells["Change"] = _NONE if row["change"] is None else f"{row['change']:+z.0%}".replace("+0%", "0%")
    cells["Risk"] = _NONE if row["risk"] is None else chance(row["risk"])
    return cells


def _advice(plan: Plan, row: Row) -> dict[str, str]:
    if len(plan.families) > 1 or not levers_of(plan):
        return {"Advice": plan.labels.of(row["advice"]) if row["advice"] else _NONE}
    cells = {}
    for lever in levers_of(plan):
        level = row.get(f"level:{lever}")
        heading = "Advice" if lever == kill_lever(plan) else f"Advice: {plan.labels.of(lever)}"
        cells[heading] = _NONE if level is None else trimmed(level, 6)
    if not kill_lever(plan) and not plan.regulations.crossed:
        cells["Its kill"] = kill_in_figures(row["advised_kill"])
    return cells


def kill_in_figures(kill: float | None) -> str:
    if kill is None or math.isnan(kill):
        return _NONE
    return about(kill) if kill < _FEW else f"{kill:,.0f}"


def _risk_in_words(result: AreaAdvice) -> str:
    plan = result.plan
    risk = next((each for each in plan.risks if each.name == result.main_risk), None)
    if risk is None:
        return ""
    typical = next(each for each in result.areas.values() if each.season == result.season)
    limit = "" if risk.limit is None else f" Its limit is {risk.limit:.0%}."
    return f"The risk is the chance of {risk_name(plan, risk)} {period(typical, risk)}.{limit}"


def levels_in_all(result: AreaAdvice) -> str:
    """For levers that are not the kill itself. Rates and lengths of season can't be added, but tags and hunters can."""
    plan = result.plan
    levels = result.totals["levels"]
    if not plan.regulations.crossed or not all(lever.endswith(("quota", "tags")) for lever in levels):
        return ""
    return listing(f"{plan.labels.of(lever)} {trimmed(level, 7)}" for lever, level in levels.items())
