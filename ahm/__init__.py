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
    from ahm.decide.information import InformationValue as InformationValue
    from ahm.decide.information import value_of_information as value_of_information
    from ahm.decide.policy import Policy as Policy
    from ahm.decide.policy import policy as policy
    from ahm.decide.recommend import Recommendation as Recommendation
    from ahm.decide.recommend import recommend as recommend
    from ahm.decide.replay import Replay as Replay
    from ahm.decide.replay import replay as replay
    from ahm.estimate.bands import BandRecoveries as BandRecoveries
    from ahm.estimate.bands import band_recoveries as band_recoveries
    from ahm.estimate.density import DensitySurvival as DensitySurvival
    from ahm.estimate.density import density_survival as density_survival
    from ahm.estimate.fit import Fit as Fit
    from ahm.estimate.fit import fit as fit
    from ahm.estimate.telemetry import TelemetrySurvival as TelemetrySurvival
    from ahm.estimate.telemetry import telemetry_survival as telemetry_survival
    from ahm.inference.assessment import Assessment as Assessment
    from ahm.inference.assessment import assess as assess
    from ahm.inference.weights import Weights as Weights
    from ahm.inference.weights import weights as weights
    from ahm.inference.work import Analysis as Analysis
    from ahm.plan.loading import load_plan as load_plan
    from ahm.plan.plan import Plan as Plan
    from ahm.reporting.documents.management import Report as Report
    from ahm.reporting.documents.management import report as report
    from ahm.reporting.documents.scaffold import Scaffold as Scaffold
    from ahm.reporting.documents.scaffold import init as init
    from ahm.simulation.sensitivity import Sweep as Sweep
    from ahm.simulation.sensitivity import sweep as sweep
    from ahm.simulation.simulate import Simulation as Simulation
    from ahm.simulation.simulate import simulate as simulate
    from ahm.simulation.survey_value import SurveyValue as SurveyValue
    from ahm.simulation.survey_value import survey_value as survey_value
    from ahm.simulation.tradeoff import Tradeoff as Tradeoff
    from ahm.simulation.tradeoff import tradeoff as tradeoff
    from ahm.simulation.tuning import Tuning as Tuning
    from ahm.simulation.tuning import tune as tune
    from ahm.simulation.what_if import Forecast as Forecast
    from ahm.simulation.what_if import forecast as forecast
    from ahm.support.errors import InputError as InputError
    from ahm.support.errors import ResultWarning as ResultWarning
    from ahm.theory.compensation import CompensationCurves as CompensationCurves
    from ahm.theory.compensation import compensation_curves as compensation_curves
    from ahm.theory.take_level import TakeLevel as TakeLevel
    from ahm.theory.take_level import take_level as take_level
    from ahm.theory.timing import SeasonalHarvest as SeasonalHarvest
    from ahm.theory.timing import SeasonTiming as SeasonTiming
    from ahm.theory.timing import season_timing as season_timing
    from ahm.theory.timing import seasonal_harvest as seasonal_harvest
    from ahm.theory.yields import SustainedYield as SustainedYield
    from ahm.theory.yields import YieldCurves as YieldCurves
    from ahm.theory.yields import sustained_yield as sustained_yield
    from ahm.theory.yields import yield_curves as yield_curves

_HOMES = {
    "support.errors": ["InputError", "ResultWarning"],
    "plan.loading": ["load_plan"],
    "plan.plan": ["Plan"],
    "inference.work": ["Analysis"],
    "inference.assessment": ["Assessment", "assess"],
    "inference.weights": ["Weights", "weights"],
    "decide.check": ["Check", "check"],
    "decide.information": ["InformationValue", "value_of_information"],
    "decide.policy": ["Policy", "policy"],
    "decide.recommend": ["Recommendation", "recommend"],
    "decide.replay": ["Replay", "replay"],
    "simulation.sensitivity": ["Sweep", "sweep"],
    "simulation.simulate": ["Simulation", "simulate"],
    "simulation.tradeoff": ["Tradeoff", "tradeoff"],
    "simulation.tuning": ["Tuning", "tune"],
    "simulation.survey_value": ["SurveyValue", "survey_value"],
    "simulation.what_if": ["Forecast", "forecast"],
    "theory.take_level": ["TakeLevel", "take_level"],
    "theory.compensation": ["CompensationCurves", "compensation_curves"],
    "theory.timing": ["SeasonalHarvest", "SeasonTiming", "season_timing", "seasonal_harvest"],
    "theory.yields": ["SustainedYield", "YieldCurves", "sustained_yield", "yield_curves"],
    "estimate.bands": ["BandRecoveries", "band_recoveries"],
    "estimate.density": ["DensitySurvival", "density_survival"],
    "estimate.fit": ["Fit", "fit"],
    "estimate.telemetry": ["TelemetrySurvival", "telemetry_survival"],
    "reporting.documents.management": ["Report", "report"],
    "reporting.documents.scaffold": ["Scaffold", "init"],
}
__all__ = [name for names in _HOMES.values() for name in names]


def __getattr__(name: str) -> Any:
    if name == "figures":
        return importlib.import_module("ahm.figures")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"ahm.{home}"), name)
    raise AttributeError(f"module 'ahm' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, "figures"])
