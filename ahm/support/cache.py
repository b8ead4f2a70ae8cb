"""A store of the latest few answers."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

_Answer = TypeVar("_Answer")


class Recent:
    def __init__(self, size: int) -> None:
        self.size = size
        self._answers: dict[Hashable, Any] = {}

    def get(self, key: Hashable, work: Callable[[], _Answer]) -> _Answer:
        """The answer kept under `key`, or else that of `work`. The one unused for longest makes room."""
        answer = self._answers.pop(key) if key in self._answers else work()
        self._answers = dict([*self._answers.items(), (key, answer)][-self.size :])
        return answer
