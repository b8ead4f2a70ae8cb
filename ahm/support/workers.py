"""Tasks on this process, on other cores or on a Dask cluster. A task's numbers never depend on where it ran.

By default this process works through the tasks itself, and helper processes join in once they have started. So work
that proves short never waits for them. Loky starts the helpers, and replaces any whose memory has grown.
"""

import contextlib
import functools
import importlib
import os
import pickle
import shutil
import signal
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, TypeVar

from ahm.support import cluster, limits
from ahm.support.errors import InputError, ResultWarning
from ahm.support.garbage import collect_garbage_seldom, leaving_no_garbage
from ahm.support.progress import no_progress, reporting_to
from ahm.support.threads import one_thread

if TYPE_CHECKING:
    from ahm.support.progress import Progress

_Answer = TypeVar("_Answer")
Task = Callable[[], Any]
# A list of tasks as bytes, and the place of one among them.
Parcel = tuple[bytes, int]
# On Windows, Ctrl-C can't end a wait that has no limit.
_LONGEST_WAIT = 0.2


class _Helpers:
    """So many other processes, which import these `modules` as they start."""

    def __init__(self, size: int, modules: Sequence[str]) -> None:
        import loky

        # A helper grows because it holds the tasks, and that is no leak to tell a user of.
        warnings.filterwarnings("ignore", "A worker (was restarted|stopped) while", module="loky")
        self.size = size
        self._earlier_threads = set(threading.enumerate())
        self.pool = loky.ProcessPoolExecutor(
            size, initializer=_start_helper, initargs=(modules,), env={"OPENBLAS_NUM_THREADS": "1"}
        )
        with _interrupts_held():
            # Loky starts its processes with the first task.
            self.pool.submit(os.getpid)

    def prepare(self, parcel: bytes) -> None:
        """Returns once a helper has started, and has imported what these tasks need. A failure shows in `run`."""
        with contextlib.suppress(RuntimeError):
            self.pool.submit(_unpack, parcel).exception()

    def run(self, parcel: bytes, number: int) -> Any:
        try:
            return self.pool.submit(_run_from_parcel, parcel, number).result()
        except futures.BrokenExecutor:
            raise InputError(cluster.DEAD_WORKER) from None

    def stop(self) -> None:
        from loky.backend import utils

        # With neither psutil nor pgrep, loky would hang. A helper must then finish its task.
        can_kill = os.name == "nt" or utils.psutil is not None or shutil.which("pgrep") is not None
        self.pool.shutdown(kill_workers=can_kill)
        # Loky's feeder thread frees the locks as it ends. If Python exits first, the user is warned of a leak.
        for thread in set(threading.enumerate()) - self._earlier_threads:
            if thread.name == "QueueFeederThread":
                thread.join(timeout=0.5)


class _Team:
    """Those who work on one public call: the number of `workers` that it asked for, or a cluster's `client`."""

    def __init__(self, workers: int | None, client: Any = None) -> None:
        self.workers = workers
        self.client = client
        self._helpers: _Helpers | None = None

    def helpers_for(self, tasks: int, is_long: bool, modules: Sequence[str] = ()) -> _Helpers | None:
        """Unless `workers` are asked for, only long work has any."""
        if self.workers is None and is_long:
            from loky import cpu_count

            wanted = min(tasks, cpu_count()) - 1
        elif self.workers and min(tasks, self.workers) > 1:
            wanted = min(tasks, self.workers)
        else:
            wanted = 0
        if wanted < 1:
            return None
        if self._helpers is None or self._helpers.size < wanted:
            self.stop()
            self._helpers = _Helpers(wanted, modules)
        return self._helpers

    def stop(self) -> None:
        if self._helpers:
            self._helpers.stop()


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
        team = _Team(workers, client)
        token = _team.set(team)
        try:
            yield
        finally:
            _team.reset(token)
            team.stop()


def will_share(tasks: int, is_long: bool, modules: Sequence[str] = ()) -> bool:
    """Whether other processes will take part in so many tasks. They are started now, so it pays to ask early.

    While they wait, they import any slow `modules` that the tasks will need.
    """
    team = _team.get()
    return bool(team and (team.client or team.helpers_for(tasks, is_long, modules)))


def run_all(
    tasks: Sequence[Callable[[], _Answer]], is_long: bool, stage: str, progress: "Progress", are_apart: bool = False
) -> list[_Answer]:
    """The answers, in the order of the tasks. Work `is_long` if it takes over a second or two in all.

    If several tasks fail on bad input, the first one's error is raised, whichever came first in time. Tasks that
    `are_apart` share no work, so a helper is sent one at a time and keeps none.
    """
    team = _team.get()
    if are_apart:
        tasks = [functools.partial(leaving_no_garbage, task) for task in tasks]

    def tell(done: int, news: str = stage) -> None:
        progress(news, done, len(tasks))

    tell(0)
    if team and team.client:
        return cluster.answers_of(team.client, [functools.partial(_run_alone, task) for task in tasks], tell)
    helpers = team and team.helpers_for(len(tasks), is_long)
    if team and helpers and (parcels := _packed(tasks, are_apart)):
        return _with_helpers(helpers, tasks, parcels, tell, joins_in=team.workers is None)
    answers = []
    for task in tasks:
        # With no helper at work, a task may share out tasks of its own.
        with one_thread(), reporting_to(no_progress) if len(tasks) > 1 else contextlib.nullcontext():
            answers.append(task())
        tell(len(answers))
    return answers


def _packed(tasks: Sequence[Task], are_apart: bool) -> list[Parcel] | None:
    """Now, because this process is about to change what the tasks share."""
    import cloudpickle

    try:
        if are_apart:
            return [(cloudpickle.dumps([task]), 0) for task in tasks]
        together = cloudpickle.dumps(list(tasks))
        return [(together, number) for number in range(len(tasks))]
    except (TypeError, pickle.PicklingError):
        # A user's function may hold something that can't be sent, such as an open file.
        return None


def _with_helpers(
    helpers: _Helpers, tasks: Sequence[Task], parcels: list[Parcel], tell: Callable[[int], None], joins_in: bool
) -> list[Any]:
    """A thread for each helper hands it one task at a time, so that the others can still be taken back."""
    senders = futures.ThreadPoolExecutor(helpers.size, initializer=helpers.prepare, initargs=parcels[0][:1])
    outcomes = [senders.submit(helpers.run, *parcel) for parcel in parcels]

    def tell_how_far() -> None:
        tell(sum(outcome.done() for outcome in outcomes))

    try:
        for number, task in enumerate(tasks):
            if joins_in and outcomes[number].cancel():
                outcomes[number] = _outcome_here(task)
                tell_how_far()
                if outcomes[number].exception():
                    break
        answers = []
        for outcome in outcomes:
            while not futures.wait([outcome], _LONGEST_WAIT).done:
                tell_how_far()
            answers.append(outcome.result())
        tell_how_far()
        return answers
    finally:
        senders.shutdown(wait=False, cancel_futures=True)


def _outcome_here(task: Task) -> futures.Future[Any]:
    outcome = futures.Future[Any]()
    try:
        outcome.set_result(_run_alone(task))
    except InputError as error:
        outcome.set_exception(error)
    return outcome


def _run_alone(task: Task) -> Any:
    with one_thread(), working_with(1), reporting_to(no_progress):
        return task()


def _unpack(parcel: bytes) -> None:
    _unpacked(parcel)


def _run_from_parcel(parcel: bytes, number: int) -> Any:
    return _run_alone(_unpacked(parcel)[number])


@functools.lru_cache(maxsize=1)
def _unpacked(parcel: bytes) -> list[Task]:
    """In a helper. Its tasks are unpacked once, and so share their work."""
    return pickle.loads(parcel)


def _start_helper(modules: Sequence[str]) -> None:
    # Ctrl-C is the main process's to answer.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Results carry their warnings back.
    warnings.simplefilter("ignore", ResultWarning)
    collect_garbage_seldom()
    # The first brings in most of what any task needs.
    for module in ("ahm.simulation.loop", *modules):
        importlib.import_module(module)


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
