"""The regulations side by side: what each takes, leaves and risks, and how it does in the long run."""

import math
from collections.abc import Iterable

import numpy as np

from ahm.decide.recommend import Recommendation
from ahm.plan.parts import Risk
from ahm.plan.plan import Plan
from ahm.reporting.text.amounts import harvests, range_of, sd_of
from ahm.reporting.text.blocks import TextTable, reward_label, rows_of, titled
from ahm.support.phrases import capital, chance, counted, percent, to_precision
from ahm.support.results import Row

_BAR_LETTERS = 20
# By the greatest loss that each stands for, as a share of one year's reward.
_VERDICTS = {0.01: "about as good", 0.1: "slightly worse", 0.5: "worse", np.inf: "much worse"}


def risk_name(plan: Plan, risk: Risk) -> str:
    return f'"{plan.labels.of(risk.name)}"'


def seasons_ahead(risk: Risk) -> str:
    """As in "after 3 seasons"."""
    return f"{'within' if risk.ever else 'after'} {counted(risk.years, 'season')}"


def advised_row(result: Recommendation) -> Row:
    return next(row for row in result.alternatives.to_dict("records") if row["regulation"] == result.regulation)


def forecast_year(result: Recommendation) -> str:
    if result.year is not None:
        return f"in {result.year + result.plan.decision_lag + 1}"
    return "in two years" if result.plan.decision_lag else "next year"


def period(result: Recommendation, risk: Risk) -> str:
    if risk.years == 1:
        return forecast_year(result)
    years = result.plan.decision_lag + risk.years
    if result.year is None:
        when = f"{'within' if risk.ever else 'in'} {years} years"
    else:
        when = f"{'in any year up to' if risk.ever else 'in'} {result.year + years}"
    return f"{when}, with the regulation held for {counted(risk.years, 'season')}"


def _yearly_reward(result: Recommendation) -> float:
    if result.average_reward is not None:
        return result.average_reward
    horizon = result.plan.objective.held_seasons if result.hold_years else result.horizon
    years = np.sum(result.discount ** np.arange(horizon)) if horizon else 1 / (1 - result.discount)
    best_value = np.fmax.reduce([row["value"] for row in result.alternatives.to_dict("records")])
    return best_value / years


def how_far_ahead(plan: Plan) -> str:
    """Over what time the objective judges a regulation."""
    if plan.objective.hold_years:
        return f"if kept for {counted(plan.objective.held_seasons, 'season')}"
    return "in the long run"


def verdict(result: Recommendation, shortfall: float) -> str:
    """A regulation's shortfall from the best, in words."""
    yearly = max(abs(_yearly_reward(result)), 1e-10)
    return next(words for most, words in _VERDICTS.items() if shortfall <= most * yearly)


def _bar(share: float, limit: float | None) -> str:
    letters = list(("#" * round(share * _BAR_LETTERS)).ljust(_BAR_LETTERS, "."))
    if limit is not None:
        letters.insert(round(limit * _BAR_LETTERS), "|")
    return "".join(letters)


def _rows_to_show(result: Recommendation, most: int) -> list[Row]:
    """The recommended regulation with its neighbours, and others evenly spaced."""
    rows = result.alternatives.to_dict("records")
    size = len(rows)
    if size <= most:
        return rows
    best = result.plan.regulation_names.index(result.regulation) if result.regulation else 0
    near = range(max(best - most // 5, 0), min(best + most // 5 + 1, size))
    last = size - 1
    if result.plan.change_limits.is_stated:
        # Far beyond every limit, one level is as useless as the next.
        eligible = [number for number, row in enumerate(rows) if row["within_limits"] and row["within_change_limits"]]
        margin = most // 2
        last = min(last, max([*eligible, best, margin]) + margin)
    spaced = np.linspace(0, last, most - len(near)).round().astype(int)
    return [rows[number] for number in sorted({*near, *spaced})]


def choices_table(
    result: Recommendation, most: int = 1000, with_curves: bool = False, is_brief: bool = False
) -> TextTable:
    """`with_curves` draws the first limited risk in letters, for a terminal. A brief table has no intervals."""
    plan = result.plan
    shown = _rows_to_show(result, most)
    names = [row["regulation"] for row in shown]
    labels = [plan.labels.of(row["regulation"]) + _mark(plan, row) for row in shown]
    columns: list[tuple[str, Iterable[str]]] = [("Regulation", labels)]
    spare = []
    when = forecast_year(result)
    for risk in plan.risks:
        chances = [result.risks[name][risk.name] for name in names]
        columns.append((capital(plan.labels.of(risk.name)), map(chance, chances)))
        if with_curves and risk is (plan.limited_risks or plan.risks)[0]:
            spare.append(len(columns))
            columns.append(("", [_bar(each, risk.limit) for each in chances]))
    if not plan.risks and plan.goal is not None:
        columns.append((f"Below the goal {when}", (chance(row["chance_below_goal"]) for row in shown)))
    if plan.harvest:
        if _repeats_the_levels(plan, shown):
            spare.insert(0, len(columns))
        columns.append((titled(plan, plan.harvest), harvests(row["harvest"] for row in shown)))
    sd = float(np.median([sd_of(row) for row in shown]))
    columns.append((titled(plan, plan.population, when), (to_precision(row["median"], sd) for row in shown)))
    if not is_brief:
        columns.append(("95% interval", (range_of(row, sd) for row in shown)))
    if plan.objective.is_stated:
        columns.append((capital(how_far_ahead(plan)), (_standing(result, row) for row in shown)))
    return TextTable(
        "The risk under each regulation" if plan.risks or plan.goal is not None else "The regulations compared",
        [title for title, _ in columns],
        rows_of(*(cells for _, cells in columns)),
        marked=names.index(result.regulation) if result.regulation else None,
        note=_note(result, shown, is_brief),
        spare=tuple(spare),
    )


def _repeats_the_levels(plan: Plan, shown: list[Row]) -> bool:
    levels = {regulation.name: regulation.level for regulation in plan.regulations}
    pairs = ((levels[row["regulation"]], row["harvest"]) for row in shown)
    return all(level is not None and math.isclose(level, harvest, rel_tol=0.01) for level, harvest in pairs)


def _is_over_a_limit(row: Row) -> bool:
    return row["allowed"] and not row["within_limits"]


def _mark(plan: Plan, row: Row) -> str:
    if _is_over_a_limit(row):
        return " *"
    if row["allowed"] and not row["within_change_limits"]:
        return " +"
    # With an objective, the last column says so.
    return "" if row["allowed"] or plan.objective.is_stated else " (not allowed)"


def _standing(result: Recommendation, row: Row) -> str:
    if row["regulation"] == result.regulation:
        return "best"
    if np.isfinite(row["shortfall"]):
        return verdict(result, row["shortfall"])
    return "over a limit" if row["allowed"] else "not allowed"


def risks_explained(result: Recommendation) -> list[str]:
    plan = result.plan
    sentences = []
    periods = [period(result, risk) for risk in plan.risks]
    is_shared = len(periods) > 1 and len(set(periods)) == 1
    for risk, when in zip(plan.risks, periods, strict=True):
        meaning = risk.description.rstrip(".") or plan.shared[risk.variable].text
        text = f"{capital(plan.labels.of(risk.name))}: {meaning}"
        if not is_shared:
            text += f", {when}"
        if risk.limit is not None:
            text += f"; the limit is {percent(risk.limit)}"
        sentences.append(f"{text}.")
    if is_shared:
        sentences.append(f"The risks are those {periods[0]}.")
    return sentences


def _note(result: Recommendation, shown: list[Row], is_brief: bool) -> str:
    plan = result.plan
    notes = risks_explained(result)
    if any(map(_is_over_a_limit, shown)):
        notes.append("* Over a limit on risk." if plan.change_limits.is_stated else "* Over a limit.")
    if any(_mark(plan, row) == " +" for row in shown):
        notes.append("+ Over the limit on change.")
    if plan.objective.is_stated and not is_brief:
        if plan.objective.is_optimised:
            notes.append("In the long run: with this regulation for one season, and the best ones after it.")
        notes.append(
            f"About as good loses under a hundredth of one year's {reward_label(plan)} in all, slightly worse under a "
            "tenth, and much worse over half."
        )
    if len(shown) < len(plan.regulations):
        notes.append(f"These are {len(shown)} of the {len(plan.regulations)} regulations.")
    if plan.risks and not is_brief:
        # Two standard errors, in percentage points.
        points = max(1, round(200 * (result.risk_error or 0)))
        notes.append(f"Each chance is simulated to within about {counted(points, 'percentage point')}.")
    return " ".join(notes)
