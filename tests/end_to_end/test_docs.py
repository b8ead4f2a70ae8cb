"""The docs' commands and examples, run as written."""

import json
import re
import shlex
import shutil
import subprocess
import sys
import tomllib

import docx
import numpy as np
import pandas as pd
import pytest
from markdown_it import MarkdownIt

import ahm
from ahm.starting.species import KINDS
from tests.browsing import LYNX_TABLE, TUTORIAL
from tests.plans import ROOT, run_process, warned
from tests.sample_report import SAMPLE
from tests.wording import assert_says, blocks, prose

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md")), ROOT / "reports" / "README.md"]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def text_of(page):
    return page.read_text(encoding="utf-8")


def run_line(line, folder):
    program, *arguments = shlex.split(line)
    done = run_process(*arguments, cwd=folder)
    assert (program, done.returncode) == ("ahm", 0), done.stderr
    return done.stdout + done.stderr


@pytest.mark.walkthrough
def test_the_readmes_first_command(tmp_path):
    shutil.copytree(ROOT / "policies", tmp_path / "policies")
    install, command = blocks(text_of(ROOT / "README.md"), "sh")[0][1].split(" && ")
    assert install == "pip install ."
    assert "for 2022: quota 20" in run_line(command, tmp_path)
    assert 0 < (tmp_path / "lynx.html").stat().st_size < 3e6


@pytest.mark.walkthrough
def test_the_tutorials_commands_give_the_output_that_it_shows(tmp_path):
    plan, said = tmp_path / "lynx" / "plan.toml", ""
    (tmp_path / "lynx.csv").write_text(LYNX_TABLE, encoding="utf-8", newline="\r\n")
    for language, block in blocks(TUTORIAL.partition("## The same from a terminal")[2]):
        if language == "toml":
            plan.write_text(re.sub(rf"(?m)^{block.split()[0]} .*\n", block, text_of(plan)), encoding="utf-8")
        elif language == "sh":
            # The report's futures are cut short here, to save time.
            lines = block.replace("report.docx", "report.docx --runs 20 --years 5").splitlines()
            said = "".join(run_line(line, tmp_path) for line in lines)
        else:
            assert_says(said, block)
    assert docx.Document(tmp_path / "report.docx").paragraphs[1].text in said


@pytest.mark.walkthrough
def test_the_herd_tutorial_gives_the_output_that_it_shows(tmp_path):
    said = ""
    for language, block in blocks(text_of(DOCS / "herd-tutorial.md")):
        if language == "sh":
            lines = block.replace("elk.docx", "elk.docx --runs 4 --years 2").splitlines()
            said = "".join(run_line(line, tmp_path) for line in lines)
        elif language == "csv":
            assert block in text_of(tmp_path / "elk" / "elk.csv")
        else:
            assert_says(said, block)
    assert docx.Document(tmp_path / "elk.docx").tables[0].cell(0, 3).text == "Proposal"


@pytest.mark.walkthrough
def test_the_example_of_many_areas_gives_the_output_that_it_shows(tmp_path):
    shutil.copytree(ROOT / "policies" / "areas", tmp_path, dirs_exist_ok=True)
    said = ""
    for language, block in blocks(text_of(DOCS / "areas.md")):
        if language == "sh":
            said = "".join(run_line(line, tmp_path) for line in block.splitlines())
        elif language == "csv":
            assert any(block in text_of(file) for file in tmp_path.glob("*.csv"))
        else:
            assert_says(said, block)
    assert len(docx.Document(tmp_path / "state.docx").tables[0].rows) == 6


@pytest.mark.walkthrough
def test_the_sample_report_is_what_the_code_now_writes():
    sample = text_of(SAMPLE)
    assert len(sample) < 3e6
    fresh = ahm.report(ROOT / "policies" / "mallard.toml").html
    assert_says(prose(fresh), prose(sample))
    assert len(prose(fresh).split()) == len(prose(sample).split())
    assert re.findall(r"\b[0-9a-f]{64}\b", fresh) == re.findall(r"\b[0-9a-f]{64}\b", sample)


@pytest.mark.parametrize(
    "change",
    [
        ("fallen", "risen"),
        ("68", "75"),
        ("2021", "2022"),
        ("2021", "2025"),
        ("a 20", "a 21"),
        ("a 20", "a 200"),
        ("a 20", "a 20.5"),
    ],
)
def test_other_words_years_regulations_or_numbers_are_noticed(change):
    copy = "It has fallen to 68. For 2021: quota 20"
    assert_says(copy.replace("68", "69") + ".", copy)
    with pytest.raises(AssertionError):
        assert_says(copy.replace(*change), copy)


def merged(base, change):
    """Sections are added to, and a line replaces the one of its name."""
    both = dict(base)
    for key, value in change.items():
        is_section = isinstance(value, dict) and key in base and key not in ("error", "initial", "growth")
        both[key] = merged(base[key], value) if is_section else value
    return both


@pytest.fixture
def recipe(tmp_path, monkeypatch):
    opening, *sections = text_of(DOCS / "recipes.md").split("\n## ")
    (_, base), (_, table) = blocks(opening)
    monkeypatch.chdir(tmp_path)
    by_title = {section.partition("\n")[0]: dict(blocks(section)) for section in sections}

    def followed(title):
        own = by_title.get(title, {})
        (tmp_path / "deer.csv").write_text(own.get("csv", table), encoding="utf-8")
        return merged(tomllib.loads(base), tomllib.loads(own.get("toml", "")))

    return followed


def quota(result):
    assert result.settled and not warned(result, "implausible")
    return float(result.regulation.partition("=")[2])


def test_the_recipe_for_an_index(recipe):
    plan = recipe("An index")
    assert ahm.assess(plan).parameters["sightability"]["median"] == pytest.approx(0.41, abs=0.02)
    del plan["states"]["deer"]["survey"]
    alone = ahm.recommend(ahm.load_plan(plan, data=pd.read_csv("deer.csv").drop(columns="deer")))
    assert alone.estimate["deer"]["upper"] > 1400 and 50 <= quota(alone) <= 250


def test_the_recipe_for_classes(recipe):
    plan = recipe("Age and sex classes")
    del plan["states"]["deer"], plan["parameters"]["capacity"], plan["parameters"]["growth"]
    found = ahm.recommend(plan)
    assert found.estimate["fawns"]["mean"] / found.estimate["autumn"]["mean"] == pytest.approx(0.285, abs=0.02)
    assert 100 <= quota(found) <= 250


@pytest.mark.slow
def test_the_recipe_for_ages_and_collars(recipe):
    plan = recipe("Ages of the animals shot, and collars")
    del plan["states"]["deer"], plan["parameters"]["capacity"], plan["parameters"]["growth"]
    analysis = ahm.Analysis(plan)
    found = ahm.recommend(analysis)
    assert found.reliable and not found.warnings
    assert 100 <= quota(found) <= 175
    # The table was made from a herd that ended at 940, with a survival of 0.88.
    assert 600 < found.estimate["autumn"]["lower"] < 940 < found.estimate["autumn"]["upper"] < 2000
    assert ahm.assess(analysis).parameters["survival"]["median"] == pytest.approx(0.88, abs=0.03)
    closed = ahm.simulate(analysis, strategies="always:quota=0", runs=5, years=2).trajectories
    assert closed["adults"].min() > 0


def test_the_recipe_for_kill_and_effort(recipe):
    plan = recipe("Kill and effort")
    del plan["states"]["deer"]["survey"], plan["regulations"]["quota"]
    found = ahm.recommend(plan)
    assert found.reliable and 1000 <= quota(found) <= 2400
    # The table was made from a herd that ended at 1,020.
    assert found.estimate["deer"]["lower"] < 1020 < found.estimate["deer"]["upper"]
    assert found.without_a_count["guess"] == "catchability"


def test_the_recipe_for_a_winter_index(recipe):
    plan = recipe("A winter index")
    analysis = ahm.Analysis(plan)
    # The table was made with a loss of 0.1.
    assert ahm.assess(analysis).parameters["winter_loss"]["median"] == pytest.approx(0.1, abs=0.03)
    assert 150 <= quota(ahm.recommend(analysis)) <= 250
    usual = ahm.forecast(analysis, "quota=150").forecasts["quota=150"][2030]["deer"]
    plan["covariates"]["winter"]["future"] = 2
    hard = ahm.forecast(plan, "quota=150").forecasts["quota=150"][2030]["deer"]
    assert hard["median"] < 0.7 * usual["median"]


def test_the_recipe_for_a_lag(recipe):
    found = ahm.recommend(recipe("A lag"), current="quota=175")
    assert found.season == 2026 and quota(found) <= quota(ahm.recommend(recipe("The base")))


def test_the_recipe_for_draws(recipe):
    draws = np.random.default_rng(0).normal([0.35, 1070], [0.04, 60], (2000, 2))
    pd.DataFrame(draws, columns=["r", "N[6]"]).to_csv("posterior.csv")
    assert 150 <= quota(ahm.recommend(recipe("Your own JAGS draws"))) <= 250


@pytest.mark.slow
def test_the_recipe_for_objectives(recipe):
    plan = recipe("Choosing an objective")
    formulas = re.findall(r'\| `"(.*)"` \|', text_of(DOCS / "recipes.md"))
    quotas = [quota(ahm.recommend(merged(plan, {"objective": {"maximize": formula}}))) for formula in formulas]
    assert len(quotas) == 4 and all(100 <= each <= 250 for each in quotas)


@pytest.mark.walkthrough
def test_the_teaching_notebook_runs():
    cells, names = json.loads(text_of(DOCS / "additive-and-compensatory.ipynb"))["cells"], {}
    for cell in cells:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    cautious, bold, _ = names["futures"].results["final_true_weight"]
    assert cautious < 0.5 < 0.8 < bold


@pytest.mark.walkthrough
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(text_of(page), "python")], ids=lambda page: page.name
)
def test_python_examples_run(page):
    code = "".join(block for _, block in blocks(text_of(page), "python"))
    options = ["-W", "ignore::EncodingWarning", "-c", code]
    done = subprocess.run([sys.executable, *options], cwd=ROOT, capture_output=True, encoding="utf-8", errors="replace")
    assert (done.returncode, done.stderr) == (0, "")


@each_page
def test_commands_mean_the_same_in_every_shell(page):
    text = text_of(page)
    lines = [line for _, block in blocks(text, "sh") for line in block.splitlines()]
    for line in [*lines, *re.findall(r"`((?:ahm|pip|python|--\w)[^`\n]*)`", text)]:
        if "write `;` in place of `&&`" in text:
            line = line.replace("&&", "")
        assert not set(re.sub(r'"[^"$%]*"', "", line)) & set("'&|;,$%()<>*\\"), line


@each_page
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / (file or page.name)
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@each_page
def test_tables_are_whole_and_no_machines_path_is_pasted(page):
    text = text_of(page)
    lines, tokens = text.splitlines(), MarkdownIt().enable("table").parse(text)
    tables = [lines[slice(*token.map)] for token in tokens if token.type == "table_open"]
    for table in tables:
        assert len({len(re.findall(r"(?<!\\)\|", line)) for line in table}) == 1, table[0]
    assert sum(map(len, tables)) == sum(line.startswith("|") for line in lines)
    assert not re.search(r"/(root|home|tmp|work|Users)/|site-packages", text)


def test_the_table_of_species_is_that_of_the_code():
    rows = re.findall(r"(?m)^\| ([\w ,-]+) \| (\d\.\d\d) \| (\d\.\d) \|", text_of(DOCS / "first-plan.md"))
    listed = {name: (float(growth), float(factor)) for names, growth, factor in rows for name in names.split(", ")}
    assert listed == {name: (kind.growth, round(np.exp(2 * kind.sd), 1)) for name, kind in KINDS.items()}
