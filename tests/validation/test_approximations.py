"""Quadrature, intervals and bounds."""

import itertools

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import ahm
from tests.plans import CASES, counts, from_file, herd, run, warned

KINK, FIVE = (CASES / "quadrature-bias" / f"{name}.toml" for name in ("kink", "five"))
EVPI = CASES / "evpi-overstated" / "plan.toml"


def test_a_kink():
    exact = [stats.lognorm(0.8, scale=np.exp(4)).expect(lambda x, q=q: min(q, x)) for q in range(0, 201, 20)]
    result = ahm.recommend(ahm.load_plan(KINK, horizon=1), state="N=1000")
    assert list(result.alternatives["harvest"]) == approx(exact, rel=0.005)
    assert list(result.alternatives["value"]) == approx(exact, rel=0.005)
    simulated = ahm.simulate(KINK, state="N=1000", strategies="always:quota=140", runs=2, years=1)
    assert simulated.results["mean_reward"][0] == approx(65.38, rel=0.005)


def test_nodes_go_where_the_variance_is():
    assert ahm.recommend(FIVE, state="N=1000").alternatives["harvest"][2] == approx(40 * 0.2 / 0.7, rel=0.005)


def test_the_likelihood_ignores_variables_that_hardly_vary():
    table = counts([100, 75, 76], None, quota=40).rename(columns={"n": "N"})
    five = from_file(FIVE, {"monitoring": table})
    one = from_file(FIVE, {"monitoring": table, "equations.harvest": "quota * success"})
    assert ahm.weights(five).weights.to_numpy() == approx(ahm.weights(one).weights.to_numpy(), abs=1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_expected_harvest_is_within_1_percent_or_carries_a_warning(seed):
    generator = np.random.default_rng(seed)
    a, b, sd, cap = *generator.uniform(0.2, 3, 2), generator.uniform(0.2, 1.2), generator.uniform(0.3, 2)
    noise = {
        "x": {"beta": {"a": a, "b": b}},
        "y": {"lognormal": {"mean": 0, "sd": sd}},
        "z": {"gamma": {"shape": a, "scale": 1}},
    }
    x, y, z = generator.beta(a, b, 10**6), generator.lognormal(0, sd, 10**6), generator.gamma(a, 1, 10**6)
    text, draws = [
        (f"min({cap}, x * y)", np.minimum(cap, x * y)),
        (f"max(0, z - {cap})", np.maximum(0, z - cap)),
        (f"min({cap}, x + z, y)", np.minimum(np.minimum(cap, x + z), y)),
        (f"abs(y - {cap})", np.abs(y - cap)),
    ][seed % 4]
    result = ahm.recommend(herd({"noise": noise, "equations.harvest": f"rate * {text}"}), state="n=50")
    assert result.alternatives["harvest"][2] == approx(0.3 * draws.mean(), rel=0.01)
    assert not warned(result, "may be off")


def test_too_few_nodes_of_the_users_own_carry_a_warning():
    plan = from_file(KINK, {"noise.demand.lognormal.nodes": 3})
    assert warned(ahm.recommend(plan, state="N=1000"), "too few values stand for demand")
    assert warned(ahm.policy(plan), "too few values stand for demand")


def test_replays_intervals_are_exact():
    folder = CASES / "replay-interval-narrow"
    result = ahm.replay(ahm.load_plan(folder / "plan.toml", data=folder / "counts.csv"))
    assert list(result.forecasts.loc[0, ["predicted", "lower", "upper"]]) == approx([100, 80.40036, 119.59964])
    assert list(result.scores["coverage"]) == [1, 1]


def test_the_model_sets_interval_holds_95_percent_of_its_mixture():
    row = ahm.replay(herd({"monitoring": counts([40, 45])})).forecasts.set_index("forecaster").loc["(model set)"]
    below = [np.mean(stats.lognorm.cdf(row[end], 0.1, scale=[52 * 0.7, 52 * 0.85])) for end in ("lower", "upper")]
    assert below == approx([0.025, 0.975])


def test_evpi_is_that_of_the_best_single_policy_and_is_printed_as_a_bound():
    assert ahm.value_of_information(EVPI, state="N=3").evpi == approx(0.795, abs=0.001)
    assert "at most 0.80" in " ".join(run("information", EVPI, "--state", "N=3").stdout.split())


@pytest.mark.parametrize("seed", range(4))
def test_evpi_against_every_policy(seed):
    generator = np.random.default_rng(seed)
    moves, chances = np.arange(-2, 3), generator.dirichlet(np.full(5, 0.6), 2)
    rivals = {
        name: {"up": {"discrete": {"values": moves.tolist(), "probabilities": row.tolist()}}}
        for name, row in zip("ab", chances, strict=True)
    }
    plan = from_file(EVPI, {"hypotheses.growth": rivals, "objective.maximize": "sqrt(quota) + N / 10"})
    sizes, values = np.arange(1, 6), []
    for quotas in map(np.array, itertools.product(*(range(min(3, size)) for size in sizes))):
        reached = np.clip((sizes - quotas)[:, None] + moves, 1, 5)[..., None] == sizes
        rewards = np.sqrt(quotas) + sizes / 10
        values.append([np.linalg.solve(np.eye(5) - 0.9 * (row @ reached), rewards)[2] for row in chances])
    exact = np.max(values, axis=0).mean() - np.mean(values, axis=1).max()
    assert ahm.value_of_information(plan, state="N=3").evpi == approx(exact, abs=1e-6)


def test_evpi_over_a_horizon_is_tightened_too():
    result = ahm.value_of_information(ahm.load_plan(EVPI, horizon=40), state="N=3")
    assert result.evpi < 0.8 < result.loss.to_numpy().dot([0.6, 0.4]).min()
