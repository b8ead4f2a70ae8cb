"""The docs' commands and examples, run as written."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.plans import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), ROOT / "reports" / "README.md"]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def run_shell(script, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-ec", script], cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done


def test_the_readmes_first_command(tmp_path):
    shutil.copytree(ROOT / "policies", tmp_path / "policies")
    install, command = blocks(ROOT / "README.md", "sh")[0].split(" && ")
    assert install == "pip install ."
    assert "for 2022: quota 20" in run_shell(command, tmp_path).stdout
    assert 0 < (tmp_path / "lynx.html").stat().st_size < 3e6


def test_the_tutorial(tmp_path):
    page = ROOT / "docs" / "tutorial.md"
    first, *later = blocks(page, "sh")
    assert "marked as simulated" in run_shell(first, tmp_path).stderr
    (tmp_path / "my-herd" / "monitoring.csv").write_text(blocks(page, "csv")[0])
    assert "marked as simulated" not in run_shell("".join(later), tmp_path / "my-herd").stderr
    assert "population at 72 thousand animals" in (tmp_path / "my-herd" / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name)
def test_python_examples_run(page):
    done = subprocess.run(
        [sys.executable, "-c", "".join(blocks(page, "python"))], cwd=ROOT, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / (file or page.name)
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
