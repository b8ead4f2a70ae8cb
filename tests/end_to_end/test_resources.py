"""Time and memory follow the work asked for, and a lack of anything ends in one line."""

import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import ahm
from ahm.optimize.problem import Problem
from tests.plans import CASES, MALLARD, STARTER, command, from_file, herd, run, run_process

only_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full and a limit on memory")


@pytest.fixture
def solves(monkeypatch):
    calls, solve = [], Problem.solve
    monkeypatch.setattr(Problem, "solve", lambda *given, **named: calls.append(1) or solve(*given, **named))
    return calls


@pytest.mark.slow
def test_a_short_simulation_of_256_models_solves_each_at_most_once(solves):
    folder = CASES / "simulate-256-models"
    plan = from_file(folder / "plan.toml", {"monitoring": pd.read_csv(folder / "counts.csv").head(3)})
    assert ahm.simulate(plan, runs=4, years=2, workers=1).results["mean_reward"][0] > 0
    assert len(solves) < 256 + 30


def test_only_the_weights_that_runs_visit_are_solved(solves):
    assert ahm.simulate(MALLARD, runs=4, years=2, workers=1).results["weight_steps"][0] == 4
    assert len(solves) < 60


def assert_one_line(done, words):
    errors = [line for line in done.stderr.splitlines() if not line.startswith("Warning")]
    assert done.returncode == 2 and len(errors) == 1 and words in errors[0]


@only_linux
@pytest.mark.parametrize("options", [[], ["--json"], ["--help"]])
def test_a_full_disk(options):
    with Path("/dev/full").open("w", encoding="utf-8") as full:
        done = subprocess.run(
            command("weights", STARTER, *options), stdout=full, stderr=subprocess.PIPE, encoding="utf-8"
        )
    assert_one_line(done, "No space left")


@only_linux
def test_lack_of_memory():
    import resource

    plan = CASES / "tracebacks-and-width" / "lag1000.toml"
    limit = lambda: resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))  # noqa: E731
    assert_one_line(
        run_process("recommend", plan, "--state", "N=700", "--current", "h=0.1", preexec_fn=limit), "memory"
    )


def test_a_dead_worker():
    with pytest.raises(ahm.InputError, match="a worker process died"):
        ahm.simulate(herd(), strategies=lambda counts, weights: os._exit(9), runs=20, years=1, workers=2)


@pytest.mark.parametrize("width", [40, 60])
def test_tables_fit_the_screen(width, monkeypatch):
    strategies = [part for name in ("passive", "known", "always:liberal") for part in ("--strategy", name)]
    monkeypatch.setenv("COLUMNS", str(width))
    done = run("simulate", STARTER, "--runs", 20, "--years", 5, *strategies)
    assert max(map(len, done.stdout.splitlines())) <= width and "liberal" in done.stdout
