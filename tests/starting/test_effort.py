"""A first plan from the kill and the effort."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import ahm
from ahm.starting.facts import Options
from ahm.starting.interview import Interview
from ahm.starting.series import Series
from tests.plans import CASES, run, warned

HUNTERS = CASES / "inference" / "kill-and-hunters-only" / "counts.csv"


def made_up(years=14):
    """A herd near 4,000, of which 1,000 hunters take an eighth; with its true numbers."""
    generator = np.random.default_rng(1)
    size = 4000.0
    rows = []
    for year in range(2010, 2010 + years):
        hunters = generator.integers(600, 1400)
        harvest = size * (1 - 0.875 ** (hunters / 1000))
        rows.append([year, hunters, generator.poisson(harvest), round(size)])
        size = (size - harvest) * np.exp(0.3 * (1 - size / 7200)) * generator.lognormal(0, 0.03)
    return pd.DataFrame(rows, columns=["Year", "Hunters", "Harvest", "Truth"])


def test_hunters_are_offered_as_effort_with_its_dangers(tmp_path):
    done = run("init", tmp_path, "--from", HUNTERS)
    assert "has no count of living animals" in done.stderr
    assert "--effort Hunters. Kill and effort say little about numbers" in done.stderr
    questions = Interview(HUNTERS, Options()).form({}).questions
    assert [question.keyword for question in questions] == ["effort"]
    assert "say little about numbers" in questions[0].text
    questions = Interview(HUNTERS, Options()).form({"effort": "Hunters"}).questions
    assert [each.keyword for each in questions] == ["effort", "species", "goal"]
    no_effort = {"effort": questions[0].choices[-1].text}
    assert Interview(HUNTERS, Options()).form(no_effort).questions[1].keyword == "count"


@pytest.mark.slow
def test_the_advice_says_what_rests_on_the_prior(tmp_path):
    herd = made_up()
    table = herd.drop(columns="Truth")
    table.loc[table["Year"].isin([2010, 2015, 2023]), "Hunters"] = 0
    table.loc[table["Year"] == 2018, ["Hunters", "Harvest"]] = 0
    written = ahm.init(tmp_path, data=table, effort="Hunters", species="elk", max_rise="none")
    assert "The rows before 2011 are left out, because they lack the effort or the kill." in written.assumptions
    advice = ahm.recommend(written.plan)
    assert warned(advice, "a 0 beside a kill was read as not recorded")
    assert warned(advice, "No hunters is on record for 2015")
    assert advice.season == 2024
    assert advice.past_harvests[2018] == 0
    assert advice.estimate["animals"]["lower"] < herd["Truth"].iloc[-1] < advice.estimate["animals"]["upper"]
    assert 600 <= advice.levels["effort"] <= 1400
    found = advice.without_a_count
    assert found["guess"] == "usual_share"
    assert found["prior_share"] > 0.3
    # A count with a CV of 20% and nothing else would leave a factor of 2.2.
    assert all(1.7 < each["upper"] / each["lower"] < 2.3 for each in found["if_counted"])
    words = " ".join(repr(advice).split())
    assert "on the prior, the first guess at the share killed" in words
    assert "One real count, with a CV of 20%, would narrow the range" in words


@pytest.mark.slow
@pytest.mark.parametrize("hunt", ["before-breeding", "before-count"])
def test_two_real_counts_set_the_scale(tmp_path, hunt):
    herd = made_up(10)
    counted = herd["Truth"] - (herd["Harvest"] if hunt == "before-count" else 0)
    table = herd.drop(columns="Truth").assign(Count=counted.where(herd["Year"].isin([2013, 2018])))
    written = ahm.init(tmp_path, data=table, effort="Hunters", count="Count", hunt=hunt, goal=3000, species="elk")
    size = ahm.assess(written.plan).states[2019]["animals"]
    assert size["median"] == approx(herd["Truth"].iloc[-1], rel=0.07)
    assert size["upper"] / size["lower"] < 1.8


def test_steady_effort_and_a_goal_are_warned_of(tmp_path):
    table = made_up().assign(Hunters=1000).rename(columns={"Truth": "Estimate"})
    written = ahm.init(tmp_path, data=table, effort="Hunters", goal=3000)
    assert [each.code for each in written.warnings] == ["count_unused", "effort_steady", "goal_without_count"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"effort": "Days"}, "effort: there is no column 'Days'"),
        ({"effort": "Harvest", "harvest": "Harvest"}, "'Harvest' is the kill"),
        ({"effort": "Hunters", "count": "Hunters"}, "both the count and the effort"),
        ({"effort": "Hunters", "counted": "index"}, "counted: is about a count, and there is none"),
        ({"effort": "Hunters", "data": made_up().assign(Hunters=0)}, "no year has both an effort and a kill"),
    ],
)
def test_faults(tmp_path, options, message):
    with pytest.raises(ahm.InputError, match=message):
        ahm.init(tmp_path, **{"data": HUNTERS, **options})
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_shift_in_the_effort_is_warned_of_and_shown_with_the_advice(tmp_path):
    table = made_up().drop(columns="Truth")
    assert not ahm.init(tmp_path / "sound", data=table, effort="Hunters").warnings
    table.loc[table["Year"] >= 2021, "Hunters"] = [300, 280, 310]
    written = ahm.init(tmp_path / "new rules", data=table, effort="Hunters")
    assert [each.code for each in written.warnings] == ["effort_shifted"]
    assert "another level in 2021, and no new rule" in " ".join(ahm.load_plan(written.plan).assumptions)


def test_an_effort_that_only_varies_is_seldom_taken_to_have_shifted():
    tables = np.random.default_rng(0).lognormal(0, 0.2, (2000, 18))
    shifts = [Series(None, {}, {}, None, None, dict(enumerate(efforts))).effort_shift for efforts in tables]
    assert np.mean([shift is not None for shift in shifts]) < 0.07
