"""The first plan's advice on tables that were once misjudged, and on others of each kind."""

import functools
import re
import tempfile
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import ahm
from ahm.api.analysis import work_of
from ahm.decide.situation import situate
from ahm.population.model import models_of
from ahm.starting.quotas import quotas_for
from ahm.starting.species import KINDS
from tests.plans import CASES, run, warned

TABLES = CASES / "first-plan"


def started(tables, **options):
    """The plan's keys with its tables in place, and what `init` said."""
    data = [TABLES / name for name in tables.split()] if isinstance(tables, str) else tables
    with tempfile.TemporaryDirectory() as folder:
        made = ahm.init(folder, data=data, **options)
        document = tomllib.loads(Path(made.plan).read_text(encoding="utf-8"))
        settings = document["monitoring"]
        for each in settings if isinstance(settings, list) else [settings]:
            each["file"] = (Path(folder) / each["file"]).resolve() if isinstance(tables, str) else tables
    return document, made


@functools.cache
def analysis(tables, **options):
    return ahm.Analysis(started(tables, **options)[0])


def advised(tables, **options):
    found = ahm.recommend(analysis(tables, **options))
    return found, " ".join(str(found).split())


def table(name):
    return pd.read_csv(TABLES / name)


@pytest.mark.slow
def test_a_slow_breeder_gets_no_more_than_it_bears_and_the_rise_is_capped():
    found, text = advised("slow-breeder/counts.csv")
    assert found.levels == {"quota": 475} and found.settled and found.recent_harvest == 310
    assert 475 < float(found.without_change_limits.removeprefix("quota=")) <= 1300
    assert found.steady_harvest == approx(1300, rel=0.1)
    steady = f"{round(found.steady_harvest, -2):,.0f}"
    assert f"The kill was 300 in 2019, 320 in 2020 and 310 in 2021. A kill of about {steady} would hold" in text


@pytest.mark.slow
def test_a_growing_herd_may_go_on_growing():
    found, _ = advised("growing-herd/pack.csv", hunt="before-breeding", goal=800)
    assert found.steady_harvest == approx(95, rel=0.15) and found.risks["quota=0"]["below_goal"] < 0.35
    assert found.weights["additive"] > 0.1


@pytest.mark.slow
def test_with_no_goal_the_present_numbers_are_held():
    found, text = advised("no-goal/counts.csv")
    assert found.standing == "within" and 0 < found.levels["quota"] <= 9
    assert "the aim is to hold the present numbers" in text
    assert ahm.load_plan(found.plan, parameters={"goal": 100}).goal_top == approx(110)


@pytest.mark.slow
def test_a_range_is_reached_from_above_in_the_year_that_is_given():
    options = {"hunt": "before-count", "goal": "3000-3500", "species": "elk"}
    found, text = advised("objective-range/herd.csv", **options)
    assert found.season == 2026 and found.standing == "above" and 555 < found.levels["quota"] <= 1.5 * 555
    assert f"likely to be reached in {found.goal_year}" in text
    # A manager who sees only counts is simulated by other code.
    runs = ahm.simulate(analysis("objective-range/herd.csv", **options), strategies="fixed", runs=60, years=9)
    assert runs.by_year.query("population_median <= 3500")["year"].min() == approx(found.goal_year, abs=1)
    assert runs.by_year.set_index("year")["harvest"][2026] == found.levels["quota"]


@pytest.mark.slow
def test_a_range_is_reached_from_below():
    found, _ = advised("slow-breeder/counts.csv", goal=(24_000, 26_000))
    assert found.standing == "below" and found.levels["quota"] < 310 and 2025 <= found.goal_year <= 2028


@pytest.mark.slow
def test_a_kill_before_the_count_keeps_its_own_year_everywhere():
    plan = analysis("season-year-off-by-one/herd.csv", hunt="before-count", goal=4500)
    kills = table("season-year-off-by-one/herd.csv").set_index("Year")["Harvest"].to_dict()
    found, text = ahm.recommend(plan), run("recommend", CASES.parent / "releases" / "09e33df" / "herd.toml").stdout
    assert (found.year, found.season, found.past_harvests) == (2025, 2026, kills)
    assert "for 2026: quota 600" in text and "555 in 2025" in text and "The season then" not in text
    assert "in 2026 is 5,000" in " ".join(text.split())
    replay = ahm.replay(plan, year=2017)
    assert replay.decisions[["season", "actual"]].values.tolist() == [[2017, "quota=540"], [2018, "quota=470"]]
    assert "kill 540" in str(replay) and warned(ahm.recommend(plan, year=2017), "The 2018 season is already on record")
    bars = ahm.figures.counts(plan).axes[-1].patches
    assert {round(bar.get_center()[0]): bar.get_height() for bar in bars} == kills


def test_a_kill_in_a_second_file_may_begin_a_year_after_the_counts(tmp_path):
    herd = table("season-year-off-by-one/herd.csv")
    made = ahm.init(tmp_path, data=[herd.iloc[:, :2], herd.iloc[1:, [0, 2]]], goal=4500)
    assert not any("left out" in note for note in made.assumptions)


@pytest.mark.slow
def test_an_index_is_called_one_and_a_finished_season_is_a_kill():
    found, text = advised("leap-from-recent-kill/moose.csv", count="Success", harvest="Harvest", counted="index")
    assert found.season == 2026 and 30 < found.levels["quota"] <= 45
    assert "estimate of the index is 1" in text and found.estimate["animals"]["median"] > 500
    assert not re.search(
        "the population|now running|passes a limit|count of count|quota 22 is", text.partition("Warning")[0]
    )


@pytest.mark.slow
def test_a_mistyped_kill_is_named_and_unsettles_the_advice():
    found, _ = advised("kill-typo/counts.csv", goal=1100)
    assert not found.settled and "row 12, column 'Harvest': the kill of 2022, 1,800" in found.unsettled[0]
    assert warned(found, "One change carries the weights, from the count of 2022 to that of 2023")
    mended = ahm.recommend(started(table("kill-typo/counts.csv").replace(1800, 180), goal=1100)[0])
    assert mended.settled and 160 <= mended.levels["quota"] <= 240 and not warned(mended, "Check")


@pytest.mark.parametrize(
    ("column", "row", "value", "words"),
    [
        ("Deer count", 0, 2210, "row 2, column 'Deer count': the count of 2012, 2,210"),
        ("Deer count", 11, 127, "row 13, column 'Deer count': the count of 2023, 127"),
        ("Harvest", 4, 20, "row 6, column 'Harvest': the kill of 2016, 20, is far below"),
    ],
)
def test_other_slips_are_named(column, row, value, words):
    herd = table("first-count-typo/counts.csv").replace(2210, 1210)
    herd.loc[row, column] = value
    found = ahm.weights(started(herd, goal=1100)[0])
    assert warned(found, words) and (row or found.weights.iloc[-1].max() < 0.6)


@pytest.mark.slow
def test_a_zero_in_a_smooth_index_is_no_count_in_any_unit():
    (zero, made), (blank, _), (tenth, _) = (
        started(f"zero-in-index/{name}.csv", counted="index", goal=goal)
        for name, goal in (("index", 0.5), ("index-blank", 0.5), ("index-tenth", 0.05))
    )
    assert warned(made, "a zero was read as no value: '0.0' in row 8")
    assert {**zero, "monitoring": 0, "name": 0} == {**blank, "monitoring": 0, "name": 0}
    ones, tenths = ahm.recommend(zero), ahm.recommend(tenth)
    assert ones.regulation == tenths.regulation and ones.levels["quota"] <= 40
    assert ones.steady_harvest == approx(tenths.steady_harvest, rel=1e-3)


@pytest.mark.parametrize(("scale", "error"), [(1, "normal"), (10, "poisson"), (100, "negative_binomial")])
def test_a_zero_is_asked_about_and_only_whole_counts_are_poisson(scale, error):
    index, questions = table("zero-in-index/index.csv"), []

    def ask(question, choices, default):
        questions.append(question)
        return choices[1]

    index["index"] = (index["index"] * scale).round(1)
    options = {"counted": "index", "goal": scale, "hunt": "after-breeding", "growth": 0.3}
    assert list(started(index, ask=ask, **options)[0]["surveys"]["count"]["error"]) == [error]
    assert questions == ["What does the count of 0 in 2016 mean?"]


def headings(made):
    return {name: heading for usage in made.reading for name, heading in usage.columns.items()}


def test_a_quota_is_not_the_kill(tmp_path):
    done = run("init", tmp_path, "--from", TABLES / "quota-taken-for-kill" / "herd.csv", "--goal", 900)
    assert "'Felled' as the kill. Not used: 'Quota'" in " ".join(done.stdout.split())
    herd = table("quota-taken-for-kill/herd.csv")
    with pytest.raises(ahm.InputError, match=r"harvest: can't tell which column .* 'Quota', 'Erlegt'"):
        started(herd.rename(columns={"Felled": "Erlegt"}))
    assert warned(started(herd.drop(columns="Felled"), goal=900)[1], "'Quota' is taken as the kill")


@pytest.mark.parametrize(
    ("tables", "options", "words"),
    [
        ("kill-taken-as-count/ages.csv", {"harvest": "Total"}, "no column counts living animals"),
        ("kill-taken-as-count/ages.csv", {"harvest": "Fawn + Yearling + Adult"}, "no column counts living animals"),
        ("kill-taken-as-count/ages.csv", {"harvest": "Total", "count": "Adult"}, "counts no living animals"),
        ("total-added-twice/by-sex.csv", {"harvest": "Males + Females + Total kill"}, "'Total kill' is the sum of"),
        (
            "total-added-twice/by-region.csv",
            {"reading": {"filter": {"Region": ["North", "South", "Total"]}}},
            "'Total' is the sum of 'North' and 'South'",
        ),
        ("catch-exceeds-run/counts.csv", {}, "counted: can't tell whether 'Escapement' is the whole population"),
        ("ages-by-Y-years/counts.csv ages-by-Y-years/kill.csv", {}, r"To add them up, give `harvest='1 \+ 2 \+ 3'`"),
        ("duplicate-heading/counts.csv", {"count": "est"}, "'est' is repeated .* in columns 2 and 3"),
        ("no-goal/counts.csv", {"species": "mose"}, "species: 'mose' .* did you mean 'moose'"),
        ("no-goal/counts.csv", {"adult_survival": 0.9}, "adult_survival: needs `first_breeding=` too"),
        ("no-goal/counts.csv", {"growth": 25}, "write 25% a year as 0.25"),
        ("no-goal/counts.csv", {"goal": "200-100"}, "goal: a range must rise"),
        ("no-goal/counts.csv", {"goal": "8,500"}, "goal: can't read '8,500'"),
        ("no-goal/counts.csv", {"max_rise": 50}, "Write 50% as 0.5"),
    ],
)
def test_what_cannot_be_right_is_refused(tables, options, words):
    with pytest.raises(ahm.InputError, match=words):
        started(tables, **options)


@pytest.mark.slow
def test_a_total_that_a_written_plan_adds_twice_unsettles_its_advice():
    plan = tomllib.loads((CASES.parent / "releases" / "09e33df" / "deer.toml").read_text(encoding="utf-8"))
    columns = {"count": "Count", "quota": "Males + Females + Total kill"}
    found = ahm.recommend(plan | {"monitoring": {"file": TABLES / "total-added-twice/by-sex.csv", "columns": columns}})
    assert "'Total kill' is the sum of 'Males' and 'Females'" in found.unsettled[0]


def test_a_rough_last_count_moves_neither_the_estimate_nor_the_numbers_to_hold():
    document, made = started("standard-error-dropped/counts.csv")
    assert headings(made)["count_se"] == "Total_se" and document["parameters"]["goal"] == approx(5300, rel=0.03)


def test_a_third_file_is_used_or_named():
    files, options = "third-file-dropped/index.csv third-file-dropped/catch.csv", {"count": "seen", "goal": 30}
    assert warned(started(f"{files} third-file-dropped/se.csv", **options)[1], "se.csv is used")
    document, _ = started(f"{files} third-file-dropped/se-named.csv", **options)
    assert situate(work_of(document)).standard_errors == {"count": 5.4}


def test_rows_are_added_up_and_a_position_is_taken():
    document, _ = started("ages-by-Y-years/counts.csv ages-by-Y-years/kill.csv", harvest="1 + 2 + 3", goal=4000)
    assert ahm.Analysis(document)._held.record.years[0].measured == {"quota": 250 + 166 + 125}
    document, made = started("duplicate-heading/counts.csv", count="3", goal=1500)
    assert ahm.Analysis(document)._held.record.years[0].counts == {"count": 1700} and not made.warnings


@pytest.mark.slow
def test_a_run_that_is_counted_after_a_greater_catch_is_a_normal_table():
    found, _ = advised("catch-exceeds-run/counts.csv", counted="whole")
    assert found.settled and found.season == 2024 and 700 <= found.levels["quota"] <= 2000
    assert found.estimate["animals"]["median"] == approx(870, rel=0.15)


@pytest.mark.slow
def test_a_missing_kill_is_an_unknown_near_its_neighbours():
    gaps, full = (table("kill-missing/counts.csv") for _ in range(2))
    full.loc[8:9, "Kill"] = [135, 140]
    found, known = (ahm.assess(started(each, goal=2000)[0]) for each in (gaps, full))
    assert warned(found, "No kill is on record for 2020 (about 140 ± 20) and 2021")
    assert found.states[2023]["animals"] == approx(known.states[2023]["animals"], rel=0.005)
    assert warned(ahm.weights(analysis("every-other-year/counts.csv", goal=3000)), "2004 (about 270 ± 40)")


@pytest.mark.parametrize("counts", [[1000, 1000, 1000, 1000], [1000, 1000, None, 1000]])
def test_a_missing_kill_widens_the_forecast_of_an_exact_count(counts):
    """The kill is 200 ± 30 and the year's error 40, so the next count's sd is 50, or with a gap 64."""
    plan = {
        "states": {"n": {"next": "n + 200 - quota", "error": {"normal": {"sd": 40}}}},
        "regulations": {"quota": {"levels": [0, 150, 300]}},
        "risks": {"low": {"event": "n < 500"}},
        "monitoring": pd.DataFrame({"year": range(4), "n": counts, "quota": [200, 200, None, 200]}),
    }
    last = ahm.replay(plan).forecasts.query("year == 3").iloc[0]
    assert last["predicted"] == approx(1000, abs=0.5)
    assert (last["upper"] - last["lower"]) / 3.92 == approx(50 if counts[2] else np.hypot(50, 40), rel=0.01)


@pytest.mark.parametrize(
    ("options", "growth"),
    [
        ({"species": "Elk"}, 0.26),
        ({"species": "white_tailed_deer"}, 0.6),
        ({"species": "canada-goose"}, 0.2),
        ({"adult_survival": 0.8, "first_breeding": 2}, 0.27),
        ({"species": "elk", "growth": 0.1}, 0.1),
        ({}, 0.25),
    ],
)
def test_life_history_sets_growth_and_a_slow_breeder_is_long_lived(options, growth):
    plan = ahm.load_plan(started("no-goal/counts.csv", goal=100, **options)[0])
    assert plan.parameters["growth"] == approx(growth, rel=0.01) and len(plan.models) == 4 and len(KINDS) >= 20
    assert plan.parameters["natural_survival"] == approx(options.get("adult_survival", 1 / (1 + growth / 2)), abs=0.02)


@pytest.mark.slow
def test_counts_that_contradict_the_kind_are_named():
    right, wrong = (analysis("growing-herd/pack.csv", goal=500, species=kind) for kind in ("lynx", "wild boar"))
    assert warned(ahm.weights(wrong), "The counts contradict wild boar") and not warned(
        ahm.weights(right), "contradict"
    )


def test_a_heading_is_evidence_of_the_timing():
    herd = table("objective-range/herd.csv").rename(columns={"After-season estimate": "Post-harvest population"})
    assert started(herd, goal=4000)[0]["monitoring"]["before_count"] == ["quota"]
    assert warned(started(herd, goal=4000, hunt="after-breeding")[1], "suggests the timing before-count")


@given(st.lists(st.integers(0, 200_000), min_size=3, max_size=8), st.floats(1.5, 200), st.floats(0.05, 1))
def test_steps_are_a_tenth_of_the_recent_kill_near_it(kills, times, growth):
    kills = np.array(kills, float)
    recent, quotas = kills[-3:].mean(), np.array(quotas_for(kills, times * max(kills.mean(), 10), growth))
    assert quotas[0] == 0 and np.all(np.diff(quotas) > 0) and not np.any(quotas % 1) and len(quotas) < 100
    assert np.all(np.diff(quotas)[quotas[:-1] <= 1.25 * recent] <= max(recent / 10, 1)) or not recent
    assert quotas[-1] >= 1.5 * kills[-3:].max()


def test_the_optimisers_few_scenarios_grow_as_all_the_draws_do():
    situation = situate(work_of(analysis("slow-breeder/counts.csv")))
    plan = situation.plan
    for model in models_of(plan, situation.posterior):
        now = {"animals": np.array([[20_000.0]])}
        (few,), nodes = model.predict_at_nodes(now, plan.regulations[10], plan.states)
        every = model.predict(now | model.posterior.draws, plan.regulations[10])["next_animals"]
        assert nodes.average(few) == approx(every.mean(), rel=0.002)


@pytest.mark.slow
def test_the_table_of_choices_is_whole_on_a_narrow_screen(tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    plan = ahm.init(tmp_path, data=TABLES / "slow-breeder" / "counts.csv", goal=15_000, max_rise="none").plan
    lines = run("recommend", plan).stdout.splitlines()
    assert sum(line.startswith("Regulation ") for line in lines) == 1 and max(map(len, lines)) <= 80
    assert "the choice is not settled" in lines[2]


@pytest.mark.slow
def test_the_change_since_last_year_agrees_with_the_line_that_is_drawn():
    """Last year's high count was believed at the time, and is not now."""
    herd = table("slow-breeder/counts.csv").assign(Count=lambda rows: rows["Count"].replace(18_900, 22_500))
    plan = ahm.Analysis(started(herd, goal=15_000)[0])
    last, line = ahm.recommend(plan).since_last_year, ahm.assess(plan).states
    assert last["revised"] == line[2021]["animals"] and last["estimate"]["mean"] > 1.02 * last["revised"]["mean"]
