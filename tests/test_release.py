"""What worked with a release still does. tests/releases/freeze.py recorded it; never record it again."""

import json
import re
from pathlib import Path

import pytest
from pytest import approx

from tests.releases import freeze

RELEASE = Path(__file__).parent / "releases" / "b3eb187"
INTERFACE, ANSWERS = (
    json.loads((RELEASE / f"{name}.json").read_text(encoding="utf-8")) for name in ("interface", "answers")
)

# These keys must remain, and their values may differ.
NOT_PROMISED = r"\.(warnings|iterations|error_bound)$|^fit.plan_text"
CORRECTED = {
    r"forecasts\.\d+\.(predicted|lower|upper)$|\.coverage$": "the intervals were too narrow",
    r"\.(evpi|evpi_by_group\.\w+|value_uncertain)$": "the bound is tighter",
    r"^fit.*estimates\.\d+\.(lower|upper)$": "Wald's intervals were too narrow",
}
CORRECTED_FOR_ONE_COMMAND = {
    "recommend mallard.toml --year 2021": {
        r"alternatives\.\d+\.(value|shortfall|predicted|lower|upper)$": "a missed count's prediction was taken as exact"
    }
}


def differences(old, new, path):
    if re.search(NOT_PROMISED, path) or any(re.search(pattern, path) for pattern in CORRECTED):
        return
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        old, new = dict(enumerate(old)), dict(enumerate(new))
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            yield from differences(value, new[key], f"{path}.{key}") if key in new else [f"{path}.{key} is gone"]
    # The release's search for a maximum stopped about this near it.
    elif new != (
        approx(old, rel=2e-3 if path.startswith("fit") else 1e-6, abs=1e-6) if isinstance(old, float) else old
    ):
        yield f"{path} was {old!r}, and is {new!r}"


@pytest.mark.parametrize("line", ANSWERS)
def test_answers(line):
    found = differences(ANSWERS[line], freeze.answer(line, RELEASE), line.split()[0])
    corrected = CORRECTED_FOR_ONE_COMMAND.get(line, {})
    assert [text for text in found if not any(re.search(pattern, text.split()[0]) for pattern in corrected)] == []


def test_every_command_is_run():
    commands = {name.removeprefix("ahm ") for name in INTERFACE["commands"]} - {"ahm", "harvest", "estimate"}
    assert len(commands) == 20
    assert all(any(line.startswith(command) for line in ANSWERS) for command in commands)


def test_calls_keep_their_arguments():
    calls = freeze.interface()["calls"]
    for name, old in INTERFACE["calls"].items():
        positional = [parameter for parameter in old if parameter[1] == "POSITIONAL_OR_KEYWORD"]
        assert calls[name][: len(positional)] == positional, name
        assert all(parameter in calls[name] for parameter in old), name
        assert all("_empty" not in new[2] or new[1] == "VAR_KEYWORD" for new in calls[name] if new not in old), name


def test_results_keep_their_fields():
    classes = freeze.interface()["classes"]
    for name, members in INTERFACE["classes"].items():
        assert set(members) <= set(classes[name]), name


def test_commands_keep_their_options():
    commands = freeze.interface()["commands"]
    for name, options in INTERFACE["commands"].items():
        assert {flag: commands[name].get(flag) for flag in options} == options, name
        assert not any(option[0] for flag, option in commands[name].items() if flag not in options), name
