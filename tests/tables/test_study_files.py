"""Collar and band files as field studies keep them."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import ahm
from tests.plans import CASES, run_json, warned
from tests.studies import PERIODS

FILES = CASES / "files"
BANDS = FILES / "band-matrix-layouts"


def collars(case, file="collars.csv", **options):
    return ahm.telemetry_survival(FILES / f"telemetry-{case}" / file, **options)


@pytest.mark.parametrize(
    ("case", "survival"),
    [
        ("data-row-taken-as-header", 0.5),
        ("days-tracked-read-as-exit", 30 / 35),
        ("entry-column-ignored", 0.75),
        ("excel-dates-no-rows", 0.75),
        ("own-fate-codes", 0.75),
    ],
)
def test_collar_files(case, survival):
    assert collars(case).survival == approx(survival)


def test_days_that_could_be_either_are_asked_about():
    table = pd.DataFrame({"start": [0, 10, 20], "days": [100, 50, 70], "status": [0, 1, 0]})
    with pytest.raises(ahm.InputError, match="could be the day of the exit, or the days since 'start'"):
        ahm.telemetry_survival(table)
    for column, times in (("duration", [60, 90, 100]), ("exit", [50, 70, 100])):
        assert list(ahm.telemetry_survival(table, reading={"columns": {column: "days"}}).table["time"]) == times


def test_an_entry_column_that_is_not_recognised_is_named():
    found = ahm.telemetry_survival(pd.DataFrame({"first fix": [0, 9], "exit": [30, 40], "status": [1, 0]}))
    assert warned(found, "'first fix'") and "every animal is at risk from day 0" in " ".join(str(found).split())


def test_months_past_new_year():
    found, control = (collars("months-sorted-past-new-year", file) for file in ("collars.csv", "control.csv"))
    assert found.causes.equals(control.causes) and warned(found, "past New Year")
    assert list(found.causes.groupby("cause")["probability"].last()) == approx([0.4, 0.3])


def test_a_total_is_no_period():
    table = PERIODS.assign(week=[1, 2, 3, 4])
    found = ahm.telemetry_survival(pd.concat([table, table.sum().to_frame().T.assign(week="Total")]))
    assert found.survival == ahm.telemetry_survival(PERIODS).survival and warned(found, "row 6")


@pytest.mark.parametrize(
    "table",
    [
        {"entry": [0] * 10 + [1095] * 10, "exit": [99] * 4 + [365] * 6 + [1200] * 2 + [1460] * 8}
        | {"status": [1] * 4 + [0] * 6 + [1] * 2 + [0] * 8},
        {"month": range(1, 49), "at_risk": [10] + [6] * 11 + [0] * 24 + [10] + [8] * 11}
        | {"dead": [4] + [0] * 35 + [2] + [0] * 11},
    ],
)
def test_years_with_no_collars_are_not_years_in_which_all_survived(table):
    found = ahm.telemetry_survival(pd.DataFrame(table))
    assert list(found.annual["year"]) == [1, 4]
    assert found.annual_survival == approx((0.6 + 0.8) / 2)


def test_annual_survival_is_a_prior_for_a_plan(tmp_path):
    found = collars("no-annual-survival")
    assert list(found.annual["survival"]) == approx([26 / 30, 22 / 26, 18 / 22])
    assert found.annual_survival == approx(0.844, abs=5e-4)
    beta = stats.beta(*map(float, re.findall(r"[ab] = ([\d.]+)", found.plan_text)))
    assert (beta.mean(), beta.std()) == approx((found.annual_survival, found.annual_se), rel=1e-3)
    plan = ahm.init(tmp_path).plan
    with open(plan, encoding="utf-8") as file:
        (tmp_path / "new.toml").write_text(
            file.read().replace("[parameters]\n", f"[parameters]\n{found.plan_text}"), encoding="utf-8"
        )
    assert ahm.load_plan(tmp_path / "new.toml").unknown_names == ["annual_survival"]


def test_a_biological_year():
    found = collars("no-annual-survival", year_starts="06-01").annual
    assert (list(found["year"]), list(found["deaths"])) == ([2017, 2018, 2019, 2020], [3, 4, 4, 1])
    assert list(found["whole"]) == [False, True, True, False]


def test_a_studys_own_codes():
    table = pd.DataFrame({"exit": range(10, 380), "status": ["K", "H", "OK", "OK", "OK"] * 74})
    with pytest.raises(ahm.InputError) as refusal:
        ahm.telemetry_survival(table)
    assert len(refusal.value.faults) == 1 and "'K' (74 rows), 'H' (74 rows) and 'OK' (222 rows)" in str(refusal.value)
    found = ahm.telemetry_survival(table, dead="K", hunting="H", alive=["OK"])
    plain = ahm.telemetry_survival(table.replace({"K": "dead", "H": "shot", "OK": "alive"}))
    assert found.causes.equals(plain.causes) and "natural_survival" in found.plan_text


def test_ones_and_zeros_the_other_way_round():
    table = pd.DataFrame({"exit": [5, 9, 9, 9], "status": [0, 1, 1, 1]})
    assert ahm.telemetry_survival(table, dead=[0], alive=[1]).survival == 0.75


def test_animals_still_alive():
    with pytest.raises(ahm.InputError, match=r"row 3, column 'exit'.*last day of the study.*likewise in row 4"):
        collars("still-alive-no-exit")
    file = FILES / "telemetry-still-alive-no-exit" / "collars.csv"
    assert run_json("estimate", "telemetry", file, "--end", "2021-12-31")["survival"] == approx(2 / 3)


def test_a_day_of_death_beside_a_day_last_seen():
    dates = {"Date collared": "1/2/21", "Mortality date": ["3/2/21", ""], "Last seen": ["2/2/21", "9/2/21"]}
    with pytest.raises(ahm.InputError, match="day or the month comes first"):
        ahm.telemetry_survival(pd.DataFrame(dates))
    found = ahm.telemetry_survival(pd.DataFrame(dates), reading={"dates": "day-first"})
    assert (found.survival, list(found.table["time"])) == (0.5, [2, 8])


@pytest.mark.parametrize("file", ["seasons.csv", "mark.inp", "report.csv"])
def test_band_layouts(file):
    found, control = (ahm.band_recoveries(BANDS / name).rates.drop(columns="year") for name in (file, "control.csv"))
    assert found.equals(control)


def test_bands_under_a_spanning_heading_and_as_histories(tmp_path):
    control = ahm.band_recoveries(BANDS / "control.csv").rates["survival"]
    body = (BANDS / "control.csv").read_text(encoding="utf-8").partition("\n")[2]
    (tmp_path / "two.csv").write_text(
        f"Year banded,No. banded,Year of recovery,,\n,,2001,2002,2003\n{body}", encoding="utf-8"
    )
    histories = "110000 140;100100 62;100001 29;100000 1269;001100 151;001001 80;001000 1369;000011 138;000010 1412;"
    (tmp_path / "histories.inp").write_text(histories.replace(";", ";\n"), encoding="utf-8")
    for name in ("two.csv", "histories.inp"):
        assert ahm.band_recoveries(tmp_path / name).rates["survival"].equals(control)


def test_bands_with_unknown_headings_list_those_that_they_have():
    table = pd.read_csv(BANDS / "control.csv").rename(columns={"year": "Jahrgang", "released": "Beringt"})
    with pytest.raises(ahm.InputError, match=r"no column 'year' or 'released'. The headings are 'Jahrgang', 'Beringt'"):
        ahm.band_recoveries(table)


@pytest.mark.parametrize(
    "content",
    [
        "known fate group=1;\n10 1;\n9 3;\nknown fate group=2;\n10 1;\n9 0;\n",
        "/* two\nlines */ 1100 2;\n1011 3; /* a; b */\n1010 15;\n",
        "1100 1 1 0.3;\n1011 3 0 1.5;\n1010 6 0 2;\n1010 0 9 2;\n",
        "glabel(1)=Does;\nGLABEL(2) = Old bucks;\n1100 1 1 7;\n1011 2 1 4;\n1010 6 9 2;\n",
        "glabel(1)=Does;\nknown fate group=1;\n20 2;\n18 3;\n",
    ],
)
def test_known_fates_for_mark(tmp_path, content):
    (tmp_path / "fates.inp").write_text(content, encoding="utf-8")
    assert list(ahm.telemetry_survival(tmp_path / "fates.inp").table["survival"]) == approx([0.9, 0.75])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("1010 30 20;\n1100 2 8;\n", "`groups=2` if they all do, or `groups=1` if the others are covariates"),
        ("1010 1;\n101 1;\n", "line 2: '101 1' is not an encounter history"),
        ("1010 1;\n1110 1;\n", "line 2: an animal dies before it is marked, or is seen after"),
        ("1010 1;\n1010 1\n", "line 2: doesn't end with a semicolon"),
        ("recovery matrix group=1;\n5 4 3;\n2;\n50 50;\n", "line 3: has 1 years of recoveries, and should have 2"),
    ],
)
def test_a_bad_mark_file_is_refused_by_its_line(tmp_path, content, words):
    (tmp_path / "bad.inp").write_text(content, encoding="utf-8")
    with pytest.raises(ahm.InputError, match=words):
        ahm.telemetry_survival(tmp_path / "bad.inp")


def test_survival_in_percent():
    shares = pd.DataFrame({"density": [20, 50, 80], "survival": [0.8, 0.6, 0.3]})
    found = ahm.density_survival(pd.DataFrame({"density": [20, 50, 80], "Survival (%)": [80, 60, 30]}))
    assert found.plan_text == ahm.density_survival(shares).plan_text and warned(found, "percentages")


@given(st.lists(st.tuples(*[st.sampled_from(["", "?", "Total", "#REF!", "lost", None, None, None])] * 4), max_size=4))
def test_an_animal_is_used_or_named(changes):
    rows = [["D0", 0, 50, "dead"]]
    rows += [
        [old if new is None else new for old, new in zip(["D1", 5, 60, "alive"], row, strict=True)] for row in changes
    ]
    try:
        found = ahm.telemetry_survival(pd.DataFrame(rows, columns=["id", "entry", "exit", "status"]))
    except ahm.InputError as error:
        assert "row " in str(error)
        return
    silent = [row for n, row in enumerate(rows, 2) if {5, 50, 60, "alive"} & set(row) and not warned(found, f"row {n}")]
    assert len(silent) == found.reading.rows == np.sum(found.table[["dead", "censored"]].to_numpy())


def test_two_groups_that_fill_every_line_are_both_counted():
    found = ahm.telemetry_survival(CASES / "faults" / "mark-two-groups" / "groups.inp", reading={"groups": 2})
    assert found.table["survival"].iloc[-1] == approx(50 / 72)
