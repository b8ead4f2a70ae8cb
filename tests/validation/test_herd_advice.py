"""A herd's first plan on made-up herds. The benchmark `herds-yearly` follows its advice for seven years."""

import numpy as np
import pytest

import ahm
from tests.made_up_herds import herd_that_is

YEARS = 8


def analysis_of(herd, folder, **options):
    return ahm.Analysis(ahm.init(folder, **herd.options() | options).plan)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "lever", "least", "most"),
    [
        ("too many", "female_quota", 1.3, 3),
        ("too few", "female_quota", 0, 0.5),
        ("short of males", "male_quota", 0, 0.8),
    ],
)
def test_the_advice_moves_the_right_lever(tmp_path, name, lever, least, most):
    herd = herd_that_is(name, 7, YEARS)
    advice = ahm.recommend(analysis_of(herd, tmp_path))
    assert least <= advice.levels[lever] / advice.recent_levels[lever] <= most
    for measure, truth in (("herd", herd.size), ("males_per_100", herd.males_per_100)):
        assert advice.estimate[measure]["lower"] < truth < advice.estimate[measure]["upper"]
    years = [advice.goal_year, advice.other_goals["males_per_100"]["goal_year"]]
    assert 0 < max(filter(None, years)) - advice.year < 10
    assert advice.settled and advice.reliable


@pytest.mark.slow
def test_success_is_learned_and_its_swings_are_part_of_the_risk(tmp_path):
    herd = herd_that_is("too many", 3, YEARS, success=(0.3, 0.5))
    # A few groups, which gave 5.7 males a female.
    herd.rows[-1] |= {"Males per 100 females": 570, "Classified": 40}
    analysis = analysis_of(herd, tmp_path)
    found = ahm.assess(analysis)
    for sex, truth in (("male", 0.3), ("female", 0.5)):
        assert found.parameters[f"{sex}_success"]["median"] == pytest.approx(truth, rel=0.1)
    assert found.states[found.year]["males_per_100"]["median"] == pytest.approx(herd.males_per_100, rel=0.35)
    kills = found.surveys.query("survey == 'male_kill'").set_index("year")["count"].dropna()
    assert kills.to_dict() == herd.table.set_index("Year")["Males killed"].iloc[1:].to_dict()

    kept = "always:male_tags=1000,female_tags=700"
    simulated = ahm.simulate(analysis, strategies=kept, runs=200, years=2, track="males_shot")
    shot = simulated.trajectories["males_shot"].dropna()
    assert shot.mean() == pytest.approx(300, rel=0.12) and 0.07 < np.log(shot).std() < 0.25
    table = simulated.monitoring()
    assert table["Male tags"].tolist()[1:] == [1000, 1000]
    assert ahm.assess(ahm.load_plan(tmp_path / "plan.toml", data=table)).year == found.year + 2


@pytest.mark.slow
def test_with_no_total_the_kill_and_the_ratios_give_the_size(tmp_path):
    herd = herd_that_is("too many", 1, YEARS)
    options = {"data": herd.table.drop(columns="Post-hunt estimate"), "goal": None, "goal_males": None}
    plan = ahm.load_plan(ahm.init(tmp_path, **herd.options() | options).plan)
    low, high = plan.ranges["herd"]
    assert (low + high) / 2 == pytest.approx(herd.size, rel=0.3)


@pytest.mark.slow
def test_a_count_before_the_hunt_gets_advice_for_the_season_after(tmp_path):
    herd = herd_that_is("too many", 5, 5)
    advice = ahm.recommend(analysis_of(herd, tmp_path, hunt="before-breeding"))
    assert advice.season == herd.table["Year"].max() + 1
    assert advice.levels["female_quota"] > advice.recent_levels["female_quota"]
