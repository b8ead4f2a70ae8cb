"""Herds whose truth is known. Their biology differs from that of ahm's first plan, as a real herd's would.

Yearlings don't breed, crowding acts on the young's survival, deaths are drawn animal by animal, a quota is not filled
exactly, and the kill is an estimate.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import expit, logit

import ahm
from ahm.api.analysis import work_of
from ahm.belief.summaries import estimates_of
from ahm.decide.situation import situate
from ahm.decide.solved import decide
from ahm.support.workers import working_with


@dataclass(frozen=True)
class Animal:
    species: str
    female_survival: float
    male_survival: float
    young_survival: float
    young_for_each_adult: float
    winter_sd: float


ELK = Animal("elk", 0.94, 0.91, 0.78, 0.52, 0.4)
MULE_DEER = Animal("mule deer", 0.86, 0.83, 0.6, 0.85, 0.5)


@dataclass(frozen=True)
class Setting:
    """A past manager kept the herd near `start` times the goal, with about `males` per 100 females."""

    start: float = 1.0
    males: float = 27
    males_seen: float = 1.0
    animal: Animal = ELK
    goal: tuple = (4500, 5500)
    goal_males: tuple = (24, 30)
    counted_every: int = 1
    success: tuple | None = None


SETTINGS = {
    "too many": Setting(start=1.5),
    "too few": Setting(start=0.65),
    "short of males": Setting(males=12),
    "males seen badly": Setting(males=18, males_seen=0.65),
    "deer on tags, too many": Setting(start=1.4, animal=MULE_DEER, counted_every=3, success=(0.4, 0.65)),
}
FIRST_YEAR = 2014


class Herd:
    """Each row has a hunt, and the surveys after it."""

    def __init__(self, setting, seed, years=12):
        self.setting = setting
        self.random = np.random.default_rng(seed)
        self.usual = setting.start * np.mean(setting.goal)
        females = self.usual / (1.45 + setting.males / 100)
        self.females = int(females)
        self.males = int(females * setting.males / 100)
        self.young = int(0.45 * females)
        self.rows = []
        for _ in range(years):
            self.live_a_year(self._as_in_the_past)

    @property
    def size(self):
        return self.females + self.males + self.young

    @property
    def males_per_100(self):
        return 100 * self.males / self.females

    @property
    def table(self):
        return pd.DataFrame(self.rows)

    def options(self):
        """What a manager would tell `init`."""
        setting = self.setting
        tags = {"tags_males": "Male tags", "tags_females": "Female tags"} if setting.success else {}
        return {
            "data": self.table,
            "harvest_males": "Males killed",
            "harvest_females": "Females killed",
            "species": setting.animal.species,
            "goal": setting.goal,
            "goal_males": setting.goal_males,
            **tags,
        }

    def follow(self, levels):
        by_sex = [levels.get(f"{sex}_quota", levels.get(f"{sex}_tags")) for sex in ("male", "female")]
        self.live_a_year(lambda *_: by_sex)

    def _as_in_the_past(self, females, males, young):
        """It leans towards its own targets, unevenly."""
        wanted_females = self.usual / (1 + self.setting.males / 100 + young / females)
        female_kill = np.clip(0.6 * (females - wanted_females), 0.02 * females, 0.25 * females)
        male_kill = max(males - self.setting.males / 100 * (females - female_kill), 0.1 * males)
        kills = np.array([male_kill, female_kill]) / 1.12 * self.random.lognormal(0, [0.08, 0.25])
        return np.round(kills / (self.setting.success or 1), -1)

    def live_a_year(self, levels_for):
        random = self.random
        setting = self.setting
        animal = setting.animal
        winter = random.normal()
        crowding = self.size / np.mean(setting.goal) - 1
        young_survival = expit(logit(animal.young_survival) - 0.6 * crowding + animal.winter_sd * winter)
        yearlings = random.binomial(self.young, young_survival)
        yearling_females = random.binomial(yearlings, 0.5)
        mothers = random.binomial(self.females, expit(logit(animal.female_survival) + 0.2 * winter))
        males = random.binomial(self.males, expit(logit(animal.male_survival) + 0.2 * winter))
        males += yearlings - yearling_females
        females = mothers + yearling_females
        young = random.poisson(mothers * animal.young_for_each_adult * random.lognormal(0, 0.1))

        levels = np.array(levels_for(females, males, young), float)
        luck = random.lognormal(0, 0.1 if setting.success else 0.04) * random.lognormal(0, 0.04, 2)
        expected = np.minimum(levels * (setting.success or 1) * luck, [0.72 * males, 0.6 * females])
        male_kill, female_kill = np.round(expected)
        young_kill = random.poisson(0.08 * female_kill)
        self.males = int(males - 1.12 * male_kill)
        self.females = int(females - 1.12 * female_kill)
        self.young = int(young - 1.12 * young_kill)

        reported = np.round(np.array([male_kill, female_kill, young_kill]) * random.lognormal(0, 0.04, 3))
        row = {"Year": FIRST_YEAR + len(self.rows)}
        if setting.success:
            row |= {"Male tags": levels[0], "Female tags": levels[1]}
        row |= dict(zip(["Males killed", "Females killed", "Young killed"], reported, strict=True))
        self.rows.append(row | self._surveys())

    def _surveys(self):
        random = self.random
        is_counted = len(self.rows) % self.setting.counted_every == 0
        count = round(self.size * random.lognormal(0, 0.1), -1)
        classified = random.integers(600, 1200)
        # Animals come in groups, so a sample varies more than a multinomial one.
        seen = np.array([self.females, self.setting.males_seen * self.males, self.young]) * random.lognormal(0, 0.05, 3)
        females, males, young = random.multinomial(classified, seen / seen.sum())
        return {
            "Post-hunt estimate": count if is_counted else np.nan,
            "Males per 100 females": round(100 * males / females, 1),
            "Young per 100 females": round(100 * young / females, 1),
            "Classified": classified,
        }


def herd_that_is(name, seed, years=12, **changes):
    return Herd(replace(SETTINGS[name], **changes), seed, years)


def followed(herd, plan, years):
    """For each year of following the plan's advice: the estimates then, the truth then, and the levels."""
    rows = []
    for _ in range(years):
        # The choice alone, which takes half as long as a whole recommendation.
        with working_with(1, None):
            decision = decide(situate(work_of(ahm.load_plan(plan, data=herd.table))))
            estimates = estimates_of(decision.plan, decision.situation.belief)
            levels = decision.advised.levels
        rows.append({"estimates": estimates, "herd": herd.size, "males_per_100": herd.males_per_100, "levels": levels})
        herd.follow(levels)
    return rows
