"""Monitoring tables as agencies keep them."""

import datetime
import locale

import openpyxl
import pandas as pd
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st
from odf import opendocument, table, text
from pytest import approx

import ahm
from ahm.monitoring.reading import read_record
from tests.plans import CASES, from_file, herd, run, warned

FILES = CASES / "files"
DEER = FILES / "deer.toml"
QUOTAS = from_file(FILES / "harvest-in-second-file" / "plan.toml")


def deer(case, file="counts.csv"):
    return ahm.load_plan(DEER, data=FILES / case / file)


def record(plan):
    return read_record(ahm.load_plan(plan))


def typed(tmp_path, content, plan=QUOTAS, **settings):
    (tmp_path / "counts.csv").write_text(content, encoding="utf-8")
    return record(plan | {"monitoring": {"file": tmp_path / "counts.csv", **settings}})


def counts(found):
    return {year.year: year.counts.get("deer") for year in found.years}


def kills(found):
    return [year.measured.get("quota") for year in found.years]


def additive(plan):
    return ahm.weights(plan).weights["additive"].iloc[-1]


def test_confidence_limits_give_a_standard_error():
    found = ahm.recommend(deer("confidence-limits-not-se"))
    assert found.standard_errors["deer"] == approx(120, abs=0.5) and warned(found, "taken to be 95%")


@pytest.mark.parametrize(
    ("headings", "cells", "settings"),
    [
        ("CV", "0.1", {}),
        ("deer CV (%)", "10", {}),
        ("CV", "10%", {}),
        ("SE", "100", {}),
        ("deer_se (%)", "10", {}),
        ("Lower 90%,Upper 90%", "835.5,1164.5", {}),
        ("a,b", "835.5,1164.5", {"columns": {"deer_lower": "a", "deer_upper": "b"}, "confidence": 0.9}),
    ],
)
def test_every_form_of_error(tmp_path, headings, cells, settings):
    found = typed(tmp_path, f"year,deer,{headings}\n2020,1000,{cells}\n", **settings)
    assert found.years[0].standard_errors["deer"] == approx(100, rel=1e-3)


def test_limits_that_make_no_sense_are_refused_if_named_and_otherwise_set_aside(tmp_path):
    content = "year,deer,LCL,UCL\n2020,1000,0.8,1.2\n"
    assert warned(typed(tmp_path, content), "did not make sense")
    with pytest.raises(ahm.InputError, match=r"row 2, column 'LCL': the limits 0.8 and 1.2 don't enclose"):
        typed(tmp_path, content, columns={"deer_lower": "LCL", "deer_upper": "UCL"})


def test_footnote_marks_fiscal_years_and_no_survey():
    found = record(deer("footnote-marks-and-fiscal-years"))
    assert counts(found) == {2021: 1450, 2022: 1530, 2023: 1390, 2024: None, 2025: 1700}
    assert warned(found, "'1,530a' in row 3") and warned(found, "'No survey' in row 5")


@pytest.mark.parametrize(
    "years",
    [
        "99 00 01",
        "FY99 FY00 FY01",
        "99/00 00/01 01/02",
        "5-May-99 5-May-00 5-May-01",
        "5/13/99 5/13/00 5/13/01",
        "May-99 May-00 May-01",
        "36281 36647 37012",
        "1999¹ 2000[a] 2001†",
    ],
)
def test_years_as_people_and_excel_write_them(tmp_path, years):
    found = typed(tmp_path, "year,deer\n" + "".join(f"{year},900\n" for year in years.split()))
    assert list(counts(found)) == [1999, 2000, 2001] and found.warnings


def test_a_letter_that_could_mean_thousands_is_no_footnote(tmp_path):
    with pytest.raises(ahm.InputError, match=r"'1\.5k' is not a number"):
        typed(tmp_path, "year,deer\n2020,1.5k\n")


def test_a_users_own_words_for_no_value(tmp_path):
    found = typed(tmp_path, "year,deer\n2020,900\n2021,ikke talt\n2022,-999\n", missing=["ikke talt", -999])
    assert (list(counts(found).values()), found.warnings) == ([900, None, None], ())


def test_columns_are_added_up(tmp_path):
    assert kills(record(FILES / "harvest-by-sex-and-age" / "plan.toml")) == [390, 0, 230, None]
    content = "year,deer,Age 1+,Fawns\n2020,900,5,6\n"
    assert kills(typed(tmp_path, content, columns={"quota": ["Age 1+", "Fawns"]})) == [11]
    assert kills(typed(tmp_path, content, columns={"quota": "Age 1+"})) == [5]
    with pytest.raises(ahm.InputError, match=r"row 2, column 'Fawns': is empty, so .* can't be added up"):
        typed(tmp_path, content.replace(",6", ","), columns={"quota": "Age 1+ + Fawns"})


def test_a_kill_in_numbers():
    assert additive(FILES / "harvest-in-numbers" / "rewired.toml") == approx(0.83, abs=0.005)
    with pytest.raises(ahm.InputError, match=r'no column .regulation.*share_shot = "harvest / autumn"'):
        ahm.weights(deer("harvest-in-numbers"))


def test_the_starter_takes_a_kill_in_numbers(tmp_path):
    table = pd.DataFrame({"year": [1, 2, 3], "population": [90, 60, 40], "harvest": [50, 35, None]})
    assert additive(ahm.load_plan(ahm.init(tmp_path).plan, data=table)) > 0.5


def test_files_are_joined_by_year():
    folder = FILES / "harvest-in-second-file"
    with pytest.raises(ahm.InputError, match=r"has no column 'quota' or 'regulation'.*another file"):
        ahm.weights(QUOTAS)
    files = [folder / "counts.csv", folder / "harvest.csv"]
    for monitoring in (files, {"file": files}, [{"file": file} for file in files]):
        found = record(QUOTAS | {"monitoring": monitoring})
        assert (kills(found), counts(found)[2025], len(found.digests)) == ([390, 0, 230, None], 1700, 2)


def test_sheets_are_joined_by_year_and_may_not_disagree(tmp_path):
    with pd.ExcelWriter(tmp_path / "all.xlsx") as writer:
        for name, column, value in (("Counts", "deer", 900), ("Kill", "quota", 50), ("Old", "deer", 800)):
            pd.DataFrame({"year": [2020], column: [value]}).to_excel(writer, sheet_name=name, index=False)
    settings = {"file": tmp_path / "all.xlsx", "sheet": ["Counts", "Kill"]}
    assert kills(record(QUOTAS | {"monitoring": settings})) == [50]
    with pytest.raises(ahm.InputError, match="sheet 'Old': row 2, column 'deer': gives another deer for 2020"):
        record(QUOTAS | {"monitoring": settings | {"sheet": ["Counts", "Old"]}})


def test_a_hunt_before_the_count_belongs_to_the_year_before(tmp_path):
    content = "year,deer,quota\n2020,900,10\n2021,950,20\n2022,980,30\n"
    assert kills(typed(tmp_path, content, before_count=["quota"])) == [20, 30, None]


def test_a_rate_in_percent(tmp_path):
    case = "harvest-rate-in-percent"
    assert additive(deer(case)) == approx(additive(deer(case, "control.csv"))) == approx(0.93, abs=0.005)
    content = (FILES / case / "counts.csv").read_text(encoding="utf-8").replace(" (%)", "")
    with pytest.raises(ahm.InputError, match=r"row 2, column 'Harvest rate': 11.5 is far above.*harvest_rate = 0.01"):
        typed(tmp_path, content, from_file(DEER))


def test_regions_are_added_up(tmp_path):
    assert counts(record(FILES / "regions-cannot-be-added" / "plan.toml")) == {2024: 1660, 2025: 1700}
    content = "year,Area,deer,deer_se,quota\n1,N,900,30,5\n1,S,700,40,6\n1,E,1,1,1\n2,N,950,30,5\n2,S,,,6\n"
    found = typed(tmp_path, content, filter={"Area": ["N", "S"]})
    assert (counts(found), kills(found)) == ({1: 1600, 2: None}, [11, 11])
    assert found.years[0].standard_errors == {"deer": 50} and warned(found, "only 1 of the 2 regions")
    with pytest.raises(ahm.InputError, match=r'1 is also in row 2; choose rows with filter = { Area = "N" }'):
        typed(tmp_path, content)


def test_rates_are_not_added_over_regions(tmp_path):
    with pytest.raises(ahm.InputError, match="column 'rate': differs between the regions"):
        typed(tmp_path, "year,Area,n,rate\n1,N,9,0.1\n1,S,7,0.2\n", herd(), filter={"Area": ["N", "S"]})


def test_a_simulated_run_reads_back_through_any_settings(tmp_path):
    (tmp_path / "counts.csv").write_text("year,Area,Count,A,B\n1,N,900,1,2\n1,S,700,3,4\n", encoding="utf-8")
    settings = {
        "filter": {"Area": ["N", "S"]},
        "columns": {"deer": "Count", "quota": "A + B"},
        "before_count": ["quota"],
    }
    plan = QUOTAS | {"monitoring": {"file": tmp_path / "counts.csv", **settings}}
    found = ahm.simulate(plan, strategies="rule:deer / 7", runs=1, years=4)
    assert additive(ahm.load_plan(plan, data=found.monitoring())) == approx(found.trajectories["weight:additive"][4])


@pytest.mark.parametrize(
    ("file", "words"),
    [
        ("broken-links.xlsx", "row 7, column 'deer': holds the spreadsheet error '#REF!'"),
        ("uncalculated.xlsx", r"row 4, column 'deer': holds the formula '=700\+690' and no value"),
    ],
)
def test_errors_and_formulas_in_a_workbook(file, words):
    with pytest.raises(ahm.InputError, match=words):
        record(deer("spreadsheet-cells", file))


def test_a_standard_error_shown_as_a_percentage():
    found = ahm.recommend(deer("spreadsheet-cells", "percent.xlsx"))
    assert (found.standard_errors["deer"], found.flip_probability) == approx((195, 0.39), abs=0.005)


def write_ods(path, count, **attributes):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Counts")
    rows = [[(word, {"valuetype": "string"}) for word in ("year", "deer", "deer_se")]]
    rows.append([("2020", {"valuetype": "float", "value": 2020}), (count, attributes)])
    rows[1].append(("15%", {"valuetype": "percentage", "value": 0.15}))
    for cells in rows:
        sheet.addElement(row := table.TableRow())
        for shown, given_attributes in cells:
            row.addElement(cell := table.TableCell(**given_attributes))
            cell.addElement(text.P(text=shown))
    book.spreadsheet.addElement(sheet)
    book.save(path)


def write_xls(path, count):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Counts")
    for column, heading in enumerate(("year", "deer", "deer_se")):
        sheet.write(0, column, heading)
    sheet.write(1, 0, 2020)
    sheet.row(1).set_cell_error(1, count) if isinstance(count, str) else sheet.write(1, 1, count)
    sheet.write(1, 2, 0.15, xlwt.easyxf(num_format_str="0%"))
    book.save(path)


def test_percentages_and_errors_in_ods_and_xls(tmp_path):
    write_ods(tmp_path / "good.ods", "1000", valuetype="float", value=1000)
    write_ods(tmp_path / "bad.ods", "#DIV/0!", valuetype="string", stringvalue="", formula="of:=1/0")
    write_xls(tmp_path / "good.xls", 1000)
    write_xls(tmp_path / "bad.xls", "#DIV/0!")
    for kind in ("ods", "xls"):
        assert record(QUOTAS | {"monitoring": tmp_path / f"good.{kind}"}).years[0].standard_errors == {"deer": 150}
        with pytest.raises(ahm.InputError, match="row 2, column 'deer': holds the spreadsheet error '#DIV/0!'"):
            record(QUOTAS | {"monitoring": tmp_path / f"bad.{kind}"})


def test_a_visible_sheet_is_preferred_and_a_far_off_cell_refused(tmp_path):
    book = openpyxl.Workbook()
    for sheet, count in ((book.active, 800), (book.create_sheet("New"), 900)):
        sheet.append(["year", "deer"])
        sheet.append([datetime.date(2020, 5, 1), count])
    book["Sheet"].sheet_state = "hidden"
    book.save(tmp_path / "counts.xlsx")
    found = record(QUOTAS | {"monitoring": tmp_path / "counts.xlsx"})
    assert counts(found) == {2020: 900} and warned(found, "hidden sheet 'Sheet'")
    book["New"]["XFD1048576"] = "x"
    book.save(tmp_path / "counts.xlsx")
    with pytest.raises(ahm.InputError, match="cell XFD1048576 makes the sheet larger"):
        record(QUOTAS | {"monitoring": tmp_path / "counts.xlsx"})


def test_two_header_rows(tmp_path):
    case = "two-row-header-reads-first-subcolumn"
    assert counts(record(deer(case, "counts.xlsx"))) == counts(record(deer(case, "control.csv")))
    content = "Year,Deer,,Kill,\n,Does,Bucks,Does,Bucks\n2020,500,400,30,20\n"
    with pytest.raises(ahm.InputError, match=r"\('Deer Does'\) and 3 \('Deer Bucks'\) could each be 'deer'; say which"):
        typed(tmp_path, content)
    found = typed(tmp_path, content, columns={"deer": "Deer Does + Deer Bucks", "quota": "Kill Does + Kill Bucks"})
    assert (counts(found), kills(found)) == ({2020: 900}, [50])
    found = typed(tmp_path, ",Deer,\nYear,Estimate,SE\n2020,900,40\n")
    assert (found.years[0].counts, found.years[0].standard_errors) == ({"deer": 900}, {"deer": 40})


def test_years_across(tmp_path):
    assert counts(record(deer("years-across"))) == {2021: 1450, 2022: 1530, 2023: 1390, 2024: 1660, 2025: 1700}
    with pytest.raises(ahm.InputError, match=r"row 3 \('deer'\), column C: 'many' is not a number"):
        typed(tmp_path, "Herd report\n,2020-21,2021-22,Mean\ndeer,900,many,900\n")


def test_the_machines_own_code_page_comes_first(tmp_path, monkeypatch):
    (tmp_path / "counts.csv").write_bytes("year,deer,Řez\n2020,900,x\n".encode("cp1250"))
    monkeypatch.setattr(locale, "getencoding", lambda: "cp1250")
    assert record(QUOTAS | {"monitoring": tmp_path / "counts.csv"}).ignored == ["Řez"]


def test_a_likely_column_that_goes_unused_is_named(tmp_path):
    content = "year,deer,Bucks shot,Snow depth\n2020,900,40,12\n"
    assert [w for w in typed(tmp_path, content).warnings if "'Bucks shot'" in w and "Snow" not in w]
    assert typed(tmp_path, content, ignore=["Bucks shot"]).warnings == ()


def test_a_fault_in_many_rows_is_told_once(tmp_path):
    with pytest.raises(ahm.InputError) as refusal:
        typed(tmp_path, "year,deer\n" + "".join(f"{1700 + n},about {n}\n" for n in range(370)))
    assert len(refusal.value.faults) == 1 and "likewise in rows 3, 4, 5, 6, 7 and 364 more" in str(refusal.value)


def test_any_command_can_say_what_it_read():
    said = run("weights", FILES / "harvest-by-sex-and-age" / "plan.toml", "--show-reading").stderr
    assert "Used 4 rows" in said and "'Count' as deer and 'Bucks + Does + Fawns' as quota" in said


ODD_CELLS = ["", "NA", "No survey", "12a", "7%", "#REF!", "=A1", "Total", "see note", "3-4", "-5", "1,234", "none"]


@given(st.lists(st.tuples(*[st.sampled_from(ODD_CELLS) | st.just(None) | st.just(None)] * 3), min_size=1, max_size=5))
def test_a_cell_with_data_is_used_or_named(changes):
    """The one rule, on a plain table in which any cells are replaced by odd ones."""
    plain = [(2000 + n, 900 + n, 50 + n) for n in range(len(changes) + 1)]
    rows = [
        [new if new is not None else old for old, new in zip(*pair, strict=True)]
        for pair in zip(plain, [(None,) * 3, *changes], strict=True)
    ]
    try:
        found = record(QUOTAS | {"monitoring": pd.DataFrame(rows, columns=["year", "deer", "quota"])})
    except ahm.InputError as error:
        assert "row " in str(error)
        return
    used = {(year.row, value) for year in found.years for value in (*year.counts.values(), *year.measured.values())}
    for number, row in enumerate(rows, 2):
        for cell in row[1:]:
            if isinstance(cell, int) or cell in ("12a", "#REF!", "=A1", "-5"):
                assert (f"row {number}", cell) in used or warned(found, f"row {number}")
