"""Plans and helpers that tests share."""

import contextlib
import copy
import gc
import io
import json
import subprocess
import sys
import tomllib
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

from ahm.cli import main

ROOT = Path(__file__).parent.parent
LYNX, LEARNING_MALLARD, MALLARD_2012, GOOSE, SEASON_DATES = (
    ROOT / "policies" / f"{name}.toml" for name in ("lynx", "mallard", "mallard-2012", "goose", "season-dates")
)
ELK = ROOT / "policies" / "elk.toml"
# The eight mallard models with exact counts and fixed parameters.
MALLARD = ROOT / "tests" / "releases" / "b3eb187" / "mallard.toml"
STARTER = ROOT / "ahm" / "plan" / "starter" / "plan.toml"
CASES = ROOT / "tests" / "cases"
THRESHOLD = CASES / "threshold.toml"
WEIGHTS_2012 = "additive=0.66,weak=0.94"
MODELS_2012 = ["additive/weak", "additive/strong", "compensatory/weak", "compensatory/strong"]

_HERD = {
    "parameters": {"r": 0.5, "capacity": 100, "goal": 50},
    "states": {
        "n": {
            "grid": {"from": 2, "to": 160, "step": 2},
            "next": "(n + logistic_growth(n, r, capacity)) * survival",
            "error": {"lognormal": {"sd": 0.1}},
        }
    },
    "equations": {"harvest": "n * rate"},
    "hypotheses": {"effect": {"full": {"survival": "1 - rate"}, "half": {"survival": "1 - rate / 2"}}},
    "regulations": {"closed": {"rate": 0}, "light": {"rate": 0.1}, "heavy": {"rate": 0.3}},
    "objective": {"maximize": "expected(harvest)"},
}


def changed(document, changes):
    """A copy with dotted keys set, or with None removed."""
    document = copy.deepcopy(document)
    for key, value in (changes or {}).items():
        *path, last = key.split(".")
        table = document
        for part in path:
            table = table.setdefault(part, {})
        if value is None:
            del table[last]
        else:
            table[last] = value
    return document


def herd(changes=None):
    return changed(_HERD, changes)


def from_file(path, changes=None):
    document = tomllib.loads(path.read_text(encoding="utf-8"))
    if "monitoring" in document:
        document["monitoring"] = path.parent / document["monitoring"]
    return changed(document, changes)


def counts(values, regulation="heavy", **columns):
    return pd.DataFrame({"year": 2000 + np.arange(len(values)), "n": values, "regulation": regulation, **columns})


def pests_with_learning():
    """Fackler's problem. One draw from ten equal chances picks the next level of infestation."""

    def following(rows):
        tops = np.round(10 * np.cumsum(rows, axis=1))
        by_level = [f"(draw >= {top[0]}) + (draw >= {top[1]})" for top in tops]
        return f"where(level == 0, {by_level[0]}, where(level == 1, {by_level[1]}, {by_level[2]}))"

    return {
        "states": {"level": {"grid": {"from": 0, "to": 2, "step": 1}, "next": "where(spray, treated, untreated)"}},
        "noise": {"draw": {"discrete": {"values": list(range(10)), "probabilities": [0.1] * 10}}},
        "equations": {"treated": following([[0.9, 0.1, 0], [0.8, 0.2, 0], [0.6, 0.4, 0]])},
        "hypotheses": {
            "spread": {
                "slow": {"untreated": following([[0.9, 0.1, 0], [0.6, 0.3, 0.1], [0, 0.5, 0.5]])},
                "fast": {"untreated": following([[0.5, 0.4, 0.1], [0, 0.5, 0.5], [0, 0, 1]])},
            }
        },
        "regulations": {"wait": {"spray": 0}, "treat": {"spray": 1}},
        "objective": {"maximize": "-10 * level - 10 * spray", "discount": 0.95},
    }


def command(*arguments):
    return [sys.executable, "-m", "ahm", *map(str, arguments)]


def run_process(*arguments, **options):
    return subprocess.run(
        command(*arguments), capture_output=True, encoding="utf-8", stdin=subprocess.DEVNULL, **options
    )


def run(*arguments, cwd="."):
    """The command line in this process, which spares each test the imports."""
    output, errors, code = io.StringIO(), io.StringIO(), 0
    with (
        mock.patch("sys.argv", ["ahm", *map(str, arguments)]),
        contextlib.chdir(cwd),
        contextlib.redirect_stdout(output),
        contextlib.redirect_stderr(errors),
        warnings.catch_warnings(),
    ):
        try:
            main.run()
        except SystemExit as stop:
            code = stop.code or 0
        finally:
            # The command expects its process to end. Here its garbage would be kept for good.
            gc.unfreeze()
    return subprocess.CompletedProcess(arguments, code, output.getvalue(), errors.getvalue())


def run_json(*arguments):
    done = run(*arguments, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def warned(result, words):
    return any(words in warning for warning in result.warnings)
