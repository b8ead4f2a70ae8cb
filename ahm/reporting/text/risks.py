"""The risks under each regulation, in plain words."""

from collections.abc import Iterable

import numpy as np

from ahm.decide.recommend import Recommendation
from ahm.phrases import counted, percent
from ahm.plan.parts import Risk
from ahm.plan.plan import Plan
from ahm.reporting.text.blocks import TextTable, aligned, capital, rows_of, span, titled

_BAR_LETTERS = 20


def risk_name(plan: Plan, risk: Risk) -> str:
    return f'"{plan.label(risk.name)}"'


def forecast_year(result: Recommendation) -> str:
    if result.season is not None:
        return f"in {result.season + 1}"
    return "in two years" if result.plan.decision_lag else "next year"


def period(result: Recommendation, risk: Risk) -> str:
    if risk.years == 1:
        return forecast_year(result)
    if result.season is None:
        when = f"{'within' if risk.ever else 'in'} {risk.years + result.plan.decision_lag} years"
    else:
        when = f"{'in any year up to' if risk.ever else 'in'} {result.season + risk.years}"
    return f"{when}, with the regulation held for {counted(risk.years, 'season')}"


def chance(share: float) -> str:
    """A simulated chance is never shown as impossible or certain."""
    return percent(float(np.clip(share, 1e-4, 1 - 1e-4)))


def _bar(share: float, limit: float | None) -> str:
    letters = list(("#" * round(share * _BAR_LETTERS)).ljust(_BAR_LETTERS, "."))
    if limit is not None:
        letters.insert(round(limit * _BAR_LETTERS), "|")
    return "".join(letters)


def risk_table(result: Recommendation, most: int = 1000, with_curves: bool = False) -> TextTable:
    """`with_curves` draws the first limited risk in letters, for a terminal."""
    plan, table = result.plan, result.alternatives
    best = None if result.regulation is None else plan.regulation_names.index(result.regulation)
    stride = -(-len(table) // most)
    near = [] if best is None else range(max(best - 2, 0), min(best + 3, len(table)))
    rows = sorted({*range(0, len(table), stride), *near})
    shown = table.loc[rows]
    remarks = np.where(shown["allowed"], np.where(shown["within_limits"], "", " *"), " (not allowed)")
    columns: list[tuple[str, Iterable[str]]] = [
        ("Regulation", (plan.label(name) + remark for name, remark in zip(shown["regulation"], remarks, strict=True)))
    ]
    for risk in plan.risks:
        chances = [result.risks[name][risk.name] for name in shown["regulation"]]
        columns.append((capital(plan.label(risk.name)), map(chance, chances)))
        if with_curves and risk is (plan.limited_risks or plan.risks)[0]:
            columns.append(("", [_bar(each, risk.limit) for each in chances]))
    if not plan.objective.is_stated:
        columns += [(titled(plan, plan.harvest), aligned(shown["harvest"]))] if plan.harvest else []
        columns.append((titled(plan, plan.population, forecast_year(result)), aligned(shown["predicted"])))
        columns += [("95% interval", span(shown["lower"], shown["upper"]))] if len(plan.risks) == 1 else []
    notes = [
        f"{capital(plan.label(risk.name))}: {risk.description.rstrip('.') or plan.shared[risk.variable].text}, "
        f"{period(result, risk)}" + ("." if risk.limit is None else f"; the limit is {percent(risk.limit)}.")
        for risk in plan.risks
    ]
    notes += [] if shown["within_limits"].all() else ["* Over a limit."]
    notes += ["The full results have every regulation."] if stride > 1 else []
    notes.append(f"Each chance is simulated to within about {200 * (result.risk_error or 0):.1f} percentage points.")
    return TextTable(
        "The chance of each risk, by regulation" if len(plan.risks) > 1 else "The risk under each regulation",
        [title for title, _ in columns],
        rows_of(*(cells for _, cells in columns)),
        marked=None if best is None else rows.index(best),
        note=" ".join(notes),
    )
