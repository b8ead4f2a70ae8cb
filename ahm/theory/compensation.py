"""Annual survival and natural mortality against the kill rate."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ahm.plan.expressions import compile_expression
from ahm.science.survival import competing_risks
from ahm.support import limits
from ahm.support.arrays import Array
from ahm.support.errors import InputError, keyword_fault
from ahm.support.notices import warning
from ahm.support.results import Result

_KILLS = np.linspace(0, 1, 100_001)
# One kill rate in so many is kept for the curves.
_EVERY = 1000


@dataclass(frozen=True, kw_only=True, eq=False)
class CompensationCurves(Result):
    """`curves` has `survival` and `natural_mortality` (1 - kill - survival) by `function` and `kill`.

    In `table`, `threshold` is the greatest kill rate that leaves survival as high as with no hunting, and `kink` the
    one where a threshold function turns additive. Survival peaks at `peak_kill`, or as a harvest `peak_harvest_rate`.
    """

    crippling_loss: float
    table: pd.DataFrame
    curves: pd.DataFrame


def curves_of(functions: str | Sequence[str], s0: float, b: float, crippling_loss: float) -> CompensationCurves:
    limits.require_between("s0", s0, 0.01, 0.99)
    limits.require_between("b", b, -100, 100)
    limits.require_between("crippling_loss", crippling_loss, 0, 0.99)
    written = [functions] if isinstance(functions, str) else functions
    rows = []
    parts = []
    warnings = []
    chosen = {text: (text, _survivals(text)) for text in written} or _standard(s0, b)
    for name, (text, survivals) in chosen.items():
        rows.append({"function": name, "expression": text, **_landmarks(survivals, crippling_loss)})
        parts.append(pd.DataFrame({"function": name, "kill": _KILLS[::_EVERY], "survival": survivals[::_EVERY]}))
        if np.any((survivals < 0) | (survivals > 1 - _KILLS + 1e-9)):
            impossible = f"{text} leaves the possible range, from 0 to 1 - kill, at some kill rates."
            warnings.append(warning("impossible_survival", impossible))
    curves = pd.concat(parts, ignore_index=True)
    curves["natural_mortality"] = 1 - curves["kill"] - curves["survival"]
    return CompensationCurves(
        crippling_loss=crippling_loss, table=pd.DataFrame(rows), curves=curves, warnings=tuple(warnings)
    )


def _landmarks(survivals: Array, crippling_loss: float) -> dict[str, float]:
    peak = int(np.argmax(survivals >= survivals.max() - 1e-14))
    bends = np.abs(np.diff(survivals, 2))
    return {
        "s0": survivals[0],
        "threshold": _KILLS[np.flatnonzero(survivals >= survivals[0] - 1e-12)[-1]],
        "kink": _KILLS[bends.argmax() + 1] if bends.max() > 1e-7 else np.nan,
        "peak_kill": _KILLS[peak],
        "peak_harvest_rate": _KILLS[peak] * (1 - crippling_loss),
        "peak_survival": survivals[peak],
    }


def _standard(s0: float, b: float) -> dict[str, tuple[str, Array]]:
    """The density functions are for a population of 1, and pass through s0 there."""
    slope = min(1 - s0, s0)
    natural = -np.log(s0)
    texts = {
        "additive": f"additive(kill, s0={s0:g})",
        "compensatory": f"compensatory(kill, s0={s0:g})",
        "partial": f"partial(kill, s0={s0:g}, b={b:g})",
        "logistic_theta": f"logistic_theta(kill, 1, a={np.log(s0 / (1 - s0)) + 3:.6g}, b=-3)",
        "linear_density": f"linear_density(kill, 1, b0={s0 + slope:g}, b1={slope:g})",
        "power_density": f"power_density(kill, 1, b0={np.log(1 - s0) - 2:.6g}, b1=2, theta=4)",
    }
    # Hunters take their rate's share of all deaths, so the kill rate follows from the hunting rate.
    hunting = np.r_[0, np.geomspace(1e-6, 1e9, 400_000)]
    survivals = competing_risks(hunting, natural)
    competing = np.interp(_KILLS, hunting / (hunting + natural) * (1 - survivals), survivals)
    curves = {name: (text, _survivals(text)) for name, text in texts.items()}
    return curves | {"competing_risks": (f"competing_risks(hunting, natural={natural:.6g})", competing)}


def _survivals(text: str) -> Array:
    try:
        expression = compile_expression(text, "functions")
    except InputError as error:
        # The compiler can't know that the place it names is a keyword.
        raise keyword_fault("functions", str(error).removeprefix("functions: ")) from None
    if unknown := sorted(expression.names - {"kill"}):
        raise keyword_fault(
            "functions", f"unknown name {unknown[0]!r}; use `kill` and numbers, as in additive(kill, 0.6)"
        )
    with np.errstate(all="ignore"):
        survivals = np.broadcast_to(expression({"kill": _KILLS}), _KILLS.shape)
    if not np.isfinite(survivals).all():
        raise keyword_fault(
            "functions", f"{text} is not a number at kill = {_KILLS[np.argmin(np.isfinite(survivals))]:g}"
        )
    return survivals
