"""Estimates from field data, in plain words."""

import math

import pandas as pd

from ahm.estimate.bands import PLAIN, BandRecoveries
from ahm.estimate.density import DensitySurvival
from ahm.estimate.fit import Fit
from ahm.estimate.telemetry import TelemetrySurvival
from ahm.reporting.text.blocks import Block, Headline, TextTable, Verbatim, fixed, rows_of, with_error
from ahm.support.phrases import capital, counted, percent, rounded, trimmed


def _intervals(table: pd.DataFrame, digits: int = 3) -> list[str]:
    def end(value: float) -> str:
        return "no limit" if math.isinf(value) else rounded(value, digits)

    return [
        "–" if math.isnan(low) else f"{end(low)} to {end(high)}"
        for low, high in zip(table["lower"], table["upper"], strict=True)
    ]


def _for_plan(text: str) -> list[Block]:
    return ["For a plan:", Verbatim(text)] if text else []


def time_axis(result: TelemetrySurvival) -> str:
    return capital(result.time_unit) + (f" since {result.first_date}" if result.first_date else "")


def of_telemetry(result: TelemetrySurvival) -> list[Block]:
    table = result.table
    by_period = result.time_unit == "periods"
    is_last = table.index == len(table) - 1
    shown = table[(table["dead"] > 0) | is_last | by_period]
    rows = rows_of(
        map(trimmed, shown["time"]),
        shown["at_risk"],
        shown["dead"],
        fixed(shown["survival"], 4),
        fixed(shown["se"], 4),
        _intervals(shown),
    )
    blocks: list[Block] = [
        Headline(f"Survival over {trimmed(table['time'].iloc[-1])} {result.time_unit}: {result.survival:.4f}"),
        TextTable(
            "Kaplan-Meier survival", [time_axis(result), "At risk", "Deaths", "Survival", "SE", "95% limits"], rows
        ),
    ]
    last = result.causes.groupby("cause", sort=False).tail(1)
    if len(last):
        rows = rows_of(
            last["cause"], last["deaths"], fixed(last["probability"], 4), fixed(last["se"], 4), _intervals(last)
        )
        blocks.append(
            TextTable("Deaths by cause, at the end", ["Cause", "Deaths", "Probability", "SE", "95% limits"], rows)
        )
    reading = str(result.reading)
    if not by_period and "entry" not in result.reading.columns:
        reading += " With no entry column, every animal is at risk from day 0."
    return [*blocks, *_annual(result), reading, *_for_plan(result.plan_text)]


def _annual(result: TelemetrySurvival) -> list[Block]:
    table = result.annual
    if not math.isfinite(result.annual_survival):
        return ["There is no annual survival, because the study is not known to cover a whole year."]
    years = [f"{row.year}" + ("" if row.whole else " (part)") for row in table.itertuples()]
    rows = rows_of(years, table["deaths"], fixed(table["survival"]), fixed(table["se"]))
    note = f"Mean annual survival, over the whole years: {result.annual_survival:.3f} (SE {result.annual_se:.3f})."
    heading = "Year starting in" if result.first_date else "Year of the study"
    return [TextTable("Survival by year", [heading, "Deaths", "Survival", "SE"], rows, note=note)]


def of_bands(result: BandRecoveries) -> list[Block]:
    rates = result.rates
    slopes = result.slopes
    support = result.support
    shown = [name for name in ("survival", "recovery", "kill") if rates[name].notna().any()]
    estimates = (map(with_error, rates[name], rates[f"{name}_se"]) for name in shown)
    rows = rows_of(rates["age"], rates["year"], *estimates)
    if result.degrees_of_freedom:
        fit = (
            f"Goodness of fit: chi-square {rounded(result.chi_square)} on {result.degrees_of_freedom} degrees of "
            f"freedom, p = {rounded(result.p_value, 2)}."
        )
    else:
        fit = "Too few recoveries to test the fit."
    blocks: list[Block] = [
        TextTable("Yearly rates ± standard error", ["Age", "Year", *map(capital, shown)], rows, left=2, note=fit)
    ]
    if len(slopes):
        methods = slopes["method"].replace(PLAIN, f"{PLAIN} (biased)")
        rows = rows_of(methods, fixed(slopes["b"], 2), _intervals(slopes, 2), fixed(slopes["s0"]))
        note = f"b = 1 is additive, and b = 0 compensatory. The bands were split with seed {result.seed}."
        blocks.append(
            TextTable("Adults' b, in S = S0 (1 - b K)", ["Method", "b", "95% interval", "S0"], rows, note=note)
        )
        rows = rows_of(support["hypothesis"], fixed(support["b"], 1), map(percent, support["support"]))
        blocks.append(TextTable("Support, from equal priors", ["Hypothesis", "b", "Support"], rows))
    return [*blocks, str(result.reading), *_for_plan(result.plan_text)]


def of_density_survival(result: DensitySurvival) -> list[Block]:
    table = result.estimates
    rows = rows_of(table["parameter"], map(with_error, table["estimate"], table["se"]), _intervals(table))
    title = f"Survival after the hunt = logistic(a + b × density), from {counted(len(result.table), 'row')}"
    note = "b below 0 compensates; b = 0 is additive. The plan's density must be in the table's units."
    estimates = TextTable(title, ["", "Estimate ± SE", "95% interval"], rows, note=note)
    return [estimates, str(result.reading), *_for_plan(result.plan_text)]


def _why_no_interval(estimate: float) -> str:
    return "not identified" if math.isfinite(estimate) else "a count is impossible"


def of_fit(result: Fit) -> list[Block]:
    blocks: list[Block] = [f"{result.plan.name}: maximum likelihood on {counted(result.counts, 'count')}"]
    for name, table in result.estimates.groupby("parameter", sort=False):
        intervals = [
            text if row.identified else _why_no_interval(row.estimate)
            for text, row in zip(_intervals(table), table.itertuples(), strict=True)
        ]
        estimates = (rounded(value, 4) for value in table["estimate"])
        rows = rows_of(table["model"], map(trimmed, table["in_plan"]), estimates, intervals)
        blocks.append(TextTable(str(name), ["Model", "In the plan", "Estimate", "95% interval"], rows))
    models = result.models
    rows = rows_of(models["model"], fixed(models["log_likelihood"], 2), fixed(models["aic"] - models["aic"].min(), 2))
    return [
        *blocks,
        TextTable("Fit", ["Model", "Log likelihood", "AIC above the best"], rows),
        *_for_plan(result.plan_text),
    ]
