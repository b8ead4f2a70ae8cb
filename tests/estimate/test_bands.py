import tomllib

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize

import ahm
from tests.banding import REPORTING, as_table, cell_chances, simulated_bands, study
from tests.plans import STARTER, from_file, warned

SMALL = as_table([500, 600, 550], [[40, 22, 9], [0, 51, 30], [0, 0, 38]])


def test_san_luis_adults(reference_data):
    result = ahm.band_recoveries(
        reference_data / "brownie_san_luis_mallard_marray.csv", adults="Adult", reporting_rate=0.32
    )
    assert list(result.rates["survival"][:8]) == approx(
        [0.579, 0.611, 0.624, 0.842, 0.638, 0.536, 0.590, 0.559], abs=5e-4
    )
    recovery = [0.0433, 0.0907, 0.0594, 0.0714, 0.0542, 0.0662, 0.0772, 0.0892, 0.0673]
    assert list(result.rates["recovery"]) == approx(recovery, abs=5e-5)
    assert warned(result, "can't tell additive from compensatory")


def test_the_continental_table_needs_a_choice_of_rows(reference_data):
    file = reference_data / "mallard_marray_1991_2020.csv"
    with pytest.raises(ahm.InputError, match="`adults=`"):
        ahm.band_recoveries(file)
    chosen = {"adults": "Adult_Male", "young": "Juvenile_Male", "reading": {"filter": {"season": "pre-season"}}}
    result = ahm.band_recoveries(file, years=(2002, 2020), reporting_rate=0.75, **chosen)
    means = result.rates.groupby("age")[["survival", "recovery"]].mean()
    assert 0.6 < means.loc["adult", "survival"] < 0.75
    assert means.loc["young", "recovery"] > means.loc["adult", "recovery"]
    assert warned(result, "fits poorly")


def test_closed_forms_with_young_equal_the_numerical_maximum():
    young = as_table([700, 800, 650], [[80, 25, 12], [0, 95, 33], [0, 0, 70]])
    table = pd.concat([SMALL.assign(age="adult"), young.assign(age="young")])
    found = table.filter(like="rec_").to_numpy()
    fates = np.c_[found, table["released"] - found.sum(axis=1)]

    def chances(values):
        survival, recovery, young_survival, young_recovery = np.split(values, [2, 5, 7])
        adults = cell_chances(survival, recovery)
        first_year = np.diag(young_recovery) + np.r_[young_survival[:, None] * adults[1:], np.zeros((1, 3))]
        return np.c_[np.r_[adults, first_year], 1 - np.r_[adults, first_year].sum(axis=1)][fates > 0]

    start = np.array([0.6, 0.6, 0.1, 0.1, 0.1] * 2)
    best = np.exp(optimize.minimize(lambda x: -fates[fates > 0] @ np.log(np.abs(chances(np.exp(x)))), np.log(start)).x)
    slopes = optimize.approx_fprime(best, chances, 1e-8)
    released = np.repeat(table["released"].to_numpy(), (fates > 0).sum(axis=1))
    errors = np.sqrt(np.diag(np.linalg.inv(slopes.T * released / chances(best) @ slopes)))
    by_age = [rows for _, rows in ahm.band_recoveries(table).rates.groupby("age")]
    for suffix, expected in (("", best), ("_se", errors)):
        ours = np.concatenate([rows[name + suffix].dropna() for rows in by_age for name in ("survival", "recovery")])
        assert ours == approx(expected, rel=1e-3)


def test_goodness_of_fit_holds_its_size_and_has_power():
    generator = np.random.default_rng(2)
    tables = [simulated_bands(generator, 1, years=8) for _ in range(100)]
    p_values = np.array([ahm.band_recoveries(table).p_value for table in tables])
    assert np.mean(p_values < 0.05) <= 0.1 and np.mean(p_values) == approx(0.5, abs=0.08)
    for year in range(8):
        tables[0].loc[year, f"rec_{year + 1}"] *= 3
    assert ahm.band_recoveries(tables[0]).p_value < 1e-6


@pytest.mark.slow
def test_the_three_methods_recover_b_where_plain_regression_is_biased():
    """`python -m benchmarks bands` tries other slopes."""
    b = 0.5
    found = study(b, natural_sd=0.02, repeats=40)
    sound = found.drop("plain regression")
    assert list(sound["b"]) == approx([b] * 3, abs=0.2)
    assert sound["covered"].min() >= 0.875
    assert found.loc["plain regression", "b"] < b - 0.2


def test_support_pastes_into_a_plan():
    table = simulated_bands(np.random.default_rng(0), b=1, released=100_000)
    result = ahm.band_recoveries(table.assign(reporting_rate=REPORTING))
    plan = ahm.load_plan(from_file(STARTER, tomllib.loads(result.plan_text)))
    assert plan.model_names == ["additive", "partial", "compensatory"]
    assert plan.priors[0] > 0.99
    assert result.support["s0"][0] == approx(0.7, abs=0.005)
    assert warned(result, "doesn't rule out compensation") and not warned(result, "can't tell")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"released": [50, 600, 550]}, "row 2, column 'released': 71 recoveries are more than the 50 bands"),
        ({"rec_1": [40, 3, 0]}, "row 3, column 'rec_1': 3 recoveries come before the banding"),
        ({"rec_2": [22.5, 51, 0]}, "row 2, column 'rec_2': 22.5 is not a whole number"),
        ({"rec_3": [None, 30, 38]}, "row 2, column 'rec_3': is empty"),
        ({"rec_3": [9, 30, 0]}, "row 4, column 'released': none of these adults was recovered"),
        ({"year": [1, 1, 3]}, "row 3, column 'year': 1 is also in row 2"),
    ],
)
def test_bad_bands(change, message):
    with pytest.raises(ahm.InputError, match=message):
        ahm.band_recoveries(SMALL.assign(**change))
