"""Record a release: its public interface, and its answers to the commands in its folder.

With that release installed, run `python tests/releases/freeze.py tests/releases/COMMIT`.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import runpy
import shlex
import shutil
import sys
import tempfile
import warnings
from pathlib import Path
from unittest import mock

import typer

import ahm
from ahm.cli.main import command_line

_KEPT_ROWS = 12


def describe_call(call):
    def default(parameter):
        return (
            "a function"
            if callable(parameter.default) and parameter.default is not parameter.empty
            else repr(parameter.default)
        )

    return [[p.name, p.kind.name, default(p)] for p in inspect.signature(call).parameters.values()]


def interface():
    named = {name: getattr(ahm, name) for name in ahm.__all__}
    named |= {f"figures.{name}": getattr(ahm.figures, name) for name in ahm.figures.__all__}
    calls = {name: describe_call(each) for name, each in named.items() if not isinstance(each, type)}
    classes = {}
    for name, each in named.items():
        if isinstance(each, type):
            members = [field.name for field in dataclasses.fields(each)] if dataclasses.is_dataclass(each) else []
            # A plan's attributes are not public.
            classes[name] = sorted(m for m in {*members, *dir(each)} if not m.startswith("_") and name != "Plan")
    calls["Simulation.monitoring"] = describe_call(ahm.Simulation.monitoring)
    return {
        "calls": calls,
        "classes": classes,
        "commands": dict(commands(typer.main.get_command(command_line()), "ahm")),
    }


def commands(command, name):
    """Each command's options by flag, and its arguments by place."""
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    options = {f"argument {arguments.index(p)}": [p.required] for p in arguments}
    for p in command.params:
        for flag in [*p.opts, *p.secondary_opts] if p not in arguments else []:
            options[flag] = [p.required, p.multiple, p.is_flag, repr(p.default)]
    yield name, options
    for word, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{name} {word}")


def output_of(line, folder):
    """What a command prints, run in a copy of the release's folder."""
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(shutil.copytree(folder, Path(scratch) / "copy")):
        printed = io.StringIO()
        with (
            mock.patch("sys.argv", ["ahm", *shlex.split(line)]),
            contextlib.redirect_stdout(printed),
            warnings.catch_warnings(),
        ):
            try:
                runpy.run_module("ahm", run_name="__main__")
            except SystemExit as stop:
                assert not stop.code, line
        return printed.getvalue()


def thinned(value):
    """A long table as its length and a spread of its rows."""
    if isinstance(value, list) and len(value) > _KEPT_ROWS:
        places = sorted({(len(value) - 1) * step // (_KEPT_ROWS - 1) for step in range(_KEPT_ROWS)})
        return {"rows": len(value), **{str(place): thinned(value[place]) for place in places}}
    if isinstance(value, list):
        return [thinned(item) for item in value]
    if isinstance(value, dict):
        return {key: thinned(item) for key, item in value.items()}
    return float(f"{value:.9g}") if isinstance(value, float) else value


def answer(line, folder):
    return thinned(json.loads(output_of(f"{line} --json", folder)))


if __name__ == "__main__":
    release = Path(sys.argv[1]).resolve()
    answers = {
        line: answer(line, release) for line in (release / "commands.txt").read_text(encoding="utf-8").splitlines()
    }
    for file, content in (("interface.json", interface()), ("answers.json", answers)):
        lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in content.items()]
        (release / file).write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
