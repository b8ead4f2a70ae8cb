"""Adaptive harvest management: from counts and rival models to this year's hunting regulation.

The names here and in `ahm.figures` are the public interface. Each is imported on first use, to keep start-up quick.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from ahm import figures as figures
    from ahm.decide.check import Check as Check
    from ahm.decide.check import check as check
    from ahm.decide.policy import Policy as Policy
    from ahm.decide.policy import policy as policy
    from ahm.decide.recommend import Recommendation as Recommendation
    from ahm.decide.recommend import recommend as recommend
    from ahm.decide.replay import Replay as Replay
    from ahm.decide.replay import replay as replay
    from ahm.decide.weights import Weights as Weights
    from ahm.decide.weights import weights as weights
    from ahm.errors import InputError as InputError
    from ahm.errors import ResultWarning as ResultWarning
    from ahm.estimate.bands import BandRecoveries as BandRecoveries
    from ahm.estimate.bands import band_recoveries as band_recoveries
    from ahm.estimate.compensation import CompensationCurves as CompensationCurves
    from ahm.estimate.compensation import compensation_curves as compensation_curves
    from ahm.estimate.density import DensitySurvival as DensitySurvival
    from ahm.estimate.density import density_survival as density_survival
    from ahm.estimate.fit import Fit as Fit
    from ahm.estimate.fit import fit as fit
    from ahm.estimate.telemetry import TelemetrySurvival as TelemetrySurvival
    from ahm.estimate.telemetry import telemetry_survival as telemetry_survival
    from ahm.estimate.timing import SeasonalHarvest as SeasonalHarvest
    from ahm.estimate.timing import SeasonTiming as SeasonTiming
    from ahm.estimate.timing import season_timing as season_timing
    from ahm.estimate.timing import seasonal_harvest as seasonal_harvest
    from ahm.estimate.yields import SustainedYield as SustainedYield
    from ahm.estimate.yields import YieldCurves as YieldCurves
    from ahm.estimate.yields import sustained_yield as sustained_yield
    from ahm.estimate.yields import yield_curves as yield_curves
    from ahm.plan.loading import load_plan as load_plan
    from ahm.plan.plan import Plan as Plan
    from ahm.report.management import Report as Report
    from ahm.report.management import report as report
    from ahm.report.scaffold import Scaffold as Scaffold
    from ahm.report.scaffold import init as init
    from ahm.simulate.information import InformationValue as InformationValue
    from ahm.simulate.information import value_of_information as value_of_information
    from ahm.simulate.sensitivity import Sweep as Sweep
    from ahm.simulate.sensitivity import sweep as sweep
    from ahm.simulate.simulation import Simulation as Simulation
    from ahm.simulate.simulation import simulate as simulate
    from ahm.simulate.tradeoff import Tradeoff as Tradeoff
    from ahm.simulate.tradeoff import tradeoff as tradeoff

_HOMES = {
    "errors": ["InputError", "ResultWarning"],
    "plan.loading": ["load_plan"],
    "plan.plan": ["Plan"],
    "decide.check": ["Check", "check"],
    "decide.policy": ["Policy", "policy"],
    "decide.recommend": ["Recommendation", "recommend"],
    "decide.replay": ["Replay", "replay"],
    "decide.weights": ["Weights", "weights"],
    "simulate.information": ["InformationValue", "value_of_information"],
    "simulate.sensitivity": ["Sweep", "sweep"],
    "simulate.simulation": ["Simulation", "simulate"],
    "simulate.tradeoff": ["Tradeoff", "tradeoff"],
    "estimate.bands": ["BandRecoveries", "band_recoveries"],
    "estimate.compensation": ["CompensationCurves", "compensation_curves"],
    "estimate.density": ["DensitySurvival", "density_survival"],
    "estimate.fit": ["Fit", "fit"],
    "estimate.telemetry": ["TelemetrySurvival", "telemetry_survival"],
    "estimate.timing": ["SeasonalHarvest", "SeasonTiming", "season_timing", "seasonal_harvest"],
    "estimate.yields": ["SustainedYield", "YieldCurves", "sustained_yield", "yield_curves"],
    "report.management": ["Report", "report"],
    "report.scaffold": ["Scaffold", "init"],
}
__all__ = [name for names in _HOMES.values() for name in names]

# Python binds a subpackage's name when it is first imported. Get that over with, and free the names for the calls.
for _folder in ("report", "simulate"):
    importlib.import_module(f"ahm.{_folder}")
    del globals()[_folder]


def __getattr__(name: str) -> Any:
    if name == "figures":
        return importlib.import_module("ahm.figures")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"ahm.{home}"), name)
    raise AttributeError(f"module 'ahm' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, "figures"])
