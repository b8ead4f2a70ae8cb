"""Learning and deciding from rough counts: calibration, and the threshold problem."""

import numpy as np
import pandas as pd

import ahm
from benchmarks.checks import print_failures
from benchmarks.measure import on_every_core, print_header, print_row
from tests.learning import RICKER, effort_study, reliability, ricker_study
from tests.plans import THRESHOLD, from_file

_BANDS = np.linspace(0, 1, 6)
# By counting error, the bag with a survey every 1, 2, 3 and 5 years, from a separate calculation with a grid filter.
_REFERENCE_BAGS = {0.1: (4339, 4054, 3737, 3237), 0.35: (3801, 3309, 3108, 2924)}


def _print_reliability(title, bands):
    print_header(title, "Cases", "Came about")
    for band in bands.itertuples():
        print_row(f"{band.stated:.1%}", f"{band.cases:,}", f"{band.happened:.1%} ± {band.error:.1%}")


def _print_calibration(studies):
    below, weights, models, failed = zip(*studies, strict=True)
    held = pd.DataFrame(below).apply(lambda shares: shares.between(0.05, 0.95)).mean()
    print_header("Unknown", "Held by its 90% interval")
    for name, share in held.items():
        print_row(f"`{name}`", f"{share:.1%}")
    stated = [each["additive"] for each in weights]
    _print_reliability("Mean weight of a model", reliability(stated, np.equal(models, "additive"), _BANDS))
    print_failures(failed)


def effort_calibration():
    _print_calibration(on_every_core(effort_study, range(300)))


def calibration():
    studies = on_every_core(ricker_study, range(1800))
    _print_calibration(studies)
    print_header("Seeds", "Weights of 60% to 80%", "Their mean", "Came about")
    for first in range(0, len(studies), 600):
        _, weights, models, _ = zip(*studies[first : first + 600], strict=True)
        band = reliability([each["additive"] for each in weights], np.equal(models, "additive"), [0.6, 0.8]).iloc[0]
        print_row(f"From {first}", band["cases"], f"{band.stated:.1%}", f"{band.happened:.1%} ± {band.error:.1%}")
    paths = ahm.simulate(RICKER, state="n=650", runs=2000, years=20).trajectories
    _print_reliability("Mean chance of a risk", reliability(paths["chance:low"], paths["event:low"], _BANDS))


def threshold():
    start, exact = {"state": "animals=700", "years": 140}, from_file(THRESHOLD, {"states.animals.survey": None})
    print_header("Manager", "Reference bag", "ahm's", "Collapsed by year 50")
    for name, plan, strategy, reference in (
        ("Counts at face value", THRESHOLD, "face-value", 2509),
        ("Values averaged over the belief", THRESHOLD, "passive", 3798),
    ):
        result = ahm.simulate(plan, strategies=strategy, runs=4000, **start)
        row, animals = result.results.iloc[0], result.trajectories.query("year == 51")["animals"]
        bag = f"{row['discounted_reward']:,.0f} ± {row['discounted_reward_se']:.0f}"
        print_row(name, reference, bag, f"{np.mean(animals < 50):.1%}")
    tuned = ahm.tune(exact, "max(0, animals - keep)", {"keep": (200, 900)}, runs=2000, **start)
    print(f"\nWith perfect counts, the best escapement is {tuned.best['keep']:.0f}, for a bag of {tuned.reward:,.0f}.")


def intervals():
    options = {"precisions": list(_REFERENCE_BAGS), "intervals": [1, 2, 3, 5], "state": "animals=700"}
    table = ahm.survey_value(THRESHOLD, runs=1000, years=140, **options).table
    print_header("Counting error", "Years between surveys", "Reference bag", "ahm's", "Difference")
    for row, reference in zip(table.itertuples(), np.ravel(list(_REFERENCE_BAGS.values())), strict=True):
        bag = f"{row.reward:,.0f} ± {row.reward_se:.0f}"
        print_row(row.precision, row.every, reference, bag, f"{row.reward / reference - 1:+.1%}")
