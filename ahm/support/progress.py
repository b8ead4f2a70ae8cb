"""News of how far long work has come."""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar

Progress = Callable[[str, int, int], None]
"""Called with a stage's name, the steps done and the steps in all."""


def no_progress(stage: str, done: int, total: int) -> None:
    """The default `Progress`: report nothing."""


_listener: ContextVar[Progress] = ContextVar("listener", default=no_progress)


@contextlib.contextmanager
def reporting_to(progress: Progress) -> Iterator[None]:
    """Whom `report_progress` tells. Any call may start a fit, from deep inside, so that is not given a `Progress`."""
    token = _listener.set(progress)
    try:
        yield
    finally:
        _listener.reset(token)


def report_progress(stage: str, done: int, total: int) -> None:
    _listener.get()(stage, done, total)
