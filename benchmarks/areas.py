"""Many areas: their intervals and their learning against known truths, and their time and memory."""

import itertools
import os
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import tomlkit

import ahm
from ahm.api.analysis import held_by
from ahm.api.areas import Asking, advised_in, assessed_in, in_every_area
from ahm.decide.areas.results import advice_of
from ahm.decide.areas.totals import Addend, total_of
from ahm.support.workers import working_with
from benchmarks.commands import IMPORT
from benchmarks.measure import on_every_core, print_header, print_row
from tests.made_up_areas import plan_of, plan_with_hypotheses, state_of

STATES = int(os.environ.get("AHM_BENCHMARK_STATES", 48))
AREAS, YEARS = 10, 10
CONVINCED = 0.95
# The lengths of table at which many areas are pooled, and the longest that one area is given.
POOLED_YEARS = (3, 4, 5, 6, 8, 10, 14, 20)
LONE_YEARS = 100
MANY = 30


def _advised_and_assessed(work, year):
    decision = Asking(None, None, False, "native", False, None).decision(work, year)
    return advised_in(decision), assessed_in(work, year)


def _holds(summary, truth):
    return summary["lower"] <= truth <= summary["upper"]


def _one_state(case):
    seed, weather = case
    state = state_of(AREAS, YEARS, seed, weather=weather)
    with working_with(1):
        areas = held_by(plan_of(state.table))
        found = in_every_area(areas, None, _advised_and_assessed, "")
    advised = {name: each for name, (each, _) in found.answers.items()}
    advice = advice_of(areas, found.pool, advised, found.failed)
    truths = state.truths.loc[list(advised)]
    row = {}
    for name in truths:
        ends = np.array([each.draws[name].quantile([0.05, 0.95]) for _, each in found.answers.values()])
        row[name] = np.mean((ends[:, 0] <= truths[name]) & (truths[name] <= ends[:, 1]))
    apart = total_of([Addend(each.addends["estimate"].quantiles, {}) for each in advised.values()], 0)
    return row | {
        "total, 95%": _holds(advice.totals["estimate"], truths["animals"].sum()),
        "the same, if errors were independent": _holds(apart, truths["animals"].sum()),
        "called unlike": np.mean([bool(each.misfits) for each in found.pool.borrowings.values()]),
        "lent nothing": len(found.pool.withheld) / AREAS,
        "failed": len(found.failed) / AREAS,
    }


def calibration():
    """The share of truths inside the 90% intervals, with its standard error over the states."""
    for weather, states in ((0.0, STATES), (0.5, STATES // 2)):
        table = pd.DataFrame(on_every_core(_one_state, [(seed, weather) for seed in range(states)])).astype(float)
        print_header(f"{states} states, weather shared {weather:.0%}", "Share", "Standard error")
        for name, column in table.items():
            print_row(name, column.mean(), column.sem())


def _verdict(weights_by_length, truth):
    """The years of counts after which a weight first passes the mark, and whether that is the truth's."""
    for years, weights in weights_by_length:
        if max(weights.values()) > CONVINCED:
            return years, weights[truth] > CONVINCED
    return np.inf, None


def _years_to_tell(case):
    seed, truth = case
    table = state_of(MANY, LONE_YEARS, seed, truth).table
    with working_with(1):
        areas = held_by(plan_with_hypotheses(table[table["year"] < 2000 + max(POOLED_YEARS)]))
        pooled = ((years, areas.pool(1999 + years).shared.hypothesis_weights["mortality"]) for years in POOLED_YEARS)
        together = _verdict(pooled, truth)
        one = plan_with_hypotheses(table[table["unit"] == "U01"].drop(columns="unit"), {"areas": None})
        by_year = ahm.weights(one).weights
    return together, _verdict(((year - 1999, dict(row)) for year, row in by_year.iterrows()), truth)


def learning():
    cases = list(zip(range(STATES // 3), itertools.cycle(["additive", "compensatory"])))
    print_header(
        f"Years to a weight over {CONVINCED}, in {len(cases)} states", "A quarter", "Half", "Three quarters", "Wrong"
    )
    for name, verdicts in zip(
        (f"{MANY} areas", "1 area"), zip(*on_every_core(_years_to_tell, cases), strict=True), strict=True
    ):
        years = np.quantile([years for years, _ in verdicts], [0.25, 0.5, 0.75], method="inverted_cdf")
        print_row(name, *years, sum(is_right is not None and not is_right for _, is_right in verdicts))


def timed(*arguments):
    """A command's seconds, and the peak megabytes of its processes together."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "ahm", *map(str, arguments)]
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    peak = 0
    while process.poll() is None:
        try:
            peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children(recursive=True))))
        except psutil.Error:
            continue
        time.sleep(0.2)
    assert process.returncode in (0, 3), command
    return time.perf_counter() - start, peak / 2**20


def _import_seconds():
    return statistics.median(timeit.repeat(lambda: subprocess.check_call(IMPORT), number=1, repeat=5))


def scale():
    print_header("Areas", "Command", "Seconds", "Seconds an area", "Peak MB")
    for areas in (40, 400):
        with tempfile.TemporaryDirectory() as folder:
            plan = Path(folder, "plan.toml")
            state_of(areas, 12, 0).table.to_csv(Path(folder, "counts.csv"), index=False)
            plan.write_text(tomlkit.dumps({"format": 1, **plan_of("counts.csv")}), encoding="utf-8")
            seconds, megabytes = timed("recommend", plan)
            print_row(str(areas), "recommend", seconds, seconds / areas, megabytes)


def colorado():
    """It needs the outside data in AHM_REFERENCE_DATA."""
    data = Path(os.environ["AHM_REFERENCE_DATA"])
    files = [part for name in ("herds", "harvest") for part in ("--from", data / f"colorado_elk_{name}.csv")]
    print_header(f"Import {_import_seconds():.2f} s", "Seconds", "Peak MB")
    with tempfile.TemporaryDirectory() as folder:
        plan = Path(folder, "plan.toml")
        report = Path(folder, "elk.html")
        print_row("init", *timed("init", folder, *files, "--by", "DAU", "--species", "elk", "--hunt", "before-count"))
        print_row("recommend", *timed("recommend", plan))
        print_row("report", *timed("report", plan, "--out", report))
        print(f"\nThe report has {report.stat().st_size / 1e6:.1f} MB.")
