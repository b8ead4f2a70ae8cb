"""Crossed levers, and the choice of the regulation that is best to hold."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import ahm
from tests.lever_plans import SMALL_HERD, random_two_quotas, searched_and_listed, two_quotas
from tests.plans import CASES, changed, herd, warned

NEAR_TARGETS = {
    "risks": None,
    "objective": {"maximize": "-(bulls - 300) ** 2 - (cows - 20) ** 2", "hold_years": 1},
}


def levels(document, **options):
    return ahm.recommend(document, workers=1, **options).levels


@pytest.mark.parametrize("is_monotone", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_the_search_finds_what_listing_every_pair_does(seed, is_monotone):
    searched, listed, projections = searched_and_listed(random_two_quotas(seed, is_monotone))
    assert searched == listed
    assert 0 < projections < 41 * 49 / 2


def test_the_pair_takes_as_many_as_the_limit_allows_in_closed_form():
    found = ahm.recommend(two_quotas(), workers=1)
    # The error has a median of 1.
    most = 1200 - 800 / np.exp(0.1 * stats.norm.ppf(0.2))
    assert sum(found.levels.values()) == 10 * (most // 10)
    chance = stats.norm.cdf(np.log(800 / (1200 - sum(found.levels.values()))) / 0.1)
    assert found.risks[found.regulation]["low"] == approx(chance, abs=0.005)


def test_a_million_pairs_are_searched():
    fine = {"levels": {"from": 0, "to": 999, "step": 1}}
    plan = two_quotas(NEAR_TARGETS | {"regulations": {"bulls": fine, "cows": fine}})
    assert levels(plan) == {"bulls": 300, "cows": 20}


@pytest.mark.parametrize(
    ("limits", "expected"),
    [
        ({"max_rise": 0.5}, (150, 20)),
        ({"max_fall": 0.3}, (300, 70)),
        ({"max_steps": 2}, (120, 80)),
    ],
)
def test_limits_on_change_hold_for_each_lever(limits, expected):
    found = ahm.recommend(two_quotas(NEAR_TARGETS | {"decision": limits}), workers=1)
    assert (found.levels["bulls"], found.levels["cows"]) == expected
    assert found.without_change_limits == "bulls=300,cows=20"


def test_a_pair_is_allowed_only_where_both_its_levels_are():
    laws = {"regulations.bulls.allowed": "bulls <= n / 5", "regulations.cows.allowed": "cows >= n / 20"}
    assert levels(two_quotas(NEAR_TARGETS | laws)) == {"bulls": 200, "cows": 50}


@pytest.mark.parametrize(("years", "discount"), [(2, 1), (5, 1), (5, 0.5)])
def test_hold_years_in_closed_form(years, discount):
    """Under a kill h, the herd after t years is 1000 - h t. Least squares gives the h that keeps it nearest 700."""
    plan = {
        "states": {"n": {"next": "n - harvest"}},
        "equations": {"harvest": "quota"},
        "regulations": {"quota": {"levels": {"from": 0, "to": 200, "step": 1}}},
        "objective": {"maximize": "-(n - harvest - 700) ** 2", "hold_years": years, "discount": discount},
    }
    elapsed = np.arange(1, years + 1)
    worth = discount**elapsed
    found = ahm.recommend(plan, state={"n": 1000}, workers=1)
    assert found.levels["quota"] == round(300 * np.sum(worth * elapsed) / np.sum(worth * elapsed**2))
    assert found.hold_years == years and f"kept for {years} seasons" in " ".join(str(found).split())


def test_the_optimiser_gives_crossed_levers_the_policy_of_the_same_pairs_by_name():
    shared = {"equations.rate": "bulls + 2 * cows", "equations.harvest": "n * (1.1 * bulls + 2.3 * cows - cows**2)"}
    bulls, cows = [0, 0.1, 0.2], [0, 0.04, 0.08]
    crossed = {"bulls": {"levels": bulls}, "cows": {"levels": cows}}
    pairs = {f"b{i}c{j}": {"bulls": b, "cows": c} for i, b in enumerate(bulls) for j, c in enumerate(cows)}
    found, expected = (ahm.policy(herd(shared | {"regulations": each})) for each in (crossed, pairs))
    assert found.average_reward == approx(expected.average_reward)
    named = {name: f"bulls={pair['bulls']},cows={pair['cows']}" for name, pair in pairs.items()}
    chosen = list(pd.DataFrame(found.table)["regulation"])
    assert chosen == [named[name] for name in pd.DataFrame(expected.table)["regulation"]]
    assert len(set(chosen)) > 3


def test_a_plan_with_hold_years_has_no_policy_table():
    with pytest.raises(ahm.InputError, match="hold_years, which solves no policy"):
        ahm.policy(changed(SMALL_HERD, {"objective.hold_years": 3}))


def test_a_lever_that_changes_nothing_is_a_warning():
    assert warned(ahm.check(two_quotas({"equations.harvest": "bulls + 0 * cows"})), "lever cows changes nothing")
    assert not warned(ahm.check(two_quotas()), "changes nothing")


def test_two_types_of_tag_get_a_pair():
    found = ahm.recommend(CASES / "herds" / "two-tag-types" / "plan.toml", workers=1)
    assert set(found.levels) == {"bull_tags", "cow_tags"} and found.meets_limits
    assert found.recent_harvest == approx(np.mean([510, 530, 480]))


def test_hunters_success_that_varies_is_part_of_the_risk():
    def chance(sd):
        success = {"normal": {"mean": 0.5, "sd": sd}}
        plan = two_quotas({"noise.success": success, "equations.harvest": "success * (bulls + cows)"})
        return ahm.forecast(plan, seasons=["bulls=300,cows=300"], years=1, workers=1).risks

    steady, varying = (next(iter(chance(sd).values()))["low"] for sd in (0.001, 0.15))
    assert steady == approx(stats.norm.cdf(np.log(800 / 900) / 0.1), abs=0.005)
    scores, weights = np.polynomial.hermite_e.hermegauss(7)
    by_success = stats.norm.cdf(np.log(800 / (900 - 90 * scores)) / 0.1)
    assert varying == approx(np.average(by_success, weights=weights), abs=0.01)


def test_a_missing_level_of_one_lever_is_guessed_and_said():
    table = {"year": range(2022, 2026), "n": 1000, "bulls": [100, 90, 100, None], "cows": [80, None, 120, None]}
    plan = two_quotas({"monitoring": pd.DataFrame(table)})
    assert warned(ahm.recommend(plan, workers=1), "No cows is on record for 2023 (about 100")


@pytest.mark.parametrize(("season", "cause"), [("bulls=100", "cows"), ("bulls=100,calves=5", "calves")])
def test_a_season_must_set_each_lever(season, cause):
    with pytest.raises(ahm.InputError, match=cause):
        ahm.forecast(two_quotas(), seasons=[season])


@pytest.mark.parametrize(
    ("cows", "cause"), [({}, "has no column 'cows'"), ({"cows": None}, "season of 2024 is needed")]
)
def test_a_lever_with_nothing_on_record_is_refused(cows, cause):
    table = pd.DataFrame({"year": [2024, 2025], "n": 1000, "bulls": [100, None], **cows})
    growth = {"parameters.r": {"uniform": {"low": 1.1, "high": 1.3}}, "states.n.next": "n * r - harvest"}
    with pytest.raises(ahm.InputError, match=cause):
        ahm.recommend(two_quotas(growth | {"monitoring": table}), workers=1)


@pytest.mark.parametrize("population", ["females", "herd"])
def test_males_may_be_shot_when_no_females_are_left_but_not_when_no_males_are(population):
    plan = changed(SMALL_HERD, {"equations.herd": "females + males", "summary.population": population})
    plan = changed(plan, {"objective.hold_years": 3})
    assert not warned(ahm.check(plan), "aren't there")
    assert warned(ahm.check(changed(plan, {"equations.harvest": "females_shot + males_shot + bulls"})), "aren't there")
