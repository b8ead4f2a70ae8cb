"""The seasons that a simulation can hold: the plan's regulations, then any with values of their own."""

from collections.abc import Mapping, Sequence

import numpy as np

from ahm.plan.law import allowed_by_run, has_laws
from ahm.plan.levers import place_of
from ahm.plan.naming import nearest_regulation
from ahm.plan.offer import Offer
from ahm.plan.plan import Plan
from ahm.plan.regulations import Regulation, SeasonsByRun
from ahm.support.arrays import Array

NO_SEASON = -1


class Seasons:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.all = plan.regulations
        self._extras: list[tuple[int, Mapping[str, float]]] = []

    def names(self, numbers: Array) -> Array:
        """In the shape of the numbers, with None for `NO_SEASON`."""
        names = SeasonsByRun(self.all, numbers).each(lambda season: season.name, object)
        return np.where(numbers == NO_SEASON, np.array(None), names)

    def number(self, season: Regulation, measured: Mapping[str, float]) -> int:
        """A season's place among them. If it is new, it is the plan's regulation with these `measured` values."""
        if season not in self.all:
            self._extras.append((place_of(self.plan, season), measured))
            self.all = self.all.plus(season)
        return self.all.index(season)

    def number_of_name(self, name: str) -> int:
        index, level = nearest_regulation(self.plan, name.strip(), "strategies")
        return self.number(self.plan.regulations[index].with_inputs(level), level)

    def under(self, other: Plan, places: Array | None) -> Sequence[Regulation]:
        """The same seasons in a plan that has the regulations at these `places`, or with None at their own."""
        if other is self.plan:
            return self.all
        if places is None:
            extras = [other.regulations[index].with_inputs(measured) for index, measured in self._extras]
            return Offer(other.families, tuple(extras))
        extras = [other.regulations[places[index]].with_inputs(measured) for index, measured in self._extras]
        return (*(other.regulations[place] for place in places), *extras)

    def barred(self, numbers: Array, counts: Mapping[str, Array]) -> Array:
        """By run, whether the plan forbids the season of that number at the run's counts."""
        if not has_laws(self.plan):
            return np.zeros(len(numbers), bool)
        return ~allowed_by_run(self.plan, SeasonsByRun(self.all, numbers), counts)
