import datetime

import pandas as pd
import pytest
import xlwt
from pytest import approx

import ahm
from ahm.monitoring.reading import read_record
from tests.plans import MALLARD, herd, warned

CLEAN = "year,n,regulation\n2018,60.5,heavy\n2019,55.25,light\n2020,,light\n2021,58,closed\n"
EXPECTED = [(2018, 60.5, 2), (2019, 55.25, 1), (2020, None, 1), (2021, 58, 0)]
ROWS = [
    ["Deer counts"],
    [],
    ["Year", "N", "Regulation"],
    *(line.split(",") for line in CLEAN.split()[1:]),
    [],
    ["* By air"],
]


def read(tmp_path, content, name="counts.csv", **settings):
    if content is not None:
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    record = read_record(ahm.load_plan(herd({"monitoring": {"file": tmp_path / name, **settings}})))
    return [(year.year, year.counts.get("n"), year.regulation) for year in record.years]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace(",", "\t"),
        *(CLEAN.replace("\n", "\r\n").encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be")),
        ("Forêt d'Écouves\n" + CLEAN).encode("cp1252"),
        CLEAN.replace(",", ";").replace(".", ","),
        "Deer counts, 2018-2021\n\n"
        + CLEAN.replace("\n2020", "\n,,\n2020")
        + "\n* Counted by air, in May\nSource: us\n",
        CLEAN.upper().replace(",", " , "),
        *(CLEAN.replace(",,", f",{mark},") for mark in ("NA", "N/A", "-", "n/a")),
        "\n".join([CLEAN.split()[0], *CLEAN.split()[:0:-1]]),
        "year,n,regulation\n2018-19,60.5,h\n2019/20,55.25,L\n2020–2021,,l\n2021-22,58,C\n",
        "year,n,regulation\n2018-05-01,60.5,heavy\n3 May 2019,55.25,light\n01/05/2020,,light\n5.5.2021,58,closed\n",
    ],
)
def test_text_as_people_save_it(tmp_path, content):
    assert read(tmp_path, content) == EXPECTED


@pytest.mark.parametrize("kind", ["xlsx", "ods", "xls"])
def test_spreadsheets(tmp_path, kind):
    rows = [[float(cell) if cell[:1].isdigit() else cell for cell in [*row, "", "", ""][:3]] for row in ROWS]
    path = tmp_path / f"counts.{kind}"
    if kind == "xls":
        book = xlwt.Workbook()
        sheet = book.add_sheet("Counts")
        for number, row in enumerate(rows):
            for column, cell in enumerate(row):
                sheet.write(number, column, cell)
        book.save(path)
    else:
        rows[3][0] = datetime.date(2018, 5, 1)
        with pd.ExcelWriter(path) as writer:
            pd.DataFrame([["Read me"]]).to_excel(writer, sheet_name="Notes", index=False, header=False)
            pd.DataFrame(rows).to_excel(writer, sheet_name="Counts", index=False, header=False)
    assert read(tmp_path, None, path.name) == EXPECTED


def test_two_likely_sheets_need_a_choice(tmp_path):
    with pd.ExcelWriter(tmp_path / "both.xlsx") as writer:
        for name, count in (("North", 50), ("South", 70)):
            pd.DataFrame({"year": [2020], "n": [count]}).to_excel(writer, sheet_name=name, index=False)
    with pytest.raises(ahm.InputError, match="'North' and 'South' each hold"):
        read(tmp_path, None, "both.xlsx")
    assert read(tmp_path, None, "both.xlsx", sheet="South") == [(2020, 70, None)]


def test_columns_scale_and_filter(tmp_path):
    content = 'Region,Season,Deer\nNorth,2018,"60,500"\nSouth,2018,"9,000"\nnorth,2019,"55,250"\n'
    settings = {"columns": {"year": "Season", "n": "Deer"}, "scale": {"n": 0.001}, "filter": {"Region": "North"}}
    assert read(tmp_path, content, **settings) == [(2018, approx(60.5), None), (2019, approx(55.25), None)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2019", "2018", "row 3, column 'year': 2018 is also in row 2"),
        ("55.25", "-55", "row 3, column 'n': -55 is negative"),
        ("55.25", "about 55", "row 3, column 'n': 'about 55' is not a number"),
        ("heavy", "hevy", "row 2, column 'regulation': 'hevy' is no regulation of the plan; did you mean 'heavy'"),
        ("heavy", "none", "row 2, column 'regulation': 'none' is no regulation"),
        ("55.25", "55,25", "row 3: has 4 cells under 3 headings"),
        ("55.25", '"55,25"', "row 3, column 'n': '55,25' doesn't fit the table's decimal point"),
        ("2019", "2019-22", "row 3, column 'year': '2019-22' is not one season"),
        ("year,n,", "year,m,", "row 1: there is no column 'n'"),
        (",light\n2020", ',"light\n2020', "row 3: a quote"),
    ],
)
def test_faults_name_the_row_and_the_column(tmp_path, old, new, message):
    with pytest.raises(ahm.InputError, match=rf"counts\.csv: {message}"):
        read(tmp_path, CLEAN.replace(old, new))


def test_an_initial_must_be_unambiguous():
    plan = herd({"regulations.liberal": {"rate": 0.4}})
    with pytest.raises(ahm.InputError, match="'L' could be light or liberal"):
        ahm.weights(ahm.load_plan(plan, data=pd.DataFrame({"year": [1], "n": [5], "regulation": ["L"]})))


def test_years_left_out_are_missed_surveys():
    table = pd.read_csv(MALLARD.with_suffix(".csv")).dropna(subset="mallards")
    result = ahm.weights(ahm.load_plan(MALLARD, data=table))
    assert result.weights.to_numpy() == approx(ahm.weights(MALLARD).weights.to_numpy())
    assert warned(result, "No regulation is on record for 2020 (liberal) and 2021 (liberal)")


def test_a_first_year_after_the_last_row(tmp_path):
    with pytest.raises(ahm.InputError, match="has no rows from that year on"):
        read(tmp_path, CLEAN, first_year=2030)
