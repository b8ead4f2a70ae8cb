"""Python's search for garbage, in a process that ahm has started itself."""

import gc
from collections.abc import Callable
from typing import TypeVar

_Answer = TypeVar("_Answer")
_OBJECTS_BETWEEN_COLLECTIONS = 400_000


def collect_garbage_seldom() -> None:
    """Importing the scientific libraries makes many objects and no garbage."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)


def leaving_no_garbage(task: Callable[[], _Answer]) -> _Answer:
    """A task's few large arrays never add up to the count of objects at which Python would look for them."""
    answer = task()
    # Only among the younger objects, since a search of them all would take as long as a short task.
    gc.collect(generation=1)
    return answer
