"""The example of docs/levers.md, in every command."""

import re
import shlex

import pytest
from pytest import approx

import ahm
from tests.plans import ROOT, run, run_json
from tests.wording import assert_says, blocks, prose

PAGE = (ROOT / "docs" / "levers.md").read_text(encoding="utf-8")
FEW_RUNS = ("--runs", 4, "--years", 3, "--workers", 1)


def blocks_in(language):
    return [block for _, block in blocks(PAGE, language)]


@pytest.fixture
def plan(tmp_path, monkeypatch):
    (tmp_path / "deer.csv").write_text(*blocks_in("csv"), encoding="utf-8")
    (tmp_path / "plan.toml").write_text(*blocks_in("toml"), encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    return "plan.toml"


@pytest.mark.slow
def test_the_page_shows_what_its_commands_give(plan):
    done = [run(*shlex.split(line)[1:], "--workers", 1) for line in "".join(blocks_in("sh")).splitlines()]
    assert [each.returncode for each in done] == [0] * 4
    assert_says(done[0].stdout, *blocks_in("text"))


def test_the_five_year_means_are_those_of_the_table(plan):
    found = run_json("recommend", plan, "--workers", 1, "--plot", "grid.svg")
    assert found["side_by_side"]["males_shot"] == approx(
        {"mean": 638, "latest": 650, "proposed": found["levels"]["male_quota"]}, rel=0.01
    )
    assert found["other_goals"]["males_per_100"]["standing"] == "below"


def test_a_simulated_run_is_read_back_with_both_levels(plan):
    strategy = "always:male_quota=510,female_quota=400"
    assert run("simulate", plan, *FEW_RUNS, "--strategy", strategy, "--monitoring", "run.csv").returncode == 0
    found = ahm.recommend(ahm.load_plan(plan, data="run.csv"), workers=1)
    assert found.year > 2025
    assert found.side_by_side["males_shot"]["latest"] == 510
    assert found.side_by_side["females_shot"]["latest"] == 400


@pytest.mark.slow
def test_the_report_opens_with_the_pair_and_has_its_grid(plan, tmp_path):
    assert run("report", plan, "--out", "deer.html", *FEW_RUNS).returncode == 0
    page = prose((tmp_path / "deer.html").read_text(encoding="utf-8"))
    first_page = page[: page.index("What could make it wrong")]
    assert "male quota 575 and female quota 575" in first_page and "Mean of 5 years" in first_page
    assert "ADVICE" in page


@pytest.mark.parametrize(
    "arguments",
    [
        ("check",),
        ("replay", "--workers", 1),
        ("tradeoff", *FEW_RUNS),
        ("tune", "--rule", "male_quota = 500, female_quota = cows", "--vary", "cows=0:800", *FEW_RUNS),
    ],
    ids=lambda arguments: arguments[0],
)
def test_other_commands_speak_of_both_levers(plan, arguments):
    done = run(arguments[0], plan, *arguments[1:], "--json")
    assert done.returncode == 0, done.stderr
    assert re.search(r"\bmale_quota", done.stdout) and "female_quota" in done.stdout
