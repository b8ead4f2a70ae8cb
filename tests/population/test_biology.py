"""Warnings of plans that break the rules of biology, and the lines that mend them."""

import re
import tomllib

import pytest

import ahm
from ahm.population.biology import phantom_harvest_warnings, return_warnings
from tests.plans import CASES, GOOSE, MALLARD, SEASON_DATES, STARTER, changed, from_file, herd, warned

FROM_NOTHING = CASES / "harvest-from-nothing" / "plan.toml"
RETURNS = CASES / "extinct-population-returns" / "plan.toml"
PHANTOM, RETURN = "animals that aren't there", "died out comes back"


def advice(plan, words):
    """The line that `check` offers, as a key and its value."""
    (warning,) = (text for text in ahm.check(plan).warnings if words in text)
    line = re.search(r'\w+ = ("[^"]*"|\{.*\})', warning.split(". ", 1)[1])[0]
    return next(iter(tomllib.loads(line).items()))


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {
            "states.cows": {"grid": {"from": 0, "to": 900, "step": 100}, "next": "cows * (1.3 - cows / 2000)"},
            "states.N": {"grid": {"from": 0, "to": 900, "step": 100}, "next": "0.8 * N + 0.1 * cows - harvest"},
            "equations.harvest": "min(quota, cows + N)",
        },
        {"equations.harvest": "quota * success", "noise.success": {"beta": {"a": 4, "b": 2}}},
        {"equations": None, "objective.maximize": "quota"},
    ],
)
def test_a_harvest_from_nothing_is_found_and_mended(changes):
    plan = from_file(FROM_NOTHING, changes)
    name, line = advice(plan, PHANTOM)
    assert not warned(ahm.check(changed(plan, {f"equations.{name}": line, "objective.maximize": name})), PHANTOM)


def test_advice_that_rests_on_such_a_harvest_is_not_settled():
    assert PHANTOM in ahm.recommend(FROM_NOTHING, state="N=50").unsettled[0]
    assert warned(ahm.simulate(FROM_NOTHING, state="N=500", strategies="always:quota=200", runs=2, years=2), PHANTOM)
    guarded = from_file(FROM_NOTHING, {"regulations.quota.allowed": "quota <= N / 2"})
    assert not warned(ahm.check(guarded), PHANTOM)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"states.N.error": None, "states.N.next": "max(N + r * N * (1 - N / K) - harvest, 5)"},
        {
            "states.N.error": None,
            "states.N.next": "N * (1.3 - N / 3000) - harvest + e",
            "noise.e": {"normal": {"mean": 0, "sd": 9}},
        },
    ],
)
def test_a_return_from_extinction_is_found_and_mended(changes):
    plan = from_file(RETURNS, changes | {"objective.discount": 0.95})
    key, line = advice(plan, RETURN)
    mended = changed(plan, {f"states.N.{key}": line})
    assert not warned(ahm.check(mended), RETURN)
    result = ahm.simulate(mended, state="N=0", runs=5, years=5)
    assert (result.results["mean_population"][0], result.results["extinction"][0]) == (0, 1)


def test_other_commands_speak_of_a_return_where_it_matters():
    simulation = ahm.simulate(RETURNS, state="N=0", runs=20, years=5, strategies="always:quota=0")
    assert warned(simulation, RETURN) and simulation.results["extinction"][0] == 1
    assert warned(ahm.recommend(RETURNS, state="N=0"), RETURN)
    assert not warned(ahm.recommend(RETURNS, state="N=700"), RETURN)


@pytest.mark.parametrize("path", [STARTER, MALLARD, GOOSE, SEASON_DATES])
def test_the_bundled_plans_are_sound(path):
    assert phantom_harvest_warnings(ahm.load_plan(path)) == return_warnings(ahm.load_plan(path)) == ()


def test_a_normal_error_far_from_zero_is_sound():
    assert not warned(ahm.check(herd({"states.n.grid.from": 30, "states.n.error": {"normal": {"sd": 3}}})), RETURN)


@pytest.mark.parametrize(
    "changes",
    [
        {"equations.harvest": "min(quota, N)", "states.N.next": "1.3 * (N - harvest) / (1 + N / 3000) - 20"},
        {
            "equations.harvest": "quota / 1000 * exp(N)",
            "states.N": {"grid": {"from": 3, "to": 8, "step": 0.1}, "next": "0.7 * N + 2 - quota / 900"},
        },
    ],
)
def test_deaths_after_the_hunt_and_a_log_scale_are_no_harvest_from_nothing(changes):
    assert phantom_harvest_warnings(ahm.load_plan(from_file(FROM_NOTHING, changes))) == ()
