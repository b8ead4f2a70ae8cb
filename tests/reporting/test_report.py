import csv
import html
import json
import re
import zipfile

import docx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ahm
from ahm.reporting.documents.files import write_files
from tests.plans import (
    GOOSE,
    LYNX,
    MALLARD,
    MALLARD_2012,
    SEASON_DATES,
    STARTER,
    THRESHOLD,
    counts,
    from_file,
    herd,
    pests_with_learning,
    run,
    run_process,
)
from tests.wording import prose

QUICK = {"runs": 4, "years": 3}
SCRIPT = "<script>window.ran = 1</script>"
HOSTILE = herd(
    {
        "name": SCRIPT,
        "states.n.unit": r"$\frac$ and $",
        "hypotheses.effect": {"<img src=x>$^$": {"survival": "1 - rate"}, "=1+1": {"survival": "1"}},
        "regulations": {"=1+1": {"rate": 0.1, "description": f"</script>{SCRIPT}"}, "_$a_b_c$": {"rate": 0.2}},
        "monitoring": counts([50, 55, 52], "=1+1"),
    }
)
COARSE_GOOSE = from_file(
    GOOSE, {"states.young.grid.step": 10, "states.adults.grid.step": 8, "regulations.quota.levels.step": 10}
)
LAST_COUNTS = pd.read_csv(MALLARD.with_suffix(".csv")).tail(2)
RAIN = {"grid": {"from": 1, "to": 9, "step": 2}, "next": "2 + rain / 2", "error": {"lognormal": {"sd": 0.4}}}


@pytest.fixture
def advice_alone(undrawn, monkeypatch):
    """A report without the long parts that a look-up doesn't read."""
    for part in ("replay_of", "information_of", "_simulation", "_surveys"):
        monkeypatch.setattr(f"ahm.api.findings.{part}", lambda *_, **__: None)


def opened(browser, path):
    page, troubles = browser.new_page(viewport={"width": 375, "height": 800}), []
    page.on("console", lambda message: troubles.append(message.text))
    page.on("pageerror", lambda error: troubles.append(str(error)))
    page.on("request", lambda request: request.url.startswith(("data:", path.as_uri())) or troubles.append(request.url))
    page.goto(path.as_uri())
    return page, troubles


@pytest.mark.slow
@pytest.mark.parametrize(
    "plan",
    [
        from_file(MALLARD, {"monitoring": LAST_COUNTS}),
        from_file(MALLARD_2012, {"decision_lag": 1, "monitoring": None}),
        COARSE_GOOSE,
        from_file(SEASON_DATES),
        herd(
            {
                "states.rain": RAIN,
                "equations.growth": "rain / 10",
                "states.n.next": lambda n, growth, survival: n * (1 + growth * (1 - n / 100)) * survival,
            }
        ),
    ],
)
def test_the_look_up_gives_what_recommend_does(browser, advice_alone, tmp_path, plan):
    held, plan = ahm.Analysis(plan), ahm.load_plan(plan)
    ahm.report(held, tmp_path / "report.html", **QUICK)
    page, troubles = opened(browser, tmp_path / "report.html")
    current = "moderate" if plan.decision_lag else None
    if current:
        page.select_option("select", index=2)

    def state_at(share):
        return {
            s.name: float(s.first_grid[0] + np.ptp(s.first_grid) * (share if s in plan.driven_states else 0.37))
            for s in plan.states
        }

    def looked_up(share):
        for name, value in state_at(share).items():
            page.fill(f"input[name={name}]", repr(value))
        return page.get_attribute("#lookup-answer", "data-regulation")

    # The sharpest test is on either side of a boundary.
    low, high, highest = 0.02, 0.6, looked_up(0.6)
    for _ in range(16):
        low, high = (low, (low + high) / 2) if looked_up((low + high) / 2) == highest else ((low + high) / 2, high)
    assert looked_up(low) != looked_up(high)
    for share in (0.02, low, high):
        assert looked_up(share) == ahm.recommend(held, state=state_at(share), current=current).regulation
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    assert troubles == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("plan", "start", "column", "tried"),
    [
        (LYNX, {"year": 2012}, "family_groups", (50, 72.3, 79.6)),
        (THRESHOLD, {"state": "animals=700"}, "animals", (300, 700, 1130)),
    ],
)
def test_the_look_up_allows_for_counting_error_and_limits(browser, advice_alone, tmp_path, plan, start, column, tried):
    plan, answers = ahm.Analysis(plan), []
    ahm.report(plan, tmp_path / "report.html", **start, **QUICK)
    page, troubles = opened(browser, tmp_path / "report.html")
    for count in tried:
        page.fill(f"input[name={column}]", str(count))
        answers.append(page.get_attribute("#lookup-answer", "data-regulation"))
        assert answers[-1] == ahm.recommend(plan, **start | {"state": {column: count}}).regulation
    assert len(set(answers)) == 3 and troubles == []


def test_an_active_reports_look_up_reads_the_grid_and_says_so(browser, undrawn, tmp_path):
    options = {"state": "level=1", "weights": "slow=0.6", "active": True, "weight_steps": 100}
    result = ahm.report(pests_with_learning(), tmp_path / "report.html", **options, **QUICK)
    page, troubles = opened(browser, tmp_path / "report.html")
    assert page.get_attribute("#lookup-answer", "data-regulation") == result.recommendation.regulation == "wait"
    assert "nearest grid point" in page.inner_text("form")
    assert troubles == []


def test_users_text_does_nothing_in_the_page(browser, tmp_path):
    ahm.report(HOSTILE, tmp_path / "report.html", **QUICK)
    page, troubles = opened(browser, tmp_path / "report.html")
    assert page.inner_text("h1") == SCRIPT
    assert page.evaluate("window.ran") is None
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0 && image.alt.length > 20)")
    assert troubles == []


@pytest.mark.slow
def test_users_text_stays_text_in_exports(tmp_path):
    ahm.report(HOSTILE, tmp_path / "report.html", export=True, **QUICK)
    folder = tmp_path / "report-files"
    cells = {
        cell
        for path in folder.glob("*.csv")
        for row in csv.reader(path.read_text(encoding="utf-8").splitlines())
        for cell in row
    }
    assert "'=1+1" in cells and not any(cell.startswith("=") for cell in cells)
    assert r"$\frac$ and $" in (folder / "counts.svg").read_text(encoding="utf-8")
    assert "_$a_b_c$".replace("_", " ").strip() in (folder / "policy.svg").read_text(encoding="utf-8")
    assert json.loads((folder / "results.json").read_text(encoding="utf-8"))["recommendation"]["year"] == 2002
    assert (folder / "policy.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_the_same_inputs_give_the_same_bytes_from_any_folder(tmp_path):
    made = []
    # Another process hashes text differently, and so would show any order that is left to a set.
    for name, runner in (("first", run), ("second", run_process)):
        plan, folder = ahm.init(tmp_path / name).plan, tmp_path / name
        done = runner("report", plan, "--out", folder / "r.html", "--export", "--runs", 4, "--years", 3, "--year", 2016)
        assert done.returncode == 0
        made.append({path.name: path.read_bytes() for path in folder.rglob("*.*")})
    assert len(made[0]) > 20
    assert made[0] == made[1]


@pytest.mark.parametrize("target", ["plan.toml", "monitoring.csv", "link.html"])
def test_an_input_is_never_overwritten(tmp_path, target):
    plan = ahm.load_plan(ahm.init(tmp_path).plan, data=pd.read_csv(STARTER.with_name("monitoring.csv")))
    (tmp_path / "link.html").hardlink_to(tmp_path / "plan.toml")
    before = (tmp_path / target).read_bytes()
    with pytest.raises(ahm.InputError, match="is an input"):
        ahm.report(plan, tmp_path / target)
    assert (tmp_path / target).read_bytes() == before


def test_a_failed_write_leaves_the_old_files(tmp_path):
    (tmp_path / "old.html").write_text("old", encoding="utf-8")
    with pytest.raises(ahm.InputError, match="can't be written"):
        write_files({tmp_path / "old.html": b"new", tmp_path / "old.html" / "inside.csv": b"new"}, {})
    assert [(path.name, path.read_text(encoding="utf-8")) for path in tmp_path.iterdir()] == [("old.html", "old")]


@pytest.mark.parametrize(
    ("plan", "state"),
    [
        (COARSE_GOOSE, "young=14,adults=74,warm_days=8"),
        (
            herd(
                {
                    "hypotheses": None,
                    "equations.survival": "1 - rate",
                    "regulations": {"only": {"rate": 0.1}},
                    "monitoring": counts([50], None),
                }
            ),
            None,
        ),
        (
            herd(
                {
                    "regulations": {"rate": {"levels": {"from": 0, "to": 0.39, "step": 0.01}}},
                    "monitoring": counts([50, None, 60], None, rate=0.123),
                }
            ),
            None,
        ),
    ],
)
def test_prose_reads_for_any_shape_of_plan(undrawn, plan, state):
    result = ahm.report(plan, state=state, **QUICK)
    assert "Recommended regulation" in prose(result.html)
    assert not re.search(r"\d\.\d{9}|\w_\w|\bnan\b|\bNone\b", prose(result.html))
    assert not any("left out" in warning for warning in result.warnings)


def test_the_first_page_stands_alone_on_one_sheet(browser, monkeypatch, tmp_path):
    monkeypatch.setattr("ahm.api.findings.replay_of", lambda *_, **__: None)
    result = ahm.report(MALLARD, tmp_path / "report.html", **QUICK)
    page, _ = opened(browser, tmp_path / "report.html")
    front, advice = " ".join(page.inner_text(".front").split()), " ".join(str(result.recommendation).split())
    for words in (
        "for 2026: restrictive",
        "6.0 million birds (95% interval 4.3 to 8.4)",
        "the count has fallen from 6.55 to 5.86 million birds",
        "The new numbers move the advice from moderate to restrictive",
        "the 2026 count has no standard error",
        "slightly worse",
    ):
        assert words in front and words in advice
    assert not re.search(r"log score|average year's|\d\.\d{3}", front + advice)
    assert result.recommendation.since_last_year["at_its_numbers"] == ahm.recommend(MALLARD, year=2025).regulation
    # A letter sheet, less its margins, in pixels.
    page.set_viewport_size({"width": 695, "height": 935})
    page.emulate_media(media="print")
    assert page.locator(".front img").count() == 1 and page.locator(".front").bounding_box()["height"] < 935
    assert list(result.comparison.results["strategy"]) == ["always:liberal"]
    assert result.figures["policy"].axes[0].get_ylim()[1] < 12


def test_the_chance_of_being_below_the_goal():
    found = ahm.recommend(herd({"hypotheses.effect.half": None, "parameters.goal": 65}), state="n=60")
    exact = stats.lognorm(0.1, scale=72 * np.array([1, 0.9, 0.7])).cdf(65)
    assert list(found.alternatives["chance_below_goal"]) == pytest.approx(exact, abs=0.002)


@pytest.mark.slow
def test_the_word_file_has_the_same_report_in_words_own_parts(tmp_path):
    result = ahm.report(HOSTILE, tmp_path / "report.docx", **QUICK)
    word = docx.Document(tmp_path / "report.docx")
    styled = [(paragraph.style.name, paragraph.text) for paragraph in word.paragraphs]
    headings = [html.unescape(heading) for heading in re.findall("<h2>(.*)</h2>", result.html)]
    assert [text for style, text in styled if style == "Heading 1"] == headings and styled[0] == ("Title", SCRIPT)
    assert (len(word.tables), len(word.inline_shapes)) == (result.html.count("<table"), len(result.figures))
    assert sum(style == "Caption" for style, _ in styled) == len(word.tables) + len(word.inline_shapes)
    assert all(len(shape._inline.docPr.get("descr")) > 20 for shape in word.inline_shapes)
    assert all(part.date_time[0] == 2000 for part in zipfile.ZipFile(result.files[0]).infolist())


def test_a_brief_report_has_the_first_page_of_the_full_one_but_for_the_replay(undrawn):
    analysis = ahm.Analysis(STARTER)
    brief, full = ahm.report(analysis, brief=True), ahm.report(analysis, runs=2, years=2)
    assert (brief.simulation, brief.replay, brief.information, brief.surveys) == (None, None, None, None)
    of_brief, of_full = (each.html.split("<nav")[0] for each in (brief, full))
    assert of_brief == re.sub(r" The advice then would have been \w+\.", "", of_full) != of_full
