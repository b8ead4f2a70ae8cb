"""No command destroys what it didn't write."""

import json
import os
import re
import shutil
import stat
from pathlib import Path

import pytest

import ahm
from ahm.reporting.documents.exports import kept_from_export
from tests.plans import CASES, ROOT, run

QUICK = ("--runs", 2, "--years", 3)
needs_links = pytest.mark.skipif(os.name == "nt", reason="links and modes are not for every user on Windows")


@pytest.fixture
def herd(tmp_path):
    ahm.init(tmp_path)
    return tmp_path


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def export(folder, *more):
    return run("report", "plan.toml", "--out", "r.html", "--export", *QUICK, *more, cwd=folder)


@pytest.mark.parametrize("way", ["nodir/../", "./nodir/deeper/../../", "nodir/../nodir/../"])
@pytest.mark.parametrize(
    "line",
    [
        "recommend plan.toml --csv {}monitoring.csv",
        "assess plan.toml --draws-out {}plan.toml",
        "report plan.toml --out {}plan.toml",
        "simulate plan.toml --monitoring {}monitoring.csv",
        "init {}",
        "recommend plan.toml --csv new.html --report {}new.html",
    ],
)
def test_no_way_round_leads_over_a_file(herd, line, way):
    before = contents(herd)
    done = run(*line.format(way).split(), cwd=herd)
    assert done.returncode == 2 and contents(herd) == before and not (herd / "nodir").exists()
    assert any(words in done.stderr for words in ("is an input", "already exists", "two outputs"))


@needs_links
def test_a_link_stays_and_its_file_keeps_its_mode(herd):
    (herd / "shared.csv").write_bytes(b"old")
    (herd / "shared.csv").chmod(0o640)
    (herd / "link.csv").symlink_to("shared.csv")
    (herd / "input.csv").symlink_to("monitoring.csv")
    (herd / "loop.csv").symlink_to("loop.csv")
    assert run("weights", "plan.toml", "--csv", "link.csv", cwd=herd).returncode == 0
    assert (herd / "link.csv").is_symlink() and (herd / "shared.csv").read_bytes().startswith(b"year,")
    assert stat.S_IMODE((herd / "shared.csv").stat().st_mode) == 0o640
    assert "is an input" in run("weights", "plan.toml", "--csv", "input.csv", cwd=herd).stderr
    assert "not an ordinary file" in run("weights", "plan.toml", "--csv", "loop.csv", cwd=herd).stderr


def test_a_simulated_table_replaces_only_another(herd):
    def simulate(name, seed=1):
        return run("simulate", "plan.toml", *QUICK, "--seed", seed, "--monitoring", name, cwd=herd)

    (herd / "run.csv").touch()
    assert simulate("run.csv").returncode == simulate("run.csv", seed=2).returncode == 0
    simulated = (herd / "run.csv").read_bytes()
    assert b"seed 2" in simulated
    for real in (b"year,population\n2020,55\n", simulated + b"2031,61,closed,\n", b"2020,55", b"\xff\xfe\x00"):
        (herd / "real.csv").write_bytes(real)
        assert "real.csv: is not a simulated table" in simulate("real.csv").stderr
        assert (herd / "real.csv").read_bytes() == real


@pytest.mark.slow
def test_an_export_touches_only_what_an_export_wrote(herd, undrawn):
    folder = herd / "r-files"
    folder.mkdir()
    own = {folder / name: b"mine" for name in ("assessment.csv", "my notes.csv")}
    for path, content in own.items():
        path.write_bytes(content)
    assert export(herd).returncode == 0 and (folder / "decisions.csv").exists()
    own[folder / "scores.csv"] = b"edited"
    (folder / "scores.csv").write_bytes(b"edited")

    before = contents(herd)
    assert "scores.csv: is not as an export left it" in export(herd).stderr and contents(herd) == before

    plan = (herd / "plan.toml").read_text(encoding="utf-8")
    (herd / "plan.toml").write_text(plan.replace("monitoring = ", "# "), encoding="utf-8")
    assert export(herd).returncode == 0 and not (folder / "decisions.csv").exists()
    assert contents(folder).items() >= own.items()


@pytest.mark.slow
def test_an_export_by_an_older_release_is_replaced_but_not_what_was_added_to_it(herd, undrawn):
    folder = herd / "r-files"
    export(herd)
    results = json.loads((folder / "results.json").read_bytes())
    del results["exported"]
    (folder / "assessment.csv").write_bytes(b"mine")
    (folder / "results.json").write_text(json.dumps(results), encoding="utf-8")
    assert export(herd, "--seed", 2).returncode == 0 and (folder / "assessment.csv").read_bytes() == b"mine"


def test_an_export_guards_the_name_of_every_picture():
    sources = [file.read_text(encoding="utf-8") for file in (ROOT / "ahm" / "reporting" / "documents").glob("*.py")]
    pictures = set(re.findall(r'Picture\(\s*"(\w+)"', "".join(sources)))
    assert "standing" in pictures
    assert pictures <= {path.stem for path in kept_from_export(Path("r.html"), []) if path.suffix == ".png"}


def test_results_of_the_users_own_are_found_before_the_work_starts(herd, monkeypatch):
    (herd / "r-files").mkdir()
    (herd / "r-files" / "results.json").write_bytes(b"[1, 2]")
    monkeypatch.setattr("ahm.api.report.situate", None)
    assert "results.json: is not as an export left it" in export(herd).stderr


@pytest.mark.slow
@needs_links
def test_a_plan_points_to_its_table_by_the_way_that_the_user_knows(tmp_path):
    """A link stands for a mapped drive, whose folders have other names on the server."""
    (tmp_path / "server" / "deep" / "data").mkdir(parents=True)
    (tmp_path / "z").mkdir()
    (tmp_path / "z" / "data").symlink_to(tmp_path / "server" / "deep" / "data")
    table = shutil.copy(CASES / "first-plan" / "slow-breeder" / "counts.csv", tmp_path / "z" / "data")
    plan = Path(ahm.init(tmp_path / "z" / "herd", data=table).plan)
    assert 'file = "../data/counts.csv"' in plan.read_text(encoding="utf-8")

    # Out of a linked folder, ".." is not where it seems.
    beside = shutil.copy(table, tmp_path / "z")
    plan = Path(ahm.init(tmp_path / "z" / "data" / "herd", data=beside).plan)
    assert 'file = "../../../../z/counts.csv"' in plan.read_text(encoding="utf-8")
