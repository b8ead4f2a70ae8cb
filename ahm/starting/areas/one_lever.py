"""The drafts of areas that each have one quota, or one effort."""

import functools
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ahm.starting import facts, first_plan
from ahm.starting.areas.drafts import AreaDrafts, Present, in_common, with_goals_settled
from ahm.starting.areas.goals import Goals
from ahm.starting.areas.reading import AreaReader
from ahm.starting.draft import AIMS, Draft, drafted, drafted_from_effort
from ahm.starting.facts import Options, are_whole, without_first_year
from ahm.starting.first_look import FirstLook
from ahm.starting.outdated import OF_NO_GOAL
from ahm.starting.questions import Answers
from ahm.starting.series import RecordReader, SeriesReader
from ahm.starting.shares import as_option
from ahm.support.phrases import to_digits, trimmed

# Where only some areas need animals to wander in, the others get this share of their usual count, which is none.
_NO_STRAYS = 1e-4
_FAR_BELOW = 2


def goal_parameters(goals: Goals) -> list[str]:
    return ["goal_low", "goal_high"] if goals.count == 2 else ["goal"]


class OneLeverDrafts(AreaDrafts[Draft]):
    template = first_plan.TEMPLATE
    alike = ("growth", "yearly_sd", "count_sd", "count_size", "kill_size")

    def __init__(self, reader: AreaReader, look: FirstLook, given: Options, goals: Goals, answers: Answers) -> None:
        super().__init__(reader, warnings=list(look.warnings))
        self._look = look
        self._readers: dict[str, SeriesReader] = {}
        self._aim = AIMS[goals.count]
        silent = with_goals_settled(answers, may_ask=False)
        given = replace(given, goal=None)
        settled = self._settled(given, answers, silent)
        typical = self._typical
        self._held: list[str] = []

        def with_its_goal(area: str, read: RecordReader) -> Draft:
            draft = self._draft(settled, silent, area, read)
            ends = goals.of(area, goal_parameters(goals), reader.values)
            if not ends:
                self._held.append(area)
            stand_in = self._goal_about(draft.goal[0])
            return replace(draft, biology=typical.biology, aim=self._aim, goal=ends or stand_in)

        self.by_area = self.in_each_area(with_its_goal)
        self.take_settings(typical.settings, {area: draft.settings for area, draft in self.by_area.items()})
        self.notes += [*without_first_year(typical.notes), *first_plan.limit_in_words(typical)]
        if goals.count:
            self.warn_of_missing_goal("goal", self._held)

    def _draft(self, given: Options, answers: Answers, area: str, read: RecordReader) -> Draft:
        reader = self._readers.setdefault(area, SeriesReader(read))
        return (drafted_from_effort if self._look.effort else drafted)(self._look, reader, given, answers)

    def _settled(self, given: Options, answers: Answers, silent: Answers) -> Options:
        """The options with all that must be the same in every area. The questions are asked of a typical one."""
        rough_options = given
        if not self._look.effort:
            facts.hunt_timing(given.hunt, self._look.count, answers)
            rough_options = replace(given, zero="real", counted="whole")
        rough = self.in_each_area(functools.partial(self._draft, rough_options, silent))
        if not self._look.effort:
            given = replace(given, zero=self._zero_meaning(given.zero, rough.values(), answers))
        by_share = sorted(rough, key=lambda area: rough[area].series.share_killed(rough[area].hunt))
        area = by_share[len(by_share) // 2]
        asking = with_goals_settled(answers, may_ask=True)
        self._typical = self._draft(given, asking, area, functools.partial(self.reader.read, area))
        if self._look.effort:
            return given
        return replace(given, counted=as_option(self._typical.share))

    def _zero_meaning(self, given: str | None, drafts: Iterable[Draft], answers: Answers) -> str:
        """By default, what it seems to mean in most of the areas that have one."""
        with_zeros = [draft.series.counts for draft in drafts if not all(draft.series.counts.values())]
        with_zeros.sort(key=lambda counts: facts.has_lone_zeros(np.array(list(counts.values()))))
        meaning = facts.zero_meaning(given, with_zeros[len(with_zeros) // 2] if with_zeros else {}, answers)
        if meaning == "missing" and given is None and "zero" not in answers:
            self.notes.append(facts.ZERO_TAKEN_AS_MISSING)
        return meaning

    def _goal_about(self, size: float) -> list[float]:
        leeway = first_plan.LEEWAY
        shares = {"hold": [1.0], "above": [1 - leeway], "range": [1 - leeway, 1 + leeway]}[self._aim]
        return [to_digits(share * size, 3) for share in shares]

    def needs_a_fit(self, area: str) -> bool:
        return area in self._held

    def _with_goal(self, area: str, present: Present) -> Draft:
        draft = self.by_area[area]
        if area not in self._held:
            return draft
        counts = draft.series.usual_counts
        return replace(draft, goal=self._goal_about(present.get("population") or counts[-3:].mean() or counts.mean()))

    @functools.cached_property
    def _common(self) -> dict[str, Any]:
        """The form of the plan, which is the most general that any area needs."""
        drafts = self.by_area.values()
        values = [first_plan.template_values(draft) for draft in drafts]
        errors = {each["error"] for each in values}
        error = next(iter(errors))
        if len(errors) > 1 and errors <= {"lognormal", "standard_errors"}:
            error = "lognormal"
        elif len(errors) > 1:
            error = "negative_binomial" if all(are_whole(draft.series.usual_counts) for draft in drafts) else "normal"
        labels = {key: values[0][key] for key in ("count_label", "population_label")}
        return {"error": error, "has_strays": any(each["strays"] for each in values), **labels}

    def values(self, area: str, present: Present) -> dict[str, Any]:
        draft = self._with_goal(area, present)
        values: dict[str, Any] = first_plan.template_values(draft) | self._common | {"remarks": []}
        if values["has_strays"] and not values["strays"]:
            values["strays"] = to_digits(_NO_STRAYS * draft.series.usual_counts.mean(), 1)
        return values

    def doubts(self, area: str, present: Present) -> Iterable[str]:
        draft = self._with_goal(area, present)
        yield from first_plan.doubts_of(draft)
        highest = draft.series.usual_counts.max()
        if area in self._held and highest > _FAR_BELOW * draft.goal[0]:
            yield f"The goal holds the present numbers, which have been as high as {trimmed(highest, 3)}."

    def assumptions(self) -> list[str]:
        typical = replace(self._typical, aim=self._aim)
        aims = first_plan.aim_in_words(typical)
        if self._aim == "hold":
            aims = [f"{OF_NO_GOAL}, so the aim is to hold each area's present numbers."]
        drafts = self.by_area.values()
        others = in_common(map(first_plan.model_in_words, drafts))
        if self._look.effort:
            scale = "The number of animals rests on a first guess at the share that an area's usual effort takes."
            if typical.is_index:
                scale += " Its index is the kill that this effort would take."
            others += [scale, *self._shifts_of_effort()]
        elif typical.is_index:
            others.append("The counts are an index. Each area's first guess at its scale comes from its kill.")
        differ_in_strays = len({draft.series.is_mostly_absent for draft in drafts}) > 1
        if differ_in_strays:
            others.append(
                "All animals are alike and every kill is reported. None moves in or out, except that a few wander into "
                "an area where most counts are 0."
            )
        return [*aims, *others]

    def _shifts_of_effort(self) -> list[str]:
        years = Counter(year for draft in self.by_area.values() if (year := draft.series.effort_shift))
        if not years:
            return []
        return [
            f"The effort moved to another level in {years.total()} of the {len(self.by_area)} areas, most often in "
            f"{years.most_common(1)[0][0]}, and no new rule changed each hunter's success then. If one did, do not use "
            "this advice."
        ]
