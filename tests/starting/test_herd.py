"""What `init` makes of a table whose kill comes by sex."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ahm
from ahm.api.analysis import work_of
from ahm.science.scales import Link
from ahm.starting.herd.vital_rates import STUDIED
from ahm.support.arrays import as_columns
from tests.plans import ELK, ROOT, run, warned

TABLE = pd.DataFrame(
    {
        "Year": range(2019, 2026),
        "Post-hunt estimate": [5100, None, 5400, None, 5600, None, 5900],
        "Bulls": [410, 395, 430, 420, 445, 400, 460],
        "Cows": [300, 280, 310, 330, 290, 305, 320],
        "Calves": [30, 25, 31, 35, 28, 30, 33],
        "Bull/Cow ratio (per 100)": [22, 24, 21, None, 25, 23, 24],
    }
).assign(**{"Total harvest": lambda table: table["Bulls"] + table["Cows"] + table["Calves"]})
RATIO = "Bull/Cow ratio (per 100)"
RAW = TABLE.drop(columns=RATIO).assign(
    **{"Cows classified": 400, "Bulls classified": [88, 96, 84, 90, 100, 92, 96], "Calves classified": 180}
)
TAGS = TABLE.assign(**{"Bull tags": 4 * TABLE["Bulls"], "Cow tags": 2 * TABLE["Cows"]})
# With both goals, nothing is fitted.
GOALS = {"goal": "5000-6000", "goal_males": "20-25"}
BY_SEX = {"harvest_males": "Bulls", "harvest_females": "Cows", **GOALS}


def started(folder, table=TABLE, **options):
    result = ahm.init(folder, data=table, **BY_SEX | options)
    return result, work_of(result.plan)


def levers(plan):
    return [lever for family in plan.families for lever in family.levers]


def by_year(work, column):
    rows = {year.year: year.counts | year.measured for year in work.record.years}
    return {year: row[column] for year, row in rows.items() if column in row}


def a_year_on(plan, levels, **given):
    """The year's variables under the additive model, in an ordinary year, from 1,000 cows, 200 bulls and 400 calves."""
    rates = {"female_survival": 0.9, "male_survival": 0.8, "young_survival": 0.7, "young_rate": 0.5}
    values = {"females": 1000, "males": 200, "young": 400, "winter": 0, "crowding_effect": 0, **rates, **given}
    season = plan.regulations[0].with_inputs(levels)
    return plan.equations(plan.models[0], season).evaluate((*plan.next_names, "harvest"), as_columns(values))


def test_the_additive_model_is_that_of_white_and_lubow(tmp_path):
    _, work = started(tmp_path)
    year = a_year_on(work.plan, {"male_quota": 100, "female_quota": 50}, young_with_females=0.2)
    assert year["next_females"] == pytest.approx(0.9 * 1000 + 0.7 * 400 / 2 - 1.1 * 50)
    assert year["next_males"] == pytest.approx(0.8 * 200 + 0.7 * 400 / 2 - 1.1 * 100)
    assert year["next_young"] == pytest.approx(0.5 * 1040 - 1.1 * 10)
    assert year["harvest"] == pytest.approx(160)
    assert work.plan.model_names == ["additive", "compensatory", "partial", "logistic_theta"]


def test_plain_headings_are_taken_without_being_named(tmp_path):
    result, work = started(tmp_path, species="elk")
    assert levers(work.plan) == ["male_quota", "female_quota"]
    assert work.record.headings == {
        "year": "Year",
        "count": "Post-hunt estimate",
        "males_ratio": RATIO,
        "male_quota": "Bulls",
        "female_quota": "Cows",
        "young_shot": "Calves",
    }
    assert work.plan.ranges == {"herd": (5000, 6000), "males_per_100": (20, 25)}
    assert work.plan.labels.of("male_quota=400") == "bull quota 400"
    assert not result.warnings


def test_a_heading_like_a_kills_is_one_with_no_total_to_show_it(tmp_path):
    _, work = started(tmp_path, TABLE.drop(columns="Total harvest"), harvest_females=None)
    assert (work.record.headings["female_quota"], work.record.headings["young_shot"]) == ("Cows", "Calves")


def test_without_the_new_options_the_table_is_read_as_before_and_they_are_offered(tmp_path):
    result = ahm.init(tmp_path, data=TABLE, goal=5000)
    work = work_of(result.plan)
    assert (levers(work.plan), work.record.headings["quota"]) == (["quota"], "Total harvest")
    assert any("harvest-males" in note for note in result.assumptions)


@pytest.mark.parametrize(("reply", "expected"), [(0, ["male_quota", "female_quota"]), (None, ["quota"])])
def test_a_plan_by_sex_must_be_confirmed(tmp_path, reply, expected):
    asked = []

    def ask(question, choices, default):
        asked.append(question)
        if "by sex" in question and reply is not None:
            return choices[reply]
        return "20-25" if "males per 100" in question else default

    plan = ahm.load_plan(ahm.init(tmp_path, data=TABLE, goal="5000-6000", ask=ask).plan)
    assert levers(plan) == expected
    assert ("When are the males and females classified?" in asked) == (reply is not None)


@pytest.mark.parametrize(
    ("hunt", "classified_when", "years", "measured", "lag"),
    [
        # The years of the plan in which the count, the ratio and the kill of the row of 2025 are used.
        ("before-count", None, (2025, 2025, 2024), ("females", "males"), 0),
        ("before-count", "before-hunt", (2025, 2024, 2024), ("females", "autumn_males"), 0),
        ("after-breeding", None, (2025, 2026, 2025), ("spring_females", "males"), 0),
        ("after-breeding", "spring", (2025, 2025, 2025), ("spring_females", "spring_males"), 1),
        ("before-breeding", None, (2025, 2025, 2025), ("autumn_females", "autumn_males"), 1),
    ],
)
def test_each_survey_is_set_at_its_own_time_of_year(tmp_path, hunt, classified_when, years, measured, lag):
    _, work = started(tmp_path, hunt=hunt, classified_when=classified_when)
    plan = work.plan
    assert tuple(max(by_year(work, column)) for column in ("count", "males_ratio", "male_quota")) == years
    assert plan.shared["herd"].text.startswith(measured[0])
    assert plan.shared["males_per_100"].text.startswith(f"100 * {measured[1]} ")
    assert len(by_year(work, "males_ratio")) == 6
    # Whatever the timing, the advice is for the first hunt that is not on record.
    assert (plan.decision_lag, plan.season_after(work.record.years[-1].year) + plan.decision_lag) == (lag, 2026)


def test_the_survey_before_the_first_kill_is_used_and_earlier_ones_are_named(tmp_path):
    early = pd.DataFrame({"Year": [2017, 2018], "Post-hunt estimate": [4800, 5000]})
    result, work = started(tmp_path, pd.concat([early, TABLE]))
    assert min(by_year(work, "count").items()) == (2018, 5000)
    assert "The rows before 2018 are left out, because they lack the kill." in result.assumptions


def test_a_last_row_with_only_a_survey_before_its_hunt_is_the_one_to_advise_on(tmp_path):
    table = pd.concat([TABLE, pd.DataFrame({"Year": [2026], RATIO: [30]})])
    _, work = started(tmp_path, table, classified_when="before-hunt")
    last = work.record.years[-1]
    assert (last.counts, work.plan.season_after(last.year)) == ({"count": 5900, "males_ratio": 30}, 2026)


def test_raw_counts_become_ratios_after_regions_are_added_up(tmp_path):
    small = RAW.assign(Unit="b", **{"Cows classified": 100, "Bulls classified": 54, "Calves classified": 20})
    table = pd.concat([RAW.assign(Unit="a"), small])
    _, work = started(tmp_path, table, reading={"filter": {"Unit": ["a", "b"]}})
    assert work.record.years[-1].counts == {"count": 11800, "males_ratio": 30, "young_ratio": 40}
    assert by_year(work, "females_classified")[2025] == 500


def test_ratios_of_regions_are_not_added_up(tmp_path):
    table = pd.concat([TABLE.assign(Unit="a"), TABLE.assign(Unit="b", **{RATIO: 40})])
    with pytest.raises(ahm.InputError, match="differs between the regions"):
        started(tmp_path, table, reading={"filter": {"Unit": ["a", "b"]}})


def test_a_sample_with_no_females_or_no_males_does_not_stop_the_plan(tmp_path):
    table = RAW.copy()
    table.loc[1, "Cows classified"] = 0
    table.loc[2, "Bulls classified"] = 0
    result, work = started(tmp_path, table)
    assert 2020 not in by_year(work, "males_ratio") and warned(result, "gives no ratio")
    assert by_year(work, "males_ratio")[2021] == 0 and work.plan.survey("males_ratio").error.link is Link.IDENTITY


def test_a_small_sample_counts_for_less(tmp_path):
    _, work = started(tmp_path, TABLE.assign(Classified=[900, 900, 900, None, 900, 900, 30]))
    spread = work.plan.survey("males_ratio").spread
    few, many = (spread({"ratio_sd": 0.1, "classified": size}) for size in (30, 900))
    assert many < 0.25 < 0.8 < few


def test_other_units_are_converted_and_said(tmp_path):
    table = TABLE.assign(**{RATIO: TABLE[RATIO] / 100, "Cow survival": 94, "Calf survival": 0.7})
    result, work = started(tmp_path, table)
    counts = work.record.years[-1].counts
    assert counts == pytest.approx(
        {"count": 5900, "males_ratio": 24, "collared_female_survival": 0.94, "collared_young_survival": 0.7}
    )
    assert sum("is taken to be" in note for note in result.assumptions) == 2
    assert "winter" in work.plan.state_names


def test_a_last_season_with_its_kill_and_no_tags_is_not_advised_on(tmp_path):
    table = TAGS.assign(**{"Bull tags": TAGS["Bull tags"].where(TAGS["Year"] < 2025)})
    result, work = started(tmp_path, table, tags_males="Bull tags", hunt="before-breeding")
    assert work.plan.decision_lag == 1
    assert any("the one after it, 2026" in text for text in result.assumptions)


def test_tags_are_levers_only_when_that_is_asked_for(tmp_path):
    result, work = started(tmp_path / "quotas", TAGS)
    assert levers(work.plan) == ["male_quota", "female_quota"] and warned(result, "tags_males='Bull tags'")
    result, work = started(tmp_path / "tags", TAGS, tags_males="Bull tags")
    assert levers(work.plan) == ["male_tags", "female_tags"] and not result.warnings
    assert [work.plan.parameters[f"{sex}_success"] for sex in ("male", "female")] == pytest.approx([0.25, 0.5])


def test_tags_for_either_sex_and_a_kill_that_no_lever_controls(tmp_path):
    table = TAGS.assign(Any=100, Roads=[40, 50, 45, 60, 55, 50, 45])
    _, work = started(tmp_path, table, tags_females="Cow tags", tags_either="Any", harvest_other="Roads")
    assert levers(work.plan) == ["male_tags", "female_tags", "either_tags"]
    successes = {"male_success": 0.2, "female_success": 0.5, "either_success": 0.4, "either_males": 0.75}
    given = {**successes, "luck": 1, "young_with_females": 0}
    levels = {"male_tags": 100, "female_tags": 60, "either_tags": 50}
    unharmed, harmed = (a_year_on(work.plan, levels, other_kill=kill, **given) for kill in (0, 186))
    assert (unharmed["males_shot"], unharmed["females_shot"]) == pytest.approx((35, 35))
    lost = sum(unharmed[name] - harmed[name] for name in work.plan.next_names)
    assert lost == pytest.approx(186) and harmed["harvest"] == pytest.approx(70)


def test_success_that_has_shifted_or_is_impossible_is_said(tmp_path):
    table = TAGS.assign(**{"Bull tags": TAGS["Bull tags"] * [1, 1.02, 0.97, 1, 2.5, 2.5, 2.5], "Cow tags": 310})
    result, _ = started(tmp_path, table, tags_males="Bull tags")
    assert warned(result, "Success on 'Bull tags' was 10% in the last three seasons, and 25% before")
    assert warned(result, "More were killed than 'Cow tags' allows in 2022 and 2025")


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (TABLE, {"harvest": "Total harvest"}, "is for a plan with one lever"),
        (TABLE, {"harvest_young": "Cows"}, "'Cows' is already taken"),
        (TABLE, {"harvest_males": "Bucks"}, "there is no column 'Bucks'"),
        (TABLE, {"count": "Total harvest"}, "counts no living animals"),
        (TABLE, {"goal_males": "0.2-0.25"}, "write 0.25 males a female as 25"),
        (TABLE, {"classified_when": "June"}, "must be after-hunt, spring or before-hunt"),
        (TABLE, {"males_seen": 70}, "males_seen"),
        (TABLE, {"collars_when": "after-hunt"}, "no column was taken for"),
        (TABLE, {"classified_males": "Total harvest"}, "classified_females"),
        (TABLE.drop(columns=["Post-hunt estimate", RATIO]), {}, "neither a total nor males"),
        (TABLE.assign(Bulls=0, Cows=0), {}, "some kill above 0"),
        (TABLE.assign(Cows=[300, -1, 310, 330, 290, 305, 320]), {}, "row 3, column 'Cows': -1 is negative"),
        (TABLE.assign(**{"Cow survival": [0.9] * 6 + [93]}), {}, "row 8, column 'Cow survival': survival can't"),
        (RAW.assign(**{"Cows classified": [400] * 6 + [None]}), {}, "row 8, column 'Cows classified': is empty"),
    ],
)
def test_what_cannot_make_a_herds_plan_is_refused(tmp_path, table, options, words):
    with pytest.raises(ahm.InputError, match=words):
        started(tmp_path, table, **options)
    assert not list(tmp_path.iterdir())


def test_the_flags_and_the_example_are_one_plan(tmp_path):
    assert run("init", "given", "--example", "elk", cwd=tmp_path).returncode == 0
    flags = ["--tags-males", "Bull tags", "--species", "elk", "--goal", "4500-5500", "--goal-males", "24-30"]
    assert run("init", "given", "--from", "given/elk.csv", *flags, cwd=tmp_path).returncode == 0
    bundled, written = (tomllib.loads(Path(file).read_text("utf-8")) for file in (ELK, tmp_path / "given/plan.toml"))
    assert "made up" in bundled.pop("description")
    assert bundled | {"name": "given"} == written


def test_the_table_of_rates_is_that_of_the_code():
    lines = (ROOT / "docs" / "herds.md").read_text(encoding="utf-8").splitlines()
    rows = {cells[1].strip().lower(): cells[2:6] for line in lines if len(cells := line.split("|")) > 6}
    for kind, rates in STUDIED.items():
        listed = np.array(rows[kind], float)
        assert listed == pytest.approx(
            [rates.female_survival, rates.male_survival, rates.young_survival, 100 * rates.young]
        )
