"""A process that does one task after another, and keeps its analyses between them. It can be stopped at any time."""

import contextlib
import multiprocessing
import os
import signal
import threading
import time
import traceback
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from multiprocessing import connection
from pathlib import Path
from typing import Any

import psutil

from ahm.support import cluster
from ahm.support.errors import InputError, ResultWarning
from ahm.support.garbage import collect_garbage_seldom, leaving_no_garbage
from ahm.support.progress import Progress, reporting_to
from ahm.web.faults import Fault, shown

BREAKDOWN = "Something went wrong inside ahm ({}). That is no fault of yours. The window that runs ahm has the details."
_SECONDS_BETWEEN_NEWS = 0.1


@dataclass(frozen=True)
class Outcome:
    """The `facts` that a page shows, as JSON has them, and any `files` to download; or else the `faults`."""

    facts: dict[str, Any] = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)


Task = Callable[..., Outcome]
"""It is called with a `Progress` and its own arguments, in the folder of its inputs."""


class Worker:
    def __init__(self) -> None:
        # As on Windows. A fork of a server with threads is not safe.
        context = multiprocessing.get_context("spawn")
        self._pipe, other_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(other_end,))
        self._process.start()
        other_end.close()

    @property
    def is_alive(self) -> bool:
        return self._process.is_alive()

    def run(self, task: Task, arguments: tuple[Any, ...], place: Path, progress: Progress) -> Outcome:
        with contextlib.suppress(EOFError, OSError):
            self._pipe.send((task, arguments, place))
            while self._pipe in connection.wait([self._pipe, self._process.sentinel]):
                news = self._pipe.recv()
                if isinstance(news, Outcome):
                    return news
                progress(*news)
        return Outcome(faults=shown([cluster.DEAD_WORKER]))

    def stop(self) -> None:
        if not self.is_alive:
            # Its number may have gone to another program since.
            return
        with contextlib.suppress(psutil.Error):
            process = psutil.Process(self._process.pid)
            # So that it starts no helper while those that it has are listed.
            process.suspend()
            _stop_helpers_of(process)
        self._process.kill()
        self._process.join()


def _stop_helpers_of(process: psutil.Process) -> None:
    for helper in process.children(recursive=True):
        with contextlib.suppress(psutil.Error):
            # Not killed outright, so that the one which keeps track of their locks can still free them.
            helper.terminate()


def _serve(pipe: connection.Connection) -> None:
    # Ctrl-C is the server's to answer.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    warnings.simplefilter("ignore", ResultWarning)
    collect_garbage_seldom()
    # The helpers start among a user's files, and must import none of those.
    os.environ["PYTHONSAFEPATH"] = "1"
    # The locks that a cancelled helper leaves are freed, and are no news to a user.
    os.environ["PYTHONWARNINGS"] = "ignore:resource_tracker"
    threading.Thread(target=_end_with_the_server, daemon=True).start()
    with contextlib.suppress(EOFError, OSError):
        while True:
            task, arguments, place = pipe.recv()
            pipe.send(_outcome_of(task, arguments, place, _Reporter(pipe)))


def _end_with_the_server() -> None:
    server = multiprocessing.parent_process()
    assert server
    server.join()
    _stop_helpers_of(psutil.Process())
    os._exit(0)


class _Reporter:
    def __init__(self, pipe: connection.Connection) -> None:
        self._pipe = pipe
        self._stage = ""
        self._time = 0.0

    def __call__(self, stage: str, done: int, total: int) -> None:
        if stage != self._stage or time.monotonic() > self._time + _SECONDS_BETWEEN_NEWS:
            self._pipe.send((stage, done, total))
            self._stage = stage
            self._time = time.monotonic()


def _outcome_of(task: Task, arguments: tuple[Any, ...], place: Path, progress: Progress) -> Outcome:
    try:
        # Messages then name the files as the terminal does, beside the plan.
        with contextlib.chdir(place), reporting_to(progress):
            return leaving_no_garbage(lambda: task(progress, *arguments))
    except InputError as error:
        return Outcome(faults=shown(error.faults))
    except MemoryError:
        return Outcome(faults=shown(["The machine ran out of memory. Close other programs, and try again."]))
    except Exception as error:
        return breakdown(error)


def breakdown(error: Exception) -> Outcome:
    """For a fault of ahm's own. Its details go to the window that runs ahm."""
    traceback.print_exception(error)
    return Outcome(faults=shown([BREAKDOWN.format(type(error).__name__)]))
