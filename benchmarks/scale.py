"""How time and memory grow, and how long whole commands take."""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from ahm.optimize.problem import Problem
from benchmarks import problems
from benchmarks.measure import measured, own_process, print_header, print_row

SIZES = {
    "Mallard": lambda: problems.mallard(),
    "Mallard × 10": lambda: problems.mallard(0.07, 0.17),
    "Mallard × 100": lambda: problems.mallard(0.025, 0.0465),
    "Mallard, a million": lambda: problems.mallard(0.007, 0.01875),
    "Four age classes": lambda: problems.age_classes(20),
}


def _solve(size):
    problem, building, built_peak = measured(lambda: Problem(*SIZES[size]()))
    solution, solving, peak = measured(lambda: problem.solve(problem.process()))
    if not solution.converged:
        raise SystemExit(f"{size}: did not converge")
    states = problem.space.size
    return states, building, solving, 1e6 * (building + solving) / states, max(built_peak, peak)


def growth():
    print_header("Plan", "States", "Build s", "Solve s", "µs a state", "Peak MB")
    for size in SIZES:
        with own_process() as home:
            print_row(size, *home.submit(_solve, size).result())


def _run(command):
    """Seconds, and the peak megabytes of the largest process."""
    import resource

    arguments = [word.replace("policies", str(problems.POLICIES)) for word in command.split()]
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        subprocess.run([Path(sys.executable).with_name("ahm"), *arguments], check=True, capture_output=True, cwd=folder)
    return time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024


def commands():
    print_header("ahm …", "Seconds", "Peak MB")
    for command, repeats in {
        "--help": 7,
        "recommend policies/mallard.toml": 7,
        "report policies/mallard.toml --out r.html": 3,
        "report policies/goose.toml --out r.html": 1,
        "simulate policies/mallard-2012.toml --runs 1000 --years 100": 3,
        "simulate policies/mallard-2012.toml --runs 1000 --years 100 --workers 1": 3,
        "policy policies/mallard-2012.toml --active --discount 0.98": 1,
        "policy policies/mallard.toml --active --discount 0.98": 1,
    }.items():
        with own_process() as home:
            seconds, megabytes = zip(*(home.submit(_run, command).result() for _ in range(repeats)), strict=True)
        print_row(f"`{command}`", statistics.median(seconds), max(megabytes))
