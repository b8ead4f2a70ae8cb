"""The `ahm` command."""

import contextlib
import gc
import os
import sys
import warnings
from typing import Annotated

import typer

import ahm
from ahm.cli import deciding, estimating, simulating
from ahm.cli.terminal import tell
from ahm.errors import InputError, ResultWarning

_MOST_FAULTS = 50

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
app.registered_commands += [*deciding.commands.registered_commands, *simulating.commands.registered_commands]
app.command()(estimating.fit)
app.add_typer(estimating.harvest, name="harvest")
app.add_typer(estimating.estimate, name="estimate")


def _version(asked: bool) -> None:
    if asked:
        print(f"ahm {ahm.__version__}")
        raise typer.Exit


@app.callback()
def main(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Adaptive harvest management: from counts and rival models to this year's hunting regulation.

    To start, run `ahm init FOLDER`.
    """


def run() -> None:
    # Importing the scientific libraries makes many objects and no garbage.
    gc.set_threshold(200_000)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Results carry their own warnings, and the commands print those.
    warnings.simplefilter("ignore", ResultWarning)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        try:
            app(prog_name="ahm")
        finally:
            sys.stdout.flush()
        return
    except InputError as error:
        faults = list(error.faults)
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
