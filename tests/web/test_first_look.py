"""What the app shows of a table is what its plan will read, and no table leaves the user without a way on."""

import pandas as pd
import pytest

from ahm.support.progress import no_progress
from ahm.web.commands import command
from ahm.web.keeping.drafts import Draft
from ahm.web.work import planning, tables
from tests.plans import STARTER

DEER = pd.DataFrame({"Year": range(2015, 2023), "Count": [400, 420, 390, 450, 430, 470, 440, 460], "Harvest": 40})


@pytest.fixture(autouse=True)
def in_a_drafts_folder(tmp_path, monkeypatch, undrawn):
    monkeypatch.chdir(tmp_path)


def draft_of(**by_name):
    for name, table in by_name.items():
        table.to_csv(f"{name}.csv", index=False, sep=";")
    return Draft("0", "Deer", [f"{name}.csv" for name in by_name])


def look_at(draft):
    return planning.first_look(no_progress, draft.said).facts


def roles_in(draft):
    return {column["heading"]: column["role"] for table in look_at(draft)["tables"] for column in table["columns"]}


def give(draft, **roles):
    shown = roles_in(draft)
    draft.set_roles(shown, shown | roles)
    return roles_in(draft)


def test_a_role_that_one_column_alone_can_have_leaves_the_other():
    draft = draft_of(deer=DEER.assign(SE=20, Spread=30, Season=DEER["Year"] + 1))
    roles = give(draft, Spread="count_se", Season="year")
    assert [roles[heading] for heading in ("SE", "Spread", "Year", "Season")] == ["", "count_se", "", "year"]
    assert look_at(draft)["sums"] == []


def test_the_count_stays_when_an_effort_is_named():
    roles = give(draft_of(deer=DEER.assign(Hunters=range(100, 180, 10))), Hunters="effort")
    assert (roles["Count"], roles["Hunters"]) == ("count", "effort")


def test_a_column_that_was_renamed_can_be_given_its_role_again():
    draft = draft_of(deer=DEER.rename(columns={"Count": "Aerial"}).assign(Snow=3))
    draft.roles = {"Flown": "count"}
    draft.replies = {"species": "elk"}
    assert give(draft, Aerial="count")["Aerial"] == "count"
    assert look_at(draft)["is_complete"] and draft.replies == {"species": "elk"}


def test_one_herds_goal_is_not_carried_to_another():
    draft = Draft("0", "Deer", replies={"filter of file 1": "North", "goal": "3000", "species": "elk"})
    draft.set_reply("filter of file 1", "North")
    assert draft.replies["goal"] == "3000"
    draft.set_reply("filter of file 1", "South")
    assert draft.replies == {"filter of file 1": "South", "species": "elk"}


@pytest.mark.parametrize(("option", "text"), [("decimal", "comma"), ("encoding", "no such"), ("area_names", "N")])
def test_a_faulty_option_is_shown_beside_its_field_with_the_table(option, text):
    draft = draft_of(deer=DEER)
    draft.options = {option: text}
    look = look_at(draft)
    assert [fault["field"] for fault in look["faults"]] == [option]
    assert look["tables"] and not look["is_readable"]


def test_the_sheets_of_a_workbook_are_shown_until_one_is_chosen_or_when_the_plans_is_gone(tmp_path):
    with pd.ExcelWriter("herds.xlsx") as book:
        for name in ("North", "South"):
            DEER.to_excel(book, sheet_name=name, index=False)
    draft = Draft("0", "Deer", ["herds.xlsx"])
    assert len(look_at(draft)["tables"]) == 2
    draft.set_reply("sheet of file 1", "South")
    assert [table["source"] for table in look_at(draft)["tables"]] == ["herds.xlsx, sheet 'South'"]
    text = STARTER.read_text(encoding="utf-8").replace('"monitoring.csv"', '{ file = "herds.xlsx", sheet = "East" }')
    (tmp_path / "plan.toml").write_text(text, encoding="utf-8")
    shown = tables.of_plan(no_progress, "plan.toml").facts
    assert "East" in shown["faults"][0]["whole"] and len(shown["tables"]) == 2


def test_the_command_gives_no_files_answer_for_another():
    draft = draft_of(counts=DEER[["Year"]].assign(Count="12,000"), kills=DEER[["Year"]].assign(Kill="1,150"))
    draft.replies = {"decimal of file 1": "12000", "decimal of file 2": "1.15"}
    look = look_at(draft)
    assert look["is_complete"] and "--decimal" not in command("init", **look["keywords"])
