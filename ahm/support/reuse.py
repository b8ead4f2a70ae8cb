"""Results that are worked out once for the same inputs, while many models or regulations are gone through.

Rival models share most of their equations. Inputs count as the same if they are the very same objects, so nothing that
is passed or returned may be changed in place.
"""

import contextlib
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextvars import ContextVar
from typing import Any, TypeVar

_Answer = TypeVar("_Answer")
# Past this, results would come from main memory no faster than they can be worked out again.
_MOST_BYTES = 24e6


class Store:
    def __init__(self) -> None:
        self._answers: dict[Hashable, tuple[Any, Sequence[Any]]] = {}
        self._bytes = 0

    def __reduce__(self) -> tuple[type, tuple[()]]:
        """A copy starts empty, since its objects would have other ids."""
        return Store, ()

    def get(self, job: Hashable, inputs: Sequence[Any], work: Callable[..., _Answer], *arguments: Any) -> _Answer:
        key = (job, *map(id, inputs))
        if key in self._answers:
            return self._answers[key][0]
        answer = work(*arguments)
        self._bytes += getattr(answer, "nbytes", 0)
        if self._bytes > _MOST_BYTES:
            self._answers, self._bytes = {}, 0
        # The inputs are held so that no other object can take their ids.
        self._answers[key] = (answer, inputs)
        return answer


open_store: ContextVar[Store | None] = ContextVar("open_store", default=None)


@contextlib.contextmanager
def reusing(store: Store | None = None) -> Iterator[None]:
    """With a `store`, the results outlast the block."""
    token = open_store.set(store or open_store.get() or Store())
    try:
        yield
    finally:
        open_store.reset(token)


def reused(function: Callable[..., _Answer], *inputs: Any) -> _Answer:
    store = open_store.get()
    return store.get(function, inputs, function, *inputs) if store else function(*inputs)
