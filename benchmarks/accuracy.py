"""Simulation studies behind the figures in the docs."""

import numpy as np

import ahm
from benchmarks.measure import print_header, print_row
from tests.banding import study
from tests.plans import MALLARD, MALLARD_2012, changed, herd, warned
from tests.random_plans import AMPLE, random_plan, shortfall


def interpolation():
    """What interpolating policies over weights loses against solving anew every year."""
    print_header("Plan", "Weight steps", "Choices that differ", "Reward a year", "Exact less interpolated")
    for name, plan in (("mallard-2012", MALLARD_2012), ("mallard, with fixed parameters", MALLARD)):
        strategies = ["passive", "passive:exact"]
        result = ahm.simulate(plan, strategies=strategies, weights="prior", runs=200, years=50)
        seasons = result.trajectories.dropna(subset="regulation")
        passive, exact = (seasons["regulation"][seasons["strategy"] == each].to_numpy() for each in strategies)
        first, second = result.results.itertuples()
        loss = f"{second.reward_difference:.5f} ± {second.reward_difference_se:.5f}"
        print_row(name, first.weight_steps, f"{np.mean(passive != exact):.1%}", first.mean_reward, loss)


def bands():
    """The median estimate of b, and the share of 95% intervals that hold the truth."""
    methods = ["plain regression", "covariance removed", "split bands", "likelihood"]
    print_header("Yearly SD of S0", "True b", *methods)
    for natural_sd in (0.0, 0.04):
        for b in (0.0, 0.5, 1.0):
            found = study(b, natural_sd, repeats=200)
            print_row(natural_sd, b, *(f"{found.loc[m, 'b']:z.2f} ({found.loc[m, 'covered']:.0%})" for m in methods))


def grids():
    """How advice on tight grids, and on none, compares with that on an ample one."""
    print_header("Grid", "Plans", "Widened", "Not settled", "Settled and losing over 0.5% of a year's harvest")
    judges = [ahm.recommend(changed(random_plan(seed), {"states.n.grid": AMPLE})) for seed in range(200)]
    for name, changes in (("Tight and coarse", {}), ("Left out", {"states.n.grid": None})):
        results = [ahm.recommend(changed(random_plan(seed), changes)) for seed in range(len(judges))]
        wrong = [r.settled and shortfall(r.regulation, judge) > 0.005 for r, judge in zip(results, judges, strict=True)]
        widened, unsettled = sum(warned(r, "was widened") for r in results), sum(not r.settled for r in results)
        print_row(name, len(results), widened, unsettled, sum(wrong))


def fit():
    """The share of 95% intervals that hold the truth, for Ricker growth with a capacity."""
    truth = {"r": 0.5, "capacity": 100, "n_error_variance": 0.01}
    changes = {"states.n.next": "n * exp(r * (1 - n / capacity)) * (1 - rate)", "hypotheses": None}
    rule = "rule:where(n > 85, heavy, closed)"
    runs = ahm.simulate(herd(changes), state="n=30", strategies=rule, years=10, runs=400, workers=1)
    found = [ahm.fit(herd(changes | {"monitoring": runs.monitoring(run + 1)}), "r,capacity") for run in range(400)]
    true_values = list(truth.values())
    covered = [(each.estimates["lower"] <= true_values) & (each.estimates["upper"] >= true_values) for each in found]
    print_header(*truth)
    print_row(*(f"{share:.0%}" for share in np.mean(covered, axis=0)))
