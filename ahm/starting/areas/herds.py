"""The drafts of areas that are each a herd, with a lever for each sex."""

import functools
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ahm.starting.areas.drafts import AreaDrafts, Present, in_common, with_goals_settled
from ahm.starting.areas.goals import Goals
from ahm.starting.areas.reading import AreaReader
from ahm.starting.facts import Options, without_first_year
from ahm.starting.first_look import TableSettingsByName
from ahm.starting.herd import first_plan
from ahm.starting.herd.assumptions import assumptions_of, doubts_of
from ahm.starting.herd.columns import HerdColumns
from ahm.starting.herd.draft import HerdDraft, drafted_herd
from ahm.starting.herd.levers import levers_for
from ahm.starting.herd.options import HerdOptions
from ahm.starting.herd.timing import timing_of
from ahm.starting.questions import Answers
from ahm.starting.quotas import CLOSE_STEP
from ahm.starting.series import RecordReader
from ahm.starting.shares import as_option
from ahm.support.phrases import round_step, to_digits

OF_THE_HERD = ["goal_low", "goal_high"]
OF_THE_MALES = ["males_low", "males_high"]


class HerdDrafts(AreaDrafts[HerdDraft]):
    template = first_plan.TEMPLATE
    alike = ("female_survival", "young_survival", "young_rate", "count_sd", "ratio_sd")

    def __init__(
        self,
        reader: AreaReader,
        columns: HerdColumns,
        tables: TableSettingsByName,
        given: Options,
        herd: HerdOptions,
        goals: Goals,
        goals_of_males: Goals,
        answers: Answers,
    ) -> None:
        super().__init__(reader)
        given = replace(given, goal=None)
        herd = replace(herd, goal_males=None)
        silent = with_goals_settled(answers, may_ask=False)
        # Only to ask its questions now, since even the rough drafts rest on the answers.
        timing_of(columns, given, herd, answers)
        rough_options = replace(given, counted="whole") if "count" in columns.by_name else given
        rough = self.in_each_area(lambda _, read: drafted_herd(columns, tables, rough_options, herd, silent, read))
        area = _typical_area(rough)
        asking = with_goals_settled(answers, may_ask=True)
        typical = drafted_herd(columns, tables, given, herd, asking, functools.partial(reader.read, area))
        if "count" in typical.series:
            given = replace(given, counted=as_option(typical.share))

        def with_its_goals(area: str, read: RecordReader) -> HerdDraft:
            own = replace(given, goal=goals.of(area, OF_THE_HERD, reader.values) or None)
            of_males = replace(herd, goal_males=goals_of_males.of(area, OF_THE_MALES, reader.values) or None)
            return drafted_herd(columns, tables, own, of_males, silent, read)

        self.by_area = self.in_each_area(with_its_goals)
        self._levers = {area: levers_for(draft.series, draft.scale) for area, draft in self.by_area.items()}
        self._typical = typical
        self._has_goal = bool(goals.count)
        self._has_goal_males = bool(goals_of_males.count)
        self.take_settings(typical.settings, {area: draft.settings for area, draft in self.by_area.items()})
        self.notes = [*without_first_year(typical.notes), *first_plan.moves_in_words(typical)]
        self.warnings = list(typical.warnings)
        by_area = self.by_area.items()
        if self._has_goal:
            self.warn_of_missing_goal("goal", [area for area, draft in by_area if not draft.goal])
        if self._has_goal_males:
            self.warn_of_missing_goal("goal for males", [area for area, draft in by_area if not draft.goal_males])

    def needs_a_fit(self, area: str) -> bool:
        return first_plan.needs_a_fit(self.by_area[area])

    def _present(self, area: str, present: Present) -> tuple[float, float]:
        if not present:
            return first_plan.rough_present(self.by_area[area])
        return present["herd"], present["males_per_100"]

    @functools.cached_property
    def _with_zeros(self) -> list[str]:
        """The surveys that are 0 in any area, and so can't have their errors on the log scale."""
        each = [first_plan.template_values(draft, self._levers[area]) for area, draft in self.by_area.items()]
        return list(dict.fromkeys(survey for values in each for survey in values["with_zeros"]))

    def values(self, area: str, present: Present) -> dict[str, Any]:
        draft = self.by_area[area]
        levers = self._levers[area]
        series = draft.series
        values = first_plan.template_values(draft, levers)
        values |= first_plan.goals_of(draft, self._present(area, present))
        values["with_zeros"] = {name: to_digits(series.usual(name) or 1, 2) for name in self._with_zeros}
        values["steps"] = {lever: _first_step(series.recent(lever), own) for lever, own in levers.levels.items()}
        return values

    def doubts(self, area: str, present: Present) -> Iterable[str]:
        draft = self.by_area[area]
        yield from doubts_of(draft, self._levers[area], self._present(area, present)[0])
        for name, selection in draft.columns.by_name.items():
            if name in draft.series and not len(draft.series.of(name)):
                yield f"This area has no {str(selection)!r}, so more rests on the priors and on the other areas."

    def assumptions(self) -> list[str]:
        # The words depend only on whether there are goals, and one area that lacks its own must not change them.
        goal = [1.0] if self._has_goal else []
        goal_males = [1.0] if self._has_goal_males else []
        found = in_common(
            assumptions_of(replace(draft, goal=goal, goal_males=goal_males), self._levers[area])
            for area, draft in self.by_area.items()
        )
        if self._typical.share and self._typical.share.is_guessed:
            found.append("A total is an index. Each area's first guess at its scale comes from its kill.")
        return found


def _first_step(recent: float, levels: list[float]) -> float:
    """After closed seasons, it is the level that reopens the hunt."""
    if not recent:
        return levels[1]
    return round_step(max(CLOSE_STEP * recent, 1), is_whole=True)


def _typical_area(drafts: dict[str, HerdDraft]) -> str:
    """Of those with the most kinds of survey, the one with the middle share killed."""
    kinds = {area: sum(map(bool, draft.series.by_year.values())) for area, draft in drafts.items()}
    fullest = [area for area, count in kinds.items() if count == max(kinds.values())]

    def share_killed(area: str) -> float:
        series = drafts[area].series
        return series.usual(series.kill_of("male")) / drafts[area].scale.usual_herd

    return sorted(fullest, key=share_killed)[len(fullest) // 2]
