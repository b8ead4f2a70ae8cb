"""With a lag, all that is known of the running season is used."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import ahm
from tests.plans import CASES, from_file, warned

FOLDER = CASES / "lag-ignores-measured-harvest"
MEASURED, PLANNED = (ahm.load_plan(FOLDER / "plan.toml", data=FOLDER / f"{n}.csv") for n in ("measured", "planned"))


@pytest.mark.slow
def test_the_measured_harvest_counts_in_every_command():
    measured, as_quota = ahm.recommend(MEASURED), ahm.recommend(PLANNED, current="quota=300")
    assert (ahm.recommend(PLANNED).regulation, measured.regulation) == ("quota=120", "quota=0")
    pd.testing.assert_frame_equal(measured.alternatives, as_quota.alternatives)
    assert ahm.replay(MEASURED).decisions["recommended"].iloc[-1] == "quota=0"
    paths = ahm.simulate(MEASURED, runs=2, years=2).trajectories.query("run == 1")
    assert (paths["harvest"].iloc[0], paths["regulation"].iloc[1]) == (300, "quota=0")
    discounted = [ahm.load_plan(plan, discount=0.9) for plan in (MEASURED, PLANNED)]
    known = [ahm.value_of_information(discounted[0]), ahm.value_of_information(discounted[1], current="quota=300")]
    assert known[0].value_known == approx(known[1].value_known)


def test_a_measured_harvest_needs_no_regulation_and_yields_to_another_season():
    table = pd.read_csv(FOLDER / "measured.csv").assign(quota=[60, None])
    assert ahm.recommend(ahm.load_plan(MEASURED, data=table)).regulation == "quota=0"
    supposed = ahm.recommend(MEASURED, current="quota=40")
    assert supposed.regulation == ahm.recommend(PLANNED, current="quota=40").regulation
    assert warned(supposed, "measured harvest is set aside")


@pytest.mark.parametrize("name", ["rate", "rain"])
def test_measured_noise_counts(name):
    def recommended(distribution, **column):
        weather = {"grid": {"from": 0, "to": 1, "step": 0.1}, "next": "rain"}
        changes = {
            "noise": {
                "rate": {"uniform": {"low": 0, "high": 1}},
                "rain": {"uniform": {"low": 0, "high": 1}},
                name: distribution,
            },
            "states.wet": weather,
            "equations.harvest": "min(quota * rate, 0.6 * N) * (1 + wet)",
            "objective.horizon": 1,
            "monitoring": pd.DataFrame({"year": [2026], "N": 600, "wet": 0.0, "quota": 200, **column}),
        }
        return ahm.recommend(from_file(FOLDER / "plan.toml", changes)).alternatives.iloc[-1]

    measured = recommended({"uniform": {"low": 0, "high": 1}}, **{name: 0.9})
    running, following = (200 * 0.9, 100 * 1.5) if name == "rate" else (100, 100 * 1.9)
    assert (measured["value"], measured["harvest"]) == approx((running + following, following), rel=0.02)


def test_off_level_quotas_are_exact_in_simulations():
    result = ahm.simulate(
        PLANNED,
        current="quota=33",
        strategies="always:quota=47.5",
        runs=2,
        years=3,
        without="environment",
        truth="slow",
    )
    path = result.trajectories.query("run == 1")
    assert list(path["harvest"][:3]) == [33, 47.5, 47.5]
    assert path["N"].iloc[1] == approx(567 * np.exp(0.15 * (1 - 0.567)))
    assert result.results["regulation_use"][0]["quota=47.5"] == approx(2 / 3)
    replayed = ahm.weights(ahm.load_plan(PLANNED, data=result.monitoring()), prior=result.weights).weights
    assert replayed.to_numpy() == approx(path.filter(like="weight:").to_numpy())
