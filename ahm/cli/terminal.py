"""Progress and messages, which go to standard error."""

import contextlib
import shutil
import sys
import textwrap
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ahm.support.phrases import WIDEST_PROSE, safe_for_terminal

if TYPE_CHECKING:
    from ahm.support.progress import Progress


def tell(message: str) -> None:
    if sys.stderr.isatty():
        width = min(shutil.get_terminal_size().columns, WIDEST_PROSE)
        message = textwrap.fill(message, width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)
    print(safe_for_terminal(message), file=sys.stderr)


@contextlib.contextmanager
def progress_bar(after_questions: bool = False) -> Iterator["Progress"]:
    """A bar would draw over questions, so one that comes `after_questions` waits for the first news of work."""
    from ahm.support.progress import no_progress

    if not sys.stderr.isatty():
        yield no_progress
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
    )
    bar = progress.Progress(*columns, console=Console(stderr=True), transient=True)
    task = bar.add_task("Working", total=None)

    def update(stage: str, done: int, total: int) -> None:
        bar.start()
        bar.update(task, description=safe_for_terminal(stage), completed=done, total=total)

    try:
        if not after_questions:
            bar.start()
        yield update
    finally:
        if bar.live.is_started:
            bar.stop()


def is_attended() -> bool:
    return bool(sys.stdin and sys.stdin.isatty() and sys.stderr.isatty())


def ask(question: str, choices: list[str], default: str | None) -> str:
    """One of the choices, by its number; or any other text. Enter takes the default."""
    print(file=sys.stderr)
    tell(question)
    for number, choice in enumerate(choices, 1):
        tell(f"  {number}. {choice}" + (" (Enter)" if choice == default else ""))
    while True:
        print(f"[{default}] > " if default and not choices else "> ", end="", file=sys.stderr, flush=True)
        line = sys.stdin.readline()
        if not line and default is None:
            raise KeyboardInterrupt
        answer = line.strip()
        if answer.isdecimal() and 1 <= int(answer) <= len(choices):
            return choices[int(answer) - 1]
        if answer or default is not None:
            return answer or str(default)
