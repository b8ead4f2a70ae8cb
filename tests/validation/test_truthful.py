"""What is printed agrees with the results, and a number that could not be computed is never shown as one."""

import dataclasses
import math
import re

import docx
import numpy as np
import pandas as pd
import pytest

import ahm
from ahm.decide import information
from ahm.support.workers import working_with
from tests.plans import CASES, STARTER, changed, herd, warned
from tests.random_plans import random_plan

FAULTS = CASES / "faults"
SIZE = {"runs": 4, "years": 4}


def words(result):
    return " ".join(str(result).split())


def varied(seed, has_limit, has_priors, lag):
    changes = {"decision_lag": lag, "states.n.grid": {"from": 20, "to": 1620, "step": 80}}
    if has_limit:
        changes["risks.low"] = {"event": "n < goal", "limit": 0.05 if seed % 3 else 0.3, "years": 1 + seed % 2}
    if has_priors:
        changes["parameters.r"] = {"uniform": {"low": 0.1, "high": 0.7}}
        changes["states.n.survey"] = {"lognormal": {"sd": 0.1}}
        changes["states.n.initial"] = {"lognormal": {"mean": 6, "sd": 1}}
    return ahm.Analysis(changed(random_plan(seed), changes))


def not_finite(value, field="", row=None):
    """Each such number's field, and the row of the table that it is in."""
    if isinstance(value, pd.DataFrame):
        for each in value.to_dict("records"):
            yield from not_finite(each, row=each)
    elif dataclasses.is_dataclass(value) and not isinstance(value, ahm.Plan):
        names = [each.name for each in dataclasses.fields(value) if not each.name.startswith("_")]
        yield from not_finite({name: getattr(value, name) for name in names})
    elif isinstance(value, dict):
        for key, item in value.items():
            yield from not_finite(item, field or key, row)
    elif isinstance(value, list | tuple | np.ndarray):
        for item in value:
            yield from not_finite(item, field, row)
    elif isinstance(value, float) and not math.isfinite(value):
        yield field.removesuffix("_se"), row


# Where a field has no value, and why.
EXPLAINED = {
    "shortfall": lambda result, row: not row["within_limits"],
    "chance_best": lambda result, row: result.flip_probability is None,
    "harvest": lambda result, row: row["year"] == result.first_year + result.years,
    "reward": lambda result, row: row["year"] == result.first_year + result.years,
    "discounted_reward": lambda result, row: result.plan.objective.discount == 1,
    "mean_years_to_learn": lambda result, row: row["learned"] * result.runs < 2,
    "median_years_to_learn": lambda result, row: row["learned"] <= 0.5,
    "years_below_floor": lambda result, row: result.plan.summary.floor is None,
    "actual": lambda result, row: row["season"] > 2026,
}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(8))
def test_no_result_holds_an_unexplained_nan(seed):
    plan = varied(seed, has_limit=seed % 2, has_priors=seed // 2 % 2, lag=seed // 4 % 2)
    with working_with(1):
        results = [call(plan) for call in (ahm.recommend, ahm.assess, ahm.weights, ahm.policy, ahm.replay)]
        results.append(ahm.value_of_information(plan))
        results.append(ahm.forecast(plan, ["0"], years=2))
        results.append(ahm.simulate(plan, strategies=["passive", "known"], weight_steps=2, **SIZE))
        results.append(ahm.tradeoff(plan, **SIZE))
    for result in results:
        assert not re.search(r"(?i)\b(nan|inf)\b", str(result))
        for field, row in not_finite(result):
            assert field in EXPLAINED and EXPLAINED[field](result, row), (type(result), field, row)


def test_information_under_a_limit_bounds_what_simulation_finds():
    """Simulated, a manager who knows the model earns 1.84 ± 0.14 a year more than one with a fixed policy."""
    found = ahm.value_of_information(FAULTS / "information-zero" / "small.toml", state="deer=700")
    assert found.evpi == pytest.approx(1.84, abs=2 * 0.14)


def test_information_that_cannot_be_computed_is_left_out_and_not_called_zero(monkeypatch, undrawn):
    monkeypatch.setattr(information.FixedPolicies, "best_value", lambda *given: math.nan)
    report = ahm.report(STARTER, workers=1, **SIZE)
    assert report.information is None and warned(report, "value of information can't be worked out")


def test_every_command_gives_the_median_as_the_estimate():
    plan = ahm.Analysis(FAULTS / "two-estimates" / "plan.toml")
    advice = ahm.recommend(plan)
    assert advice.estimate["deer"]["mean"] > 3500 > advice.estimate["deer"]["median"]
    for result in (advice, ahm.assess(plan)):
        assert re.search(r" 3,000 \(95% interval 1,000 to 13,000\)\.? That is the median", words(result))
    assert "in 2025: 3,000 (" in words(ahm.forecast(plan, ["150"], years=1))
    assert "the forecast in 2026 is 3,000 (" in words(advice)


@pytest.mark.slow
def test_every_constant_that_rounds_to_the_best_level_is_near_the_best():
    """Halfway between two levels, the lower is taken."""
    found = ahm.tune(FAULTS / "tune-near-best" / "plan.toml", "q", {"q": (0, 500)}, runs=100, years=15)
    assert found.near_best == {"q": (126, 175)} and "with q from 126 to 175." in words(found)


def test_a_year_with_no_count_has_none_to_take_at_face_value():
    plan = ahm.Analysis(FAULTS / "face-value-without-count" / "plan.toml")
    advice = ahm.recommend(plan)
    assert advice.face_value_regulation != advice.regulation and "face value" not in words(advice)
    assert "takes the prediction at face value" in words(ahm.recommend(plan, face_value=True))


def test_an_assumption_does_not_contradict_a_replaced_parameter():
    assumptions = ["The capacity is 100 animals.", "About 100 hunters take part."]
    text = words(
        ahm.recommend(ahm.load_plan(herd({"assumptions": assumptions}), parameters={"capacity": 130}), state="n=50")
    )
    assert assumptions[0] not in text and assumptions[1] in text and "capacity is set to 130" in text


@pytest.mark.slow
def test_a_wide_table_is_split_to_fit_a_page_of_word(tmp_path):
    rivals = {f"r{number}": {"r": 0.3 + number / 100} for number in range(16)}
    plan = herd({"parameters.r": None, "hypotheses.growth": rivals, "states.n.grid.step": 20})
    ahm.report(plan, tmp_path / "r.docx", state="n=50", workers=1, runs=2, years=2)
    tables = docx.Document(tmp_path / "r.docx").tables
    losses = [table for table in tables if table.rows[-1].cells[0].text == "Present weights"]
    assert [cell.text for table in losses for cell in table.rows[0].cells[1:]] == [str(n) for n in range(1, 33)]
    for table in tables:
        widths = [column.width.cm for column in table.columns]
        assert min(widths) > 0.45 and sum(widths) < 17.5
