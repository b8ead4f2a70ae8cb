"""One first plan for the areas of a table."""

import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest

import ahm
from ahm.inference.areas import Areas
from ahm.starting.areas.options import AreaOptions
from ahm.starting.facts import Options
from ahm.starting.interview import Interview
from tests.plans import CASES, ELK, run, warned

OWN_GOALS = CASES / "areas" / "own-goals" / "units.csv"
UNITS = pd.read_csv(OWN_GOALS)
COUNTS = UNITS[["Year", "Unit", "Estimate"]].rename(columns={"Unit": "Herd"})
KILLS = UNITS.rename(columns={"Unit": "Herd"})[["Year", "Herd", "Harvest"]]
BY_GMU = pd.concat(
    [
        KILLS.assign(GMU=KILLS["Herd"].map({"A1": 11, "A2": 21, "B7": 71}), Harvest=KILLS["Harvest"] - 60),
        KILLS.assign(GMU=KILLS["Herd"].map({"A1": 12, "A2": 22, "B7": 72}), Harvest=60),
    ]
)
GOALS = pd.DataFrame({"Herd": ["A1", "A2", "B7"], "Min": [4500, 1200, 11_000], "Max": [5500, 1500, 13_000]})
RANGES = {"A1": [4500, 5500], "A2": [1200, 1500], "B7": [11_000, 13_000]}


def areas_of(folder, data, by="Herd", goal="1000-9000", **options):
    """A goal that is given spares the fit of the present numbers."""
    made = ahm.init(folder, data=data, by=by, goal=goal, **options)
    return made, Areas(ahm.load_plan(made.plan))


def goals_in(areas):
    return {name: area.work().plan.goal_ends for name, area in areas.readable.items()}


def assert_kills_are_read(areas, name="quota"):
    assert not areas.failed
    read = {herd: [year.measured[name] for year in area.record.years] for herd, area in areas.readable.items()}
    assert read == {herd: rows["Harvest"].tolist() for herd, rows in KILLS.groupby("Herd")}


@pytest.mark.slow
def test_each_area_is_advised_against_its_own_goal_columns(tmp_path):
    goal = "Objective low-Objective high"
    assert run("init", tmp_path, "--from", OWN_GOALS, "--by", "Unit", "--goal", goal).returncode == 0
    table = ahm.recommend(tmp_path / "plan.toml").table.set_index("area").loc[list(RANGES)]
    assert table[["goal_low", "goal_high"]].values.tolist() == list(RANGES.values())
    assert list(table["standing"]) == ["within", "above", "below"] and set(table["season"]) == {2026}
    held, cut, rebuilt = table["change"]
    assert abs(held) < 0.2 and cut > 0.25 and rebuilt < -0.25


def test_goal_columns_are_found_and_a_later_change_to_them_holds(tmp_path):
    table = shutil.copy(OWN_GOALS, tmp_path)
    made, areas = areas_of(tmp_path / "p", table, "unit", None)
    assert goals_in(areas) == RANGES and any("goal is read from" in text for text in made.assumptions)
    with open(table, "a", encoding="utf-8") as file:
        file.write("2026,A2,2000,200,1800,2200\n")
    assert goals_in(Areas(ahm.load_plan(made.plan))) == RANGES | {"A2": [1800, 2200]}


@pytest.mark.parametrize(("goal", "ends"), [("Min-Max", slice(2)), (["Min", "Max"], slice(2)), ("Min", slice(1))])
def test_goals_may_be_in_a_second_file(tmp_path, goal, ends):
    _, areas = areas_of(tmp_path, [COUNTS.merge(KILLS), GOALS], goal=goal)
    assert goals_in(areas) == {name: both[ends] for name, both in RANGES.items()}


def test_goals_may_be_on_another_sheet(tmp_path):
    with pd.ExcelWriter(tmp_path / "state.xlsx") as book:
        for name, table in {"Counts": COUNTS, "Kill": BY_GMU, "Goals": GOALS}.items():
            table.to_excel(book, sheet_name=name, index=False)
    _, areas = areas_of(tmp_path / "p", tmp_path / "state.xlsx", goal="Min-Max")
    assert goals_in(areas) == RANGES
    assert_kills_are_read(areas)


def test_an_area_with_no_goal_holds_its_numbers_and_one_with_half_a_goal_fails(tmp_path):
    goals = GOALS.assign(Min=[np.nan, 1200, np.nan], Max=[np.nan, 1500, 13_000])
    made, areas = areas_of(tmp_path, [COUNTS.merge(KILLS), goals], goal="Min-Max")
    assert goals_in(areas) == {"A1": pytest.approx([0.9 * 5080, 1.1 * 5080], rel=0.03), "A2": [1200, 1500]}
    assert warned(made, "No goal is given for A1") and "a range needs a low end" in str(areas.failed["B7"])


@pytest.mark.slow
def test_a_row_that_is_there_twice_is_named_and_the_other_areas_are_advised(tmp_path):
    table = CASES / "areas" / "row-twice" / "counts.csv"
    refused = run("init", tmp_path, "--from", table)
    assert "--by Herd" in refused.stderr and "Harvest=" not in refused.stderr
    made = run("init", tmp_path, "--from", table, "--by", "Herd")
    assert made.returncode == 0 and "Lakes can't be advised" in made.stderr and "2018 is also in row 15" in made.stderr
    advice = ahm.recommend(tmp_path / "plan.toml")
    assert list(advice.areas) == ["North", "South"] and "2018 is also in row 15" in advice.failed["Lakes"]
    assert all(each.standing == "within" and 50 <= each.levels["quota"] <= 160 for each in advice.areas.values())


@pytest.mark.parametrize(
    "files",
    [
        [COUNTS, BY_GMU],
        [COUNTS.merge(BY_GMU)],
        [COUNTS, BY_GMU.drop(columns="Herd"), BY_GMU[["GMU", "Herd"]].drop_duplicates()],
        [
            COUNTS.assign(GMUs=COUNTS["Herd"].map({"A1": "11, 12", "A2": "21, 22", "B7": "71, 72"})),
            BY_GMU.drop(columns="Herd"),
        ],
        [COUNTS, pd.concat([BY_GMU, KILLS.assign(GMU="Total")])],
        [
            COUNTS,
            pd.concat(
                [
                    KILLS.assign(Residency=kind, Harvest=KILLS["Harvest"] * share)
                    for kind, share in (("Resident", 0.75), ("Non-resident", 0.25), ("All", 1))
                ]
            ),
        ],
    ],
)
def test_rows_of_parts_are_added_up(tmp_path, files):
    _, areas = areas_of(tmp_path, files)
    assert_kills_are_read(areas)
    assert areas.readable["A1"].record.years[0].counts == {"count": 5100}


def test_files_may_head_their_areas_differently(tmp_path):
    files = [COUNTS, KILLS.rename(columns={"Herd": "DAU"})]
    with pytest.raises(ahm.InputError, match="If one of them names the areas, give that too"):
        areas_of(tmp_path, files)
    assert_kills_are_read(areas_of(tmp_path, files, ["Herd", "DAU"])[1])


def test_rows_that_may_be_rival_estimates_are_not_added_unasked(tmp_path):
    table = pd.concat([COUNTS.merge(KILLS).assign(Source=source) for source in ("Air", "Ground")])
    with pytest.raises(ahm.InputError, match=r"one for each Source. If they are parts of one whole"):
        areas_of(tmp_path, table)
    assert_kills_are_read(areas_of(tmp_path, table, reading={"filter": {"Source": "Air"}})[1])


def test_spellings_are_asked_about_and_never_guessed(tmp_path):
    files = [COUNTS, KILLS.replace({"Herd": {"B7": "007"}})]
    with pytest.raises(ahm.InputError, match=r"'007' and 'B7'. Say whether they are"):
        areas_of(tmp_path, files)
    question = Interview(files, Options(goal=5000), areas=AreaOptions("Herd")).form({}).questions[-1]
    assert question.keyword == "same_areas" and question.default is None
    assert_kills_are_read(areas_of(tmp_path / "yes", files, same_areas="yes")[1])
    assert_kills_are_read(areas_of(tmp_path / "named", files, area_names={"007": "B7"})[1])
    assert list(areas_of(tmp_path / "no", files, same_areas="no")[1].failed) == ["B7", "007"]


def test_a_user_who_is_asked_for_a_region_may_choose_them_all(tmp_path):
    def ask(question, choices, default):
        return choices[-1] if "Which is the plan for" in question else default

    assert goals_in(Areas(ahm.load_plan(ahm.init(tmp_path, data=UNITS, ask=ask).plan))) == RANGES


def test_areas_have_their_own_years_and_levels_and_share_one_form(tmp_path):
    table = COUNTS.merge(KILLS).astype({"Estimate": float})
    table.loc[(table["Herd"] == "A2") & (table["Year"] < 2019), "Estimate"] = np.nan
    tiny = pd.DataFrame(
        {"Year": range(2016, 2026), "Herd": "Tiny", "Estimate": [3, 0, 2, 4, 1, 0, 3, 5, 2, 4], "Harvest": [0, 1] * 5}
    )
    made, areas = areas_of(tmp_path, pd.concat([table, tiny]), species="elk")
    assert [area.record.years[0].year for area in areas.readable.values()] == [2016, 2019, 2016, 2016]
    steps = [area.work().plan.families[0].levers["quota"][1] for area in areas.readable.values()]
    assert steps == [50, 20, 100, 1]
    assert (
        "negative_binomial"
        in tomllib.loads((tmp_path / "plan.toml").read_text(encoding="utf-8"))["surveys"]["count"]["error"]
    )
    assert warned(made, "and Tiny, which the advice shows")


@pytest.mark.parametrize("sex_in_rows", [False, True])
def test_herds_by_sex_have_a_lever_for_each(tmp_path, sex_in_rows):
    counts = COUNTS.assign(**{"Bulls per 100 cows": 24 + COUNTS["Year"] % 3})
    bulls = KILLS["Harvest"] - 150
    kills = KILLS.assign(Bulls=bulls, Cows=150)
    options = {"harvest_males": "Bulls", "harvest_females": "Cows"}
    if sex_in_rows:
        kills = pd.concat([KILLS.assign(Sex="Bulls", Harvest=bulls), KILLS.assign(Sex="Cows", Harvest=150)])
    goals = GOALS.assign(Fewest=[20, 25, 15], Most=[30, 35, 20])
    _, areas = areas_of(
        tmp_path, [counts, kills, goals], goal="Min-Max", goal_males="Fewest-Most", species="elk", **options
    )
    assert goals_in(areas) == RANGES
    work = areas.readable["A2"].work()
    assert work.plan.ranges["males_per_100"] == (25, 35)
    assert work.record.years[0].measured == {"male_quota": 50, "female_quota": 150}


def test_herds_with_tags_and_collars_share_one_plan(tmp_path):
    elk = pd.read_csv(ELK.with_suffix(".csv"))
    table = pd.concat([elk.assign(Herd="North"), elk[2:].assign(Herd="South")])
    ask = lambda question, choices, default: choices[0] if "comes by sex" in question else default  # noqa: E731
    _, areas = areas_of(tmp_path, table, goal_males="20-25", species="elk", ask=ask)
    assert list(areas.readable) == ["North", "South"] and "female_tags" in areas.plan.families[0].levers


def test_a_last_season_with_its_kill_and_no_effort_is_not_advised_on(tmp_path):
    table = KILLS.assign(Hunters=np.where(KILLS["Year"] < KILLS["Year"].max(), 800, np.nan))
    _, areas = areas_of(tmp_path, table, effort="Hunters")
    assert [area.work().plan.decision_lag for area in areas.readable.values()] == [1, 1, 1]


def test_options_of_areas_need_their_column(tmp_path):
    for options, cause in (({"add_up": "GMU"}, "name their column"), ({"by": "DAU"}, "no column 'DAU'")):
        with pytest.raises(ahm.InputError, match=cause):
            ahm.init(tmp_path, data=UNITS, **options)
    with pytest.raises(ahm.InputError, match="table has neither years nor a column 'Unit'"):
        ahm.init(tmp_path, data=[UNITS, GOALS], by="Unit")
    with pytest.raises(ahm.InputError, match="'Aim low-Aim high' is no column"):
        ahm.init(tmp_path, data=UNITS, by="Unit", goal="Aim low-Aim high")


@pytest.mark.slow
def test_colorados_herds_hold_all_of_the_kill_that_has_one(tmp_path, reference_data):
    files = [reference_data / f"colorado_elk_{name}.csv" for name in ("herds", "harvest")]
    _, areas = areas_of(tmp_path, files, "DAU", "100-50000", species="elk", hunt="before-count")
    kills = pd.read_csv(files[1], thousands=",")
    assert len(areas.readable) == 43 and list(areas.failed) == ["E-45", "E-54"]
    assert sum(areas.used[1].sums["Total Harvest"].values()) == kills["Total Harvest"].sum()
    last = {name: area.record.years[-2].measured["quota"] for name, area in areas.readable.items()}
    assert last == kills.query("Year == 2017").groupby("DAU")["Total Harvest"].sum().to_dict()
