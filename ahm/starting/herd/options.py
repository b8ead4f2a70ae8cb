"""The keywords of `init` that ask for a herd's plan."""

from dataclasses import dataclass

from ahm.support.ranges import NumberOrRange


@dataclass(frozen=True)
class HerdOptions:
    """None stands for what is still to be found, asked or assumed. `init` describes each."""

    harvest_males: str | None = None
    harvest_females: str | None = None
    harvest_young: str | None = None
    harvest_other: str | None = None
    tags_males: str | None = None
    tags_females: str | None = None
    tags_either: str | None = None
    males_per_100: str | None = None
    young_per_100: str | None = None
    classified: str | None = None
    classified_males: str | None = None
    classified_females: str | None = None
    classified_young: str | None = None
    collars_males: str | None = None
    collars_females: str | None = None
    collars_young: str | None = None
    classified_when: str | None = None
    young_when: str | None = None
    collars_when: str | None = None
    collar_deaths: str | None = None
    males_seen: float | None = None
    goal_males: NumberOrRange | None = None

    @property
    def given(self) -> list[str]:
        return [keyword for keyword, value in vars(self).items() if value is not None]
