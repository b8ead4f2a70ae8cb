"""A plan that a form has changed."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import ahm
from ahm.api.revising import revised, settings_in
from ahm.plan.prior_ranges import prior_between, range_of_prior
from ahm.reporting.text.beside_record import beside_the_record
from tests.plans import CASES, ELK, ROOT, STARTER, herd

DEER = pd.DataFrame({"Year": range(2015, 2023), "Count": [400, 420, 390, 450, 430, 470, 440, 460], "Kill": 40})


def revise(plan, **typed):
    revision = revised(plan, {name.replace("__", "."): texts.split("|") for name, texts in typed.items()})
    plan.write_bytes(revision.plan)
    if revision.numbers:
        plan.with_name("areas.csv").write_bytes(revision.numbers)
    return ahm.load_plan(plan)


def comments(text):
    return re.findall(r"#.*?(?=; since changed| *\r?$)", text, re.MULTILINE)


def prior_of(distribution):
    return (
        ahm.load_plan(herd({"parameters.r": distribution, "states.n.survey": {"lognormal": {"sd": 0.1}}}))
        .models[0]
        .unknowns["r"]
    )


@pytest.fixture
def elk(tmp_path):
    (tmp_path / "elk.toml").write_bytes(ELK.read_bytes())
    return tmp_path / "elk.toml"


@pytest.mark.parametrize(
    ("family", "keys", "of_scipy"),
    [
        ("beta", {"a": 8, "b": 2}, lambda new: stats.beta(new["a"], new["b"])),
        ("gamma", {"shape": 2, "scale": 1}, lambda new: stats.gamma(new["shape"], scale=new["scale"])),
        ("normal", {"mean": 1, "variance": 1}, lambda new: stats.norm(new["mean"], new["sd"])),
        ("student_t", {"mean": 1, "sd": 1, "df": 4}, lambda new: stats.t(4, new["mean"], new["sd"])),
        ("lognormal", {"mean": 0, "sd": 1}, lambda new: stats.lognorm(new["sd"], scale=float(new["mean"][4:-1]))),
    ],
)
def test_a_range_is_the_95_percent_interval_by_scipy(family, keys, of_scipy):
    prior = prior_of({family: keys})

    @given(st.floats(0.01, 0.9), st.floats(0.02, 0.98))
    def holds(low, share):
        high = low + share * (1 - low)
        assert of_scipy(prior_between(prior, {}, low, high)).cdf([low, high]) == approx([0.025, 0.975], abs=5e-4)

    holds()


def test_a_prior_that_is_cut_off_has_its_range_inside_the_bounds():
    prior = prior_of({"normal": {"mean": 0.5, "sd": 1, "high": 0.96}})
    new = prior_between(prior, {}, 0.85, 0.95)
    cut = stats.truncnorm(-np.inf, (0.96 - new["mean"]) / new["sd"], new["mean"], new["sd"])
    assert cut.ppf([0.025, 0.975]) == approx([0.85, 0.95], abs=1e-4)
    with pytest.raises(ahm.InputError, match=r"only values below 0\.96"):
        prior_between(prior, {}, 0.85, 0.97)


@pytest.mark.parametrize("example", [STARTER, *sorted((ROOT / "policies").glob("*.toml"))], ids=lambda path: path.stem)
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_every_setting_of_every_example_can_be_changed_and_the_comments_stay(tmp_path, example, line_end):
    plan = tmp_path / "plan.toml"
    text = example.read_text(encoding="utf-8")
    plan.write_text(text, encoding="utf-8-sig", newline=line_end)
    typed = {}
    for setting in settings_in(plan):
        if setting.kind == "prior":
            low, high = map(float, setting.texts)
            typed[setting.name] = f"{low + 0.1 * (high - low):.6g}|{high - 0.1 * (high - low):.6g}"
        elif setting.kind != "lag":
            typed[setting.name] = f"{1.01 * float(setting.texts[0] or 30):.6g}"
    revise(plan, **typed)
    for setting in (each for each in settings_in(plan) if each.name in typed):
        wanted = list(map(float, typed[setting.name].split("|")))
        # A prior's range is shown rounded.
        assert list(map(float, setting.texts)) == approx(wanted, abs=(wanted[-1] - wanted[0]) / 20 + 1e-9), setting
    assert set(comments(text)) <= set(comments(plan.read_text(encoding="utf-8")))
    assert plan.read_bytes().count(b"\r\n") in (0, plan.read_bytes().count(b"\n"))
    assert (b"\r\n" in plan.read_bytes()) == (line_end == "\r\n")


@pytest.mark.parametrize(
    "written",
    [
        "r.normal.mean = 1  # a guess\nr.normal.variance = 4\n",
        "[parameters.r.normal]\nmean = 1  # a guess\nvariance = 4\n",
        "[parameters.r]\nnormal = { variance = 4, mean = 1 }  # a guess\n",
    ],
)
def test_a_prior_is_changed_however_it_is_laid_out(tmp_path, written):
    text = STARTER.read_text(encoding="utf-8").replace("[states.population]", f"{written}\n[states.population]")
    (tmp_path / "plan.toml").write_text(text.replace("1 + most_young", "r + most_young"), encoding="utf-8")
    plan = revise(tmp_path / "plan.toml", parameters__r="0,9|1.1")
    assert range_of_prior(plan.models[0].unknowns["r"], {}) == approx((0.9, 1.1), abs=1e-4)
    assert "# a guess" in (tmp_path / "plan.toml").read_text(encoding="utf-8")


def test_every_faulty_field_is_named_at_once(elk):
    typed = {
        "parameters.goal_low": ["4,500"],
        "parameters.males_low": [""],
        "risks.too_few_males.limit": ["0.25"],
        "risks.herd_too_small.limit": ["120"],
        "parameters.female_survival": ["85", "95"],
        "parameters.young_rate": ["0.5", "0.4"],
    }
    with pytest.raises(ahm.InputError) as raised:
        revised(elk, typed)
    assert {fault.field for fault in raised.value.faults} == set(typed)
    with pytest.raises(ahm.InputError, match="the range must rise"):
        revised(elk, {"parameters.goal_low": ["6000"]})


def test_a_limit_is_in_percent_and_an_empty_field_lifts_it(elk):
    plan = revise(elk, risks__too_few_males__limit="", risks__below_goal__limit="12.5 %", decision__max_rise="")
    assert [risk.limit for risk in plan.risks] == [0.125, None, 0.15, None]
    assert plan.change_limits.max_rise is None


@pytest.mark.parametrize(
    ("goal", "typed", "outdated"),
    [
        (400, {"parameters__growth": "0.1|0.2"}, "increase by"),
        (400, {"risks__below_goal__limit": "10"}, "one-in-four"),
        (None, {"parameters__goal": "600"}, "No goal was given"),
    ],
)
def test_a_first_plans_assumptions_follow_the_change(tmp_path, goal, typed, outdated):
    ahm.init(tmp_path, data=DEER, species="elk", goal=goal)
    plan = tmp_path / "plan.toml"
    assert outdated in " ".join(ahm.load_plan(plan).assumptions)
    assert outdated not in " ".join(revise(plan, **typed).assumptions)
    revise(plan, parameters__growth="0.2|0.3")
    of_growth = [text for text in revise(plan, parameters__growth="0.2|0.4").assumptions if "Growth" in text]
    assert of_growth == ["Growth is taken to be between 0.2 and 0.4, whatever else is said of it."]


def test_the_headline_owns_to_a_goal_that_was_only_set_about_the_estimate(tmp_path):
    def under_the_headline():
        return beside_the_record(ahm.recommend(tmp_path / "plan.toml"))

    ahm.init(tmp_path, data=DEER, species="elk")
    assert re.search("within the goal of .*No goal was given", under_the_headline())
    revise(tmp_path / "plan.toml", parameters__goal="600")
    assert "No goal" not in under_the_headline()


def test_an_areas_goal_is_changed_among_the_areas_numbers_and_never_in_a_monitoring_table(tmp_path):
    tables = [ROOT / "policies" / "areas" / name for name in ("herds.csv", "kills.csv")]
    ahm.init(tmp_path / "own", data=tables, by="Herd", goal="2000-3000")
    plan = tmp_path / "own" / "plan.toml"
    before = pd.read_csv(plan.with_name("areas.csv"), index_col=0)
    assert revise(plan, **{"areas.E-2.goal_high": "3500", "areas.skip": "E-4\r\nE-5"}).areas.skip == ["E-4", "E-5"]
    before.loc["E-2", "goal_high"] = 3500
    pd.testing.assert_frame_equal(pd.read_csv(plan.with_name("areas.csv"), index_col=0), before)
    for field, text in (("areas.E-1.goal_low", "3001"), ("areas.skip", "E-44")):
        with pytest.raises(ahm.InputError) as raised:
            revised(plan, {field: [text]})
        assert [fault.field for fault in raised.value.faults] == [field]
    ahm.init(tmp_path / "users", data=tables, by="Herd")
    assert revised(tmp_path / "users" / "plan.toml", {"areas.E-1.goal_low": ["1"]}).changes == []


def test_a_prior_that_follows_another_is_said_to_have_moved_and_a_goal_stays_above_0(tmp_path):
    plan = Path(ahm.init(tmp_path, data=DEER, species="elk", goal=400).plan)
    changes = revised(plan, {"parameters.growth": ["0.05", "0.1"]}).changes
    assert [change.split(" is now")[0] for change in changes] == ["Growth", "Natural survival", "Yearly variation"]
    with pytest.raises(ahm.InputError, match="above 0"):
        revised(plan, {"parameters.goal": ["-5"]})


def test_a_parameter_that_draws_or_a_model_replace_is_not_offered(tmp_path):
    with_draws = CASES / "faults" / "draws-jags-coda" / "control.toml"
    drawn = set(ahm.assess(with_draws).parameters)
    assert drawn and drawn.isdisjoint(setting.keys[-1] for setting in settings_in(with_draws))
    text = STARTER.read_text(encoding="utf-8") + "\n[models.additive]\ncrowding = 0.005\n"
    (tmp_path / "plan.toml").write_text(text, encoding="utf-8")
    names = [setting.name for setting in settings_in(tmp_path / "plan.toml")]
    assert "parameters.most_young" in names and "parameters.crowding" not in names
