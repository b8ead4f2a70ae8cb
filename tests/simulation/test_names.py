"""Names mean what they say, and switches do what they say."""

import pytest
from pytest import approx

import ahm
from tests.plans import CASES, GOOSE, STARTER, from_file, herd, warned

CONTROL = CASES / "without-control-does-nothing" / "plan.toml"
MIXED = {"regulations": {"closed": {"rate": 0}, "rate": {"levels": {"from": 0.1, "to": 0.3, "step": 0.1}}}}


def chosen(plan, rule, **options):
    return ahm.simulate(plan, strategies=f"rule:{rule}", runs=1, years=1, **options).trajectories["regulation"][0]


@pytest.mark.parametrize(
    ("rule", "regulation"),
    [
        ("min(restrictive, liberal)", "restrictive"),
        ("max(restrictive, liberal)", "liberal"),
        ("min(where(population > 50, liberal, closed), moderate)", "moderate"),
        ("where(closed < restrictive <= liberal, moderate, closed)", "moderate"),
    ],
)
def test_regulations_compare_in_the_plans_order(rule, regulation):
    assert chosen(STARTER, rule) == regulation


def test_names_and_levels_mix_but_names_have_no_arithmetic():
    assert chosen(herd(MIXED), "max(closed, n / 250)", state="n=50") == "rate=0.2"
    assert chosen(herd(MIXED), "min(closed, n / 250)", state="n=50") == "closed"
    with pytest.raises(ahm.InputError, match="name is no number"):
        chosen(STARTER, "2 * restrictive")


def test_an_ambiguous_name_is_refused():
    start = {"state": "young=14,adults=74,warm_days=8", "weights": "reproduction.constant=0.9,survival.constant=0.1"}
    with pytest.raises(ahm.InputError, match=r"ambiguous.*write weight_reproduction_constant or weight_survival_"):
        chosen(GOOSE, "where(weight_constant > 0.5, 20, 0)", **start)
    assert chosen(GOOSE, "where(weight_reproduction_constant > 0.5, 20, 0)", **start) == "quota=20"
    with pytest.raises(ahm.InputError, match="'heavy' is ambiguous: it could be the parameter or the regulation"):
        chosen(herd({"parameters.heavy": 70}), "where(n > heavy, light, closed)")


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {
            "equations.kill": "min(quota * success, 0.6 * N)",
            "equations.harvest": "kill",
            "states.N.next": "(N - kill) * exp(r * (1 - N / 1000))",
        },
    ],
)
def test_control_is_the_noise_through_which_regulations_act(changes):
    def row(without):
        options = {"state": "N=600", "strategies": "always:quota=60", "runs": 20, "years": 2}
        result = ahm.simulate(from_file(CONTROL, changes), without=without, **options)
        return result.results.iloc[0], result.switched_off[without]

    (control, stilled), (environment, _) = row("control"), row("environment")
    assert (control["mean_harvest"], stilled) == (approx(39), ["success"])
    assert environment["mean_harvest_se"] > 0.5


@pytest.mark.parametrize("name", ["environment", "control", "survey", "model"])
def test_a_switch_that_switches_nothing_off_says_so(name):
    options = {"state": "n=50", "runs": 2, "years": 1, "strategies": "always:light", "without": name}
    sure = ahm.simulate(herd({"states.n.error": None}), weights="full=1", **options)
    doubts = {"states.n.survey": {"normal": {"sd": 1}}, "regulations.light.rate": {"beta": {"a": 1, "b": 9}}}
    assert warned(sure, "Nothing was switched off")
    assert not warned(ahm.simulate(herd(doubts), **options), "Nothing was switched off")


def test_a_setting_that_changes_nothing_says_so():
    plan = herd({"parameters.spare": 1})
    assert warned(ahm.policy(ahm.load_plan(plan, parameters={"spare": 2})), "Nothing in the plan uses spare")
    assert ahm.policy(ahm.load_plan(plan, parameters={"r": 0.4})).warnings == ()
    assert warned(ahm.simulate(plan, strategies="always:light", runs=1, years=1, weight_steps=3), "change nothing")
