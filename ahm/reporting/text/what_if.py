"""Forecasts under several choices, in plain words."""

import functools
import math
from collections.abc import Callable

import numpy as np

from ahm.plan.plan import Plan
from ahm.reporting.text.amounts import range_of, sd_of, with_interval
from ahm.reporting.text.beside_record import goal_in_words
from ahm.reporting.text.blocks import Block, Headline, TextTable, bullets, titled
from ahm.reporting.text.choices import risk_name, seasons_ahead
from ahm.reporting.text.common import future_covariates, limit_in_brackets, opening
from ahm.simulation.what_if import ADVICE, Forecast
from ahm.support.phrases import about, capital, chance, counted, to_precision, trimmed

_CHOICES_A_TABLE = 3


def choice_label(plan: Plan, name: str) -> str:
    return "The advice" if name == ADVICE and not plan.regulations.has_named(name) else capital(plan.labels.of(name))


def of_forecast(result: Forecast) -> list[Block]:
    plan = result.plan
    names = list(result.forecasts)
    groups = [names[start : start + _CHOICES_A_TABLE] for start in range(0, len(names), _CHOICES_A_TABLE)]
    tables: list[Callable[[Forecast, list[str]], TextTable]] = [
        functools.partial(_sizes, variable) for variable in (plan.population, *plan.summary.ranges)
    ]
    if plan.harvest:
        tables.append(_kills)
    if plan.risks or plan.goal is not None:
        tables.append(_chances)
    span = counted(result.years, "season") + ("" if result.season is None else f" from {result.season}")
    return [
        *opening(result),
        Headline(f"What to expect if each choice is kept for {span}"),
        _now(result),
        *(table(result, some) for table in tables for some in groups),
        _assumed(result),
        *bullets("What was assumed of the covariates", _covariates(result)),
    ]


def _now(result: Forecast) -> str:
    plan = result.plan
    now = result.estimate[plan.population]
    when = "now" if result.year is None else f"in {result.year}"
    size = with_interval(plan, plan.population, now["median"], now)
    text = f"{capital(plan.labels.of(plan.population))} {when}: {size}."
    sentences = [text if plan.goal is None else f"{text} The goal is {goal_in_words(plan)}."]
    for name in plan.summary.ranges:
        size = with_interval(plan, name, result.estimate[name]["median"], result.estimate[name])
        goal = " to ".join(about(end, 4) for end in plan.ranges[name])
        sentences.append(f"{capital(plan.labels.of(name))}: {size}. The goal is {goal}.")
    return " ".join(sentences)


def _header(result: Forecast, first: str, names: list[str]) -> list[str]:
    return [first if result.year else f"{first} from now", *(choice_label(result.plan, name) for name in names)]


def _sizes(variable: str, result: Forecast, names: list[str]) -> TextTable:
    plan = result.plan
    rows = []
    for year in result.forecasts[names[0]]:
        cells = [result.forecasts[name][year][variable] for name in names]
        sd = float(np.median([sd_of(cell) for cell in cells]))
        rows.append([str(year), *(f"{to_precision(cell['median'], sd)} ({range_of(cell, sd)})" for cell in cells)])
    title = f"{titled(plan, variable)}: the median, and the 95% interval"
    return TextTable(title, _header(result, "Year", names), rows)


def _kills(result: Forecast, names: list[str]) -> TextTable:
    def cell(kill: dict[str, float]) -> str:
        if math.isclose(kill["lower"], kill["upper"]):
            return trimmed(kill["median"], 5)
        return f"{about(kill['median'])} ({about(kill['lower'])} to {about(kill['upper'])})"

    seasons = result.harvests[names[0]]
    rows = [[str(season), *(cell(result.harvests[name][season]) for name in names)] for season in seasons]
    return TextTable(titled(result.plan, result.plan.harvest), _header(result, "Season", names), rows)


def _chances(result: Forecast, names: list[str]) -> TextTable:
    plan = result.plan
    rows = []
    if plan.goal is not None:
        for year in result.below_goal[names[0]]:
            when = f"in {year}" if result.year else f"in year {year}"
            rows.append([f"Under the goal {when}", *(chance(result.below_goal[name][year]) for name in names)])
    for risk in plan.risks:
        title = f"{risk_name(plan, risk)} {seasons_ahead(risk)}{limit_in_brackets(risk)}"
        rows.append([f"Risk: {title}", *(chance(result.risks[name][risk.name]) for name in names)])
    return TextTable("The chances", ["", *(choice_label(plan, name) for name in names)], rows)


def _covariates(result: Forecast) -> list[str]:
    sentences = future_covariates(result.plan)
    for index, assumed in enumerate(result.covariates.values()):
        if assumed["on_record"] is not None:
            sentences[index] += (
                f" Its value of {result.year}, {trimmed(assumed['on_record'])}, is on record and is used."
            )
    return sentences


def _assumed(result: Forecast) -> str:
    text = (
        "The intervals allow for the doubt about the present numbers, the parameters and the models, and for good and "
        "bad years. A regulation is kept whatever the counts show."
    )
    if ADVICE in result.forecasts and not result.plan.regulations.has_named(ADVICE):
        text += " The advice changes with each new count, so its figures are simulated, and a little rougher."
    return text
