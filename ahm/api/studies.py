"""The public calls that estimate survival from field studies."""

from collections.abc import Iterable
from typing import Any

from ahm.api.public import public
from ahm.estimate.bands import BandRecoveries, estimate_from_bands
from ahm.estimate.density import DensitySurvival, regress_on_density
from ahm.estimate.telemetry import TelemetrySurvival, estimate_from_collars
from ahm.tables.studies import Reading


@public
def band_recoveries(
    data: Any,
    *,
    reporting_rate: float | None = None,
    crippling_loss: float = 0.2,
    adults: str | None = None,
    young: str | None = None,
    years: tuple[int, int] | None = None,
    seed: int = 1,
    reading: Reading = None,
) -> BandRecoveries:
    """Survival from bands put on just before each season, and whether hunting adds to other deaths.

    Parameters
    ----------
    data
        A file or a pandas table with the columns `year`, `released`, and `rec_YEAR` for each year of recovery;
        or a file for Program MARK.
    reporting_rate
        The share of recovered bands that are reported. It replaces a column of that name.
    crippling_loss
        The share of kills that are not retrieved.
    adults
        The adults' value in the column `age`. Alone, it leaves the young out.
    young
        The young's value in that column.
    years
        The first and the last year to keep.

    Examples
    --------
    >>> bands = pd.DataFrame({"year": [2001, 2002], "released": 1000, "rec_2001": [100, 0], "rec_2002": [60, 100]})
    >>> float(ahm.band_recoveries(bands).rates["survival"][0].round(2))
    0.6
    """
    return estimate_from_bands(data, reporting_rate, crippling_loss, adults, young, years, seed, reading)


@public
def density_survival(data: Any, *, reading: Reading = None) -> DensitySurvival:
    """Fit logistic-theta survival, by quasi-likelihood.

    The binomial's shape is kept and its variance is estimated, so a survival of 0 or 1 is no trouble.

    Parameters
    ----------
    data
        A file or a pandas table with the columns `density` and `survival`; optionally `kill`, `animals`, `year`.

    Examples
    --------
    >>> winters = pd.DataFrame({"density": [20, 50, 80], "survival": [0.8, 0.6, 0.3]})
    >>> float(ahm.density_survival(winters).estimates["estimate"][1].round(2))
    -0.04
    """
    return regress_on_density(data, reading)


@public
def telemetry_survival(
    data: Any,
    *,
    reading: Reading = None,
    dead: str | Iterable[object] = (),
    alive: str | Iterable[object] = (),
    hunting: str | Iterable[object] = (),
    end: Any = None,
    year_starts: str | None = None,
    periods_per_year: float | None = None,
) -> TelemetrySurvival:
    """Kaplan-Meier survival of collared animals. One is at risk after its entry, up to and including its exit.

    Parameters
    ----------
    data
        A file or a pandas table, with a row for each animal (`exit`, `status`; optionally `entry`, `cause`) or
        for each period (`at_risk`, `dead`); or a known-fate file for Program MARK.
    dead
        The study's own codes for a death, such as `'M,K'` or a list.
    alive
        Its codes for an animal that was alive when last seen.
    hunting
        Its codes, as a status or as a cause, for a death by hunting.
    end
        The last day or date of the study, for live animals that have no exit.
    year_starts
        The month and day on which the biological year starts, such as `'06-01'`. By default, the first entry's.
    periods_per_year
        How many of the table's times make a year. Days, weeks and months are known.

    Examples
    --------
    >>> collars = pd.DataFrame({"exit": [30, 60, 90, 90], "status": [1, 0, 1, 0]})
    >>> float(ahm.telemetry_survival(collars).survival)
    0.375
    """
    return estimate_from_collars(data, reading, dead, alive, hunting, end, year_starts, periods_per_year)
