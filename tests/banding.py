"""Simulated banding studies with a known b."""

import numpy as np
import pandas as pd

import ahm

REPORTING, CRIPPLING = 0.5, 0.2


def cell_chances(survival, recovery):
    """Banding years by recovery years."""
    years = len(recovery)
    chances = np.zeros((years, years))
    for first in range(years):
        chances[first, first:] = np.cumprod(np.r_[1, survival[first : years - 1]]) * recovery[first:]
    return chances


def as_table(released, recovered):
    columns = {f"rec_{year + 1}": counts for year, counts in enumerate(np.transpose(recovered))}
    return pd.DataFrame({"year": np.arange(len(recovered)) + 1, "released": released, **columns})


def simulated_bands(generator, b, natural_sd=0.0, years=30, released=1500):
    kill = generator.uniform(0.1, 0.2, years)
    survival = generator.normal(0.7, natural_sd, years) * (1 - b * kill)
    chances = cell_chances(survival, kill * REPORTING * (1 - CRIPPLING))
    recovered = [generator.multinomial(released, np.r_[row, 1 - row.sum()])[:-1] for row in chances]
    return as_table(released, recovered)


def study(b, natural_sd, repeats):
    """By method: the median estimate, and the share of intervals that hold the truth."""
    generator = np.random.default_rng(1)
    tables = (simulated_bands(generator, b, natural_sd) for _ in range(repeats))
    slopes = pd.concat(ahm.band_recoveries(table, reporting_rate=REPORTING).slopes for table in tables)
    slopes["covered"] = (slopes["lower"] <= b) & (b <= slopes["upper"])
    return slopes.groupby("method").agg(b=("b", "median"), covered=("covered", "mean"))
