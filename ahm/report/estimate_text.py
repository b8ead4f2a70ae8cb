"""Harvest theory and estimates from field data, in plain words."""

import math

import pandas as pd

from ahm.estimate.bands import PLAIN, BandRecoveries
from ahm.estimate.compensation import CompensationCurves
from ahm.estimate.density import DensitySurvival
from ahm.estimate.fit import Fit
from ahm.estimate.telemetry import TelemetrySurvival
from ahm.estimate.timing import RESPONSES, SeasonalHarvest, SeasonTiming
from ahm.estimate.yields import SustainedYield, YieldCurves
from ahm.phrases import counted, percent, rounded, trimmed
from ahm.report.blocks import Block, Headline, TextTable, Verbatim, aligned, capital, rows_of, titled, with_error


def _fixed(values: pd.Series, decimals: int = 3) -> list[str]:
    return [f"{value:z.{decimals}f}" if math.isfinite(value) else "–" for value in values]


def _intervals(table: pd.DataFrame, digits: int = 3) -> list[str]:
    def end(value: float) -> str:
        return "no limit" if math.isinf(value) else rounded(value, digits)

    return [
        f"{end(low)} to {end(high)}" if low == low else "–"
        for low, high in zip(table["lower"], table["upper"], strict=True)
    ]


def _for_plan(text: str) -> list[Block]:
    return ["For a plan:", Verbatim(text)] if text else []


def of_compensation(result: CompensationCurves) -> list[Block]:
    table = result.table
    columns = {
        "s0": "Survival, no hunting",
        "threshold": "Threshold",
        "kink": "Turns additive at",
        "peak_survival": "Peak survival",
        "peak_kill": "… at kill rate",
        **({"peak_harvest_rate": "… at harvest rate"} if result.crippling_loss else {}),
    }
    note = "The threshold is the greatest kill rate that leaves survival as high as with no hunting."
    rows = rows_of(table["function"], *(_fixed(table[name]) for name in columns))
    wide = result.curves.pivot(index="kill", columns="function", values="survival").iloc[0:51:10]
    by_kill = rows_of(table["function"], *(_fixed(row[table["function"]]) for _, row in wide.iterrows()))
    return [
        TextTable("Compensation", ["Function", *columns.values()], rows, note=note),
        TextTable(
            "Annual survival by kill rate",
            ["Function", *_fixed(wide.index, 1)],
            by_kill,
            note="Natural mortality is 1 - kill rate - survival.",
        ),
        *([Verbatim("\n".join(table["expression"]))] if (table["expression"] != table["function"]).any() else []),
    ]


def of_sustained_yield(result: SustainedYield) -> list[Block]:
    rows = rows_of(
        ["Yield a year", "Population", "Harvest rate"],
        (trimmed(v, 5) for v in (result.msy, result.population, result.harvest_rate)),
    )
    note = "A higher harvest rate is overharvest: it gives less yield and fewer animals."
    return [TextTable("Maximum sustained yield", ["", "At the peak"], rows, note=note)]


def of_yield_curves(result: YieldCurves) -> list[Block]:
    plan, table, pressure = result.plan, result.table, result.pressure_variable
    rows = rows_of(
        table["model"],
        aligned(table["pressure"]) if pressure else map(plan.label, table["pressure"]),
        aligned(table["harvest"]),
        aligned(table["population"]),
    )
    columns = [
        "Model",
        titled(plan, pressure) if pressure else "Regulation",
        titled(plan, plan.harvest),
        titled(plan, plan.population),
    ]
    note = "With the same pressure every year and nothing random. More pressure than this is overharvest."
    return [plan.name, TextTable("The greatest equilibrium yield", columns, rows, note=note)]


def of_seasonal_harvest(result: SeasonalHarvest) -> list[Block]:
    table = result.table
    sizes = [
        "extinct" if r.population == 0 else trimmed(r.population, 5) + " (unstable)" * (not r.stable)
        for r in table.itertuples()
    ]
    rows = [[winter, *sizes[3 * index : 3 * index + 3]] for index, winter in enumerate(table["winter"].unique())]
    title = f"Equilibrium after breeding: growth {result.growth:g}, crowding {result.mu:g}, quota {result.quota:g}"
    return [TextTable(title, ["Winter", "No harvest", "Autumn harvest", "Spring harvest"], rows)]


def of_season_timing(result: SeasonTiming) -> list[Block]:
    rows = [
        [f"{timing} (days {part['opens'].iloc[0]:g}-{part['closes'].iloc[0]:g})", str(hunt)]
        + [f"{b} ({s})" for b, s in zip(_fixed(part["b"], 2), _fixed(part["survival"]), strict=True)]
        for (timing, hunt), part in result.table.groupby(["timing", "hunt"], sort=False)
    ]
    title = f"Apparent b (and survival), with natural survival {result.s0:g} and a kill of {result.kill:g}"
    blocks: list[Block] = [
        TextTable(
            title,
            ["Timing", "Hunt", *map(capital, RESPONSES)],
            rows,
            2,
            note="b = 1 looks additive, and b = 0 compensatory.",
        )
    ]
    if len(longer := result.lengthening):
        rows = rows_of(
            longer["hunt"],
            longer["response"],
            *(_fixed(longer[c], 4) for c in ("extra_kill", "survival_lost", "timing_cost")),
        )
        title = f"Closing {result.extend:g} days after day {result.closes:g}, at the same daily pressure"
        note = "The cost of timing is the survival that the same extra kill would not lose within the old dates."
        blocks.append(
            TextTable(title, ["Hunt", "Response", "Extra kill", "Survival lost", "Cost of timing"], rows, 2, note=note)
        )
    return blocks


def time_axis(result: TelemetrySurvival) -> str:
    return capital(result.time_unit) + (f" since {result.first_date}" if result.first_date else "")


def of_telemetry(result: TelemetrySurvival) -> list[Block]:
    table = result.table
    shown = table[(table["dead"] > 0) | (table.index == len(table) - 1) | (result.time_unit == "periods")]
    rows = rows_of(
        map(trimmed, shown["time"]),
        shown["at_risk"],
        shown["dead"],
        _fixed(shown["survival"], 4),
        _fixed(shown["se"], 4),
        _intervals(shown),
    )
    blocks: list[Block] = [
        Headline(f"Survival over {trimmed(table['time'].iloc[-1])} {result.time_unit}: {result.survival:.4f}"),
        TextTable(
            "Kaplan-Meier survival", [time_axis(result), "At risk", "Deaths", "Survival", "SE", "95% limits"], rows
        ),
    ]
    if len(last := result.causes.groupby("cause", sort=False).tail(1)):
        rows = rows_of(
            last["cause"], last["deaths"], _fixed(last["probability"], 4), _fixed(last["se"], 4), _intervals(last)
        )
        blocks.append(
            TextTable("Deaths by cause, at the end", ["Cause", "Deaths", "Probability", "SE", "95% limits"], rows)
        )
    return blocks


def of_bands(result: BandRecoveries) -> list[Block]:
    rates, slopes, support = result.rates, result.slopes, result.support
    shown = [name for name in ("survival", "recovery", "kill") if rates[name].notna().any()]
    rows = rows_of(rates["age"], rates["year"], *(map(with_error, rates[n], rates[f"{n}_se"]) for n in shown))
    fit = f"Goodness of fit: chi-square {rounded(result.chi_square)} on {result.degrees_of_freedom} degrees of freedom"
    fit = (
        f"{fit}, p = {rounded(result.p_value, 2)}."
        if result.degrees_of_freedom
        else "Too few recoveries to test the fit."
    )
    blocks: list[Block] = [
        TextTable("Yearly rates ± standard error", ["Age", "Year", *map(capital, shown)], rows, 2, note=fit)
    ]
    if len(slopes):
        methods = slopes["method"].replace(PLAIN, f"{PLAIN} (biased)")
        rows = rows_of(methods, _fixed(slopes["b"], 2), _intervals(slopes, 2), _fixed(slopes["s0"]))
        note = f"b = 1 is additive, and b = 0 compensatory. The bands were split with seed {result.seed}."
        blocks.append(
            TextTable("Adults' b, in S = S0 (1 - b K)", ["Method", "b", "95% interval", "S0"], rows, note=note)
        )
        rows = rows_of(support["hypothesis"], _fixed(support["b"], 1), map(percent, support["support"]))
        blocks.append(TextTable("Support, from equal priors", ["Hypothesis", "b", "Support"], rows))
    return blocks + _for_plan(result.plan_text)


def of_density_survival(result: DensitySurvival) -> list[Block]:
    table = result.estimates
    rows = rows_of(table["parameter"], map(with_error, table["estimate"], table["se"]), _intervals(table))
    title = f"Survival after the hunt = logistic(a + b × density), from {counted(len(result.table), 'row')}"
    note = "b below 0 compensates; b = 0 is additive. The plan's density must be in the table's units."
    return [TextTable(title, ["", "Estimate ± SE", "95% interval"], rows, note=note), *_for_plan(result.plan_text)]


def of_fit(result: Fit) -> list[Block]:
    blocks: list[Block] = [f"{result.plan.name}: maximum likelihood on {counted(result.counts, 'count')}"]
    for name, table in result.estimates.groupby("parameter", sort=False):
        intervals = [
            text if row.identified else "not identified" if math.isfinite(row.estimate) else "a count is impossible"
            for text, row in zip(_intervals(table), table.itertuples(), strict=True)
        ]
        rows = rows_of(
            table["model"], map(trimmed, table["in_plan"]), (rounded(v, 4) for v in table["estimate"]), intervals
        )
        blocks.append(TextTable(str(name), ["Model", "In the plan", "Estimate", "95% interval"], rows))
    models = result.models
    rows = rows_of(models["model"], _fixed(models["log_likelihood"], 2), _fixed(models["aic"] - models["aic"].min(), 2))
    return [
        *blocks,
        TextTable("Fit", ["Model", "Log likelihood", "AIC above the best"], rows),
        *_for_plan(result.plan_text),
    ]
