"""Files whose stored values are not what they seem: formulas never calculated, odd formats and code pages."""

import locale

import pytest
import xlsxwriter
import xlwt

import ahm
from ahm.tables.text import decode
from tests.plans import CASES, run

FAULTS = CASES / "faults"
DEER = FAULTS / "xlsx-padding-percent" / "deer.toml"


@pytest.mark.parametrize("options", [["--count", "deer"], ["--count", "deer", "--harvest", "kill"]])
def test_a_kill_that_was_never_calculated_is_not_read_as_zero(tmp_path, options):
    done = run("init", tmp_path, "--from", FAULTS / "xlsx-formula-stored-as-zero" / "kill0.xlsx", *options)
    assert "row 2, column 'kill': holds the formula '=C2+D2' and no value" in done.stderr


def workbook(path, errors, number_format="General"):
    """Each standard error is a formula with its stored value, or a number."""
    with xlsxwriter.Workbook(path) as book:
        sheet, style = book.add_worksheet(), book.add_format({"num_format": number_format})
        sheet.write_row(0, 0, ["year", "deer", "regulation", "deer_se"])
        for row, error in enumerate(errors, 1):
            sheet.write_row(row, 0, [2020 + row, 1500, "moderate"])
            if isinstance(error, tuple):
                sheet.write_formula(row, 3, error[0], style, error[1])
            else:
                sheet.write(row, 3, error, style)
    return ahm.load_plan(DEER, data=path)


def test_a_zero_among_calculated_values_is_a_zero(tmp_path):
    plan = workbook(tmp_path / "deer.xlsx", [("=0*1", 0), ("=B3/10", 150)])
    assert ahm.recommend(plan).standard_errors == {"deer": 150}


@pytest.mark.parametrize(
    ("number_format", "error"), [("0.0_%", 0.5), ("0*%", 0.5), ("[$%-409]0.0", 0.5), ('0"%"', 0.5), ("0.0%_)", 750)]
)
def test_only_a_true_percent_sign_makes_a_share(tmp_path, number_format, error):
    assert ahm.recommend(workbook(tmp_path / "deer.xlsx", [0.5, 0.5], number_format)).standard_errors == {"deer": error}


def test_a_formula_in_an_old_workbook_is_not_read_as_no_survey(tmp_path):
    book = xlwt.Workbook()
    book.add_sheet("Notes").write(3, 1, xlwt.Formula("1+1"))
    sheet = book.add_sheet("Counts")
    for row, line in enumerate([["year", "deer", "regulation"], [2020, 1500, "closed"], [2021, xlwt.Formula("B2+9")]]):
        for column, value in enumerate(line):
            sheet.write(row, column, value)
    book.save(tmp_path / "deer.xls")
    with pytest.raises(ahm.InputError, match=r"sheet 'Counts': row 3, column 'deer': holds the formula[^\n]*save it$"):
        ahm.recommend(ahm.load_plan(DEER, data=tmp_path / "deer.xls"))


def test_a_time_too_long_to_read_is_refused_by_its_row():
    done = run("check", DEER, "--data", FAULTS / "xlsx-huge-duration" / "bigdur.xlsx")
    assert "sheet 'S': row 10: a cell is formatted as a time" in done.stderr


@pytest.mark.parametrize("own_page", ["utf-8", "cp1252"])
@pytest.mark.parametrize(
    ("page", "headings", "place"),
    [
        ("cp1250", "Rok;Liczebność;Łowisko", "Puszcza Białowieska"),
        ("cp1250", "Rok;Liczebność;Odstrzał", "Kampinos"),
        ("cp1250", "Rok;Počet zvěře;Honitba", "Křivoklátsko"),
        ("cp1250", "Év;Létszám;Erdő", "Fűzfő és Mátra"),
        ("cp1251", "Год;Численность;Район", "Вологодская область"),
        ("cp1254", "Yıl;Sayım;Bölge", "Kaçkar Dağı"),
        ("cp1257", "Gads;Briežu skaits;Mežniecība", "Ķemeri"),
        ("cp1252", "Année;Effectif (par km²);Forêt", "Cœur d’Écouves"),
        ("cp1252", "År;Bestand;Område", "Sør-Trøndelag"),
        ("cp1252", "Jahr;Zählung ± 5°;Größe", "Lüneburg – Süd"),
        ("cp1252", "Año;Censo nº;Región", "Doñana"),
        ("cp1252", "Year;Cost (£);Place", "Forêt, Müritz and Åre"),
    ],
)
def test_a_code_page_is_told_by_its_words(monkeypatch, own_page, page, headings, place):
    monkeypatch.setattr(locale, "getencoding", lambda: own_page)
    text = headings + "\n" + "".join(f"{year};1500;{place}\n" for year in range(2005, 2024))
    assert decode(text.encode(page), "counts.csv")[0] == text
