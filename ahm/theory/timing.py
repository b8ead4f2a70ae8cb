"""What the timing of a harvest costs."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize

from ahm.science.growth import beverton_holt, ricker
from ahm.science.timing import WINTER_DAYS, apparent_b, hunt_season
from ahm.support import limits
from ahm.support.arrays import Numeric
from ahm.support.errors import keyword_fault
from ahm.support.notices import Keyword, warning
from ahm.support.phrases import listing
from ahm.support.results import Result

TIMINGS = {
    "start": (0, 0),
    "first half": (0, 150),
    "all winter": (0, 300),
    "second half": (150, 300),
    "end": (300, 300),
}
RESPONSES = ("additive", "compensation I", "compensation II")
HUNTS = ("quota", "effort")
_CHOSEN = "chosen dates"
_WINTERS = {"Beverton-Holt": beverton_holt, "Ricker": ricker}
# At this rate a hunt leaves next to no animal, and so many halvings of it come within 1e-11.
_MOST_HUNTING = 32.0
_HALVINGS = 42
_UNSTABLE = warning(
    "unstable_equilibrium", "An unstable equilibrium is not reached: the population cycles about it, or crashes."
)


@dataclass(frozen=True, kw_only=True, eq=False)
class SeasonalHarvest(Result):
    """`table` has the equilibrium `population` after breeding, by `winter` and time of `harvest`.

    `curves` has the same for quotas from none up.
    """

    growth: float
    mu: float
    quota: float
    table: pd.DataFrame
    curves: pd.DataFrame


def compare_harvest_seasons(growth: float, mu: float, quota: float) -> SeasonalHarvest:
    limits.require_above("growth", growth, 1)
    limits.require_above("mu", mu, 0)
    limits.require_between("quota", quota, 0, 1e15)

    def row(winter: str, harvest: str, taken: float) -> dict[str, object]:
        def next_size(size: Numeric) -> Numeric:
            left = np.maximum(size - taken * (harvest == "autumn"), 0)
            survivors = left * _WINTERS[winter](left, mu)
            return growth * np.maximum(survivors - taken * (harvest == "spring"), 0)

        population, stable = _equilibrium(next_size, growth / mu)
        return {"winter": winter, "harvest": harvest, "quota": taken, "population": population, "stable": stable}

    table = pd.DataFrame([row(w, h, quota * (h != "none")) for w in _WINTERS for h in ("none", "autumn", "spring")])
    quotas = np.linspace(0, max(1.2 * quota, 0.5 * table["population"].max()), 81)
    curves = pd.DataFrame([row(w, h, taken) for w in _WINTERS for h in ("autumn", "spring") for taken in quotas])
    return SeasonalHarvest(
        growth=growth,
        mu=mu,
        quota=quota,
        table=table,
        curves=curves,
        warnings=() if table["stable"].all() else (_UNSTABLE,),
    )


def _equilibrium(next_size: Callable[[Numeric], Numeric], ceiling: float) -> tuple[float, bool]:
    """The largest size up to `ceiling` that repeats itself, or 0; and whether it attracts its neighbours."""
    sizes = np.geomspace(ceiling * 1e-9, ceiling, 20_001)
    growing = np.flatnonzero(next_size(sizes)[:-1] > sizes[:-1])
    if not len(growing):
        return 0.0, True
    size = optimize.brentq(lambda x: next_size(x) - x, *sizes[growing[-1] : growing[-1] + 2])
    slope = (next_size(size * (1 + 1e-6)) - next_size(size * (1 - 1e-6))) / (2e-6 * size)
    return size, bool(abs(slope) < 1)


@dataclass(frozen=True, kw_only=True, eq=False)
class SeasonTiming(Result):
    """`table` has `survival` and the apparent `b` by `timing`, way to `hunt` and `response`; NaN if out of reach.

    `lengthening` is for a season that closes `extend` days later at the same daily pressure: the `extra_kill`, the
    `survival_lost`, and the `timing_cost`, which is the part that the same kill within the old dates would not lose.
    """

    s0: float
    kill: float
    opens: float
    closes: float
    extend: float
    table: pd.DataFrame
    lengthening: pd.DataFrame


def compare_timings(s0: float, kill: float, opens: float | None, closes: float | None, extend: float) -> SeasonTiming:
    limits.require_between("s0", s0, 0.001, 1)
    limits.require_between("kill", kill, 0.0001, 0.999)
    limits.require_between("extend", extend, 0, WINTER_DAYS)
    if (opens is None) != (closes is None):
        raise keyword_fault("opens", "give it and ", Keyword("closes"), ", or neither")
    timings: dict[str, tuple[float, float]] = dict(TIMINGS)
    if opens is not None and closes is not None:
        limits.require_between("opens", opens, 0, WINTER_DAYS)
        limits.require_between("closes", closes, opens, WINTER_DAYS)
        timings = {_CHOSEN: (opens, closes)}
    opens, closes = timings.get(_CHOSEN, TIMINGS["first half"])
    extend = min(extend, WINTER_DAYS - closes) if closes > opens else 0
    kinds = pd.DataFrame(itertools.product(HUNTS, RESPONSES), columns=["hunt", "response"])
    compensation = np.tile(np.arange(len(RESPONSES)), len(HUNTS))
    effort = np.repeat(np.arange(len(HUNTS)), len(RESPONSES))

    def at_kill(wanted: Numeric, dates: tuple[float, float]) -> tuple[Numeric, Numeric]:
        hunting = _hunting_for(wanted, lambda trial: hunt_season(trial, s0, *dates, compensation, effort)[1])
        return hunting, hunt_season(hunting, s0, *dates, compensation, effort)[0]

    parts = [kinds.assign(timing=n, opens=d[0], closes=d[1], survival=at_kill(kill, d)[1]) for n, d in timings.items()]
    table = pd.concat(parts, ignore_index=True)[["timing", "opens", "closes", "hunt", "response", "survival"]]
    hunting, survival = at_kill(kill, (opens, closes))
    stretch = 1 + extend / (closes - opens) if extend else 1
    longer, killed = hunt_season(hunting * stretch, s0, opens, closes + extend, compensation, effort)
    lengthening = kinds.assign(
        extra_kill=killed - kill,
        survival_lost=survival - longer,
        timing_cost=at_kill(killed, (opens, closes))[1] - longer,
    )
    short = table.loc[table["survival"].isna(), "timing"].unique()
    warnings = []
    if len(short):
        text = f"Too few animals are left for this kill at some timings: {listing(short)}."
        warnings.append(warning("kill_out_of_reach", text))
    return SeasonTiming(
        s0=s0,
        kill=kill,
        opens=opens,
        closes=closes,
        extend=extend,
        table=table.assign(b=apparent_b(table["survival"], s0, kill)),
        lengthening=lengthening if extend else lengthening.iloc[:0],
        warnings=tuple(warnings),
    )


def _hunting_for(kill: Numeric, kill_from: Callable[[Numeric], Numeric]) -> Numeric:
    """The pressure that gives each kill, found by bisection for all at once; NaN where none does."""
    low = np.zeros(len(HUNTS) * len(RESPONSES))
    high = low + _MOST_HUNTING
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        is_short = kill_from(middle) < kill
        low = np.where(is_short, middle, low)
        high = np.where(is_short, high, middle)
    return np.where(np.abs(kill_from(high) - kill) < 1e-9, high, np.nan)
