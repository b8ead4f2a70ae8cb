"""The work that pages have asked for: what is waiting, what is running and what is done.

Each lane has one process. A plan has a lane of its own, which holds its fit so that a forecast needs no other. Slow
work goes in a lane apart, so that it delays no forecast and can be cancelled without losing a fit.
"""

import threading
import time
from collections import OrderedDict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from ahm.support.errors import InputError
from ahm.web.faults import Fault, shown
from ahm.web.keeping.folder import Folder, as_json, digest
from ahm.web.work.worker import Outcome, Task, Worker, breakdown

QUICK = "quick work"
SLOW = "slow work"
_MOST_LANES = 5
_MOST_TICKETS = 100
_FACTS = "facts.json"


class State(StrEnum):
    WAITING = "waiting"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"
    CANCELLED = "cancelled"


@dataclass(frozen=True)
class Job:
    """A `task` on one `version` of its `owner`'s inputs, which are at `place` in the app's folder.

    If it has a folder for its `results`, it is never done twice, even after a restart.
    """

    title: str
    task: Task
    arguments: tuple[Any, ...]
    owner: str
    version: str
    place: str
    lane: str
    results: str | None = None

    @property
    def name(self) -> str:
        return digest(repr((self.owner, self.version, self.task.__name__, self.arguments)))

    def file(self, name: str) -> str:
        return f"{self.results}/{self.name}/{name}"


@dataclass(eq=False)
class Ticket:
    """How far a job has come. `share` is that of its `stage` which is done, if that is known."""

    job: Job
    state: State = State.WAITING
    stage: str = "Waiting for other work to finish"
    share: float | None = None
    facts: dict[str, Any] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    started: float = field(default_factory=time.monotonic)
    ended: threading.Event = field(default_factory=threading.Event)

    @property
    def is_done(self) -> bool:
        return self.state is State.DONE

    def hear(self, stage: str, done: int, total: int) -> None:
        self.stage = stage
        self.share = done / total if 0 < done < total else None

    def end(self, state: State) -> None:
        self.state = state
        self.ended.set()


class _Lane:
    def __init__(self) -> None:
        self.queue = ThreadPoolExecutor(1)
        self._worker: Worker | None = None

    def worker(self) -> Worker:
        if self._worker is None or not self._worker.is_alive:
            self._worker = Worker()
        return self._worker

    def stop_worker(self) -> None:
        if self._worker:
            self._worker.stop()
        self._worker = None

    def close(self) -> None:
        self.queue.shutdown(wait=False, cancel_futures=True)
        self.stop_worker()


class Jobs:
    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._lock = threading.RLock()
        self._tickets: OrderedDict[str, Ticket] = OrderedDict()
        self._lanes: OrderedDict[str, _Lane] = OrderedDict()

    def prepare(self) -> None:
        """Start the process that will read the first table, so that it is ready by then."""
        with self._lock:
            self._lane(QUICK).worker()

    def ticket(self, job: Job, patience: float | None = 0) -> Ticket:
        """The job is started if it is new. This waits so many seconds for it to end."""
        with self._lock:
            self._drop_outdated(job)
            known = self._tickets.get(job.name)
            if known is None or self._has_lost_its_results(known):
                self._tickets[job.name] = self._recalled(job) or self._started(job)
            self._tickets.move_to_end(job.name)
            ticket = self._tickets[job.name]
            for old in list(self._tickets.values())[:-_MOST_TICKETS]:
                self.forget(old.job.name)
        ticket.ended.wait(patience)
        return ticket

    def named(self, name: str) -> Ticket | None:
        return self._tickets.get(name)

    def cancel(self, name: str) -> None:
        with self._lock:
            ticket = self._tickets.get(name)
            if ticket is None or ticket.ended.is_set():
                return
            if ticket.state is State.RUNNING:
                self._lanes[ticket.job.lane].stop_worker()
            ticket.end(State.CANCELLED)

    def forget(self, name: str) -> None:
        """If it has ended. It then starts again when it is next asked for."""
        with self._lock:
            if name in self._tickets and self._tickets[name].ended.is_set():
                del self._tickets[name]

    def close(self) -> None:
        with self._lock:
            for name in list(self._tickets):
                self.cancel(name)
            for lane in self._lanes.values():
                lane.close()

    def _has_lost_its_results(self, ticket: Ticket) -> bool:
        """Only the latest versions keep theirs."""
        return ticket.is_done and bool(ticket.job.results) and not self._folder.has(ticket.job.file(_FACTS))

    def _drop_outdated(self, job: Job) -> None:
        """No page will show work on inputs that have changed. Quick work ends sooner than a new process starts."""
        for name, ticket in list(self._tickets.items()):
            if ticket.job.owner == job.owner and ticket.job.version != job.version and ticket.job.lane != QUICK:
                self.cancel(name)
                self.forget(name)

    def _recalled(self, job: Job) -> Ticket | None:
        facts = self._folder.recall(job.file(_FACTS)) if job.results else {}
        if not facts:
            return None
        ticket = Ticket(job, facts=facts)
        ticket.end(State.DONE)
        return ticket

    def _started(self, job: Job) -> Ticket:
        ticket = Ticket(job)
        self._lane(job.lane).queue.submit(self._run, ticket)
        return ticket

    def _lane(self, name: str) -> _Lane:
        """To make room for a new one, the idle lane of the plan that was used longest ago is closed."""
        if name not in self._lanes:
            busy = {ticket.job.lane for ticket in self._tickets.values() if not ticket.ended.is_set()}
            idle = [each for each in self._lanes if each not in (*busy, QUICK, SLOW)]
            if idle and len(self._lanes) >= _MOST_LANES:
                self._lanes.pop(idle[0]).close()
            self._lanes[name] = _Lane()
        self._lanes.move_to_end(name)
        return self._lanes[name]

    def _run(self, ticket: Ticket) -> None:
        job = ticket.job
        try:
            with self._lock:
                if ticket.ended.is_set():
                    return
                worker = self._lanes[job.lane].worker()
                ticket.state = State.RUNNING
                ticket.stage = "Working"
            outcome = worker.run(job.task, job.arguments, self._folder.path(job.place), ticket.hear)
            if job.results and not outcome.faults:
                files = outcome.files | {_FACTS: as_json(outcome.facts)}
                self._folder.write({job.file(name): content for name, content in files.items()})
        except (InputError, OSError) as error:
            outcome = Outcome(faults=shown([str(error)]))
        except Exception as error:
            # The lane's queue would swallow it, and the page would wait for ever.
            outcome = breakdown(error)
        with self._lock:
            if not ticket.ended.is_set():
                ticket.facts = outcome.facts
                ticket.faults = outcome.faults
                ticket.end(State.FAILED if outcome.faults else State.DONE)
