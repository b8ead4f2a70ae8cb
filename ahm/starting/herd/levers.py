"""A herd's levers: quotas, or tags with the success of each; and the levels on offer."""

from dataclasses import dataclass

import numpy as np

from ahm.plan.levers import RECENT_SEASONS
from ahm.starting.herd.series import SEXES, HerdSeries, Scale
from ahm.starting.quotas import levels_by_share
from ahm.support.phrases import to_digits

# The levels reach to these shares of the females, which is more than any herd can spare for long.
_MOST_TAKEN = {"male": 0.5, "female": 0.4}
# After a closed season the limit on a rise allows only the lowest level, so that is no token hunt.
_REOPENING = 0.04
_LEAST_SUCCESS = 0.02


@dataclass(frozen=True)
class Levers:
    """`levels` are by lever. Each lever of tags has a first guess among the `successes`.

    `expected_kills` has an expression for each sex whose kill follows from tags.
    """

    levels: dict[str, list[float]]
    successes: dict[str, float]
    expected_kills: dict[str, str]

    @property
    def sexes_with_own_success(self) -> list[str]:
        """Those whose success can be read off the table, because all of their kill is on their own tags."""
        return [] if "either_tags" in self.levels else list(self.expected_kills)


def levers_for(series: HerdSeries, scale: Scale) -> Levers:
    of_each_sex = [f"{sex}_{kind}" for sex in SEXES for kind in ("quota", "tags")]
    names = [name for name in (*of_each_sex, "either_tags") if name in series]
    successes = {name: _usual_success(series, name) for name in names if name.endswith("tags")}
    levels = {}
    for name in names:
        # So many of the lever's units would take as many animals as there are females.
        whole = scale.recent_females / successes.get(name, 1)
        most = _MOST_TAKEN.get(name.split("_")[0], _MOST_TAKEN["male"]) * whole
        on_record = series.of(name)
        lowest = min(_REOPENING * whole, series.recent(name) / 4 or np.inf)
        levels[name] = levels_by_share(lowest, max(most, 2 * on_record[-RECENT_SEASONS:].max()))
    expected = {sex: _expected_kill(sex, names) for sex in SEXES if f"{sex}_quota" not in names}
    return Levers(levels, successes, expected)


def success_by_year(series: HerdSeries, lever: str) -> dict[int, float]:
    """With tags for either sex no kill is known to be on one kind of tag, so all kinds are taken together."""
    sexes = SEXES if "either_tags" in series else (lever.removesuffix("_tags"),)
    kills = [series.by_year[f"{sex}s_shot"] for sex in sexes]
    tags = [series.by_year[name] for name in (*(f"{sex}_tags" for sex in sexes), "either_tags") if name in series]
    years = sorted(set.intersection(*map(set, [*kills, *tags])))
    issued = {year: sum(each[year] for each in tags) for year in years}
    return {year: sum(each[year] for each in kills) / issued[year] for year in years if issued[year]}


def _usual_success(series: HerdSeries, lever: str) -> float:
    """A kind of tag that has never been issued is taken to do as the others have."""
    others = [name for name in series.by_year if name.endswith("tags")]
    successes = list(success_by_year(series, lever).values())
    successes = successes or [each for other in others for each in success_by_year(series, other).values()]
    return to_digits(max(float(np.median(successes or [0.5])), _LEAST_SUCCESS), 2)


def _expected_kill(sex: str, levers: list[str]) -> str:
    terms = []
    if f"{sex}_tags" in levers:
        terms.append(f"{sex}_success * {sex}_tags")
    if "either_tags" in levers:
        share = "either_males" if sex == "male" else "(1 - either_males)"
        terms.append(f"{share} * either_success * either_tags")
    return " + ".join(terms)
