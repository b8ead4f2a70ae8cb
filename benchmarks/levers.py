"""Crossed levers: the search beside listing every pair, and `hold_years` beside the optimiser."""

import numpy as np

import ahm
from benchmarks.measure import print_header, print_row
from tests.lever_plans import SMALL_HERD, random_two_quotas, searched_and_listed
from tests.plans import changed

PLANS = 50
STARTS = {
    "At the goals": {"females": 300, "males": 120},
    "Too many": {"females": 500, "males": 200},
    "Too few": {"females": 180, "males": 70},
    "Short of males": {"females": 300, "males": 40},
}
HELD_YEARS = (2, 3, 5, 10)


def search():
    print_header("Risk and harvest", "Plans", "Same choice as listing", "Risks projected, median", "Most")
    for is_monotone in (True, False):
        found = [searched_and_listed(random_two_quotas(seed, is_monotone)) for seed in range(PLANS)]
        same = sum(searched == listed for searched, listed, _ in found)
        projections = [count for _, _, count in found]
        kind = "Rise with each lever" if is_monotone else "Rise and fall in waves"
        print_row(kind, str(PLANS), str(same), f"{np.median(projections):.0f}", str(max(projections)))


def _reward(plan, start):
    simulated = ahm.simulate(plan, state=start, runs=200, years=15, seed=1, workers=1)
    return simulated.results["mean_reward"].iloc[0]


def hold():
    print_header("Start", "Optimiser", *(f"`hold_years = {years}`" for years in HELD_YEARS))
    plans = [SMALL_HERD, *(changed(SMALL_HERD, {"objective.hold_years": years}) for years in HELD_YEARS)]
    for name, start in STARTS.items():
        print_row(name, *(f"{_reward(plan, start):.3f}" for plan in plans))
