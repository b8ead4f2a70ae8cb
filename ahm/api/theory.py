"""The public calls for the theory of harvesting."""

from collections.abc import Sequence

from ahm.api.analysis import PlanOrAnalysis, unread
from ahm.api.public import public
from ahm.support.progress import Progress, no_progress
from ahm.support.ranges import NumberOrRange
from ahm.theory.compensation import CompensationCurves, curves_of
from ahm.theory.take_level import TakeLevel, potential_take
from ahm.theory.timing import SeasonalHarvest, SeasonTiming, compare_harvest_seasons, compare_timings
from ahm.theory.yields import SustainedYield, YieldCurves, theta_logistic_yield, yield_curves_of


@public
def yield_curves(
    plan: PlanOrAnalysis,
    *,
    area: str | None = None,
    up_to: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> YieldCurves:
    """Each model's equilibrium yield against hunting pressure.

    Parameters
    ----------
    up_to
        The greatest pressure to try. By default, as far as it takes to pass the peaks.

    Examples
    --------
    >>> ahm.yield_curves(ahm.init("herd").plan, up_to=0.2).pressure_variable
    'harvest_rate'
    """
    return yield_curves_of(unread(plan, area), up_to, progress)


@public
def sustained_yield(r: float, capacity: float, theta: float = 1.0) -> SustainedYield:
    """The maximum sustained yield of growth r N (1 - (N / capacity)^theta).

    Parameters
    ----------
    r
        The growth rate at low numbers.
    capacity
        The population with no harvest.
    theta
        The shape of the curve; 1 is logistic.

    Examples
    --------
    >>> ahm.sustained_yield(0.5, 1000).msy
    125.0
    """
    return theta_logistic_yield(r, capacity, theta)


@public
def compensation_curves(
    functions: str | Sequence[str] = (), *, s0: float = 0.6, b: float = 0.5, crippling_loss: float = 0.0
) -> CompensationCurves:
    """Survival and natural mortality against the kill rate.

    Parameters
    ----------
    functions
        Expressions of `kill`, written as in a plan. By default, every survival function.
    s0
        Survival with no hunting, at which the default curves all start.
    b
        The slope of the default partial curve.
    crippling_loss
        The share of kills that are not retrieved.

    Examples
    --------
    >>> float(ahm.compensation_curves("compensatory(kill, 0.6)").table["threshold"][0].round(3))
    0.4
    """
    return curves_of(functions, s0, b, crippling_loss)


@public
def take_level(
    adult_survival: NumberOrRange,
    first_breeding: NumberOrRange,
    population: NumberOrRange,
    *,
    short_lived: bool = False,
    factor: float = 0.5,
) -> TakeLevel:
    """The yearly take that a population can bear, from its size and life history.

    Each of the first three may be a range, as `'0.75-0.85'` or a pair, which is read as a 95% interval.

    Parameters
    ----------
    adult_survival
        The yearly survival of adults with no hunting.
    first_breeding
        The age, in years, at which a female first has young.
    population
        The number of animals.
    short_lived
        Use the relation for short-lived species, such as songbirds.
    factor
        The share of the greatest sustained take that managers allow. At 1 the population is held where it yields most.

    Examples
    --------
    >>> round(ahm.take_level(0.8, 2, 3_605_244).take_level)
    318443
    """
    return potential_take(adult_survival, first_breeding, population, short_lived, factor)


@public
def seasonal_harvest(*, growth: float = 5.0, mu: float = 0.005, quota: float = 50.0) -> SeasonalHarvest:
    """A quota taken in autumn against the same in spring.

    Parameters
    ----------
    growth
        What breeding multiplies the survivors by.
    mu
        How strongly crowding lowers winter survival.
    quota
        The animals taken each year.

    Examples
    --------
    >>> ahm.seasonal_harvest().table["population"][:3].round().tolist()
    [800.0, 786.0, 435.0]
    """
    return compare_harvest_seasons(growth, mu, quota)


@public
def season_timing(
    *, s0: float = 0.6, kill: float = 0.3, opens: float | None = None, closes: float | None = None, extend: float = 30
) -> SeasonTiming:
    """What a season's dates and length cost, in a daily model of a 300-day winter.

    Parameters
    ----------
    s0
        Survival with no hunting.
    kill
        The bag, as a share of the initial population.
    opens
        The opening day. With no dates, five timings are compared.
    closes
        The closing day.
    extend
        Days by which to lengthen the season, or with no dates the first half of the winter.

    Examples
    --------
    >>> float(ahm.season_timing(opens=0, closes=150).table["b"][0].round(2))
    1.14
    """
    return compare_timings(s0, kill, opens, closes, extend)
