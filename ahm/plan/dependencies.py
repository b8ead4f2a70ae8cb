"""Which names each variable rests on. Most models and regulations differ only in their numbers, and share this."""

import functools
import graphlib
from collections.abc import Iterable, Mapping

NOTHING: frozenset[str] = frozenset()


class Dependencies:
    """`reads` has, for each variable, the names in its own definition."""

    def __init__(self, reads: Mapping[str, frozenset[str]]) -> None:
        self.reads = reads
        self._orders: dict[tuple[tuple[str, ...], frozenset[str]], list[str]] = {}

    def reach(self, targets: Iterable[str], given: frozenset[str] = NOTHING) -> set[str]:
        """The targets and every name that they rest on, looking no further than the `given` ones."""
        found: set[str] = set()
        waiting = list(targets)
        while waiting:
            name = waiting.pop()
            if name not in found:
                found.add(name)
                if name in self.reads and name not in given:
                    waiting.extend(self.reads[name])
        return found

    @functools.cached_property
    def _whole_order(self) -> list[str]:
        graph = {name: sorted(self.reads[name]) for name in sorted(self.reads)}
        return [name for name in graphlib.TopologicalSorter(graph).static_order() if name in graph]

    def order(self, targets: tuple[str, ...], given: frozenset[str] = NOTHING) -> list[str]:
        """The variables to compute for `targets`, each after those that it uses."""
        if (targets, given) not in self._orders:
            needed = self.reach(targets, given) - given
            self._orders[targets, given] = [name for name in self._whole_order if name in needed]
        return self._orders[targets, given]
