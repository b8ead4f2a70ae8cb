"""From a user's table to advice."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import ahm
from ahm.cli import terminal
from tests.plans import CASES, run, run_json, warned

FILES = CASES / "files"


def written(result):
    return tomllib.loads(Path(result.plan).read_text(encoding="utf-8"))


def columns(result):
    return {name: heading for usage in result.reading for name, heading in usage.columns.items() if name != "year"}


def test_from_a_table_to_advice_in_two_commands(tmp_path):
    table = FILES / "harvest-in-numbers" / "counts.csv"
    before = table.read_bytes()
    made = run_json("init", tmp_path / "herd", "--from", table, "--goal", 1400)
    assert table.read_bytes() == before and made["files"] == [made["plan"]]
    assert "too few to say much" in Path(made["plan"]).read_text(encoding="utf-8")
    advice = run("recommend", made["plan"])
    text = " ".join(advice.stdout.split())
    assert "Recommended regulation for 2025: quota" in text and "too few to say much" in advice.stderr
    assert "the advice would be" in text and "The counts are the whole population" in text


@pytest.mark.slow
def test_the_advice_is_near_the_true_surplus(tmp_path):
    """Additive mortality and growth of 30% at half of capacity: about 190 can be taken from 1,000 and leave 900."""
    generator, size, rows = np.random.default_rng(1), 1000.0, []
    for year in range(2010, 2022):
        kill = round(0.15 * size * generator.uniform(0.6, 1.4))
        rows.append((year, round(size * generator.lognormal(0, 0.05)), round(0.05 * size), kill))
        size = (size * (1 + 0.3 * (1 - size / 2000)) - kill) * generator.lognormal(0, 0.03)
    table = pd.DataFrame(rows, columns=["Year", "Population", "SE", "Harvest"])
    table.loc[11, "Harvest"] = None
    found = ahm.recommend(ahm.init(tmp_path, data=table, goal=0.9 * rows[-1][1]).plan)
    assert 100 <= float(found.regulation.partition("=")[2]) <= 220
    assert found.estimate["animals"]["mean"] == approx(rows[-1][1], rel=0.08)


@pytest.mark.parametrize(
    ("headings", "expected"),
    [
        ("Season,Deer,Total kill", {"count": "Deer", "quota": "Total kill"}),
        ("Yr,Count,Bucks,Does,Fawns", {"count": "Count", "quota": "Bucks + Does + Fawns"}),
        ("year,Elk,Bull harvest,Cow harvest", {"count": "Elk", "quota": "Bull harvest + Cow harvest"}),
        ("year,N,Bull kill,Cow kill,Total kill", {"count": "N", "quota": "Total kill"}),
        ("year,Estimate,SE,Quota,Shot,Hunters", {"count": "Estimate", "count_se": "SE", "quota": "Shot"}),
        ("Kausi,Index,Bag,Harvest rate", {"count": "Index", "quota": "Bag"}),
    ],
)
def test_the_columns_are_found(tmp_path, headings, expected):
    rows = [",".join([str(year), "900", *["40"] * (headings.count(",") - 1)]) for year in (2020, 2021, 2022)]
    (tmp_path / "table.csv").write_text("\n".join([headings, *rows]), encoding="utf-8")
    assert columns(ahm.init(tmp_path, data=tmp_path / "table.csv", goal=800)) == expected


def test_two_files_and_years_across(tmp_path):
    (tmp_path / "kill.csv").write_text("Harvest by year\n,2023,2024\nShot,10,230\n", encoding="utf-8")
    found = ahm.init(tmp_path / "herd", data=[FILES / "harvest-in-second-file" / "counts.csv", tmp_path / "kill.csv"])
    assert columns(found) == {"count": "deer", "quota": "Shot"}
    assert written(found)["monitoring"][1]["file"] == "../kill.csv"
    assert found.assumptions[0].startswith("The rows before 2023 are left out")


REGIONS = pd.DataFrame(
    {"year": np.repeat([2020, 2021], 2), "area": ["N", "S"] * 2, "a": [9, 0, 8, 2], "b": [1, 0, 2, 1], "c": 1}
)


def test_what_cannot_be_told_is_asked_and_options_answer_the_same(tmp_path):
    answers, questions = iter(["S", "b + c", "", "", "wolf", "0.5", "3"]), []

    def ask(question, choices, default):
        questions.append(question)
        return next(answers) or choices[1]

    asked = ahm.init(tmp_path / "a" / "herd", data=REGIONS, ask=ask)
    options = {
        "harvest": "b + c",
        "hunt": "before-breeding",
        "zero": "real",
        "species": "wolf",
        "counted": 0.5,
        "goal": 3,
    }
    given = ahm.init(tmp_path / "b" / "herd", data=REGIONS, reading={"filter": {"area": "S"}}, **options)
    assert written(asked) == written(given) and len(questions) == 7
    assert written(given)["surveys"]["count"]["error"] == {"poisson": {}} and written(given)["decision_lag"] == 1


def test_a_terminal_takes_a_number_or_enter(monkeypatch, capsys):
    lines = iter(["2\n", "\n", "\n", "A + B\n"])
    monkeypatch.setattr("sys.stdin", type("Keys", (), {"readline": lambda self: next(lines)})())
    assert [terminal.ask("Which?", ["x", "y"], default) for default in ("x", "x", None)] == ["y", "x", "A + B"]
    assert "1. x (Enter)" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "has a row for each area in a year: N and S"),
        ({"reading": {"filter": {"area": "N"}}}, "harvest: can't tell which column .* 'a', 'b' or 'c'"),
        ({"reading": {"filter": {"area": "N"}}, "harvest": "b"}, "count: can't tell"),
        ({"reading": {"filter": {"area": "N"}}, "harvest": "d", "count": "a"}, "harvest: there is no column 'd'"),
        ({"reading": {"filter": {"area": "N"}}, "harvest": "a", "count": "a"}, "both the count and the kill"),
        ({"reading": {"filter": {"area": "N"}}, "harvest": "b", "count": "a", "hunt": "May"}, "hunt: must be"),
    ],
)
def test_with_nobody_to_ask_the_option_is_named_and_nothing_is_written(tmp_path, options, words):
    with pytest.raises(ahm.InputError, match=words):
        ahm.init(tmp_path, data=REGIONS, **options)
    assert not list(tmp_path.iterdir())


def test_headings_stay_text_in_the_plan(tmp_path):
    heading = 'Count "x" \\ \n[objective]'
    table = pd.DataFrame({"year": [1, 2], heading: [50, 60], "kill": [5, None]})
    assert written(ahm.init(tmp_path, data=table))["monitoring"]["columns"]["count"] == " ".join(heading.split())


@pytest.mark.slow
def test_the_lynx_region_with_zeros_gets_no_quota(tmp_path, reference_data):
    table = pd.read_csv(reference_data / "lynx_norway_regions_1996_2025.csv").query("region == 1 and year < 2006")
    found = ahm.recommend(
        ahm.init(tmp_path, data=table, count="family_groups", harvest="adult_females_dead", goal=2).plan
    )
    assert (found.regulation, found.meets_limits) == ("quota=0", False) and not warned(found, "impossible")
