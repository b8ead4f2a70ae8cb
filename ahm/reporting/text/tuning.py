"""A tuned rule, and the worth of a survey, in plain words."""

import math
from collections.abc import Iterable

from ahm.plan.plan import Plan
from ahm.reporting.text.blocks import Block, Headline, TextTable, aligned, reward_label, rows_of, with_error
from ahm.reporting.text.common import opening, reward_period
from ahm.reporting.text.simulations import outcome_tables
from ahm.simulation.rule_search import NEAR_BEST
from ahm.simulation.survey_value import SurveyValue
from ahm.simulation.tuning import Tuning
from ahm.support.phrases import about, capital, counted, listing, percent, trimmed


def total_label(plan: Plan) -> str:
    if not plan.objective.is_stated:
        return "harvest a year"
    return f"{reward_label(plan)} {reward_period(plan)}"


def of_tuning(result: Tuning) -> list[Block]:
    plan = result.plan
    constants = listing(f"{name} = {trimmed(value, 3)}" for name, value in result.best.items())
    rival = "the optimal policy" if plan.objective.is_stated else "taking the most that the limits allow each year"
    if plan.objective.hold_years:
        rival = "following the advice each year"
    score = (
        f"On {counted(result.runs, 'new run')} of {counted(result.years, 'year')}, the rule earns "
        f"{with_error(result.reward, result.reward_se)} of {total_label(plan)}, against "
        f"{with_error(result.optimal_reward, result.optimal_reward_se)} for {rival}."
    )
    if math.isfinite(result.share_of_optimal):
        score += f" That is {with_error(100 * result.share_of_optimal, 100 * result.share_of_optimal_se)}% as much."
    if plan.limited_risks:
        score += (
            " The rule is held to each limit only on average over the years, and its rival in every year, so the rule "
            "can earn more."
        )
    stretches = [f"{name} from {trimmed(low)} to {trimmed(high)}" for name, (low, high) in result.near_best.items()]
    alone = ", each with the others at their best" if len(stretches) > 1 else ""
    verdict = "The best" if result.meets_limits else "No constants meet the limits. The least risky"
    return [
        *opening(result),
        Headline(f"{verdict}: {constants}"),
        f"The rule: {result.rule}",
        score,
        f"It keeps {percent(NEAR_BEST)} of its best reward with {listing(stretches)}{alone}.",
        *outcome_tables(plan, result.results, result.years, learning=False),
    ]


def precision_label(precision: float) -> str:
    return f"{percent(precision)} error" if math.isfinite(precision) else "as in the plan"


def interval_label(every: int) -> str:
    return "every year" if every == 1 else f"every {every} years"


def survey_verdict(result: SurveyValue) -> str:
    table = result.table
    best = table.loc[table["shortfall"].idxmin()]
    close = table[(table["shortfall"] <= 2 * table["shortfall_se"]) & (table.index != best.name)]
    if len(close) > len(table) / 2:
        return "These runs show no clear difference between most of the surveys. More runs might."
    names = [f"{interval_label(row.every)}, {precision_label(row.precision)}" for row in close.itertuples()]
    cost = "net of its cost" if table["cost"].any() else "cost aside"
    text = f"Best, {cost}: a survey {interval_label(best['every'])}, {precision_label(best['precision'])}."
    if names:
        text += f" These runs can't tell it from: {'; '.join(names)}."
    return text


def survey_table(result: SurveyValue) -> TextTable:
    plan = result.plan
    table = result.table
    columns: dict[str, Iterable[str]] = {
        "Precision": map(precision_label, table["precision"]),
        "Survey": map(interval_label, table["every"]),
        capital(total_label(plan)): map(with_error, table["reward"], table["reward_se"]),
    }
    if table["cost"].any():
        columns["Cost"] = aligned(table["cost"])
    columns["Falls short by"] = map(with_error, table["shortfall"], table["shortfall_se"])
    if table["extinction"].any():
        columns["Runs with extinction"] = map(percent, table["extinction"])
    for risk in plan.risks:
        columns[capital(plan.labels.of(risk.name))] = [percent(events[risk.name]) for events in table["events"]]
    size = f"{counted(result.runs, 'run')} of {counted(result.years, 'year')}"
    title = f"The survey of {plan.labels.of(result.survey)}: {size}"
    note = "± is the Monte Carlo standard error. The manager knows how good the counts are, and allows for it."
    if not plan.objective.is_stated:
        note += " With no objective, this manager doesn't seek the most harvest over time, so compare the risks too."
    if plan.risks:
        note += " A risk is given as the share of years in which it came about."
    has_clear_loser = (table["shortfall"] > 2 * table["shortfall_se"]).any()
    best = int(table["shortfall"].argmin()) if has_clear_loser else None
    return TextTable(title, list(columns), rows_of(*columns.values()), left=2, marked=best, note=note)


def of_survey_value(result: SurveyValue) -> list[Block]:
    return [*opening(result), Headline(survey_verdict(result)), survey_table(result)]


def worth_of_counting(result: SurveyValue) -> str:
    """For surveys that differ only in their interval, of which the first is every year."""
    plan = result.plan
    yearly, *others = result.table.to_dict("records")
    what = reward_label(plan) if plan.objective.is_stated else "harvest"
    sentences = []
    for row in others:
        change = row["reward"] - yearly["reward"]
        if abs(change) <= 2 * (row["shortfall_se"] + yearly["shortfall_se"]):
            effect = f"no change in the {what} can be told from chance"
        else:
            size = percent(abs(change / yearly["reward"])) if yearly["reward"] > 0 else about(abs(change))
            effect = f"the {what} is {size} {'higher' if change > 0 else 'lower'}"
            if change > 0:
                effect += ", which is no reason to count less: a manager who counts yearly could make the same choices"
        sentences.append(f"With a count only {interval_label(row['every'])}, {effect}.")
    sentences.append("The savings are not counted. Other precisions and costs can be tried with ahm surveys.")
    return " ".join(sentences)
