"""Survival and recovery rates from bands, and whether hunting adds to natural mortality."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from ahm.estimate import brownie
from ahm.estimate.additivity import Likelihood, Regressions
from ahm.estimate.band_tables import Bands, read_bands
from ahm.support import limits
from ahm.support.errors import keyword_fault
from ahm.support.notices import warning
from ahm.support.phrases import listing, rounded
from ahm.support.results import Result
from ahm.tables.studies import Reading
from ahm.tables.table import Usage

PLAIN = "plain regression"
_HYPOTHESES = {"additive": 1.0, "partial": 0.5, "compensatory": 0.0}
_FEWEST_YEARS = 5


@dataclass(frozen=True, kw_only=True, eq=False)
class BandRecoveries(Result):
    """`rates` has `survival`, `recovery` and `kill` rates by `age` and `year`, with standard errors.

    `slopes` has adults' b with 95% limits by `method`; an infinite limit is null in JSON. `support` weighs three
    values of b, and `plan_text` holds them as a plan's hypotheses. These need a reporting rate.
    `reading` says which rows and columns were used.
    """

    rates: pd.DataFrame
    chi_square: float
    degrees_of_freedom: int
    p_value: float
    slopes: pd.DataFrame
    support: pd.DataFrame
    plan_text: str
    seed: int
    reading: Usage


def estimate_from_bands(
    data: Any,
    reporting_rate: float | None,
    crippling_loss: float,
    adults: str | None,
    young: str | None,
    years: tuple[int, int] | None,
    seed: int,
    reading: Reading,
) -> BandRecoveries:
    limits.require_between("crippling_loss", crippling_loss, 0, 0.99)
    limits.require_between("seed", seed, 0, 2**63)
    if reporting_rate is not None:
        limits.require_between("reporting_rate", reporting_rate, 0.001, 1)
    bands, usage = read_bands(data, adults, young, years, reading)
    reported = bands.reporting_rates
    if reporting_rate is not None:
        reported = np.full(len(bands.years), reporting_rate)
    to_kill = np.full(len(bands.years), np.nan)
    if reported is not None:
        to_kill = 1 / (reported * (1 - crippling_loss))
    counts = brownie.tallies(bands)
    rates = _rates(bands, counts)
    to_kill_by_row = np.resize(to_kill, len(rates))
    rates["kill"] = rates["recovery"] * to_kill_by_row
    rates["kill_se"] = rates["recovery_se"] * to_kill_by_row
    if (rates["kill"] >= 1).any():
        raise keyword_fault(
            "reporting_rate", "with this rate and crippling loss, more than all the birds would be killed"
        )
    chi_square, freedom, p_value = brownie.goodness_of_fit(bands)
    warnings = [*bands.warnings, *_rate_warnings(rates, chi_square, freedom, p_value)]
    slopes = pd.DataFrame(columns=["method", "b", "lower", "upper", "s0"])
    support = pd.DataFrame(columns=["hypothesis", "b", "s0", "support"])
    if reported is None:
        text = "Kill rates and b need the share of bands that hunters report. Give a reporting rate."
        warnings.append(warning("no_reporting_rate", text))
    elif len(bands.years) < _FEWEST_YEARS:
        text = f"The data can't tell b: it needs at least {_FEWEST_YEARS} years of banding."
        warnings.append(warning("few_banding_years", text))
    else:
        inflation = max(1.0, chi_square / freedom) if freedom else 1.0
        regressions = Regressions(counts, to_kill, inflation)
        likelihood = Likelihood(counts, regressions, inflation)
        by_method = {
            "covariance removed": regressions.corrected(),
            "split bands": regressions.split(bands, np.random.default_rng(seed)),
            "likelihood": likelihood.slope(),
            PLAIN: regressions.plain(),
        }
        slopes = pd.DataFrame([{"method": method, **asdict(slope)} for method, slope in by_method.items()])
        shares, s0 = likelihood.support(list(_HYPOTHESES.values()))
        support = pd.DataFrame(
            {"hypothesis": list(_HYPOTHESES), "b": list(_HYPOTHESES.values()), "s0": s0, "support": shares}
        )
        warnings += _slope_warnings(slopes, is_constant=bool(np.ptp(reported) == 0))
    return BandRecoveries(
        rates=rates,
        chi_square=chi_square,
        degrees_of_freedom=freedom,
        p_value=p_value,
        slopes=slopes,
        support=support,
        plan_text=_plan_text(support),
        seed=seed,
        reading=usage,
        warnings=tuple(warnings),
    )


def _rates(bands: Bands, counts: brownie.Tallies) -> pd.DataFrame:
    rates = brownie.adult_rates(counts)
    survival_se, recovery_se = np.split(np.sqrt(np.diag(rates.covariance)), [len(rates.survival)])
    by_age = {
        "adult": {
            "survival": np.r_[rates.survival, np.nan],
            "survival_se": np.r_[survival_se, np.nan],
            "recovery": rates.recovery,
            "recovery_se": recovery_se,
        }
    }
    if bands.young:
        by_age["young"] = brownie.young_rates(bands, counts)
    tables = [pd.DataFrame({"age": age, "year": bands.years, **columns}) for age, columns in by_age.items()]
    return pd.concat(tables, ignore_index=True)


def _rate_warnings(rates: pd.DataFrame, chi_square: float, freedom: int, p_value: float) -> Iterator[str]:
    odd = rates[(rates["survival"] > 1) | (rates["survival"] == 0) | (rates["recovery"] == 0)]
    if len(odd):
        yield warning(
            "few_recoveries",
            f"Recoveries are too few in {listing(odd['year'].unique())}: a rate is 0 or above 1, and its "
            "standard error is unreliable. Rates are not capped, which would bias their mean.",
        )
    if p_value < 0.05:
        yield warning(
            "poor_band_fit",
            f"The model fits poorly (chi-square {rounded(chi_square)} on {freedom} degrees of freedom). The rates' "
            f"standard errors may be {rounded(np.sqrt(chi_square / freedom), 2)} times those shown; "
            "b's limits allow for it.",
        )


def _slope_warnings(slopes: pd.DataFrame, is_constant: bool) -> Iterator[str]:
    sound = slopes[slopes["method"] != PLAIN]
    vague = sound[(sound["lower"] <= 0) & (sound["upper"] >= 1)]
    if len(vague):
        methods = "every method" if len(vague) == len(sound) else listing(vague["method"])
        yield warning(
            "additivity_undecided",
            "The data can't tell additive from compensatory mortality: the interval holds both 0 and 1 by "
            f"{methods}. That takes more years or bands, or kill rates that vary more.",
        )
    if ((sound["lower"] > 1) | (sound["upper"] < 0)).all():
        yield warning(
            "no_hypothesis_fits",
            "Every interval lies outside 0 to 1, so none of the three hypotheses fits, whatever its support.",
        )
    if (sound["upper"] >= 1).any():
        yield warning(
            "timing_raises_b",
            "A b near or above 1 doesn't rule out compensation: a season that overlaps natural mortality raises b "
            "(see `ahm harvest timing`).",
        )
    if is_constant:
        yield warning(
            "constant_reporting_rate",
            "One reporting rate is assumed for all years. If it changed, b is wrong; add a column `reporting_rate`.",
        )


def _plan_text(support: pd.DataFrame) -> str:
    """No prior is written as 0, which no count could ever raise."""
    tables = []
    for row in support.itertuples():
        slope = f", b={row.b:g}" if row.hypothesis == "partial" else ""
        header = f"[hypotheses.mortality.{row.hypothesis}]\nprior = {max(row.support, 0.001):.3f}\n"
        tables.append(f'{header}survival = "{row.hypothesis}(kill, s0={row.s0:.4f}{slope})"\n')
    return "\n".join(tables)
