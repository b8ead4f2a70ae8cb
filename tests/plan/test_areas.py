"""[areas]: what may be pooled, and each area's own values and levels."""

import numpy as np
import pandas as pd
import pytest

import ahm
from ahm.inference.areas import Areas
from tests.made_up_areas import plan_of, plan_with_hypotheses, state_of
from tests.plans import herd, warned

TABLE = state_of(3, 5, 0).table
OWN = pd.DataFrame({"unit": ["U01", "U02", "U03"], "goal": [500, 800, 900], "size": [1000, 50, 20_000]})
SIZED = {"regulations.quota.levels": {"from": 0, "to": "0.4 * size", "step": "size / 50"}}


def plans_with(values, changes=None, **loading):
    areas = Areas(ahm.load_plan(plan_of(TABLE, SIZED | {"areas.parameters": values} | (changes or {})), **loading))
    return {name: area.work().plan for name, area in areas.readable.items()}, areas


def levels(plan):
    return plan.families[0].levers["quota"].tolist()


def test_each_area_has_its_own_goal_and_levels():
    plans, areas = plans_with(OWN)
    assert [plan.goal for plan in plans.values()] == [500, 800, 900] and areas.warnings == []
    assert levels(plans["U02"]) == list(range(21)) and levels(plans["U03"])[-2:] == [7600, 8000]


def test_a_value_that_is_set_for_one_run_holds_in_every_area():
    plans, _ = plans_with(OWN, parameters={"goal": 7})
    assert [plan.goal for plan in plans.values()] == [7, 7, 7]


def test_an_area_that_lacks_a_value_fails_unless_the_plan_has_one():
    values = OWN.assign(goal=[500, np.nan, 900])
    plans, areas = plans_with(values)
    assert list(plans) == ["U01", "U03"] and "gives no goal for U02" in str(areas.failed["U02"])
    plans, _ = plans_with(values, {"parameters.goal": 600})
    assert plans["U02"].goal == 600 and "so the plan's own is used" in plans["U02"].origin.warnings[0]


@pytest.mark.parametrize(("size", "cause"), [("big", "row 3, column 'size': 'big' is not"), (-5, "levels.step")])
def test_a_slip_in_one_areas_values_is_its_alone(size, cause):
    plans, areas = plans_with(OWN.assign(size=[1000, size, 20_000]))
    assert list(plans) == ["U01", "U03"] and cause in str(areas.failed["U02"])


def test_a_misspelt_column_is_not_passed_over_for_the_plans_own_value():
    with pytest.raises(ahm.InputError, match=r"nothing uses the column 'gaol'.*did you mean 'goal'"):
        plans_with(OWN.rename(columns={"goal": "gaol"}), {"parameters.goal": 600})
    _, areas = plans_with(OWN.assign(hectares=5, Warden="Lee"))
    assert warned(areas, "'hectares'") and warned(areas, "'Warden'")


def test_a_goal_may_be_read_from_a_table_with_years_whose_latest_holds():
    goals = TABLE.assign(Aim=(TABLE["year"] - 1000).where(TABLE["year"] < 2004))
    of_goals = {"file": goals, "columns": {"goal": "Aim", "year": "year"}}
    plans, _ = plans_with([OWN.drop(columns="goal"), of_goals])
    assert plans["U01"].goal == 1003
    _, areas = plans_with([OWN, of_goals])
    assert "gives another goal than" in str(areas.failed["U01"])


def test_an_area_may_start_later_and_have_a_note():
    plans, areas = plans_with(OWN.assign(first_year=[np.nan, 2002, np.nan], note=["", "New survey.", ""]))
    assert [area.record.years[0].year for area in areas.readable.values()] == [2000, 2002, 2000]
    assert plans["U02"].origin.warnings == ("New survey.",)


def test_widening_levels_are_round_and_keep_to_their_share():
    plan = ahm.load_plan(
        herd({"regulations": {"rate": {"levels": {"from": 0, "to": 900, "step": 5, "widening": 0.1}}}})
    )
    found = plan.families[0].levers["rate"]
    assert found[:21].tolist() == list(range(0, 101, 5)) and found[-1] == 900 and not np.any(found % 5)
    assert np.all(np.diff(found[20:]) <= 0.15 * found[20:-1]) and len(found) < 55


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"areas.alike": ["grwth"]}, "did you mean 'growth'"),
        ({"areas.alike": ["mortality"], "areas.same": []}, "can only be under same"),
        ({"areas.alike": ["count_sd"]}, "under alike too"),
        ({"parameters.growth": 1.2}, "is a fixed number"),
        ({"parameters.growth": {"discrete": {"values": [1, 2], "probabilities": [0.5, 0.5]}}}, "discrete prior"),
        ({"parameters.count_sd": {"uniform": {"low": 0, "high": "yearly_sd"}}}, "rests on 'yearly_sd'"),
        ({"regulations.quota.levels.to": "100 * growth"}, "fixed parameters; 'growth' is not one"),
        ({"areas.column": "herd"}, "no column 'herd'"),
        ({"areas.apart": ["U1"]}, "did you mean 'U01'"),
        ({"areas.parameters": "absent.csv"}, "absent.csv"),
        ({"monitoring": []}, "needs a monitoring table"),
    ],
)
def test_faults_of_the_whole_plan(changes, cause):
    with pytest.raises(ahm.InputError, match=cause):
        ahm.Analysis(plan_with_hypotheses(TABLE, changes))
