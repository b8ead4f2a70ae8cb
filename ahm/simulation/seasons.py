"""The seasons that a simulation can hold: the plan's regulations, then any with values of their own."""

from collections.abc import Mapping

import numpy as np

from ahm.plan.law import is_allowed_at
from ahm.plan.naming import nearest_regulation
from ahm.plan.plan import Plan
from ahm.plan.regulations import Regulation
from ahm.support.arrays import Array


class Seasons:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.all = list(plan.regulations)
        self._extras: list[tuple[int, Mapping[str, float]]] = []

    @property
    def names(self) -> list[str]:
        return [season.name for season in self.all]

    def number(self, season: Regulation, measured: Mapping[str, float]) -> int:
        """A season's place among them. If it is new, it is the plan's regulation with these `measured` values."""
        if season not in self.all:
            families = [regulation.family for regulation in self.plan.regulations]
            self._extras.append((families.index(season.family), measured))
            self.all.append(season)
        return self.all.index(season)

    def number_of_name(self, name: str) -> int:
        index, level = nearest_regulation(self.plan, name.strip(), "strategies")
        return self.number(self.plan.regulations[index].with_inputs(level), level)

    def under(self, other: Plan, places: Array) -> tuple[Regulation, ...]:
        """The same seasons in a plan that has the regulations at these `places`."""
        if other is self.plan:
            return tuple(self.all)
        extras = [other.regulations[places[index]].with_inputs(measured) for index, measured in self._extras]
        return (*(other.regulations[place] for place in places), *extras)

    def barred(self, numbers: Array, counts: Mapping[str, Array]) -> Array:
        """By run, whether the plan forbids the season of that number at the run's counts."""
        runs = len(numbers)
        allowed = [np.broadcast_to(is_allowed_at(self.plan, season, counts), (runs, 1))[:, 0] for season in self.all]
        return ~np.array(allowed)[numbers, np.arange(runs)]
