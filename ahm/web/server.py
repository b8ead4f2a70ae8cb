"""The app, served on this computer alone."""

import contextlib
import logging
import socket
import threading
from collections.abc import Iterator
from pathlib import Path

import waitress
from waitress import wasyncore

from ahm.support import limits
from ahm.support.errors import InputError, keyword_fault
from ahm.web.application import application
from ahm.web.guards import LOOPBACK, Guard
from ahm.web.keeping.folder import Folder
from ahm.web.pages.site import Site
from ahm.web.work.jobs import Jobs

# Each open page may hold one while it waits for news of its work.
_THREADS = 12
_HIGHEST_PORT = 65_535


def usual_folder() -> Path:
    documents = Path.home() / "Documents"
    return (documents if documents.is_dir() else Path.home()) / "ahm-plans"


@contextlib.contextmanager
def serving(root: Path, port: int) -> Iterator[Guard]:
    """In other threads, until the block ends; all work is then stopped. With port 0, any that is free is taken."""
    limits.require_between("port", port, 0, _HIGHEST_PORT)
    try:
        listener = socket.create_server((LOOPBACK, port))
    except OSError as error:
        cause, _, _ = str(error.strerror).partition(" (while")
        raise keyword_fault("port", f"{port} can't be used ({cause}); leave it out") from None
    with listener:
        try:
            root.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{root}: can't be used as the app's folder: {error.strerror}") from None
        folder = Folder(root)
        jobs = Jobs(folder)
        guard = Guard(application(Site(folder, jobs)), listener.getsockname()[1])
        with contextlib.closing(jobs), _listening(guard, listener):
            jobs.prepare()
            yield guard


@contextlib.contextmanager
def _listening(guard: Guard, listener: socket.socket) -> Iterator[None]:
    # A queue of requests is no news to a user.
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    channels: dict[int, object] = {}
    server = waitress.create_server(
        guard,
        map=channels,
        sockets=[listener],
        threads=_THREADS,
        max_request_body_size=limits.UPLOAD_BYTES,
        # Past these sizes, it would write to the system's temporary folder.
        inbuf_overflow=limits.UPLOAD_BYTES,
        outbuf_overflow=limits.UPLOAD_BYTES,
        ident="ahm",
    )
    thread = threading.Thread(target=server.run, daemon=True)
    thread.start()
    try:
        yield
    finally:
        server.task_dispatcher.shutdown(timeout=2)
        server.trigger.pull_trigger(lambda: wasyncore.close_all(channels))
        thread.join(timeout=2)
