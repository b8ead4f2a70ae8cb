"""Tasks on this process, on other cores or on a Dask cluster. A task's numbers never depend on where it ran."""

import contextlib
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, as_completed
from typing import Any, TypeVar

from ahm import limits
from ahm.errors import InputError
from ahm.results import Progress
from ahm.threads import one_thread

_Answer = TypeVar("_Answer")


@contextlib.contextmanager
def open_pool(workers: int | None, scheduler: str | None, tasks: int, worthwhile: bool) -> Iterator[Executor | None]:
    """None stands for this process. By default every core is used, if the work is `worthwhile` beside their start."""
    if workers is not None:
        limits.require_between("workers", workers, 1, limits.WORKERS)
    if scheduler:
        with _dask_client(scheduler) as client:
            yield client.get_executor(pure=False)
        return
    import loky

    count = min(tasks, workers or (loky.cpu_count() if worthwhile else 1))
    if count <= 1:
        yield None
        return
    pool = loky.ProcessPoolExecutor(count, initializer=_start_worker)
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


def _start_worker() -> None:
    """Ctrl-C is the main process's to answer."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _dask_client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('scheduler: needs Dask; install it with pip install "dask[distributed]"') from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"scheduler: no Dask scheduler answers at {address} ({error})") from None
    try:
        client.wait_for_workers(1, timeout=60)
    except TimeoutError:
        client.close()
        raise InputError(f"scheduler: the scheduler at {address} has had no worker for a minute") from None
    return client


def _on_one_thread(task: Callable[[], _Answer]) -> _Answer:
    with one_thread():
        return task()


@contextlib.contextmanager
def _interrupts_held() -> Iterator[None]:
    """Workers started meanwhile inherit the hold, so Ctrl-C during their imports prints no traceback."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    # Starting this helper lifts any hold, so it must not wait for the first worker.
    resource_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def run_all(
    pool: Executor | None, tasks: Sequence[Callable[[], _Answer]], stage: str, progress: Progress
) -> list[_Answer]:
    """The answers, in the order of the tasks."""
    progress(stage, 0, len(tasks))
    if pool is None:
        answers = []
        for task in tasks:
            answers.append(_on_one_thread(task))
            progress(stage, len(answers), len(tasks))
        return answers
    try:
        with _interrupts_held():
            futures = [pool.submit(_on_one_thread, task) for task in tasks]
        for done, future in enumerate(as_completed(futures), 1):
            future.result()
            progress(stage, done, len(tasks))
    except Exception as error:
        # Dask is optional, so its exception is known by name.
        if not isinstance(error, BrokenExecutor) and type(error).__name__ != "KilledWorker":
            raise
        raise InputError(
            "workers: a worker process died before it finished, most often for want of memory. Use fewer workers, "
            "or 1 to work in this process."
        ) from None
    return [future.result() for future in futures]
