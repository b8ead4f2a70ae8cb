"""What must not change the advice, on random plans."""

import numpy as np
import pytest
from pytest import approx

import ahm
from tests.plans import changed
from tests.random_plans import AMPLE, is_precise, random_plan, shortfall

# A choice that loses under this share of a year's harvest is a tie.
TIE = 0.005


@pytest.mark.parametrize("seed", range(6))
def test_advice_survives_a_wider_and_finer_grid_or_is_flagged(seed):
    plan = random_plan(seed)
    judge = ahm.recommend(changed(plan, {"states.n.grid": AMPLE}))
    given, chosen = ahm.recommend(plan), ahm.recommend(changed(plan, {"states.n.grid": None}))
    assert not is_precise(given) or shortfall(given.regulation, judge) < TIE
    assert is_precise(chosen) and shortfall(chosen.regulation, judge) < TIE


@pytest.mark.parametrize(("seed", "unit"), list(enumerate([1e-6, 1e-3, 7.0, 1e5])))
@pytest.mark.parametrize("changes", [{}, {"states.n.grid": None}])
def test_units_change_no_choice(seed, unit, changes):
    plain, rescaled = (ahm.recommend(changed(random_plan(seed, each), changes)) for each in (1.0, unit))
    place = rescaled.plan.regulation_names.index(rescaled.regulation)
    assert shortfall(plain.plan.regulation_names[place], plain) <= (TIE if changes else 0)
    assert (rescaled.settled, len(rescaled.warnings)) == (plain.settled, len(plain.warnings))


def numbers(value, path=""):
    """Every number and text of a result by its path, less those of the model `idle`."""
    if isinstance(value, dict):
        is_idle = "idle" in (value.get("forecaster"), value.get("model"))
        parts = {} if is_idle else {key: item for key, item in value.items() if "idle" not in key}
        return {key: found for name, item in parts.items() for key, found in numbers(item, f"{path}.{name}").items()}
    if isinstance(value, list):
        items = [item for item in value if numbers(item)]
        return {key: found for at, item in enumerate(items) for key, found in numbers(item, f"{path}.{at}").items()}
    return {path: str(value) if value is None or isinstance(value, bool) else value}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_a_model_with_prior_0_changes_no_number_and_no_warning(seed):
    plan = changed(random_plan(seed), {"states.n.error.lognormal.sd": "sd"})
    plan["monitoring"].loc[1, "n"] = np.nan
    plan["monitoring"].loc[2, "n"] *= 3
    for rival in plan["hypotheses"]["hunting"].values():
        rival["sd"] = 0.1
    idle = {
        "prior": 0,
        "sd": 0.003 if seed else 2,
        "luck": {"uniform": {"low": 0, "high": 9}},
        "left": "n * (luck > 3)",
    }
    more = changed(plan, {"hypotheses.hunting": {"idle": idle, **plan["hypotheses"]["hunting"]}})
    calls = [ahm.recommend, ahm.policy, ahm.replay, ahm.weights, ahm.check, ahm.value_of_information]
    for call in [*calls, lambda each: ahm.simulate(each, runs=6, years=4, weight_steps=4)]:
        without, with_idle = (numbers(call(each).to_dict()) for each in (plan, more))
        assert with_idle == {
            key: v if isinstance(v, str) else approx(v, rel=1e-6, abs=1e-5) for key, v in without.items()
        }


@pytest.mark.parametrize("seed", range(22, 25))
def test_every_command_that_solves_agrees_with_recommend(seed):
    plan = random_plan(seed)
    advice = ahm.recommend(plan)
    replay, simulation = ahm.replay(plan), ahm.simulate(plan, runs=2, years=2, strategies=["passive", "fixed"])
    sweep = ahm.sweep(plan, "goal", [600, 600.001], workers=1)
    first_choices = simulation.trajectories.query(f"year == {advice.season}")["regulation"]
    assert {*first_choices, sweep.table["regulation"][0]} == {advice.regulation}
    assert list(replay.decisions["recommended"]) == [ahm.recommend(plan, year=y).regulation for y in (2024, 2025, 2026)]
    policy = ahm.policy(plan)
    of_the_solution = {warning for warning in advice.warnings if "already on record" not in warning}
    for result in (replay, simulation, sweep, policy, ahm.value_of_information(plan), ahm.check(plan)):
        assert of_the_solution <= set(result.warnings)
        assert result.unsettled == advice.unsettled
    for row in policy.table.iloc[[0, len(policy.table) // 3, -1]].itertuples():
        there = ahm.recommend(plan, state={"n": row.n}, current=getattr(row, "current_regulation", None))
        assert shortfall(row.regulation, there) < TIE
