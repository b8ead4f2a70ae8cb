"""A herd's first plan, judged against known truths and against the kills on record."""

import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import ahm
from ahm.api.analysis import work_of
from ahm.filters.gaussian import GaussianFilter
from ahm.filters.likelihood import LikelihoodSoFar
from ahm.filters.particle import ParticleFilter
from ahm.support.workers import working_with
from benchmarks.checks import print_failures
from benchmarks.first_plans import advice, print_warnings, reference_data
from benchmarks.measure import on_every_core, print_header, print_row
from tests.made_up_herds import SETTINGS, followed, herd_that_is

ADVISED_YEARS = 7
# The objective's weights were chosen with seeds under 100, so those are no test of them.
FIRST_SEED = int(os.environ.get("AHM_BENCHMARK_SEED", 100))
HERDS = int(os.environ.get("AHM_BENCHMARK_HERDS", 3))
# Near a range is within this share of its nearer end.
NEAR = 0.1
MEASURES = ("herd", "males_per_100")
AREAS = ("Snohetta", "Knutsho")
REINDEER = {
    "count": "N",
    "harvest_males": "Hadm + H1m",
    "harvest_females": "Hadf + H1f",
    "harvest_young": "H0m + H0f",
    "classified_males": "Cm",
    "classified_females": "Cf",
    "classified_young": "C0",
    "species": "reindeer",
    "hunt": "after-breeding",
}


def _yearly(case):
    name, seed, told = case
    herd = herd_that_is(name, seed)
    with tempfile.TemporaryDirectory() as folder:
        plan = ahm.init(folder, **herd.options(), **told).plan
        rows = followed(herd, plan, ADVISED_YEARS)
    found = {"closed": np.mean([min(row["levels"].values()) == 0 for row in rows])}
    for measure, last in zip(MEASURES, (herd.size, herd.males_per_100), strict=True):
        path = [row[measure] for row in rows] + [last]
        estimates = [row["estimates"][measure] for row in rows]
        found[measure] = path
        found[f"{measure} held"] = np.mean(
            [each["lower"] <= truth <= each["upper"] for each, truth in zip(estimates, path, strict=False)]
        )
    return found


def _span(values):
    return f"{min(values):,.0f} to {max(values):,.0f}"


def yearly():
    """A true share of males swings from year to year, so where a herd ends is the mean of years 5 to 7."""
    groups = {name: (name, {}) for name in SETTINGS}
    groups["males seen badly, and that is said"] = ("males seen badly", {"males_seen": 0.65})
    cases = [
        (name, FIRST_SEED + HERDS * number + each, told)
        for number, (name, told) in enumerate(groups.values())
        for each in range(HERDS)
    ]
    table = pd.DataFrame(on_every_core(_yearly, cases)).assign(group=np.repeat(list(groups), HERDS))
    print_header("Herds", "Herd at first", "Year 7", "In or near", "Males at first", "Years 5 to 7", "In or near")
    for group, rows in table.groupby("group", sort=False):
        setting = SETTINGS[groups[group][0]]
        cells = []
        for measure, (low, high), years in zip(MEASURES, (setting.goal, setting.goal_males), (1, 3), strict=True):
            paths = np.array(rows[measure].tolist())
            ends = paths[:, -years:].mean(axis=1)
            near = np.sum((ends >= (1 - NEAR) * low) & (ends <= (1 + NEAR) * high))
            cells += [_span(paths[:, 0]), _span(ends), f"{near} of {HERDS}"]
        print_row(group.capitalize(), *cells)
    print_header("Seasons closed for a sex", "95% intervals that held the herd", "And its males per 100 females")
    print_row(*(f"{table[column].mean():.0%}" for column in ("closed", "herd held", "males_per_100 held")))


def colorado_tables():
    counts = reference_data("colorado_elk_herds.csv").drop(columns="GMUs")
    by_unit = reference_data("colorado_elk_harvest.csv")
    kills = by_unit.groupby(["Year", "DAU"], as_index=False)[["Bulls", "Cows", "Calves"]]
    both = counts.merge(kills.sum(), how="left")
    is_usable = both.groupby("DAU")["Bulls"].transform("count") >= 8
    return {herd: rows.drop(columns="DAU") for herd, rows in both[is_usable].groupby("DAU")}


def _colorado(table):
    found, failed = advice(table, harvest_males="Bulls", harvest_females="Cows", harvest_young="Calves", species="elk")
    return found.levels, found.recent_levels, found.settled, found.warnings, failed


def colorado():
    """With no goals, so each herd is held as it is. It needs the outside data in AHM_REFERENCE_DATA."""
    levels, recent, settled, warnings, failed = zip(*on_every_core(_colorado, colorado_tables().values()), strict=True)
    print_header("Advice over the recent kill", "Herds", "Median", "Middle half", "Least", "Most", "Closed")
    for lever in ("male_quota", "female_quota"):
        ratios = np.array([now[lever] / past[lever] for now, past in zip(levels, recent, strict=True) if past[lever]])
        least, low, median, high, most = (f"{each:.2f}" for each in np.quantile(ratios, [0, 0.25, 0.5, 0.75, 1]))
        print_row(lever, str(len(ratios)), median, f"{low} to {high}", least, most, str(np.sum(ratios == 0)))
    print_header("Not settled")
    print_row(str(settled.count(False)))
    print_warnings(warnings)
    print_failures(failed)


def _reindeer(area):
    table = Path(os.environ["AHM_REFERENCE_DATA"]) / "norway_reindeer.csv"
    found, failed = advice(table, reading={"filter": {"Area": area}}, **REINDEER)
    herd = found.estimate["herd"]
    cells = [f"{herd['median']:,.0f} ({herd['lower']:,.0f} to {herd['upper']:,.0f})"]
    for sex in ("male", "female"):
        kills = found.side_by_side[f"{sex}s_shot"]
        cells += [kills["mean"], kills["latest"], found.levels[f"{sex}_quota"]]
    return area, *cells, ", ".join(failed) or "none"


def reindeer():
    columns = [f"{sex}: {what}" for sex in ("Males", "Females") for what in ("mean of 5", "2014", "advice")]
    print_header("Herd", "Estimate", *columns, "Checks failed")
    for row in on_every_core(_reindeer, AREAS):
        print_row(*row)


def _beside_particles(case):
    name, options = case
    with tempfile.TemporaryDirectory() as folder, working_with(1, None):
        work = work_of(ahm.init(folder, goal=2000, goal_males=20, **options).plan)
        # The additive model, in which the kill bites hardest.
        sample = work.history(work.record).samples[0]
    target = sample.target
    draws = sample.resampled(600)
    generator = np.random.default_rng(0)
    gaussian, particles = (
        LikelihoodSoFar.up_to(sample.year, each, target.series, draws, generator).logs
        for each in (GaussianFilter(target.model), ParticleFilter(target.model, 4096))
    )
    ratios = np.exp(particles - gaussian)
    shifts = [abs(np.average(values, 0, ratios)[0] - values.mean()) / values.std() for values in draws.columns.values()]
    return name, type(sample.filter).__name__, f"{ratios.std() / ratios.mean():.2f}", f"{max(shifts):.2f}"


def filters():
    """How far the Gaussian filter's posterior moves when its draws are reweighted by many particles."""
    table = Path(os.environ["AHM_REFERENCE_DATA"]) / "norway_reindeer.csv"
    cases = [(area, {"data": table, "reading": {"filter": {"Area": area}}, **REINDEER}) for area in AREAS]
    cases.append(("E-2", {"data": colorado_tables()["E-2"], "harvest_males": "Bulls", "species": "elk"}))
    print_header("Herd", "Filter used", "CV of the ratios", "Greatest shift of a parameter, in sds")
    for row in on_every_core(_beside_particles, cases):
        print_row(*row)
