"""The advice of many areas: its table, its totals, its files and its report."""

import json

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest
import tomlkit
from pytest import approx
from scipy import stats

import ahm
from ahm.decide.areas.totals import Addend, total_of, yearly_correlation
from tests.made_up_areas import plan_of, state_of
from tests.plans import STARTER, run, run_json, warned
from tests.wording import prose

NAMES = {"U01": "=1+1", "U02": "<b>Lakes</b>", "U03": "Ended", "U04": "Twice", "U05": "007"}
ADVISED = ["=1+1", "<b>Lakes</b>", "Ended", "007"]


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    folder = tmp_path_factory.mktemp("state")
    table = state_of(5, 7, 4).table.query("unit != 'U03' or year < 2004")
    table = pd.concat([table, table.query("unit == 'U04' and year == 2002")]).replace({"unit": NAMES})
    table.to_csv(folder / "counts.csv", index=False)
    goals = pd.DataFrame(
        {"unit": NAMES.values(), "low": [100, 9000, 500, 500, 200], "high": [200, 9900, 900, 900, 5000]}
    )
    goals.to_csv(folder / "areas.csv", index=False)
    document = plan_of("counts.csv", {"areas.parameters": "areas.csv", "summary.goal": ["low", "high"]})
    (folder / "plan.toml").write_text(tomlkit.dumps({"format": 1, **document}), encoding="utf-8")
    return folder / "plan.toml"


@pytest.fixture(scope="module")
def analysis(plan):
    return ahm.Analysis(plan)


@pytest.fixture(scope="module")
def advice(analysis):
    return ahm.recommend(analysis)


def test_one_areas_fault_stops_no_other_and_the_totals_say_what_they_lack(advice):
    assert list(advice.areas) == ADVISED and "2002 is also in" in advice.failed["Twice"]
    assert advice.totals["lacking"] == ["Ended", "Twice"] and "The totals lack Ended and Twice" in prose(
        advice._repr_html_()
    )
    assert warned(advice, "The advice is for 2006, but not in Ended (2003)")
    added = [each for name, each in advice.areas.items() if name != "Ended"]
    assert advice.totals["levels"]["quota"] == sum(each.levels["quota"] for each in added)
    assert advice.totals["recent_kill"] == approx(sum(each.recent_harvest for each in added))
    assert advice.totals["estimate"]["mean"] == approx(
        sum(each.estimate["animals"]["mean"] for each in added), rel=0.01
    )


def test_the_table_has_each_areas_own_advice_with_the_gravest_first(advice):
    table = advice.table.set_index("area")
    assert list(table.index[:2]) == ["Twice", "Ended"] and table["look"]["Ended"].startswith("for another season")
    assert list(table["standing"][["=1+1", "<b>Lakes</b>", "007"]]) == ["above", "below", "within"]
    for name, each in advice.areas.items():
        row = table.loc[name]
        assert (row["advice"], row["estimate"]) == (each.regulation, each.estimate["animals"]["median"])
        assert row["risk"] == each.risks[each.regulation]["decline"]
        assert row["change"] == approx(each.levels["quota"] / each.recent_harvest - 1, abs=0.01)


def test_one_area_by_name_has_the_same_advice_and_so_has_its_plan(analysis, advice):
    found = advice.areas["007"].to_dict()
    one = ahm.recommend(analysis, area="007")
    assert one.to_dict() | {"warnings": None} == found | {"warnings": None}
    assert warned(one, "Nothing is learned from Twice")
    assert ahm.recommend(advice.areas["007"].plan).to_dict() == found


@pytest.mark.slow
def test_the_numbers_are_the_same_on_two_cores(plan, advice):
    assert ahm.recommend(plan, workers=2).to_dict() == advice.to_dict()


@pytest.mark.parametrize(
    "call",
    [
        ahm.weights,
        ahm.check,
        lambda plan, **more: ahm.forecast(plan, "quota=50", years=2, **more),
        lambda plan, **more: ahm.simulate(plan, strategies="always:quota=50", runs=4, years=2, **more),
        lambda plan, **more: ahm.sweep(plan, "low", values=[150, 250], **more),
        lambda plan, **more: ahm.fit(plan, "growth", errors=False, **more),
    ],
)
def test_other_calls_take_one_area(analysis, call):
    assert call(analysis, area="007").plan.name.endswith(": 007")


def test_what_needs_one_area_says_so(plan, analysis):
    for arguments in (
        ["weights"],
        ["recommend", "--state", "animals=5"],
        ["assess", "--draws-out", plan.parent / "x.csv"],
    ):
        done = run(arguments[0], plan, *arguments[1:])
        assert done.returncode == 2 and "is for one area at a time" in done.stderr and "--area" in done.stderr
    for subject, area, cause in ((analysis, "Endd", "did you mean 'Ended'"), (analysis, "Twice", "2002 is also")):
        with pytest.raises(ahm.InputError, match=cause):
            ahm.recommend(subject, area=area)
    with pytest.raises(ahm.InputError, match="is for one population"):
        ahm.recommend(STARTER, area="North")


@pytest.mark.slow
def test_the_command_writes_its_files_and_its_status_tells_of_the_fault(plan, advice, tmp_path):
    files = ["--csv", "a.csv", "--excel", "a.xlsx", "--plot", "a.png", "--report", "a.docx", "--export"]
    done = run("recommend", plan, *files, "--json", cwd=tmp_path)
    assert done.returncode == 3 and json.loads(done.stdout) == advice.to_dict()
    assert "'=1+1" in pd.read_csv(tmp_path / "a.csv")["area"].tolist()
    for book in (tmp_path / "a.xlsx", tmp_path / "a-files" / "advice.xlsx"):
        heading, *rows = openpyxl.load_workbook(book).active.rows
        assert [(row[0].value, row[0].data_type) for row in rows] == [(name, "s") for name in advice.table["area"]]
        estimates = [row[[cell.value for cell in heading].index("estimate")].value for row in rows]
        assert estimates[0] is None and estimates[1:] == approx(advice.table["estimate"][1:].tolist())
    word = docx.Document(tmp_path / "a.docx")
    assert [row.cells[0].text for row in word.tables[0].rows[1:]] == advice.table["area"].tolist()
    assert word.tables[0].rows[0].cells[-1].text == "Risk"
    assert len(word.inline_shapes) == 1 + len(ADVISED)
    assert run("recommend", plan, "--csv", plan.parent / "areas.csv").returncode == 2
    assert run_json("assess", plan, "--area", "007")["pooling"]["other_areas"] == 3


@pytest.mark.slow
def test_the_report_has_a_page_for_each_area_and_a_hundred_would_fit_in_ten_megabytes(plan, analysis, advice, tmp_path):
    for _ in range(2):
        report = ahm.report(analysis, tmp_path / "r.html", export=True)
    assert report.html.count('<section id="part-') == len(ADVISED) + 1 and "<b>Lakes" not in report.html
    assert len(report.html) / len(ADVISED) < 10e6 / 100 and str(plan.parent) not in report.html
    assert report.to_dict()["areas"]["007"]["recommendation"] == advice.areas["007"].to_dict()
    assert "2002 is also in" in prose(report.html) and "SHA-256 of areas.csv" in report.html


@pytest.mark.slow
def test_a_check_lists_every_areas_faults(plan):
    done = run("check", plan)
    assert done.returncode == 3 and "5 areas, faults in 1" in done.stdout and "Twice: " in done.stdout


def test_it_is_an_error_if_no_area_can_be_advised(analysis):
    with pytest.raises(ahm.InputError, match="has no 1990"):
        ahm.recommend(analysis, year=1990)


def test_an_area_that_lacks_its_last_kill_is_advised_on_that_season():
    table = state_of(3, 5, 5).table.query("year < 2004 or unit == 'U02'")
    found = ahm.recommend(plan_of(table, {"decision_lag": 1, "areas": {"column": "unit"}}))
    assert [(each.year, each.season) for each in found.areas.values()] == [(2003, 2004), (2004, 2004), (2003, 2004)]


@pytest.mark.parametrize(("loading", "weather"), [(0, 0), (0.6, 0), (0, 0.5), (0.6, 0.5), (1, 0)])
def test_a_total_of_normal_numbers_has_its_closed_form(loading, weather):
    addends = [Addend(1000 + 100 * np.linspace(-3, 3, 31), {"growth": loading})] * 20
    correlation = loading**2 + (1 - loading**2) * weather
    exact = stats.norm(20_000, 100 * np.sqrt(20 + 20 * 19 * correlation))
    total = total_of(addends, weather)
    assert [total["lower"], total["upper"]] == approx(exact.ppf([0.025, 0.975]), abs=0.1 * exact.std())


def test_the_weather_that_areas_share_is_found_from_their_errors():
    generator = np.random.default_rng(0)
    errors = 0.3 * (np.sqrt(0.4) * generator.normal(size=400) + np.sqrt(0.6) * generator.normal(size=(10, 400)))
    assert yearly_correlation([dict(enumerate(own)) for own in errors]) == approx(0.4, abs=0.05)


def test_a_simulated_table_of_one_area_can_be_read_back():
    table = state_of(2, 5, 1).table.assign(zone="North")
    plan = plan_of({"file": table, "add_up": ["zone"]}, {"areas": {"column": "unit"}})
    seen = ahm.simulate(plan, area="U02", strategies="always:quota=50", runs=1, years=3).monitoring(1)
    assert list(ahm.check(ahm.load_plan(plan, data=seen)).areas) == ["U02"]
