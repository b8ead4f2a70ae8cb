"""Tables of many areas: every row is used or named, and the areas' totals add up to the table's."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ahm
from ahm.inference.areas import Areas
from ahm.monitoring.reading import read_record
from ahm.tables.area_names import look_alikes, names_a_total
from tests.made_up_areas import plan_of
from tests.plans import warned

YEARS = (2020, 2021, 2022, 2023)
COUNTS = pd.DataFrame(
    [(herd, year, size + year % 10) for herd, size in (("E-1", 900), ("E-20", 4000)) for year in YEARS],
    columns=["unit", "year", "count"],
)
KILLS = pd.DataFrame(
    [
        (herd, gmu, year, kill + year % 7)
        for herd, gmu, kill in (("E-1", 2, 40), ("E-1", 201, 17), ("E-20", 61, 300))
        for year in YEARS
    ],
    columns=["unit", "GMU", "year", "quota"],
)
KILL_BY_HERD = KILLS.groupby(["unit", "year"])["quota"].sum()


def csv(text):
    return pd.read_csv(io.StringIO(text), dtype=str)


def read(monitoring, changes=None):
    return Areas(ahm.load_plan(plan_of(monitoring, changes)))


def with_kills(kills, changes=None, **settings):
    return read([COUNTS, {"file": kills, **settings}], changes)


def column(areas, name, of="quota"):
    years = areas.readable[name].record.years
    return [(year.measured | year.counts).get(of) for year in years]


def assert_kills_are_whole(areas):
    assert areas.failed == {} and areas.names == ["E-1", "E-20"]
    for name in areas.names:
        assert column(areas, name) == KILL_BY_HERD[name].tolist()
    used = areas.used[-1]
    assert used.sums["quota"]["areas"] == KILLS["quota"].sum()
    assert used.areas + used.totals + used.no_area == used.rows


def test_hunting_units_are_added_up_by_their_column():
    areas = with_kills(KILLS, add_up=["GMU"])
    assert_kills_are_whole(areas)
    assert areas.warnings == []


def test_units_are_not_added_up_unless_the_plan_says_so():
    areas = with_kills(KILLS)
    assert list(areas.failed) == ["E-1"] and 'add_up = ["GMU"]' in str(areas.failed["E-1"])


@pytest.mark.parametrize(
    ("look_up", "more"),
    [
        ("unit,GMU\nE-1,2\nE-1,201\nE-20,61", {}),
        ('Herd,Its units\nE-1,"2, 201"\nE-20,61', {"area_column": "Herd", "units": "Its units"}),
    ],
)
def test_hunting_units_are_added_up_by_a_look_up(look_up, more):
    assert_kills_are_whole(with_kills(KILLS.drop(columns="unit"), look_up={"file": csv(look_up), "by": "GMU", **more}))


def test_a_guess_about_a_look_up_file_is_told(tmp_path):
    file = tmp_path / "units.csv"
    KILLS[["unit", "GMU"]].assign(place="Cañon City, forêt").to_csv(file, index=False, encoding="cp1252")
    areas = with_kills(KILLS.drop(columns="unit"), look_up={"file": file, "by": "GMU"})
    assert [text.code for text in areas.warnings] == ["guessed_encoding"] and warned(areas, "units.csv")


def test_a_rate_is_not_added_up_whatever_its_name():
    rate = {
        "parameters.fecundity": 0.8,
        "surveys.pregnant": {"measures": "fecundity", "error": {"normal": {"sd": 0.1}}},
    }
    alike = with_kills(KILLS.assign(pregnant=0.7), rate, add_up=["GMU"])
    assert column(alike, "E-1", "pregnant") == [0.7] * 4
    differing = with_kills(KILLS.assign(pregnant=KILLS["GMU"] / 300), rate, add_up=["GMU"])
    assert "can't be added up" in str(differing.failed["E-1"])


def test_a_unit_may_move_to_another_area_but_not_be_in_two():
    kills = KILLS.drop(columns="unit")
    moved = csv("year,unit,GMU\n2020,E-1,2\n2020,E-20,61\n2021,E-1,201\n2022,E-20,201")
    areas = with_kills(kills, look_up={"file": moved, "by": "GMU"})
    assert column(areas, "E-1") == [65, 67, 46, 40] and column(areas, "E-20") == [304, 305, 329, 317]
    in_two = with_kills(kills, look_up={"file": moved.drop(columns="year"), "by": "GMU"})
    assert "puts 201 in E-1 (row 4) and E-20 (row 5)" in str(in_two.failed["E-20"]) and not in_two.readable


@pytest.mark.parametrize("by_look_up", [False, True])
def test_rows_of_no_area_are_named_with_their_kill(by_look_up):
    kills = pd.concat([KILLS, csv("unit,GMU,year,quota\n,99,2020,7\n,061,2021,5")])
    settings = {"add_up": ["GMU"]}
    if by_look_up:
        kills = kills.drop(columns="unit")
        settings = {"look_up": {"file": KILLS[["unit", "GMU"]], "by": "GMU"}}
    areas = with_kills(kills, **settings)
    assert_kills_are_whole(areas)
    assert warned(areas, "(rows 14 and 15). They are of GMU 061 and 99.") and warned(areas, "hold 12 of the 1,485")
    assert warned(areas, "If '061' is '61'") == by_look_up


def with_totals(label_of_herd="Total", label_of_state="Statewide"):
    of_herds = KILL_BY_HERD.reset_index().assign(GMU=label_of_herd)
    of_state = KILLS.groupby("year")["quota"].sum().reset_index().assign(unit=label_of_state, GMU="")
    return pd.concat([KILLS, of_herds, of_state]).sort_values("year", kind="stable")


@pytest.mark.parametrize("labels", [("Total", "Statewide"), ("Subtotal", "TOTAL"), ("All units", "Grand total")])
def test_subtotals_and_statewide_rows_are_named_and_not_counted(labels):
    areas = with_kills(with_totals(*labels), add_up=["GMU"])
    assert_kills_are_whole(areas)
    assert areas.used[1].totals == 12 and [text.code for text in areas.warnings] == ["totals_left_out"] * 2


def test_a_total_that_is_not_the_sum_of_its_parts_shows_a_missing_row():
    kills = with_totals()
    areas = with_kills(kills[(kills["GMU"] != 201) | (kills["year"] != 2021)], add_up=["GMU"])
    assert warned(areas, "row 10 has 67 against 45") and warned(areas, "has 372 against 350")
    assert warned(areas.readable["E-1"].record, "no row for GMU 201 in 2021")


def test_a_total_with_no_such_word_is_found_by_its_numbers_or_doubted():
    few = with_kills(with_totals(label_of_state="Colorado"), add_up=["GMU"])
    assert warned(few, 'write totals = ["Colorado"]')
    assert_kills_are_whole(with_kills(with_totals(label_of_state="Colorado"), add_up=["GMU"], totals=["Colorado"]))
    table = pd.DataFrame(
        [(f"U{number}", year, 500 + 70 * number + year % 5, 20 + number) for number in range(5) for year in YEARS],
        columns=["unit", "year", "count", "quota"],
    )
    many = read(pd.concat([table, table.groupby("year", as_index=False).sum().assign(unit="Colorado")]))
    assert len(many.names) == 5 and warned(many, "left out as totals: unit 'Colorado'")


def test_a_unit_that_takes_half_of_the_kill_is_kept():
    shares = pd.DataFrame({"GMU": [1, 2, 3], "share": [0.5, 0.3, 0.2]})
    kills = KILL_BY_HERD.reset_index().merge(shares, how="cross").eval("quota = quota * share").drop(columns="share")
    areas = with_kills(kills, add_up=["GMU"])
    assert column(areas, "E-1") == pytest.approx(KILL_BY_HERD["E-1"].tolist()) and warned(areas, "GMU '1' has the sum")


@pytest.mark.parametrize("word", ["Total", "All hunters", "Both", "Resident + Non-resident"])
def test_residents_and_others_are_added_and_their_sum_is_not(word):
    kinds = [KILLS.assign(Residency="Resident", quota=KILLS["quota"] - 9), KILLS.assign(Residency="Other", quota=9)]
    # The last unit has only its sum.
    kills = pd.concat([*(each[each["GMU"] != 61] for each in kinds), KILLS.assign(Residency=word)])
    assert_kills_are_whole(with_kills(kills, add_up=["GMU", "Residency"]))


def test_sex_in_rows_is_added_up_or_split_into_columns():
    kills = pd.concat([KILLS.assign(Sex="Bull", quota=KILLS["quota"] - 5), KILLS.assign(Sex="Cow", quota=5)])
    assert_kills_are_whole(with_kills(kills, add_up=["GMU", "Sex"]))
    cows = with_kills(
        kills.rename(columns={"quota": "Kill"}), add_up=["GMU"], split={"Kill": "Sex"}, columns={"quota": "Cow Kill"}
    )
    assert column(cows, "E-1") == [10] * 4 and column(cows, "E-20") == [5] * 4


def test_a_herds_count_beside_each_of_its_units_is_taken_once():
    areas = read({"file": KILLS.merge(COUNTS), "add_up": ["GMU"]})
    assert_kills_are_whole(areas)
    assert column(areas, "E-1", "count") == [900, 901, 902, 903] and warned(areas, "taken once")


def test_counts_by_unit_are_added_and_one_that_lacks_a_unit_is_missing():
    table = KILLS.assign(count=10 * KILLS["quota"].astype(float))
    table.loc[(table["GMU"] == 2) & (table["year"] == 2021), "count"] = np.nan
    areas = read({"file": table[(table["GMU"] != 201) | (table["year"] != 2022)], "add_up": ["GMU"]})
    assert column(areas, "E-1", "count") == [650, None, None, 570] and column(areas, "E-1") == [65, 67, 46, 57]
    assert warned(areas.readable["E-1"].record, "taken as missing, since a part of it is empty")


def test_one_population_may_add_up_its_rows_too():
    table = with_totals().merge(COUNTS).query("unit == 'E-1'").drop(columns="unit")
    record = read_record(ahm.load_plan(plan_of({"file": table, "add_up": ["GMU"]}, {"areas": None})))
    assert [year.measured["quota"] for year in record.years] == KILL_BY_HERD["E-1"].tolist()


@pytest.mark.parametrize("spelling", ["20", "020", "e-20", "E20", "E 020"])
def test_another_spelling_is_never_matched_in_silence(spelling):
    kills = KILLS.replace({"unit": {"E-20": spelling}})
    areas = with_kills(kills, add_up=["GMU"])
    assert list(areas.readable) == ["E-1"] and "may be one area" in str(areas.failed["E-20"])
    assert_kills_are_whole(with_kills(kills, {"areas.names": {spelling: "E-20"}}, add_up=["GMU"]))
    different = with_kills(kills, {"areas.names": {spelling: spelling}}, add_up=["GMU"])
    assert "has no row for E-20" in str(different.failed["E-20"])


def test_names_that_only_resemble_each_other_are_different_areas():
    assert look_alikes(["A1", "B1", "01A", "01C", "E-2", "E-20", "North", "South"]) == []
    assert not any(map(names_a_total, ["Allen", "Stateline", "Sumner", "E-1", "Non-resident"]))
    table = KILL_BY_HERD.reset_index().merge(COUNTS).replace({"unit": {"E-20": "1"}})
    assert list(read(table).readable) == ["E-1", "1"]


@pytest.mark.parametrize(
    ("row", "cause"),
    [("E-1,2021,900,5", "2021 is also in row 3"), ("E-1,2024,lots,5", "'lots' is not"), ("E-1,20x4,900,5", "'20x4'")],
)
def test_a_fault_in_a_row_is_its_areas_alone(row, cause):
    areas = read(pd.concat([KILL_BY_HERD.reset_index().merge(COUNTS), csv(f"unit,year,count,quota\n{row}")]))
    assert (
        list(areas.readable) == ["E-20"] and cause in str(areas.failed["E-1"]) and "row 10" in str(areas.failed["E-1"])
    )


def test_areas_named_only_at_the_top_of_their_blocks_are_refused():
    table = KILL_BY_HERD.reset_index().merge(COUNTS)
    with pytest.raises(ahm.InputError, match=r"row 3, column 'unit': is empty.*fill in the area on every row"):
        read(table.assign(unit=table["unit"].where(table["year"] == 2020)))


def test_a_skipped_area_is_named():
    areas = with_kills(KILLS.query("unit == 'E-1'"), {"areas.skip": ["E-20"]}, add_up=["GMU"])
    assert areas.names == ["E-1"] and not areas.failed and warned(areas, "skips the rows of E-20")


@given(st.lists(st.tuples(st.sampled_from("AB "), st.integers(1, 4), st.sampled_from(YEARS)), min_size=1), st.randoms())
def test_any_rows_in_any_order_add_up(keys, random):
    keys = {*keys, *((herd, 1, year) for herd in "AB" for year in YEARS)}
    rows = [(*key, random.randrange(1000)) for key in sorted(keys)]
    random.shuffle(rows)
    kills = pd.DataFrame(rows, columns=KILLS.columns)
    areas = read([COUNTS.replace({"E-1": "A", "E-20": "B"}), {"file": kills, "add_up": ["GMU"]}])
    in_areas = sum(sum(column(areas, name)) for name in "AB")
    assert in_areas + areas.used[1].sums["quota"]["no_area"] == kills["quota"].sum()
    assert column(areas, "A") == kills.query("unit == 'A'").groupby("year")["quota"].sum().tolist()
