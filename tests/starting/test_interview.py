"""A first plan from questions as data, with no function to call back."""

import tomllib
from pathlib import Path

import pandas as pd
import pytest

import ahm
from ahm.starting.facts import Options
from ahm.starting.first_look import ForEachArea
from ahm.starting.interview import Interview
from ahm.tables import sheets
from tests.plans import ROOT

REGIONS = "year;area;a;b;c\n2020;N;1,900;100;7\n2020;S;800;50;7\n2021;N;0;120;7\n2021;S;850;60;7\n2022;N;1,950;90;7\n"


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "regions.csv"
    path.write_text(REGIONS, encoding="utf-8")
    return path


def test_a_plan_is_made_from_the_questions_alone(tmp_path, table):
    folder = tmp_path / "herd"
    replies = {}
    pages = []
    # As a form would, which keeps nothing between its pages but the replies.
    for reply in ("N", "b", "a", "1900", None):
        form = Interview(table, Options()).form(replies)
        assert form.is_complete == (reply is None)
        pages.append([question.keyword for question in form.questions if question.name not in replies])
        replies[form.questions[-1].name] = reply
    assert pages == [["filter"], ["harvest"], ["count"], ["decimal"], ["hunt", "zero", "species", "counted", "goal"]]
    answers = form.answers
    plan = Interview(table, Options()).plan(folder, answers)
    reading = {"filter": answers["filter of file 1"], "decimal": answers["decimal of file 1"]}
    options = {name: answer for name, answer in answers.items() if " of " not in name}
    written = Path(ahm.init(folder, data=table, reading=reading, **options).plan)
    assert tomllib.loads(plan.text) == tomllib.loads(written.read_text(encoding="utf-8"))


def test_each_file_has_its_own_questions():
    rows = {"year": [2020, 2020, 2021, 2021], "area": ["N", "S"] * 2}
    tables = [pd.DataFrame(rows | {"count": [90, 80, 95, 85]}), pd.DataFrame(rows | {"kill": [5, 6, 7, 8]})]
    interview = Interview(tables, Options())
    (first,) = interview.form({}).questions
    *regions, for_each = (choice.value for choice in first.choices)
    assert regions == [{"area": "N"}, {"area": "S"}, {"area": ["N", "S"]}]
    assert isinstance(for_each, ForEachArea)
    assert interview.form({first.name: "N"}).questions[-1].name == "filter of file 2"


def test_the_herds_are_asked_about_before_their_hunting_units_whichever_file_is_first():
    kills, herds = (ROOT / "policies" / "areas" / name for name in ("kills.csv", "herds.csv"))
    for files in ([kills, herds], [herds, kills]):
        interview = Interview(files, Options())
        (first,) = interview.form({}).questions
        assert "herds.csv has a row for each Herd" in first.text
        units = interview.form({first.name: "E-1"}).questions[-1]
        assert [choice.text for choice in units.choices][:-2] == ["11", "12"]
        form = interview.form({first.name: "E-1", units.name: "all, added up"})
        assert form.is_complete
        assert {"Herd": "E-1", "Unit": ["11", "12"]} in [each["filter"] for each in form.reading]


def test_a_form_has_every_question_and_every_faulty_reply_at_once():
    table = pd.DataFrame({"year": [2020, 2021], "count": [90, 95], "kill": [5, 6]})
    form = Interview(table, Options()).form({"species": "25", "counted": "some", "goal": "9-8"})
    assert [question.name for question in form.questions] == ["hunt", "species", "counted", "goal"]
    assert [fault.field for fault in form.faults] == ["growth", "counted", "goal"]
    assert not form.is_complete


def test_an_answer_does_not_have_the_table_read_again(tmp_path, table, monkeypatch):
    reads = []
    read_bytes = sheets.read_bytes
    monkeypatch.setattr(sheets, "read_bytes", lambda *given: reads.append(given) or read_bytes(*given))
    replies = iter(["N", "b", "a", "1900"])
    ahm.init(tmp_path / "herd", data=table, ask=lambda question, choices, default: default or next(replies))
    assert len(reads) <= 6
