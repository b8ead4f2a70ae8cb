"""Simple rules, and the worth of a survey."""

import pytest
from pytest import approx

import ahm
from ahm.simulation import manager
from tests.plans import THRESHOLD, from_file, run_json, warned
from tests.walks import HUNTED_WALK

START = {"state": "animals=700", "workers": 1}
EXACT = from_file(THRESHOLD, {"states.animals.survey": None})


@pytest.mark.slow
def test_with_perfect_counts_the_best_escapement_is_510():
    found = ahm.tune(EXACT, "max(0, animals - keep)", {"keep": (200, 900)}, runs=300, years=90, **START)
    assert found.best["keep"] == approx(510, abs=25)
    assert found.share_of_optimal == approx(1, abs=0.005)
    assert found.reward == approx(4538, abs=0.01 * 4538 + 3 * found.reward_se)
    assert 400 < found.near_best["keep"][0] < 490 and 530 < found.near_best["keep"][1] < 650
    assert found.reward != found.profiles["reward"].max()


def test_a_rule_is_tuned_within_the_limits():
    found = ahm.tune(HUNTED_WALK, "share", {"share": (0, 0.3)}, state="n=100", runs=300, years=3, workers=1)
    # A rate of 0.1 has a risk of 17%, and 0.15 one of 35%.
    assert found.best["share"] == approx(0.1, abs=0.025) and found.meets_limits
    assert found.events["low"] == approx(0.17, abs=0.04)


def test_a_best_value_at_the_end_of_its_range_is_said_to_be():
    found = ahm.tune(EXACT, "max(0, animals - keep)", {"keep": (700, 900)}, runs=10, years=10, **START)
    assert warned(found, "at the end of its range") and warned(found, "is flattered")


def test_a_rule_that_reads_the_estimate_beats_one_that_reads_the_count():
    rules = [f"rule:max(0, {name} - 650)" for name in ("animals", "estimate_animals")]
    results = ahm.simulate(THRESHOLD, strategies=rules, runs=100, years=30, **START).results
    assert results["reward_difference"][1] > 3 * results["reward_difference_se"][1]


def test_a_rule_that_needs_no_belief_updates_none(monkeypatch):
    monkeypatch.setattr(manager, "update_runs", None)
    options = {"runs": 4, "years": 3, **START}
    ahm.simulate(THRESHOLD, strategies="rule:animals / 5", **options)
    with pytest.raises(TypeError):
        ahm.simulate(THRESHOLD, strategies="rule:estimate_animals / 5", **options)


def test_the_tune_command():
    options = ["--state", "animals=700", "--runs", 10, "--years", 5]
    found = run_json("tune", THRESHOLD, "--rule", "share * animals", "--vary", "share=0:0.5", *options)
    assert 0 < found["best"]["share"] <= 0.5 and found["reward"] > found["reward_se"] > 0


@pytest.mark.parametrize(
    ("vary", "words"),
    [({"kep": (1, 2)}, "did you mean 'keep'"), ({"keep": (2, 1)}, "the lower first"), ({}, "between 1")],
)
def test_bad_constants_are_refused(vary, words):
    with pytest.raises(ahm.InputError, match=words):
        ahm.tune(EXACT, "animals - keep", vary, **START)


@pytest.mark.slow
def test_better_and_more_frequent_surveys_earn_more_until_they_cost_too_much():
    options = {"precisions": [0.1, 0.35], "intervals": [1, 3], "runs": 60, "years": 25, **START}
    table = ahm.survey_value(THRESHOLD, costs=[200, 0], **options).table.set_index(["precision", "every"])
    assert table["reward"][0.1, 1] > table["reward"][0.1, 3] > table["reward"][0.35, 3]
    assert table["cost"][0.1, 1] == approx(200 * (1 - 0.95**25) / 0.05)
    assert table["shortfall"].idxmin() == (0.35, 1)


def test_between_surveys_nothing_is_counted():
    found = ahm.simulate(THRESHOLD, survey_every=3, runs=2, years=6, **START)
    assert list(found.monitoring()["animals"].notna()) == [True, False, False, True, False, False, True]
