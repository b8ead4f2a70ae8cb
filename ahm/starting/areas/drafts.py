"""A draft for each area, all of one form, so that one plan serves for them all.

What a table can't say is settled once, in a typical area. Only the numbers then differ.
"""

import functools
from abc import ABC, abstractmethod
from collections import ChainMap
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

from ahm.plan.area_values import FIRST_YEAR
from ahm.starting.areas.reading import AreaReader
from ahm.starting.questions import Answers
from ahm.starting.series import RecordReader
from ahm.support.errors import InputError
from ahm.support.notices import warning
from ahm.support.phrases import listing

_Draft = TypeVar("_Draft")
Present = Mapping[str, float]
"""An area's fitted numbers by variable. It is empty until they have been fitted, or if they could not be."""


@dataclass(eq=False)
class AreaDrafts(ABC, Generic[_Draft]):
    """`by_area` has the drafts, and `failed` the error of each area that has none."""

    reader: AreaReader
    by_area: dict[str, _Draft] = field(default_factory=dict)
    failed: dict[str, InputError] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    settings: list[dict[str, Any]] = field(default_factory=list)
    first_years: dict[str, int] = field(default_factory=dict)

    template: ClassVar[str]
    # The parameters that areas of one kind of animal may well have in common, if the plan has them.
    alike: ClassVar[tuple[str, ...]]

    @abstractmethod
    def values(self, area: str, present: Present) -> dict[str, Any]:
        """For the template."""

    @abstractmethod
    def needs_a_fit(self, area: str) -> bool: ...

    @abstractmethod
    def doubts(self, area: str, present: Present) -> Iterable[str]: ...

    @abstractmethod
    def assumptions(self) -> list[str]: ...

    def in_each_area(self, draft: Callable[[str, RecordReader], _Draft]) -> dict[str, _Draft]:
        """It is an error if no area can be drafted."""
        drafts = {}
        errors = {}
        for area in self.reader.names:
            try:
                drafts[area] = draft(area, functools.partial(self.reader.read, area))
            except InputError as error:
                errors[area] = error
        self.failed = {area: error for area, error in errors.items() if area in self.reader.names}
        if not drafts:
            raise InputError(*(fault for error in errors.values() for fault in error.faults))
        return drafts

    def warn_of_missing_goal(self, goal: str, areas: list[str]) -> None:
        if areas:
            text = f"No {goal} is given for {listing(areas)}, so the present numbers stand in for one."
            self.warnings.append(warning("goal_missing", text))

    def take_settings(self, typical: list[dict[str, Any]], by_area: Mapping[str, list[dict[str, Any]]]) -> None:
        """Areas differ only in the year at which they start."""
        self.settings = [{key: value for key, value in each.items() if key != FIRST_YEAR} for each in typical]
        self.first_years = {area: own[0][FIRST_YEAR] for area, own in by_area.items() if FIRST_YEAR in own[0]}


def with_goals_settled(answers: Answers, may_ask: bool) -> Answers:
    """The goals were asked for all areas at once, so one area's draft must not ask again."""
    settled = {"goal": None, "goal_males": None}
    # A view, which shows the answers that are given later too.
    so_far = ChainMap(settled, answers.by_name)  # type: ignore[arg-type]
    return Answers(so_far, answers.transcript if may_ask else None)


def in_common(by_area: Iterable[list[str]]) -> list[str]:
    """The sentences that hold for every area."""
    first, *others = by_area
    return [text for text in first if all(text in own for own in others)]
