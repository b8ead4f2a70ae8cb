import contextlib
import os
import signal
import subprocess
import sys

import pandas as pd
import pytest
from pytest import approx

import ahm
from tests.plans import MALLARD, MALLARD_2012, ROOT, STARTER, WEIGHTS_2012, command, run, run_json


def test_recommend_speaks_to_a_manager():
    done = run("recommend", MALLARD)
    text = " ".join(done.stdout.split())
    for words in ("for 2026: restrictive", "30 days, 3 ducks", "5.86 million birds", "95% interval", "partial 35%"):
        assert words in text
    assert done.stderr.startswith('Warning: "Next year equals this year"') and done.stderr.count("Warning") == 1


def test_json_keys_and_shared_options(tmp_path):
    pd.read_csv(MALLARD.with_suffix(".csv")).head(3).to_csv(tmp_path / "short.csv", index=False)
    options = ["--data", tmp_path / "short.csv", "--set", "goal=5", "--state", "mallards=6.1", "--weights", "prior"]
    result = run_json("recommend", MALLARD, *options)
    assert (result["year"], result["state"], result["regulation"]) == (
        1997,
        {"mallards": 6.1, "ponds": 5.061},
        "liberal",
    )
    assert result["weights"]["partial/weak"] == 0.125
    assert [row["shortfall"] for row in result["alternatives"]][::3] == [None, 0]
    assert run_json("weights", MALLARD_2012)["weights"]["2010"]["additive/weak"] == approx(0.512, abs=5e-4)


def test_policy_json_and_csv(tmp_path):
    result = run_json("policy", MALLARD_2012, "--weights", WEIGHTS_2012, "--csv", tmp_path / "policy.csv")
    assert result["converged"] and result["error_bound"] < 1e-8
    assert result["average_reward"] == approx(0.870, abs=0.001)
    table = pd.read_csv(tmp_path / "policy.csv")
    assert (list(table), len(table)) == (["mallards", "ponds", "regulation", "value"], 1136)


def test_simulate_json_and_files(tmp_path, undrawn):
    files = ["--csv", tmp_path / "paths.csv", "--monitoring", tmp_path / "run.csv", "--report", tmp_path / "r.html"]
    strategies = ["--strategy", "known", "--strategy", "always:closed"]
    result = run_json(
        "simulate", STARTER, *strategies, "--truth", "partial", "--runs", 3, "--years", 4, "--seed", 7, *files
    )
    assert result["seed"] == 7
    assert {"strategy", "truth", "mean_reward", "mean_reward_se", "final_weights"} <= set(result["results"][1])
    assert len(pd.read_csv(tmp_path / "paths.csv")) == 2 * 3 * 5
    assert run_json("recommend", STARTER, "--data", tmp_path / "run.csv")["year"] == 2030
    assert "Always closed" in (tmp_path / "r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["recommend", "absent.toml"], "absent.toml: no such file"),
        (["recommend", MALLARD, "--year", 1990], "runs from 1995 to 2026"),
        (["recommend", MALLARD, "--state", "malards=5"], "did you mean 'mallards'"),
        (["policy", MALLARD, "--set", "gaol=5"], "did you mean 'goal'"),
        (["policy", MALLARD, "--active"], "needs a discount or a horizon"),
        (["simulate", MALLARD, "--strategy", "pasive"], "did you mean 'passive'"),
        (["simulate", MALLARD, "--runs", 0], "--runs: must be between"),
        (["recommend", MALLARD, "--report", "advice.xlsx"], "advice.xlsx: a report must end in .html or .docx"),
        (["report", MALLARD, "--out", "advice.xlsx"], "advice.xlsx: a report must end in .html or .docx"),
        (["init", "folder", "--example", "gose"], "did you mean 'goose'"),
    ],
)
def test_bad_input_exits_2_with_a_message(arguments, words, tmp_path):
    done = run(*arguments, "--json", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr and "Traceback" not in done.stderr


def test_init_never_overwrites(tmp_path):
    (tmp_path / "monitoring.csv").write_text("mine", encoding="utf-8")
    with pytest.raises(ahm.InputError, match="already exists"):
        ahm.init(tmp_path)
    assert [(path.name, path.read_text(encoding="utf-8")) for path in tmp_path.iterdir()] == [
        ("monitoring.csv", "mine")
    ]


@pytest.mark.parametrize("example", ["lynx", "mallard", "mallard-2012", "goose", "season-dates"])
def test_every_example_can_be_copied_and_read(tmp_path, example):
    assert repr(ahm.Analysis(ahm.init(tmp_path, example=example).plan)) == repr(
        ahm.Analysis(ROOT / "policies" / f"{example}.toml")
    )


def test_help_imports_no_scientific_library():
    probe = "import sys, ahm.cli.main; print({'numpy', 'pandas', 'scipy', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", probe], encoding="utf-8").strip() == "set()"


@pytest.mark.parametrize("options", [[], ["--json"]])
def test_a_recommendation_does_not_wait_for_matplotlib(options):
    program, *arguments = command("recommend", MALLARD_2012, *options)
    done = subprocess.run([program, "-X", "importtime", *arguments], capture_output=True, encoding="utf-8", check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert imported & {"numpy", "matplotlib"} == {"numpy"}


def test_every_public_name_resolves_and_warnings_reach_python():
    assert all(callable(getattr(ahm, name)) for name in ahm.__all__)
    with pytest.warns(ahm.ResultWarning, match="survey is missing"):
        ahm.recommend(MALLARD, year=2021)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
@pytest.mark.parametrize("workers", [1, 2])
def test_a_terminal_shows_progress_and_ctrl_c_ends_cleanly(workers):
    ours, theirs = os.openpty()
    arguments = command(
        "simulate", STARTER, "--strategy", "fixed", "--years", 20_000, "--runs", 40, "--workers", workers
    )
    process = subprocess.Popen(
        arguments,
        stdout=theirs,
        stderr=theirs,
        start_new_session=True,
        env=os.environ | {"TERM": "xterm"},
        # A job in the background passes on its deafness to Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(theirs)
    screen = b""
    while screen.count(b"%") < 6:
        screen += os.read(ours, 4096)
    os.killpg(process.pid, signal.SIGINT)
    # Reading ends when the last process that holds the terminal, workers included, has gone.
    with contextlib.suppress(OSError):
        while chunk := os.read(ours, 4096):
            screen += chunk
    assert process.wait() == 130
    assert b"Traceback" not in screen and b"leaked" not in screen
