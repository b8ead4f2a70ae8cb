"""A herd's columns as plain series, and the rough sizes that set the scale of its plan."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ahm.monitoring.record import Record
from ahm.plan.levers import RECENT_SEASONS
from ahm.starting.herd.vital_rates import VitalRates
from ahm.starting.series import RecordReader, record_under
from ahm.support.arrays import Array

WOUNDING_LOSS = 0.1
SEXES = ("male", "female")
RATIOS = ("males_ratio", "young_ratio")
SURVEYS = ("count", *RATIOS)
_ERRORS = ("_se", "_cv", "_lower", "_upper")
# For each female, where the table has no ratio.
_USUAL_MALES = 0.35
# A hunted herd has at least this surplus for each female, whatever its first guesses imply.
_LEAST_SURPLUS = 0.1
_FIRST_YEARS = 3


@dataclass(frozen=True, eq=False)
class HerdSeries:
    """`by_year` has each column under the plan's name, by the year of its row."""

    record: Record
    by_year: dict[str, dict[int, float]]

    def __contains__(self, name: str) -> bool:
        return name in self.by_year

    def of(self, name: str) -> Array:
        return np.array(list(self.by_year.get(name, {}).values()))

    def recent(self, name: str) -> float:
        """The mean of the last three; 0 if there are none."""
        values = self.of(name)[-RECENT_SEASONS:]
        return float(values.mean()) if len(values) else 0.0

    def usual(self, name: str) -> float:
        """The median, which no slip can set; 0 if there are none."""
        values = self.of(name)
        return float(np.median(values)) if len(values) else 0.0

    def kill_of(self, sex: str) -> str:
        """The name of its column."""
        return f"{sex}_quota" if f"{sex}_quota" in self else f"{sex}s_shot"

    @property
    def mean_kill(self) -> float:
        """Of both sexes together."""
        return float(sum(self.of(self.kill_of(sex)).mean() for sex in SEXES))

    @property
    def hunted_years(self) -> list[int]:
        """Those with a kill of each sex on record."""
        males, females = (self.by_year[self.kill_of(sex)] for sex in SEXES)
        return sorted(males.keys() & females.keys())


def read_herd(settings: list[dict[str, Any]], read: RecordReader) -> HerdSeries:
    """By the same reader that the plan will use. Nothing is moved to another year."""
    names = [name for each in settings for name in each["columns"] if name != "year" and not name.endswith(_ERRORS)]
    surveys = [name for name in names if name in SURVEYS or name.startswith("collared")]
    others = [name for name in names if name not in surveys]
    start = {"uniform": {"low": 0, "high": 1}}
    document = {
        "monitoring": settings,
        "states": {
            "females": {"next": f"females - {' - '.join(others)}", "initial": start},
            "males": {"next": "males - lever", "initial": start},
        },
        "surveys": {
            name: {"measures": "males / females" if name.endswith("ratio") else "females", "error": {"poisson": {}}}
            for name in surveys
        },
        "covariates": {name: {"future": 0} for name in others},
        "regulations": {"lever": {"levels": [0, 10]}},
        "objective": {"maximize": "lever"},
    }
    _, record = record_under(document, read)
    rows = {year.year: year.counts | year.measured for year in record.years}
    return HerdSeries(record, {name: {year: row[name] for year, row in rows.items() if name in row} for name in names})


@dataclass(frozen=True)
class Scale:
    """First guesses at the true numbers. `first_males` and `recent_males` are for each female, as `young` is."""

    first_females: float
    usual_herd: float
    recent_females: float
    first_males: float
    recent_males: float
    young: float

    @property
    def recent_herd(self) -> float:
        return self.recent_females * (1 + self.recent_males + self.young)


def scale_of(series: HerdSeries, rates: VitalRates, share_counted: float | None) -> Scale:
    """With no `share_counted`, from the kill, as if that had held the herd steady."""
    ratios = series.of("males_ratio") / 100
    if not series.usual("males_ratio"):
        ratios = np.array([_USUAL_MALES])
    males = float(np.median(ratios))
    young = series.usual("young_ratio") / 100 or rates.young
    if share_counted is None:
        deaths = (1 - rates.female_survival) + (1 - rates.male_survival) * males
        surplus = max(young * rates.young_survival - deaths, _LEAST_SURPLUS)
        females = np.array([(1 + WOUNDING_LOSS) * series.mean_kill / surplus])
    else:
        females = series.of("count") / share_counted / (1 + males + young)
    return Scale(
        first_females=float(np.median(females[:_FIRST_YEARS])),
        usual_herd=float(np.median(females)) * (1 + males + young),
        recent_females=float(np.median(females[-RECENT_SEASONS:])),
        first_males=float(np.median(ratios[:_FIRST_YEARS])) or males,
        recent_males=float(np.median(ratios[-RECENT_SEASONS:])) or males,
        young=young,
    )
