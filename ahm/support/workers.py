"""Tasks on this process, on other cores or on a Dask cluster. A task's numbers never depend on where it ran.

By default this process works through the tasks itself, and helper processes join in once they have started. So work
that proves short never waits for them.
"""

import collections
import contextlib
import functools
import gc
import importlib
import os
import pickle
import queue
import shutil
import signal
import threading
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, TypeVar

from ahm.support import cluster, limits
from ahm.support.errors import InputError, ResultWarning
from ahm.support.threads import one_thread

if TYPE_CHECKING:
    from ahm.support.results import Progress

_Answer = TypeVar("_Answer")
Task = Callable[[], Any]
# A task's number, and its answer or else what it raised.
_Outcome = tuple[int, Any, BaseException | None]
# Importing the scientific libraries makes many objects and no garbage.
_OBJECTS_BETWEEN_COLLECTIONS = 200_000


class _TasksLostError(Exception):
    """Loky replaces a process whose memory has grown, and the new one has not been sent the tasks."""


class _Helper:
    """Another process, which imports a `module` while it waits for its first task."""

    def __init__(self, module: str) -> None:
        import loky

        # A helper grows because it holds the tasks, and that is no leak to tell a user of.
        warnings.filterwarnings("ignore", "A worker (was restarted|stopped) while", module="loky")
        self._earlier_threads = set(threading.enumerate())
        self.process = loky.ProcessPoolExecutor(1, initializer=_start_helper, env={"OPENBLAS_NUM_THREADS": "1"})
        with _interrupts_held():
            self.ready = self.process.submit(_import, module)

    def work_through(self, parcel: bytes, waiting: Iterator[int], outcomes: queue.SimpleQueue[_Outcome]) -> None:
        self.ready.exception()
        unsent: bytes | None = parcel
        for number in waiting:
            try:
                try:
                    answer = self.process.submit(_run_unpacked, unsent, number).result()
                except _TasksLostError:
                    answer = self.process.submit(_run_unpacked, parcel, number).result()
                outcomes.put((number, answer, None))
            except Exception as error:
                outcomes.put(
                    (number, None, InputError(cluster.DEAD_WORKER) if isinstance(error, BrokenExecutor) else error)
                )
                return
            unsent = None

    def stop(self) -> None:
        self.process.shutdown(kill_workers=_can_kill())
        # Loky's feeder thread frees the locks as it ends. If Python exits first, the user is warned of a leak.
        for thread in set(threading.enumerate()) - self._earlier_threads:
            if thread.name == "QueueFeederThread":
                thread.join(timeout=0.5)


def _can_kill() -> bool:
    """Loky needs psutil or pgrep for that, and hangs with neither. A helper must then finish its task."""
    from loky.backend import utils

    return os.name == "nt" or utils.psutil is not None or shutil.which("pgrep") is not None


class _Team:
    def __init__(self, workers: int | None, client: Any = None) -> None:
        self.workers, self.client, self.helpers = workers, client, list[_Helper]()

    def hire(self, tasks: int, is_long: bool, module: str) -> list[_Helper]:
        """The helpers for so many tasks. Unless `workers` are asked for, only long work starts new ones."""
        if self.workers is None and is_long:
            from loky import cpu_count

            wanted = min(tasks, cpu_count()) - 1
        else:
            wanted = min(tasks, self.workers or 0)
            wanted = wanted if wanted > 1 else 0
        while len(self.helpers) < wanted and not self.client:
            self.helpers.append(_Helper(module))
        return self.helpers[:wanted]


_team: ContextVar[_Team | None] = ContextVar("team", default=None)


@contextlib.contextmanager
def working_with(workers: int | None, scheduler: str | None = None) -> Iterator[None]:
    """Where the tasks inside are run. With neither given, that of an outer call still holds."""
    if workers is not None:
        limits.require_between("workers", workers, 1, limits.WORKERS)
    if _team.get() and workers is None and not scheduler:
        yield
        return
    with cluster.connected(scheduler) if scheduler else contextlib.nullcontext() as client:
        token = _team.set(team := _Team(workers, client))
        try:
            yield
        finally:
            _team.reset(token)
            # Last first, so that no helper waits for the threads of one that is still running.
            for helper in reversed(team.helpers):
                helper.stop()


def will_share(tasks: int, is_long: bool, module: str = "ahm.simulation.loop") -> bool:
    """Whether other processes will take part in so many tasks. They are started now, so it pays to ask early."""
    team = _team.get()
    return bool(team and (team.client or team.hire(tasks, is_long, module)))


def run_all(tasks: Sequence[Callable[[], _Answer]], is_long: bool, stage: str, progress: "Progress") -> list[_Answer]:
    """The answers, in the order of the tasks. Work `is_long` if it takes over a second or two in all."""
    team = _team.get()
    answers: dict[int, _Answer] = {}
    if team and team.client:
        alone = [functools.partial(_run_alone, task) for task in tasks]
        outcomes = cluster.outcomes_of(team.client, alone, lambda news: progress(news, len(answers), len(tasks)))
    elif team and (helpers := team.hire(len(tasks), is_long, "ahm.inference.sampling.model_set")):
        outcomes = _with_helpers(helpers, tasks, joins_in=team.workers is None)
    else:
        outcomes = (_run_here(number, task) for number, task in enumerate(tasks))
    progress(stage, 0, len(tasks))
    errors: dict[int, BaseException] = {}
    with contextlib.closing(outcomes):
        for number, answer, error in outcomes:
            answers[number] = answer
            errors |= {number: error} if error else {}
            # The first task's error is the one raised, whichever came first in time.
            if errors and all(earlier in answers for earlier in range(min(errors))):
                raise errors[min(errors)]
            progress(stage, len(answers), len(tasks))
    return [answers[number] for number in range(len(tasks))]


def _run_alone(task: Task) -> Any:
    with one_thread(), working_with(1):
        return task()


def _run_here(number: int, task: Task) -> _Outcome:
    """With no helper at work, a task may share out tasks of its own."""
    with one_thread():
        return number, task(), None


def _with_helpers(helpers: list[_Helper], tasks: Sequence[Task], joins_in: bool) -> Generator[_Outcome, None, None]:
    import cloudpickle

    try:
        # Packed now, and all together, because this process is about to change what the tasks share.
        parcel = cloudpickle.dumps(list(tasks))
    except (TypeError, pickle.PicklingError):
        # A user's function may hold something that can't be sent, such as an open file.
        parcel, helpers, joins_in = b"", [], True
    waiting, outcomes = collections.deque(range(len(tasks))), queue.SimpleQueue[_Outcome]()

    def taken() -> Iterator[int]:
        with contextlib.suppress(IndexError):
            while True:
                yield waiting.popleft()

    own = taken() if joins_in else iter(())
    number = next(own, None)
    for helper in helpers:
        threading.Thread(target=helper.work_through, args=(parcel, taken(), outcomes), daemon=True).start()
    try:
        for _ in tasks:
            if number is None and outcomes.empty():
                number = next(own, None)
            if number is None:
                yield _next_outcome(outcomes)
            else:
                yield _caught(number, tasks[number])
                number = None
    finally:
        waiting.clear()


def _caught(number: int, task: Task) -> _Outcome:
    try:
        return number, _run_alone(task), None
    except InputError as error:
        return number, None, error


def _next_outcome(outcomes: queue.SimpleQueue[_Outcome]) -> _Outcome:
    # On Windows, Ctrl-C can't end a wait that has no limit.
    while True:
        with contextlib.suppress(queue.Empty):
            return outcomes.get(timeout=0.2)


def _start_helper() -> None:
    # Ctrl-C is the main process's to answer.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Results carry their warnings back.
    warnings.simplefilter("ignore", ResultWarning)
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)


def _import(module: str) -> None:
    importlib.import_module(module)


_unpacked: list[Task] = []


def _run_unpacked(parcel: bytes | None, number: int) -> Any:
    """In a helper. The tasks come with the first that it is given, and share their work from then on."""
    if parcel is not None:
        _unpacked[:] = pickle.loads(parcel)
    if not _unpacked:
        raise _TasksLostError
    return _run_alone(_unpacked[number])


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
