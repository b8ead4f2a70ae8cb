"""Advice in a few lines that can be kept, and set beside later advice."""

from collections import Counter
from collections.abc import Mapping

from ahm.decide.areas.results import AreaAdvice
from ahm.decide.recommend import Recommendation
from ahm.reporting.text.amounts import with_interval
from ahm.reporting.text.beside_record import goal_in_words
from ahm.reporting.text.blocks import TextTable
from ahm.reporting.text.choices import advised_row, risk_name
from ahm.support.phrases import about, capital, chance, counted
from ahm.tables.area_names import in_natural_order

Figures = dict[str, str]
"""Each in words, by what it is."""
_NONE = "–"
# The figures that stand out: of one population, and of many areas.
_ADVICE = "Advice"
_ADVISED_KILL = "Advised kill, in all"


def main_figures(result: Recommendation) -> Figures:
    plan = result.plan
    figures = {"Season": str(result.season or _NONE), _ADVICE: _advice(result)}
    for name in (plan.population, *plan.summary.ranges):
        estimate = result.estimate[name]
        figures[f"{capital(plan.labels.of(name))}, latest"] = with_interval(plan, name, estimate["median"], estimate)
    if plan.goal is not None:
        figures["Goal"] = goal_in_words(plan)
    if result.regulation:
        row = advised_row(result)
        figures["Forecast under the advice"] = with_interval(plan, plan.population, row["median"], row)
        for risk in plan.risks:
            figures[f"Chance of {risk_name(plan, risk)}"] = chance(result.risks[result.regulation][risk.name])
    return figures | _weights(result)


def _advice(result: Recommendation) -> str:
    text = result.plan.labels.of(result.regulation) if result.regulation else _NONE
    if not result.reliable:
        return f"{text} (the fit is not reliable)"
    if not result.meets_limits:
        return f"{text} (over a limit)"
    return text if result.settled else f"{text} (not settled)"


def _weights(result: Recommendation | AreaAdvice) -> Figures:
    label = result.plan.labels.of
    uses = Counter(label(name) for members in result.hypothesis_weights.values() for name in members)
    figures = {}
    for group, members in result.hypothesis_weights.items():
        for name, weight in members.items():
            # Two groups may each have a hypothesis of one name.
            whose = f" ({label(group)})" if uses[label(name)] > 1 else ""
            figures[f"Weight of {label(name)}{whose}"] = chance(weight)
    return figures


def main_figures_of_all(result: AreaAdvice) -> Figures:
    plan = result.plan
    totals = result.totals
    estimate = totals["estimate"]
    figures = {"Season": str(result.season), "Areas in the totals": str(totals["areas"])}
    if totals["advised_kill"] is not None:
        figures[_ADVISED_KILL] = about(totals["advised_kill"], 3)
    subject = capital(plan.labels.of(plan.population))
    figures[f"{subject}, in all"] = with_interval(plan, plan.population, estimate["median"], estimate)
    return figures | _weights(result)


def advice_by_area(result: AreaAdvice) -> Figures:
    advice = {name: _advice(each) for name, each in result.areas.items()} | dict.fromkeys(result.failed, "no advice")
    return {name: advice[name] for name in sorted(advice, key=in_natural_order)}


def _paired(before: Mapping[str, str], after: Mapping[str, str]) -> list[list[str]]:
    return [[name, before.get(name, _NONE), after.get(name, _NONE)] for name in {**after, **before}]


def side_by_side(before: Mapping[str, str], after: Mapping[str, str]) -> TextTable:
    rows = _paired(before, after)
    marked = next((place for place, row in enumerate(rows) if row[0] in (_ADVICE, _ADVISED_KILL)), None)
    return TextTable("The main figures", ["", "Before", "Now"], rows, marked=marked)


def areas_that_moved(before: Mapping[str, str], after: Mapping[str, str]) -> TextTable | str:
    rows = _paired(before, after)
    moved = [row for row in rows if row[1] != row[2]]
    if not moved:
        return "The advice is the same in every area."
    note = f"It is the same in {counted(len(rows) - len(moved), 'other area')}." if len(rows) > len(moved) else ""
    return TextTable("The areas whose advice moved", ["Area", "Before", "Now"], moved, note=note)
