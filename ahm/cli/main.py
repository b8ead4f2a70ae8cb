"""The `ahm` command."""

import contextlib
import functools
import gc
import inspect
import os
import sys
import warnings
from collections.abc import Callable
from typing import Annotated, Any

import typer

import ahm
from ahm.cli.commands import APP, COMMANDS, GROUPS, Command
from ahm.cli.options import JSON, Option
from ahm.cli.terminal import tell
from ahm.support.errors import InputError, ResultWarning
from ahm.support.garbage import collect_garbage_seldom
from ahm.support.notices import Keyword

_MOST_FAULTS = 50


def _as_function(command: Command) -> Callable[..., None]:
    """Typer reads a command's options from a function's signature."""
    options = [*command.options, JSON]

    def function(**values: Any) -> None:
        try:
            _run(command, [(option, values[f"option_{number}"]) for number, option in enumerate(options)])
        except InputError as error:
            flags = {option.keyword: option.flag for option in options}
            as_flag = functools.partial(_as_flag, flags)
            raise InputError(*(fault.worded(flags, as_flag) for fault in error.faults)) from None

    parameters = [_parameter(f"option_{number}", option) for number, option in enumerate(options)]
    function.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return function


def _run(command: Command, given: list[tuple[Option, Any]]) -> None:
    # Imported here, so that help is instant.
    if command is APP:
        from ahm.cli.app import serve

        serve(*(value for _, value in given))
        return
    from ahm.cli.execution import run_command
    from ahm.support.workers import working_with

    # A command and its report share their helper processes.
    with working_with(None):
        run_command(command, given)


def _parameter(name: str, option: Option) -> inspect.Parameter:
    if option.flag.startswith("--"):
        info = typer.Option(option.default, option.flag, help=option.help, metavar=option.metavar)
    else:
        info = typer.Argument(option.default, help=option.help, metavar=option.flag, show_default=False)
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=info, annotation=option.kind)


def _as_flag(flags: dict[str, str], keyword: Keyword) -> str:
    """A keyword as it would be typed here. A flag that the command lacks is still named."""
    flag = flags.get(keyword.name, "--" + keyword.name.replace("_", "-"))
    if keyword.value is None or keyword.value is True:
        return flag
    value = str(keyword.value)
    if "," in value or " " in value:
        # PowerShell splits at a comma, and only double quotes mean the same in every shell.
        value = f'"{value}"'
    return f"{flag} {value}"


def command_line(commands: list[Command] = COMMANDS) -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(main)
    groups = {"": app} | {name: typer.Typer(no_args_is_help=True, help=text) for name, text in GROUPS.items()}
    for name in GROUPS:
        app.add_typer(groups[name], name=name)
    for command in commands:
        group, _, name = command.name.rpartition(" ")
        groups[group].command(name, help=command.help)(_as_function(command))
    return app


def _version(asked: bool) -> None:
    if asked:
        print(f"ahm {ahm.__version__}")
        raise typer.Exit


def main(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Adaptive harvest management: from counts and rival models to this year's hunting regulation.

    To start, run `ahm app` for a page in your browser, or `ahm init FOLDER`.
    """


def run_app() -> None:
    """The `ahm-app` program, which needs no arguments, and so can be double-clicked."""
    sys.argv.insert(1, APP.name)
    run()


def run() -> None:
    collect_garbage_seldom()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Results carry their own warnings, and the commands print those.
    warnings.simplefilter("ignore", ResultWarning)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # On Windows a file or a pipe would get the machine's code page, which lacks most letters.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
    try:
        try:
            # Setting up every command's options would add a tenth to a quick one.
            asked = [command for command in COMMANDS if [command.name.split()[0]] == sys.argv[1:2]]
            # On Windows, Typer would otherwise turn a * or a ? in any value into the names of files.
            command_line(asked or COMMANDS)(prog_name="ahm", windows_expand_args=False)
        finally:
            # Otherwise Python searches all of them for garbage on its way out.
            gc.freeze()
            sys.stdout.flush()
        return
    except InputError as error:
        faults: list[str] = list(error.faults)
    except MemoryError:
        faults = [
            "The machine ran out of memory. Use a larger `step` in a `grid` or in `levels`, fewer --runs or fewer "
            "--workers, or close other programs."
        ]
    except OSError as error:
        # What could not be written is still in the buffer, and Python would try it again on the way out.
        with contextlib.suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        faults = [f"{error.filename or 'The output'}: can't be written: {error.strerror or error}"]
    except KeyboardInterrupt:
        sys.exit(130)
    with contextlib.suppress(OSError):
        for fault in faults[:_MOST_FAULTS]:
            tell(f"Error: {fault}")
        if len(faults) > _MOST_FAULTS:
            tell(f"There are {len(faults) - _MOST_FAULTS:,} more faults.")
    sys.exit(2)
