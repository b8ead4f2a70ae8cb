"""How long whole commands take. Each is timed in turn with a plain import, which stands for the machine's speed."""

import os
import resource
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import ahm
from benchmarks.measure import own_process, print_header, print_row
from tests.browsing import LYNX_TABLE
from tests.plans import ELK, GOOSE, LEARNING_MALLARD, LYNX, MALLARD, MALLARD_2012, THRESHOLD, command

_PLANS = {
    "lynx": LYNX,
    "mallard": LEARNING_MALLARD,
    "mallard-fixed": MALLARD,
    "mallard-2012": MALLARD_2012,
    "goose": GOOSE,
    "elk": ELK,
    "threshold": THRESHOLD,
}
IMPORT = [sys.executable, "-c", "import numpy, pandas, scipy.sparse"]
# Each command, and the times that it is run.
_COMMANDS = {
    "recommend mallard-fixed": 9,
    "simulate mallard-fixed": 9,
    "report mallard-fixed --out r.html": 9,
    "fit mallard-fixed": 1,
    "harvest yield mallard-fixed": 1,
    "recommend lynx": 5,
    "report lynx --out r.html": 3,
    "recommend mallard": 5,
    "report mallard --out r.html": 3,
    "report goose --out r.html": 1,
    "simulate mallard-2012 --runs 1000 --years 100": 1,
    "simulate threshold --state animals=700 --runs 1000 --years 140": 1,
    "policy mallard-2012 --active --discount 0.98": 1,
    "policy mallard --active --discount 0.98": 1,
}
_REPORTS_OF_FIRST_PLANS = {"goal": 3, "range": 1, "lag": 1}
_OF_A_HERD = {"recommend elk": 3, "report elk --out r.html": 1}
_SHARED = [
    "assess mallard",
    'tune threshold --state animals=700 --rule "max(0, estimate_animals - keep)" --vary keep=300:900 --runs 100 '
    "--years 20",
    "surveys threshold --state animals=700 --precisions 0.1,0.35 --intervals 1,3 --runs 100 --years 30",
]


def _run(arguments):
    """Seconds, the peak megabytes of the largest process, and what was printed."""
    # A user's copy is compiled when it is installed.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        done = subprocess.run(arguments, check=True, capture_output=True, cwd=folder, env=environment)
        seconds = time.perf_counter() - start
    return seconds, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024, done.stdout


def _arguments(line):
    return command(*(_PLANS.get(word, word) for word in shlex.split(line)))


def first_plan(name, folder):
    """For the tutorial's lynx: with its goal, with a range, or with the last kill on record, which gives it a lag."""
    table = Path(folder, "lynx.csv")
    table.write_text(LYNX_TABLE.replace("2021,67,", "2021,67,15") if name == "lag" else LYNX_TABLE, encoding="utf-8")
    goal = "60-70" if name == "range" else 65
    return ahm.init(folder, data=table, species="lynx", goal=goal, counted=0.44, hunt="before-breeding").plan


def of_first_plans():
    lines = {}
    with tempfile.TemporaryDirectory() as folder:
        for name, reports in _REPORTS_OF_FIRST_PLANS.items():
            Path(folder, name).mkdir()
            _PLANS[name] = first_plan(name, Path(folder, name))
            lines |= {f"recommend {name}": 3, f"report {name} --out r.html": reports}
        _time(lines)


def commands():
    _time(_COMMANDS)


def of_a_herd():
    _time(_OF_A_HERD)


def _time(lines):
    print_header("ahm …", "Seconds", "Times the import", "Peak MB")
    for line, repeats in lines.items():
        with own_process() as home:
            turns = [IMPORT, *[_arguments(line), IMPORT] * repeats]
            seconds, megabytes, _ = zip(*home.map(_run, turns), strict=True)
        own = statistics.median(seconds[1::2])
        print_row(f"`{line}`", own, own / statistics.median(seconds[::2]), max(megabytes))


def cores():
    print_header("ahm …", "One core, s", "Every core, s")
    for line in _SHARED:
        alone, shared = (_run(_arguments(f"{line} --json {option}")) for option in ("--workers 1", ""))
        if alone[2] != shared[2]:
            raise SystemExit(f"{line}: the numbers depend on the workers")
        print_row(f"`{line.split()[0]}`", alone[0], shared[0])
