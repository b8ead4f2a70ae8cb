"""When each of a herd's surveys is made, and so which of the plan's years it belongs to.

The plan's states are always the animals that a hunt has left. A survey in spring or before the next hunt measures what
becomes of those. So a year of the plan runs: after the hunt, spring, before the hunt, the hunt. It takes its number
from the row of the total, or with no total from that of the classification.
"""

import re
from dataclasses import dataclass

from ahm.starting import facts
from ahm.starting.facts import Options, multiple_choice, one_of
from ahm.starting.herd.columns import HerdColumns
from ahm.starting.herd.options import HerdOptions
from ahm.starting.questions import Answers
from ahm.support.errors import keyword_fault
from ahm.support.phrases import capital
from ahm.tables.cells import key_of

AFTER_HUNT = "after-hunt"
TIMES = {
    AFTER_HUNT: "after that row's hunt",
    "spring": "in spring, before that row's births and hunt",
    "before-hunt": "between that row's births and its hunt",
}
WINTERS = {AFTER_HUNT: "the winter after that row's hunt", "before-hunt": "the winter before that row's hunt"}
DEATHS = {"natural": "only natural deaths", "all": "deaths by hunting too"}
_TIME_OF_COUNT = {"before-count": AFTER_HUNT, "after-breeding": "spring", "before-breeding": "before-hunt"}
_OF_THE_HUNT = r"_(shot|kill|quota|tags)$"


@dataclass(frozen=True)
class Timing:
    """`times` has one of `TIMES` for each survey, by the plan's name. `collar_deaths` is one of `DEATHS`."""

    times: dict[str, str]
    collar_deaths: str

    @property
    def of_herd(self) -> str:
        """The time at which the herd's size is stated."""
        return self.times.get("count") or self.times["males_ratio"]

    @property
    def of_males(self) -> str:
        return self.times.get("males_ratio", AFTER_HUNT)

    @property
    def of_young(self) -> str:
        return self.times.get("young_ratio", self.of_males)

    def moves(self, names: list[str]) -> dict[str, list[str]]:
        """The settings of a table that has these columns."""
        after_hunt = [name for name in names if self._time_of(name) == AFTER_HUNT]
        until_hunt = [name for name in names if self._time_of(name) not in (AFTER_HUNT, None)]
        moves = {"before_count": until_hunt} if self.of_herd == AFTER_HUNT else {"after_count": after_hunt}
        return {setting: columns for setting, columns in moves.items() if columns}

    def _time_of(self, name: str) -> str | None:
        """None for a column that needs no moving: a standard error goes with its estimate."""
        if name.endswith("classified"):
            return self.times.get("males_ratio", self.of_young)
        is_of_adults = name in ("collared_male_survival", "collared_female_survival")
        if re.search(_OF_THE_HUNT, name) or (is_of_adults and self.collar_deaths == "all"):
            return "the hunt"
        return self.times.get(name)


def timing_of(columns: HerdColumns, given: Options, herd: HerdOptions, answers: Answers) -> Timing:
    _refuse_without_survey(columns, herd)
    chosen = columns.by_name
    times = {}
    usual = AFTER_HUNT
    if "count" in chosen:
        times["count"] = _TIME_OF_COUNT[facts.hunt_timing(given.hunt, str(chosen["count"]), answers)]
    elif given.hunt is not None:
        usual = _TIME_OF_COUNT[facts.hunt_timing(given.hunt, "", answers)]
    # The sexes are hard to tell apart in spring, but one survey before the hunt probably does both jobs.
    if times.get("count") == "before-hunt":
        usual = "before-hunt"
    if "males_ratio" in chosen:
        usual = _time_in(str(chosen["males_ratio"])) or usual
        text = "When are the males and females classified?"
        usual = _settled("classified_when", herd.classified_when, text, TIMES, usual, answers)
        times["males_ratio"] = usual
    if "young_ratio" in chosen:
        if "males_ratio" in chosen and "females_classified" in chosen:
            times["young_ratio"] = usual
        else:
            usual = _time_in(str(chosen["young_ratio"])) or usual
            stated = herd.young_when or herd.classified_when
            times["young_ratio"] = _settled(
                "young_when", stated, "When are the young classified?", TIMES, usual, answers
            )
    if "collared_young_survival" in chosen:
        text = "Which winter is a row's survival of the young for?"
        times["collared_young_survival"] = _settled(
            "collars_when", herd.collars_when, text, WINTERS, AFTER_HUNT, answers
        )
    deaths = "natural"
    if "collared_male_survival" in chosen or "collared_female_survival" in chosen:
        text = "Which deaths does the survival of collared adults count?"
        deaths = _settled("collar_deaths", herd.collar_deaths, text, DEATHS, deaths, answers)
    return Timing(times, deaths)


def _refuse_without_survey(columns: HerdColumns, herd: HerdOptions) -> None:
    surveys = {
        "classified_when": ["males_ratio", "young_ratio"],
        "young_when": ["young_ratio"],
        "males_seen": ["males_ratio"],
        "collars_when": ["collared_young_survival"],
        "collar_deaths": ["collared_male_survival", "collared_female_survival"],
    }
    for keyword, names in surveys.items():
        if keyword in herd.given and columns.by_name.keys().isdisjoint(names):
            raise keyword_fault(keyword, "is about a survey that no column was taken for")
    if herd.young_when and {"classified_males", "classified_young"} <= columns.by_keyword.keys():
        raise keyword_fault("young_when", "can't differ, since the young are of the same sample as the males")


def _time_in(heading: str) -> str | None:
    if hunt := facts.timing_in(heading):
        return _TIME_OF_COUNT[hunt]
    return "spring" if "spring" in key_of(heading).split("_") else None


def _settled(keyword: str, given: str | None, text: str, meanings: dict[str, str], usual: str, answers: Answers) -> str:
    if given is None:
        capitalised = {value: capital(words) for value, words in meanings.items()}
        given = answers.to(multiple_choice(keyword, text, capitalised, usual))
    return one_of(keyword, given, meanings, usual)
