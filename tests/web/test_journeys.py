"""The yearly job in Chromium, beside what the terminal says of the same files."""

import io
import shlex
import tomllib
import zipfile

import docx
import pandas as pd
import pytest

import ahm
from tests.browsing import LAPTOP, TUTORIAL, User
from tests.plans import ROOT, run
from tests.wording import assert_says, blocks, prose

MARKUP = "<img src=x onerror=alert(1)>"


def typed(command, folder):
    program, *arguments = shlex.split(command)
    done = run(*arguments, cwd=folder)
    assert (program, done.returncode) == ("ahm", 0), done.stderr
    return done.stdout


def assert_writes_the_same_plan(command, written, folder):
    """The command is typed beside copies of the tables."""
    for table in written.parent.glob("*.?sv"):
        (folder / table.name).write_bytes(table.read_bytes())
    typed(command, folder)
    theirs = (folder / shlex.split(command)[2] / "plan.toml").read_text(encoding="utf-8").replace('"../', '"')
    assert tomllib.loads(theirs) == tomllib.loads(written.read_text(encoding="utf-8"))


@pytest.mark.slow
def test_a_faulty_cell_is_marked_and_a_columns_role_can_be_changed(user, tmp_path):
    rows = [f"{2010 + n},{400 + 9 * n},{30 + n},{20 + n},{700 + n}" for n in range(8)]
    rows[2] = "2012,foggy,32,22,702"
    rows[4] = "2014,436b,34,24,704"
    table = "\n".join([f"Year,Count,Harvest,Road,{MARKUP}", *rows])
    (tmp_path / "deer.csv").write_text(table, encoding="utf-8")
    user.visit(user.app.url)
    said = user.drop("deer.csv", table)
    in_the_terminal = run("init", "deer", "--from", "deer.csv", cwd=tmp_path).stderr
    assert in_the_terminal.removeprefix("Error: ").split(" --missing")[0] in said
    assert user.page.inner_text("td.faulty").startswith("foggy\n'foggy' is not a number")
    assert user.page.inner_text("tr:has(td.faulty) th") == "4" and MARKUP in said
    assert "must be mended" in user.press("Continue")

    user.field("Words that mean no value").fill("foggy")
    assert "must be mended" not in user.press("Read it again")
    assert user.page.inner_text("td.doubtful").startswith("436b")
    assert user.field("the column Harvest").input_value() == "harvest"
    user.field("the column Road").select_option("The kill")
    assert "The kill is the sum of 'Harvest' and 'Road'." in user.press("Continue")

    user.answer("counted", "60")
    user.answer("goal", "500-400")
    user.press("Get the advice")
    assert "write 60% as 0.6" in user.fault_beside(user.page.locator('[name="typed:counted"]'))
    assert "range must rise" in user.fault_beside(user.page.locator('[name="typed:goal"]'))
    user.answer("counted", "0.6")
    user.answer("goal", "400")
    user.answer("species", "0.3")
    user.field("called").fill("Valley deer")
    user.page.reload()
    user.page.get_by_role("button", name="Get the advice").click()
    user.page.wait_for_url("**/advice")
    user.press("Cancel")
    user.follow("Your table")
    user.follow("Change what the columns are, or answer the questions again")
    written = user.app.folder / "Valley deer" / "plan.toml"
    assert_writes_the_same_plan(user.commands[0], written, tmp_path)
    assert ahm.load_plan(written).monitoring.columns["quota"] == ["Harvest", "Road"]


@pytest.mark.slow
def test_a_hand_written_plan_from_one_year_to_the_next(user):
    plan = user.app.starter("yearly")
    table = plan.with_name("monitoring.csv")
    plan.write_text(plan.read_text(encoding="utf-8").replace("My population", MARKUP), encoding="utf-8")
    as_written = {file: file.read_bytes() for file in (plan, table)}
    user.visit(user.app.url)
    said = user.follow(MARKUP)
    first_page = ahm.report(plan, brief=True).html.split('<div class="front">')[1].split("<nav")[0]
    assert "".join(prose(first_page).split()) in "".join(said.split())
    assert "for 2026: liberal" in typed(user.commands[0], user.app.folder)
    assert "Each count moves weight" in user.follow("The rival models")
    user.follow("The policy")
    user.field("Population").fill("30")
    assert user.page.inner_text("#lookup-answer").startswith("closed")

    user.follow("What if?")
    user.field("Regulation").select_option("Closed")
    said = user.press("Forecast")
    assert "Liberal (advised)\tClosed" in said
    last_year = next(line for line in typed(user.commands[0], user.app.folder).splitlines() if line.startswith("2029"))
    assert last_year.split() in [line.split() for line in said.splitlines()]
    user.field("Seasons to keep it for").fill("99")
    user.press("Forecast")
    assert user.fault_beside(user.field("Seasons to keep it for")) == "Must be between 1 and 50, not 99"

    user.follow("Goals and priors")
    user.field("the goal").fill("140")
    said = user.press("Change the plan")
    assert "now 140, in place of 90" in said and ["Goal", "90 thousand animals", "140 thousand animals"] in user.rows
    assert plan.read_bytes() == as_written[plan].replace(b"goal = 90 ", b"goal = 140 ")
    assert ["Advice", "liberal", ahm.recommend(plan).regulation] in user.rows
    user.press("Undo it")
    assert plan.read_bytes() == as_written[plan]

    user.follow("Your table")
    updated = as_written[table].replace(b"3.7,,", b"3.7,liberal,").replace(b"116.1", b"117") + b"2027,70,2.8,,\n"
    user.field("In place of").set_input_files({"name": table.name, "mimeType": "text/csv", "buffer": updated})
    said = user.press("Update")
    assert "1 new row, 2 changed and 0 removed" in said and "116.1 117" in said
    advised = ahm.recommend(plan).regulation
    assert ["Season", "2026", "2027"] in user.rows and ["Advice", "liberal", advised] in user.rows
    assert table.read_bytes() == as_written[table]

    said = user.follow("Past advice")
    assert said.index(f"for 2027: {advised}") < said.index("for 2026: liberal")
    kept = [ahm.recommend(copy) for copy in plan.parent.glob("past-advice/plan/*/plan.toml")]
    assert len(kept) == 3 and all(f"for {each.season}: {each.regulation}" in said for each in kept)
    assert zipfile.ZipFile(io.BytesIO(user.download("Its plan and table"))).read("plan.toml") == plan.read_bytes()


@pytest.mark.slow
def test_no_page_shows_a_result_of_inputs_that_have_changed(user):
    plan = user.app.starter("stale")
    assert "for 2026: liberal" in user.visit(user.app.page_of(plan, "advice"))
    other_tab = User(user.page.context, user.app)
    other_tab.visit(user.app.page_of(plan, "settings"))
    other_tab.field("the goal").fill("95")
    # This tab is kept from hearing of the change, as one that is sent just then would be.
    version = other_tab.page.get_attribute("body", "data-version")
    other_tab.page.route("**/version", lambda route: route.fulfill(json={"version": version}))
    user.follow("The policy")
    table = plan.with_name("monitoring.csv")
    with user.page.expect_navigation():
        table.write_bytes(table.read_bytes().replace(b"92.9", b"41"))
    user.page.go_back()
    assert "for 2026: closed" in user.wait()
    assert "has changed since this form was shown" in other_tab.press("Change the plan")
    assert ahm.load_plan(plan).goal == 90

    table.write_bytes(table.read_bytes().replace(b",41,", b",many,"))
    said = user.visit(user.app.page_of(plan, "advice"))
    assert "row 16, column 'population': 'many' is not a number" in said and "Recommended" not in said
    user.follow("Your table")
    assert user.page.inner_text("td.faulty").startswith("many")


@pytest.mark.walkthrough
def test_the_tutorial(user):
    user.page.set_viewport_size(LAPTOP)
    said = user.start_the_tutorial()
    user.follow("What if?")
    user.field("Quota").fill("30")
    said += user.press("Forecast")
    said += user.follow("The assessment")
    user.follow("Compare strategies")
    user.field("Simulated futures").fill("10")
    assert "Adaptive (passive)\tAlways quota 13" in user.press("Simulate")
    user.follow("Goals and priors")
    user.field("Natural survival, from").fill("0.85")
    user.field("Natural survival, to").fill("0.95")
    said += user.press("Change the plan")
    for _, block in blocks(TUTORIAL.partition("## The same from a terminal")[0], "text"):
        assert_says(said, block)


@pytest.mark.walkthrough
def test_a_herd_is_advised_and_any_pair_of_tags_is_forecast(user, tmp_path):
    user.visit(user.app.url)
    user.choose(ROOT / "policies" / "elk.csv")
    user.field("A quota or tags for each sex").check()
    assert "There is more to settle" in user.press("Continue")
    assert user.field("the column Cow tags").input_value() == "tags_females"
    user.press("Continue")
    user.page.locator("select").select_option("elk")
    user.answer("goal", "4500-5500")
    user.answer("goal_males", "24-30")
    assert "for 2026: bull tags 1,800 and cow tags 1,600" in user.press("Get the advice")
    assert "had this been counted in the latest year" in user.follow("The policy")
    user.follow("What if?")
    user.field("Cow tags").fill("917")
    assert "(advised)\tBull tags 1,800 and cow tags 917" in user.press("Forecast")
    user.follow("Goals and priors")
    user.follow("answer the questions again")
    assert_writes_the_same_plan(user.commands[0], user.app.folder / "elk" / "plan.toml", tmp_path)


@pytest.mark.walkthrough
def test_many_areas_are_sorted_filtered_opened_and_downloaded(user):
    user.visit(user.app.url)
    user.press("Five elk herds")
    user.field("Which is the plan for").select_option("each of them, with its own advice")
    user.press("Continue")
    user.press("Continue")
    user.page.locator("select").select_option("elk")
    assert "in 5 areas" in user.press("Get the advice")
    place = user.page.locator("table").first.locator("thead th").all_inner_texts().index("Advice")
    user.follow("Advice")
    quotas = {row[0]: int(row[place].replace(",", "")) for row in user.rows}
    assert list(quotas.values()) == sorted(quotas.values()) and len(quotas) == 5
    user.field("Find an area").fill("e-2")
    user.press("Filter")
    assert [row[0] for row in user.rows] == ["E-2"]
    assert f"quota {quotas['E-2']:,}" in user.follow("E-2")
    assert "The checks of the fit" in user.follow("The assessment")
    assert f"Quota {quotas['E-2']:,} (advised)" in user.follow("What if?")
    user.follow("← All the areas")
    user.follow("Downloads")
    workbook = pd.read_excel(io.BytesIO(user.download("for Excel")), engine="calamine")
    assert dict(zip(workbook["area"], workbook["level:quota"], strict=True)) == quotas
    assert len(docx.Document(io.BytesIO(user.download("for Word"))).tables[0].rows) == 6
    assert "read from your spreadsheet" in user.follow("Goals and priors")


@pytest.mark.walkthrough
def test_the_reports_are_those_of_the_terminal(user):
    plan = user.app.starter("reports")
    user.visit(user.app.page_of(plan, "downloads"))
    assert docx.Document(io.BytesIO(user.download("for Word"))).paragraphs[0].text == "My population"
    typed(user.commands[1], user.app.folder)
    assert user.download("for the web") == (user.app.folder / "report.html").read_bytes()
    typed(user.commands[2], user.app.folder)
    assert user.download("for Excel") == (user.app.folder / "advice.xlsx").read_bytes()


def test_a_broken_plan_is_mended_in_its_text_and_its_new_rows_show_before_any_advice(user):
    plan = user.app.starter("broken")
    sound = plan.read_text(encoding="utf-8")
    plan.write_text(sound.replace("goal = 90", "goal = ninety"), encoding="utf-8")
    assert "is not valid TOML" in user.visit(user.app.page_of(plan, "advice"))
    user.follow("its text")
    user.press("Save the plan")
    assert "goal = ninety" in user.fault_beside(user.field("broken/plan.toml"))
    user.field("broken/plan.toml").fill(sound.replace("autumn * survival", "autumn * surviving"))
    assert "surviving" in user.press("Save the plan")
    user.follow("Your table")
    updated = plan.with_name("monitoring.csv").read_bytes() + b"2027,70,2.8,,\n"
    user.field("In place of").set_input_files({"name": "new.csv", "mimeType": "text/csv", "buffer": updated})
    assert "1 new row, 0 changed" in user.press("Update")


def test_a_text_that_outlives_a_reload_does_not_undo_a_later_change_unasked(user):
    plan = user.app.starter("overtaken")
    text = plan.read_text(encoding="utf-8")
    user.visit(user.app.page_of(plan, "text"))
    user.field("overtaken/plan.toml").fill(f"{text}# My note")
    with user.page.expect_navigation():
        plan.write_text(text.replace("goal = 90", "goal = 95"), encoding="utf-8")
        user.page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")
    assert "has changed meanwhile" in user.press("Save the plan")
    assert "goal = 95" in plan.read_text(encoding="utf-8")
    assert user.field("overtaken/plan.toml").input_value().endswith("# My note")


@pytest.mark.slow
def test_an_areas_goal_is_changed_in_a_copy_of_the_users_file(user):
    plan = user.app.starter("areas")
    table = pd.read_csv(plan.with_name("monitoring.csv"))
    pd.concat([table.assign(lake=name) for name in "AB"]).to_csv(plan.with_name("monitoring.csv"), index=False)
    own = b"lake,goal\r\nA,90\r\nB,80\r\n"
    plan.with_name("areas.csv").write_bytes(own)
    plan.write_bytes(plan.read_bytes() + b'\n[areas]\ncolumn = "lake"\nparameters = "areas.csv"\n')
    assert "In place of areas.csv" in user.visit(user.app.page_of(plan, "table"))
    user.follow("Goals and priors")
    user.field("B. ").fill("85")
    assert "0 new rows, 1 changed" in user.press("Change the plan")
    assert ahm.load_plan(plan).area_values.by_area["B"].numbers == {"goal": 85}
    assert plan.with_name("areas.csv").read_bytes() == own
