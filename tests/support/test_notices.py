"""Faults and warnings as data, and how the command line shows them."""

import copy
import pickle

import pytest

import ahm
from ahm.support.cluster import DEAD_WORKER
from ahm.support.errors import Faults, InputError
from ahm.support.notices import Keyword, Notice, phrase
from ahm.support.sections import validated
from ahm.tables.settings import MonitoringSettings
from tests.plans import STARTER, run

COPIERS = [copy.copy, copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))]


def parts_of(notice):
    return str(notice), notice.code, notice.field, notice.source, notice.wording


@pytest.mark.parametrize("copier", COPIERS)
def test_a_notice_survives_pickling_and_copying(copier):
    setting = MonitoringSettings().spelt("decimal", ".")
    notice = Notice("bad_cell", "row 2", "give ", Keyword("counted", "whole"), " or ", setting, source="a.csv")
    assert notice == "a.csv: row 2: give `counted='whole'` or decimal = \".\" under [monitoring]"
    assert parts_of(copier(notice)) == parts_of(notice)
    assert copier(notice).wording[-1].key == "decimal"
    faults = copier(InputError(notice, DEAD_WORKER)).faults
    assert list(map(parts_of, faults)) == [parts_of(notice), parts_of(DEAD_WORKER)]


def test_a_phrase_keeps_its_keywords_inside_a_notice():
    notice = Notice("bad_keyword", "export", "fails; ", phrase("add ", Keyword("report")))
    assert notice.worded({"export": "--export"}, lambda keyword: keyword.name.upper()) == "--export: fails; add REPORT"


def test_a_fault_of_a_plan_has_its_key_and_file():
    faults = Faults()
    validated(MonitoringSettings, {"first_year": "soon"}, "plan.toml", "monitoring", faults)
    (fault,) = faults.found
    assert (fault.code, fault.field, fault.source) == ("bad_plan", "monitoring.first_year", "plan.toml")
    assert fault == "plan.toml: monitoring.first_year: must be a whole number"


def test_a_file_named_like_a_keyword_keeps_its_name(tmp_path):
    assert run("recommend", STARTER, "--data", "year", cwd=tmp_path).stderr == "Error: year: no such file\n"
    (tmp_path / "sheet").write_text("density,survival\n1,0.5\n2,-1\n", encoding="utf-8")
    assert run("estimate", "density", "sheet", cwd=tmp_path).stderr.startswith("Error: sheet: row 3, column")


def test_a_heading_like_a_keyword_is_shown_as_typed(tmp_path):
    (tmp_path / "t.csv").write_text("density,`a=b`\n1,0.5\n2,0.4\n", encoding="utf-8")
    errors = run("estimate", "density", "t.csv", cwd=tmp_path).stderr
    assert "'`a=b`'; say which it is, with --column\n" in errors


@pytest.mark.parametrize(
    ("command", "table"),
    [
        (["estimate", "density"], "density,survival\n1,0.5\n2,`a=b`\n3,`a=b`\n4,0.3\n"),
        (["init", "herd", "--from"], "year,count,kill\n2020,90,5\n2021,`a=b`,5\n2022,`a=b`,5\n2023,80,5\n2024,85,5\n"),
    ],
)
def test_a_cell_fault_shows_its_flag_and_the_cell_as_typed(tmp_path, command, table):
    (tmp_path / "t.csv").write_text(table, encoding="utf-8")
    errors = run(*command, "t.csv", cwd=tmp_path).stderr
    assert "'`a=b`' is not a number" in errors
    assert errors.endswith("list it in --missing (likewise in row 4)\n")


def test_a_cell_fault_has_its_place_and_its_keywords(tmp_path):
    table = tmp_path / "t.csv"
    table.write_text("entry,exit,status\n01/02/2024,03/04/2024,dead\n", encoding="utf-8")
    with pytest.raises(InputError, match="`dates='day-first'` or `dates='month-first'`") as raised:
        ahm.telemetry_survival(table)
    (fault,) = raised.value.faults
    assert (fault.code, fault.source, fault.field) == ("bad_cell", str(table), "row 2, column 'entry'")
    assert "--dates day-first or --dates month-first" in run("estimate", "telemetry", table).stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["init", "herd", "--goal", 5], "--goal: is for a plan from your own table; give that with --from"),
        (["init", "herd", "--from", "t.csv"], "Choose one, as in --filter area=N;"),
        (["estimate", "density", "t.csv", "--column", "size=count"], "--column: 'size' is no column"),
        (["simulate", STARTER, "--monitoring", "t.csv"], "To read counts from it, use --data"),
        (["policy", STARTER, "--by-weights", "w.csv"], "--by-weights: needs --active"),
        (["harvest", "timing", "--opens", 5], "--opens: give it and --closes, or neither"),
        (["harvest", "curves", "--function", "kill +"], "Error: --function: "),
    ],
)
def test_the_terminal_shows_flags(tmp_path, arguments, words):
    table = "year,area,count,kill\n2020,N,90,5\n2020,S,80,5\n2021,N,95,5\n2021,S,85,5\n"
    (tmp_path / "t.csv").write_text(table, encoding="utf-8")
    assert words in run(*arguments, cwd=tmp_path).stderr


def test_a_warning_from_a_table_keeps_its_code(tmp_path):
    table = tmp_path / "t.csv"
    table.write_text("density,survival %\n1,60*\n2,52\n3,40\n4,31\n", encoding="utf-8")
    assert [notice.code for notice in ahm.density_survival(table).warnings] == ["read_as_percentages", "footnote_mark"]


def test_a_results_dictionary_has_plain_text():
    result = ahm.sustained_yield(3, 100)
    assert isinstance(result.warnings[0], Notice) and [type(text) for text in result.to_dict()["warnings"]] == [str]
