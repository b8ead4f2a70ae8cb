"""The first plan's advice, judged against known truths and against the kills on record."""

import os
import re
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

import ahm
from benchmarks.checks import print_failures
from benchmarks.made_up import FIRST_YEAR, GROWTHS, HISTORIES, WEATHERS, YEARS, populations
from benchmarks.measure import on_every_core, print_header, print_row

ADVISED_YEARS = 8
# The plan's priors were chosen with seeds 0 and 1, so those are no test of them.
SEED = int(os.environ.get("AHM_BENCHMARK_SEED", 2))


def advice(table, **options):
    """With the names of the checks that its fit failed."""
    with tempfile.TemporaryDirectory() as folder:
        analysis = ahm.Analysis(ahm.init(folder, data=table, **options).plan)
        failed = [check["name"] for check in ahm.assess(analysis, workers=1).checks if not check["passed"]]
        return ahm.recommend(analysis, workers=1), failed


def _quota(name):
    return float(name.partition("=")[2])


def _once(population):
    table, size, goal = population.past()
    found, failed = advice(table, goal=goal, hunt="after-breeding", counted="whole")
    quotas = (found.levels["quota"], _quota(found.without_change_limits), 0)
    risks = [population.risk(size, quota, goal) for quota in quotas]
    return dict(zip(("risk", "uncapped", "unhunted"), risks, strict=True)) | {
        "settled": found.settled,
        "warnings": found.warnings,
        "failed": failed,
    }


def _judged(study):
    cases = [
        (weather, each) for number, weather in enumerate(WEATHERS) for each in populations(weather, 2 * SEED + number)
    ]
    kinds = [{"weather": weather, "growth": each.growth, "history": each.history} for weather, each in cases]
    return pd.DataFrame(kinds).join(pd.DataFrame(on_every_core(study, [each for _, each in cases])))


def _by_group(table):
    yield "All", table
    yield from ((f"{weather.capitalize()} years", table[table["weather"] == weather]) for weather in WEATHERS)
    yield from ((f"Growth {growth:g}", table[table["growth"] == growth]) for growth in GROWTHS)
    yield from ((history.capitalize(), table[table["history"] == history]) for history in HISTORIES)


def _opening_words(warning):
    """With the numbers and the file left out."""
    return " ".join(re.sub(r"^.*column '.*': |[\d,.]*\d", "", warning).split()[:7])


def print_warnings(by_table):
    kinds = Counter(kind for warnings in by_table for kind in set(map(_opening_words, warnings)))
    print_header("Warning", f"Tables, of {len(by_table)}")
    for kind, count in kinds.most_common():
        print_row(kind, str(count))


def once():
    table = _judged(_once)
    print_header(
        "Populations", "Number", "Mean true risk", "With no cap", "With no hunt", "Risk over 0.6", "Not settled"
    )
    for name, rows in _by_group(table):
        means = (f"{rows[column].mean():.2f}" for column in ("risk", "uncapped", "unhunted"))
        print_row(name, str(len(rows)), *means, str((rows["risk"] > 0.6).sum()), str((~rows["settled"]).sum()))
    print_warnings(table["warnings"])
    print_failures(table["failed"])


def _yearly(population):
    """One plan is written, and its table gains a row each year. The informed manager meets the same weather."""
    table, size, goal = population.past()
    shocks = np.random.default_rng([population.seed, 2]).standard_normal((ADVISED_YEARS, 2))
    rows, informed = [], size
    with tempfile.TemporaryDirectory() as folder:
        plan = ahm.init(folder, data=table, goal=goal, hunt="after-breeding", counted="whole").plan
        for year, (weather, error) in enumerate(shocks, FIRST_YEAR + YEARS + 1):
            quota = ahm.recommend(ahm.load_plan(plan, data=table), workers=1).levels["quota"]
            best = population.informed_quota(informed, goal)
            kill, best_kill = population.killed(size, quota), population.killed(informed, best)
            size, informed = population.following(size, quota, weather), population.following(informed, best, weather)
            rows.append((kill, best_kill, size < 0.8 * goal, informed < 0.8 * goal))
            table.loc[len(table) - 1, "Kill"] = round(kill)
            table.loc[len(table)] = (year, population.counted(size, error), np.nan)
    kills, best_kills, low, best_low = np.array(rows, float).T
    return {
        "closed": np.mean(kills == 0),
        "best_closed": np.mean(best_kills == 0),
        "low": low.mean(),
        "best_low": best_low.mean(),
        "bag": kills.sum() / best_kills.sum() if best_kills.any() else np.nan,
    }


def yearly():
    table = _judged(_yearly)
    print_header(
        "Populations", "Seasons closed", "(informed)", "Years under 80% of the goal", "(informed)", "Share of the bag"
    )
    for name, rows in _by_group(table):
        means = (f"{rows[column].mean():.1%}" for column in ("closed", "best_closed", "low", "best_low"))
        print_row(name, *means, f"{rows['bag'].median():.0%}")


def reference_data(name):
    return pd.read_csv(Path(os.environ["AHM_REFERENCE_DATA"]) / name, thousands=",")


def elk_tables():
    counts = reference_data("colorado_elk_herds.csv")[["Year", "DAU", "Post Hunt Estimate"]]
    kills = reference_data("colorado_elk_harvest.csv").groupby(["Year", "DAU"], as_index=False)["Total Harvest"].sum()
    both = counts.merge(kills, how="left")
    is_usable = both.groupby("DAU")["Total Harvest"].transform("count") >= 8
    return {herd: rows.drop(columns="DAU") for herd, rows in both[is_usable].groupby("DAU")}


def _elk(table):
    found, failed = advice(table, species="elk", hunt="before-count")
    return found.levels["quota"] / found.recent_harvest, found.season, found.settled, found.warnings, failed


def elk():
    """It needs the outside data in AHM_REFERENCE_DATA."""
    ratios, seasons, settled, warnings, failed = zip(*on_every_core(_elk, elk_tables().values()), strict=True)
    ratios = np.array(ratios)
    print_header(
        "Herds", "Within 25% of the recent kill", "Doubled", "Closed", "Least", "Most", "Not settled", "Season"
    )
    counts = (len(ratios), np.sum(np.abs(ratios - 1) <= 0.25), np.sum(ratios >= 2), np.sum(ratios == 0))
    extremes = (f"{ratios.min():.2f}", f"{ratios.max():.2f}")
    print_row(*map(str, counts), *extremes, str(settled.count(False)), str(Counter(seasons).most_common(1)[0][0]))
    print_warnings(warnings)
    print_failures(failed)


def _moose(rows):
    found, failed = advice(rows, effort="Active Hunters", harvest="Total Harvest", species="moose")
    animals = found.estimate["animals"]
    hunters = rows["Active Hunters"]
    return {
        "Hunters advised, over the last season's": found.levels["effort"] / (hunters.iloc[-1] or np.nan),
        "The same with no cap": _quota(found.without_change_limits) / (hunters.iloc[-1] or np.nan),
        "Hunters in the last season, over the first": hunters.iloc[-1] / (hunters.iloc[0] or np.nan),
        "Upper end of the animals' 95% interval, over the lower": animals["upper"] / animals["lower"],
        "Share that rests on the prior": found.without_a_count["prior_share"],
        "closed": found.levels["effort"] == 0,
        "warnings": [*found.warnings, *(each for each in found.plan.assumptions if "another level" in each)],
        "failed": failed,
    }


def _moose_or_refusal(rows):
    try:
        return _moose(rows.drop(columns="WMU"))
    except ahm.InputError as fault:
        return f"{rows['WMU'].iloc[0]}: {fault}"


def moose():
    """It needs the outside data in AHM_REFERENCE_DATA."""
    units = reference_data("ontario_moose_harvest.csv").query("WMU != 'Total'").groupby("WMU")
    outcomes = on_every_core(_moose_or_refusal, [rows for _, rows in units])
    table = pd.DataFrame([each for each in outcomes if isinstance(each, dict)])
    print_header(
        f"Of {len(table)} units, {table['closed'].sum()} closed", "Least", "A tenth", "Median", "Nine tenths", "Most"
    )
    for name, column in table.select_dtypes(float).items():
        print_row(name, *column.quantile([0, 0.1, 0.5, 0.9, 1]))
    print_warnings(table["warnings"])
    print_failures(table["failed"])
    print(*(each for each in outcomes if isinstance(each, str)), sep="\n")


def _beside_the_record(case):
    name, table, options = case
    found, _ = advice(table, **options)
    estimate = found.estimate["population"]["median"]
    figures = (estimate, found.recent_harvest, found.steady_harvest, found.levels["quota"])
    warnings = "; ".join(map(_opening_words, found.warnings))
    return name, str(found.season), *figures, _quota(found.without_change_limits), warnings


def seals_and_lynx():
    """It needs the outside data in AHM_REFERENCE_DATA."""
    counts, kills = (reference_data(f"baltic_grey_seal_{name}.csv") for name in ("population_counts", "hunted"))
    seals = counts.merge(kills[["year", "Total"]], how="outer")
    options = {"count": "n", "harvest": "Total", "species": "grey seal", "counted": 0.7}
    cases = [("Seals", seals, options), ("Seals, goal 10,000", seals, options | {"goal": 10_000})]
    options = {"count": "family_groups", "harvest": "adult_females_on_quota", "species": "lynx", "counted": 0.44}
    for region, rows in reference_data("lynx_norway_regions_1996_2025.csv").groupby("region"):
        cases.append((f"Lynx {region}", rows, options | {"hunt": "before-breeding"}))
    print_header("Table", "Season", "Estimate", "Recent kill", "Steady kill", "Advice", "With no cap", "Warnings")
    for row in on_every_core(_beside_the_record, cases):
        print_row(*row)
