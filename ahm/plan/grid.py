"""The points at which a policy is solved."""

import math
from collections.abc import Hashable, Iterator, Mapping

from ahm.plan.plan import Plan
from ahm.support.arrays import Array


class Grid(Mapping[str, Array]):
    """Each state's points, in rising order, by the state's name."""

    def __init__(self, points: Mapping[str, Array]) -> None:
        self._points = dict(points)

    @classmethod
    def first(cls, plan: Plan) -> "Grid":
        """The one that a solve starts from, before it is widened or refined."""
        return cls({state.name: state.first_grid for state in plan.states})

    def __getitem__(self, state: str) -> Array:
        return self._points[state]

    def __iter__(self) -> Iterator[str]:
        return iter(self._points)

    def __len__(self) -> int:
        return len(self._points)

    @property
    def size(self) -> int:
        return math.prod(len(points) for points in self.values())

    @property
    def key(self) -> Hashable:
        """The same for grids with the same points."""
        return tuple(points.tobytes() for points in self.values())

    def with_points(self, points: Mapping[str, Array]) -> "Grid":
        return Grid({**self, **points})

    def summary(self) -> dict[str, dict[str, float]]:
        return {
            state: {"from": float(points[0]), "to": float(points[-1]), "points": len(points)}
            for state, points in self.items()
        }
