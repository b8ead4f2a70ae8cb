"""Cases in which a normal belief fails. The right values are from exact grid filters and plain simulation."""

import tracemalloc

import pandas as pd
import pytest
from pytest import approx

import ahm
from tests.plans import CASES, counts, from_file, warned


def case(name, changes=None):
    return from_file(CASES / name / "plan.toml", changes)


def test_a_die_off_of_one_in_a_thousand():
    assert ahm.weights(case("survey-misses-rare-event")).weights["rare"].iloc[-1] == approx(0.072, abs=0.005)


def test_a_large_standard_error_is_used_or_said_not_to_be():
    unused = ahm.weights(case("yearly-se-moves-no-weight"))
    assert unused.weights["additive"].iloc[-1] == approx(0.039, abs=0.001) and warned(unused, "going unused")
    asked = case("yearly-se-moves-no-weight", {"states.deer.survey": {"lognormal": {"standard_errors": True}}})
    assert ahm.weights(asked).weights["additive"].iloc[-1] == approx(0.46, abs=0.02)
    precise = ahm.load_plan(asked, data=CASES / "yearly-se-moves-no-weight" / "precise.csv")
    assert ahm.weights(precise).weights["additive"].iloc[-1] < 0.06


def test_a_year_with_no_standard_error_gets_the_median_cv():
    table = pd.DataFrame({"year": [1, 2, 3], "deer": [1500, 1700, 1900], "deer_se": [150, 170, None]})
    plan = case("yearly-se-moves-no-weight", {"states.deer.survey": {"lognormal": {"standard_errors": True}}})
    lacking, whole = (
        ahm.weights(ahm.load_plan(plan, data=each.assign(regulation="moderate"))) for each in (table, table.fillna(190))
    )
    assert lacking.weights.to_numpy() == approx(whole.weights.to_numpy())
    assert warned(lacking, "median CV of the other years, 10%") and not warned(whole, "median CV")


@pytest.mark.slow
def test_small_counts_with_zeros():
    with pytest.raises(ahm.InputError, match=r"row 3, column 'groups'.*poisson"):
        ahm.recommend(case("small-counts-with-zeros"))
    found = ahm.recommend(case("small-counts-with-zeros", {"states.groups.survey": {"poisson": {}}}))
    assert found.regulation == "quota=0" and not warned(found, "impossible")
    assert 0 < found.estimate["groups"]["lower"] < 2 < found.estimate["groups"]["upper"]


def test_a_simulation_starts_from_all_the_doubt_left_by_missed_surveys():
    plan = case("simulate-after-missed-surveys")
    found = ahm.simulate(plan, strategies="always:quota=60", runs=4000, years=1, workers=1)
    assert found.results["years_below_floor"][0] == approx(0.23, abs=0.02)
    assert list(found.by_year.loc[1, ["population_lower", "population_upper"]]) == approx([301, 1037], rel=0.05)


@pytest.mark.slow
def test_particles_are_not_kept_through_a_gap():
    def peak(gap):
        table = pd.DataFrame({"year": [1000 + gap * step for step in range(8)], "N": 700, "h": 0.1})
        plan = ahm.load_plan(CASES / "gaps-exhaust-memory" / "two_models.toml", data=table)
        tracemalloc.start()
        ahm.weights(plan)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    # A year's particles take a megabyte. Only its row of results may be kept.
    assert (peak(50) - peak(15)) / (7 * 35) < 1e5


def test_an_impossible_count_takes_no_other_of_its_year_with_it():
    errors = {"error": {"lognormal": {"sd": 0.1}}, "survey": {"lognormal": {"sd": 0.1}}}
    plan = {
        "states": {"n": {"next": "n", **errors}, "wet": {"next": "wet", "grid": {"from": 0, "to": 1, "step": 1}}},
        "regulations": {"closed": {}},
        "risks": {"low": {"event": "n < 50"}},
    }
    slipped, blank = (
        ahm.assess(plan | {"monitoring": counts([100, 100, 130], "closed", wet=[1, 1, last])}) for last in (0, None)
    )
    assert slipped.states[2002]["n"] == blank.states[2002]["n"] and blank.states[2002]["n"]["median"] > 115
    assert warned(slipped, "wet in 2002 (0) is impossible") and not warned(slipped, "(130) is impossible")
