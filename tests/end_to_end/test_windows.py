"""What is different on Windows, simulated: code pages, line ends, backslashes and locked files."""

import io
import json
import os
import sys
from pathlib import Path
from types import SimpleNamespace

import matplotlib.font_manager
import pytest

import ahm
from ahm.api import report
from ahm.reporting.documents.files import write_files
from ahm.reporting.figures import fonts
from ahm.reporting.text.blocks import TextTable
from ahm.reporting.text.screen import plain_console, print_blocks
from tests.plans import STARTER, herd, run, run_process, warned

QUICK = {"runs": 4, "years": 3}


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.slow
def test_redirected_output_keeps_its_letters_and_notepads_files_are_read(tmp_path):
    plan = STARTER.read_text(encoding="utf-8").replace("My population", "Łoś, лось, 驼鹿")
    (tmp_path / "plan.toml").write_text(plan, encoding="utf-8-sig", newline="\r\n")
    table = STARTER.with_name("monitoring.csv").read_text(encoding="utf-8")
    (tmp_path / "monitoring.csv").write_text(table, encoding="utf-16", newline="\r\n")
    done = run_process("weights", tmp_path / "plan.toml", env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert done.stdout == run_process("weights", STARTER).stdout.replace("My population", "Łoś, лось, 驼鹿")


@pytest.mark.parametrize("path", [r"data\totals.csv", r"data\new.csv", r"data\birds.csv", r"C:\Users\me\deer.csv"])
def test_a_backslash_in_a_plan_gets_a_hint(tmp_path, path):
    plan = STARTER.read_text(encoding="utf-8").replace("monitoring.csv", path)
    (tmp_path / "plan.toml").write_text(plan, encoding="utf-8")
    with pytest.raises(ahm.InputError, match="with / in place of each backslash"):
        ahm.weights(tmp_path / "plan.toml")


def test_a_hint_quotes_what_powershell_would_split():
    assert '--state "young=' in run("recommend", STARTER.parents[3] / "policies" / "goose.toml").stderr


def test_a_file_open_in_excel_is_found_before_the_work_starts(tmp_path, monkeypatch, undrawn):
    ahm.report(STARTER, tmp_path / "report.html", export=True, **QUICK)
    opening = Path.open

    def as_on_windows(path, mode="r", *given, **named):
        if path.name == "weights.csv" and "+" in mode:
            raise PermissionError(13, "Permission denied")
        return opening(path, mode, *given, **named)

    monkeypatch.setattr(Path, "open", as_on_windows)
    monkeypatch.setattr(report, "situate", None)
    with pytest.raises(ahm.InputError, match=r"weights\.csv: is open in another program.*Close it"):
        ahm.report(STARTER, tmp_path / "report.html", export=True)


def test_a_file_opened_meanwhile_leaves_all_as_it_was(tmp_path, monkeypatch):
    for name in ("a", "b", "stale"):
        (tmp_path / name).write_bytes(b"old")
    before, moving = contents(tmp_path), Path.replace

    def as_on_windows(path, target):
        if path.name == "b":
            raise PermissionError(13, "Permission denied")
        return moving(path, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.raises(ahm.InputError, match="b: is open in another program"):
        write_files({tmp_path / name: b"new" for name in ("new", "a", "b")}, {}, stale=[tmp_path / "stale"])
    assert contents(tmp_path) == before


def test_an_export_tells_no_folder(tmp_path, undrawn):
    folder = tmp_path / ("Åse Ødegård" if os.name == "nt" else "Åse\\Ødegård")
    plan, exports = ahm.init(folder).plan, tmp_path / "report-files"
    result = ahm.report(plan, tmp_path / "report.html", export=True, **QUICK)
    assert warned(result, "degård") and "degård" not in result.html
    assert "degård" not in str(json.loads((exports / "results.json").read_bytes()))


def test_a_label_in_another_script_is_drawn_or_warned_of():
    # Matplotlib brings a font for mathematics that has this letter, and none for one that is not yet assigned.
    drawn, lost = (ahm.figures.policy(ahm.policy(herd({"labels.n": label}))) for label in ("の", "\u0378"))
    fallback = drawn.axes[0].xaxis.label.get_fontfamily()[-1]
    assert ord("の") in matplotlib.font_manager.get_font(matplotlib.font_manager.findfont(fallback)).get_charmap()
    assert (len(fonts.font_warnings([drawn])), len(fonts.font_warnings([lost]))) == (0, 1)


def test_a_star_is_not_turned_into_the_names_of_files(tmp_path, monkeypatch):
    """Typer asks `os.name`, which can't be changed for the whole of Python."""
    (tmp_path / "deer.csv").write_text("density,survival\n1,0.8\n2,0.7\n3,*\n4,0.5\n5,0.45\n", encoding="utf-8")
    for name, module in list(sys.modules.items()):
        if name in ("typer.core", "click.core"):
            monkeypatch.setattr(module, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    done = run("estimate", "density", "deer.csv", "--missing", "*", cwd=tmp_path)
    assert "'*' is not a number" not in done.stderr and "row 4, column 'survival': is empty" in done.stderr


@pytest.mark.parametrize("width", range(20, 50))
def test_an_old_console_cuts_no_number(width):
    table = TextTable("", ["Quota", "A", "B", "C"], [["quota 1,000", "1,234,567", "7,654,321", "9,999,999"]])
    lines = io.StringIO()
    print_blocks([table, table], plain_console(file=lines, width=width, legacy_windows=True))
    assert [lines.getvalue().count(number) for number in table.rows[0][1:]] == [2, 2, 2]
