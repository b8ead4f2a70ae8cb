"""Simulation studies behind the figures in the docs."""

import numpy as np

import ahm
from benchmarks.measure import print_header, print_row
from benchmarks.problems import POLICIES
from tests.banding import study


def interpolation():
    """What interpolating policies over weights loses against solving anew every year."""
    print_header("Plan", "Weight steps", "Choices that differ", "Reward a year", "Exact less interpolated")
    for name in ("mallard-2012", "mallard"):
        strategies = ["passive", "passive:exact"]
        result = ahm.simulate(POLICIES / f"{name}.toml", strategies=strategies, weights="prior", runs=200, years=50)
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
