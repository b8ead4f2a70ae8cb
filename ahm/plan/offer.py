"""The regulations that a plan offers, in its order. Crossed levers make so many that each is made only when needed."""

import bisect
import functools
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, overload

import numpy as np

from ahm.plan.regulations import Family, Regulation, at_levels
from ahm.support.arrays import Array

# A sample of crossed levers has about so many combinations.
_SAMPLE = 16


@dataclass(frozen=True)
class Offer(Sequence[Regulation]):
    """Each family's seasons in turn, with its last lever changing fastest; and then any `extras`."""

    families: tuple[Family, ...]
    extras: tuple[Regulation, ...] = ()
    _made: dict[int, Regulation] = field(default_factory=dict, compare=False, repr=False)

    @functools.cached_property
    def _starts(self) -> list[int]:
        """The number of each family's first season, and then that of the first extra."""
        return [0, *itertools.accumulate(math.prod(family.shape) for family in self.families)]

    def __len__(self) -> int:
        return self._starts[-1] + len(self.extras)

    @overload
    def __getitem__(self, number: int) -> Regulation: ...

    @overload
    def __getitem__(self, number: slice) -> list[Regulation]: ...

    def __getitem__(self, number: int | slice) -> Regulation | list[Regulation]:
        numbers = range(len(self))[number]
        if isinstance(numbers, range):
            return [self[each] for each in numbers]
        if numbers >= self._starts[-1]:
            return self.extras[numbers - self._starts[-1]]
        if numbers not in self._made:
            self._made[numbers] = self._make(numbers)
        return self._made[numbers]

    def _make(self, number: int) -> Regulation:
        index = bisect.bisect_right(self._starts, number) - 1
        family = self.families[index]
        places = np.unravel_index(number - self._starts[index], family.shape)
        pairs = zip(family.levers.items(), places, strict=True)
        return at_levels(family, {lever: levels[place] for (lever, levels), place in pairs})

    def __iter__(self) -> Iterator[Regulation]:
        return map(self.__getitem__, range(len(self)))

    def __contains__(self, season: object) -> bool:
        if not isinstance(season, Regulation):
            return False
        return season in self.extras or self[self.nearest(season.family, season.levels)] == season

    def index(self, season: Any, start: int = 0, stop: int | None = None) -> int:
        number = self.nearest(season.family, season.levels)
        if self[number] == season:
            return number
        return self._starts[-1] + self.extras.index(season)

    def plus(self, season: Regulation) -> "Offer":
        return Offer(self.families, (*self.extras, season), self._made)

    def family(self, name: str) -> Family:
        return next(family for family in self.families if family.name == name)

    def has_named(self, name: str) -> bool:
        """Whether a season with no levels has this name."""
        return any(family.name == name and not family.levers for family in self.families)

    @property
    def crossed(self) -> Family | None:
        return next((family for family in self.families if family.is_crossed), None)

    def numbers_of(self, family: Family) -> range:
        index = self.families.index(family)
        return range(self._starts[index], self._starts[index + 1])

    def number_at(self, family: Family, places: Sequence[Any]) -> Array:
        """From each lever's place among its levels. These may be arrays."""
        return self.numbers_of(family).start + np.ravel_multi_index(tuple(places), family.shape)

    def nearest(self, family_name: str, levels: Mapping[str, float]) -> int:
        """The number of the family's season that is nearest on each lever."""
        family = self.family(family_name)
        places = [np.abs(offered - levels[lever]).argmin() for lever, offered in family.levers.items()]
        return int(self.number_at(family, places))

    def lowest(self, family: Family) -> Regulation:
        return self[self.numbers_of(family)[0]]

    def highest(self, family: Family) -> Regulation:
        return self[self.numbers_of(family)[-1]]

    def levels_of(self, lever: str) -> Array:
        """All that it can be set to, rising. A named season may set it too, as a closed one sets the quota to 0."""
        found: list[Any] = [season.fixed_value(lever) for season in self.extras]
        for family in self.families:
            found += list(family.levers.get(lever, [self.lowest(family).fixed_value(lever)]))
        levels = np.array(found, float)
        return np.unique(levels[np.isfinite(levels)])

    @property
    def uncrossed(self) -> list[int]:
        """The numbers of all the seasons that are no combination of levers."""
        families = [family for family in self.families if not family.is_crossed]
        return [number for family in families for number in self.numbers_of(family)]

    @functools.cached_property
    def sample(self) -> list[Regulation]:
        """All of them, but of crossed levers only a few combinations, evenly spread from the lowest to the highest."""
        numbers = self.uncrossed
        if family := self.crossed:
            count = max(2, round(_SAMPLE ** (1 / len(family.shape))))
            places = [np.unique(np.linspace(0, size - 1, count).round().astype(int)) for size in family.shape]
            numbers += self.number_at(family, np.ix_(*places)).ravel().tolist()
        return [*(self[number] for number in sorted(numbers)), *self.extras]
