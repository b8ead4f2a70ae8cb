"""Answers that are kept, within a bound, for any number of threads."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, TypeVar

_Answer = TypeVar("_Answer")


class Shelf(NamedTuple):
    """One kind of answer, and how many are kept. A solved grid is a million times the size of a risk.

    Answers that take longer to send to another process than they would save there are not `worth_sending`.
    """

    name: str
    size: int
    worth_sending: bool = True


class Cache:
    """An answer must follow from its key alone, so that losing one costs only time."""

    def __init__(self) -> None:
        self._shelves: dict[Shelf, OrderedDict[Hashable, Any]] = {}
        self._lock = threading.RLock()

    def get(self, shelf: Shelf, key: Hashable, work: Callable[[], _Answer]) -> _Answer:
        """The answer kept under `key`, or else that of `work`. The one unused for longest makes room.

        The lock is held during the work, so a second thread waits for the answer and doesn't repeat it.
        """
        with self._lock:
            answers = self._shelves.get(shelf)
            if answers is None:
                answers = self._shelves[shelf] = OrderedDict()
            if key in answers:
                answers.move_to_end(key)
                return answers[key]
            answer = work()
            answers[key] = answer
            if len(answers) > shelf.size:
                answers.popitem(last=False)
            return answer

    def __getstate__(self) -> dict[str, Any]:
        """The answers go with a task to another process. A lock can't."""
        with self._lock:
            return {"_shelves": {shelf: each.copy() for shelf, each in self._shelves.items() if shelf.worth_sending}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._shelves = state["_shelves"]
        self._lock = threading.RLock()
