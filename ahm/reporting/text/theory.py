"""Harvest theory in plain words."""

from ahm.reporting.text.blocks import Block, Headline, TextTable, Verbatim, aligned, fixed, rows_of, titled
from ahm.support.phrases import about, capital, percent, trimmed
from ahm.theory.compensation import CompensationCurves
from ahm.theory.take_level import TakeLevel
from ahm.theory.timing import RESPONSES, SeasonalHarvest, SeasonTiming
from ahm.theory.yields import SustainedYield, YieldCurves


def of_compensation(result: CompensationCurves) -> list[Block]:
    table = result.table
    columns = {
        "s0": "Survival, no hunting",
        "threshold": "Threshold",
        "kink": "Turns additive at",
        "peak_survival": "Peak survival",
        "peak_kill": "… at kill rate",
    }
    if result.crippling_loss:
        columns["peak_harvest_rate"] = "… at harvest rate"
    note = "The threshold is the greatest kill rate that leaves survival as high as with no hunting."
    rows = rows_of(table["function"], *(fixed(table[name]) for name in columns))
    survival = result.curves.pivot(index="kill", columns="function", values="survival")
    shown = survival.iloc[0:51:10]
    by_kill = rows_of(table["function"], *(fixed(row[table["function"]]) for _, row in shown.iterrows()))
    blocks: list[Block] = [
        TextTable("Compensation", ["Function", *columns.values()], rows, note=note),
        TextTable(
            "Annual survival by kill rate",
            ["Function", *fixed(shown.index, 1)],
            by_kill,
            note="Natural mortality is 1 - kill rate - survival.",
        ),
    ]
    if (table["expression"] != table["function"]).any():
        blocks.append(Verbatim("\n".join(table["expression"])))
    return blocks


def of_sustained_yield(result: SustainedYield) -> list[Block]:
    rows = rows_of(
        ["Yield a year", "Population", "Harvest rate"],
        (trimmed(value, 5) for value in (result.msy, result.population, result.harvest_rate)),
    )
    note = "A higher harvest rate is overharvest: it gives less yield and fewer animals."
    return [TextTable("Maximum sustained yield", ["", "At the peak"], rows, note=note)]


def of_yield_curves(result: YieldCurves) -> list[Block]:
    plan = result.plan
    table = result.table
    pressure = result.pressure_variable
    rows = rows_of(
        table["model"],
        aligned(table["pressure"]) if pressure else map(plan.labels.of, table["pressure"]),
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


def _equilibrium(population: float, is_stable: bool) -> str:
    if population == 0:
        return "extinct"
    return trimmed(population, 5) + ("" if is_stable else " (unstable)")


def of_seasonal_harvest(result: SeasonalHarvest) -> list[Block]:
    table = result.table
    rows = [
        [str(winter), *map(_equilibrium, part["population"], part["stable"])]
        for winter, part in table.groupby("winter", sort=False)
    ]
    title = f"Equilibrium after breeding: growth {result.growth:g}, crowding {result.mu:g}, quota {result.quota:g}"
    return [TextTable(title, ["Winter", "No harvest", "Autumn harvest", "Spring harvest"], rows)]


def of_season_timing(result: SeasonTiming) -> list[Block]:
    rows = []
    for (timing, hunt), part in result.table.groupby(["timing", "hunt"], sort=False):
        days = f"{part['opens'].iloc[0]:g}-{part['closes'].iloc[0]:g}"
        pairs = zip(fixed(part["b"], 2), fixed(part["survival"]), strict=True)
        rows.append([f"{timing} (days {days})", str(hunt), *(f"{b} ({survival})" for b, survival in pairs)])
    title = f"Apparent b (and survival), with natural survival {result.s0:g} and a kill of {result.kill:g}"
    blocks: list[Block] = [
        TextTable(
            title,
            ["Timing", "Hunt", *map(capital, RESPONSES)],
            rows,
            left=2,
            note="b = 1 looks additive, and b = 0 compensatory.",
        )
    ]
    longer = result.lengthening
    if len(longer):
        rows = rows_of(
            longer["hunt"],
            longer["response"],
            *(fixed(longer[name], 4) for name in ("extra_kill", "survival_lost", "timing_cost")),
        )
        title = f"Closing {result.extend:g} days after day {result.closes:g}, at the same daily pressure"
        note = "The cost of timing is the survival that the same extra kill would not lose within the old dates."
        blocks.append(
            TextTable(
                title, ["Hunt", "Response", "Extra kill", "Survival lost", "Cost of timing"], rows, left=2, note=note
            )
        )
    return blocks


def of_take_level(result: TakeLevel) -> list[Block]:
    titles = ["Greatest growth in a year", "Shape of crowding (theta)", "Take level, a year"]
    rows = []
    for title, row in zip(titles, result.table.to_dict("records"), strict=True):
        median, lower, upper = (about(row[end], 3) for end in ("median", "lower", "upper"))
        rows.append([title, median, "taken as exact" if lower == upper else f"{lower} to {upper}"])
    share = percent(result.take_level / result.population)
    relation = "short-lived" if result.short_lived else "long-lived"
    return [
        Headline(f"The potential take level is about {about(result.take_level)} a year, or {share} of the population"),
        TextTable("From the life history", ["", "Median", "95% interval"], rows),
        f"That is {result.factor:.0%} of the greatest take that could be sustained. It must cover every death that "
        "people cause, with animals that are wounded and lost. It falls if the population does.",
        f"This is a rough screen, for a species with no series of counts. It uses relations that were fitted to birds "
        f"(here, {relation} ones), and that run low for deer. The interval leaves out any error in them but theta's. "
        "Give a range, as 0.75-0.85, for whatever you are unsure of.",
    ]
