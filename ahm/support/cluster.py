"""Tasks on a Dask cluster, which may lose its workers or close while they run. Dask is optional."""

import contextlib
import functools
import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any

from ahm.support.errors import InputError, keyword_fault
from ahm.support.notices import Notice

DEAD_WORKER = Notice(
    "dead_worker",
    "workers",
    "a worker process died before it finished, most often for want of memory. Use fewer workers, or 1 to work in this "
    "process.",
)
# Seconds to wait for a first worker, and for another in place of the last.
_FIRST_WAIT = 60
_LATER_WAIT = 30


@contextlib.contextmanager
def connected(address: str) -> Iterator[Any]:
    """A client of the scheduler, once that has a worker."""
    try:
        from distributed import Client
    except ImportError:
        raise keyword_fault("scheduler", 'needs Dask; install it with pip install "dask[distributed]"') from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise keyword_fault("scheduler", f"no Dask scheduler answers at {address} ({error})") from None
    try:
        _wait_for_a_worker(client, _FIRST_WAIT)
        yield client
    finally:
        _close(client)


def _close(client: Any) -> None:
    """A client that is trying to reconnect logs a traceback when it is told to stop."""
    log = logging.getLogger("distributed.client")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        with contextlib.suppress(OSError):
            client.close()
    finally:
        log.setLevel(level)


def answers_of(client: Any, tasks: Sequence[Callable[[], Any]], tell: Callable[..., None]) -> list[Any]:
    """In the order of the tasks. `tell` is given how many have ended, and any reason for a wait."""
    from distributed import KilledWorker

    with _still_open(client):
        outcomes = [client.submit(task, pure=False) for task in tasks]
    answers: list[Any] = []
    for outcome in outcomes:
        _wait_for(client, outcome, functools.partial(tell, len(answers)))
        with _still_open(client):
            error = outcome.exception() if outcome.status == "error" else None
            answers.append(None if error else outcome.result())
        if isinstance(error, KilledWorker):
            raise InputError(DEAD_WORKER)
        if error:
            raise error
        tell(len(answers))
    return answers


def _wait_for(client: Any, outcome: Any, tell: Callable[[str], None]) -> None:
    """Dask itself would wait for ever on a cluster that has lost its workers."""
    ended = threading.Event()
    outcome.add_done_callback(lambda _: ended.set())
    while not ended.wait(timeout=1):
        if not _has_a_worker(client):
            tell("Waiting for the cluster to get a worker")
            _wait_for_a_worker(client, _LATER_WAIT)


def _has_a_worker(client: Any) -> bool:
    with _still_open(client):
        return bool(client.nthreads())


def _wait_for_a_worker(client: Any, seconds: float) -> None:
    deadline = time.monotonic() + seconds
    while not _has_a_worker(client):
        if time.monotonic() > deadline:
            raise keyword_fault(
                "scheduler",
                f"the cluster has had no worker for {seconds:g} seconds. Start one, or leave this option "
                "out to work on this machine",
            )
        time.sleep(0.2)


@contextlib.contextmanager
def _still_open(client: Any) -> Iterator[None]:
    """Dask has many ways of failing once its scheduler has gone."""
    closed = keyword_fault("scheduler", "it closed, or could no longer be reached, before the work was done")
    if client.status != "running":
        raise closed
    try:
        yield
    except Exception as error:
        if isinstance(error, OSError | CancelledError) or client.status != "running":
            raise closed from None
        raise
