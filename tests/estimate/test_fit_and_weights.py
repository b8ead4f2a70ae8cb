"""The fit and the weights rest on one likelihood."""

import numpy as np
from pytest import approx

import ahm
from tests.plans import counts, herd


def test_a_fit_of_years_side_by_side_has_the_likelihood_of_one_year_after_another():
    table = counts([50, 55, None, 61, 58, 66, 60, 69], ["heavy", "light"] * 4, rate=[None] * 4 + [0.2, 0.15, None, 0])
    found = ahm.fit(herd({"monitoring": table}), "r", errors=False)
    logs = found.models.set_index("model")["log_likelihood"]
    fitted = {f"models.{row.model}.r": row.estimate for row in found.estimates.itertuples()}
    weights = ahm.weights(herd({"monitoring": table, **fitted})).weights.iloc[-1]
    assert logs["full"] - logs["half"] == approx(np.log(weights["full"] / weights["half"]), abs=0.01)
