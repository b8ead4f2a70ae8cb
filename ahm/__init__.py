"""Adaptive harvest management: from counts and rival models to this year's hunting regulation.

The names here and in `ahm.figures` are the public interface. Each is imported on first use, to keep start-up quick.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from ahm import figures as figures
    from ahm.api.advice import check as check
    from ahm.api.advice import policy as policy
    from ahm.api.advice import recommend as recommend
    from ahm.api.advice import replay as replay
    from ahm.api.advice import value_of_information as value_of_information
    from ahm.api.analysis import Analysis as Analysis
    from ahm.api.area_report import AreaReport as AreaReport
    from ahm.api.fitting import fit as fit
    from ahm.api.init import Scaffold as Scaffold
    from ahm.api.init import init as init
    from ahm.api.learning import assess as assess
    from ahm.api.learning import weights as weights
    from ahm.api.report import Report as Report
    from ahm.api.report import report as report
    from ahm.api.simulations import forecast as forecast
    from ahm.api.simulations import simulate as simulate
    from ahm.api.simulations import survey_value as survey_value
    from ahm.api.simulations import sweep as sweep
    from ahm.api.simulations import tradeoff as tradeoff
    from ahm.api.simulations import tune as tune
    from ahm.api.studies import band_recoveries as band_recoveries
    from ahm.api.studies import density_survival as density_survival
    from ahm.api.studies import telemetry_survival as telemetry_survival
    from ahm.api.theory import compensation_curves as compensation_curves
    from ahm.api.theory import season_timing as season_timing
    from ahm.api.theory import seasonal_harvest as seasonal_harvest
    from ahm.api.theory import sustained_yield as sustained_yield
    from ahm.api.theory import take_level as take_level
    from ahm.api.theory import yield_curves as yield_curves
    from ahm.decide.areas.results import AreaAdvice as AreaAdvice
    from ahm.decide.areas.results import AreaAssessments as AreaAssessments
    from ahm.decide.areas.results import AreaChecks as AreaChecks
    from ahm.decide.check import Check as Check
    from ahm.decide.information import InformationValue as InformationValue
    from ahm.decide.policy import Policy as Policy
    from ahm.decide.recommend import Recommendation as Recommendation
    from ahm.decide.replay import Replay as Replay
    from ahm.estimate.bands import BandRecoveries as BandRecoveries
    from ahm.estimate.density import DensitySurvival as DensitySurvival
    from ahm.estimate.fit import Fit as Fit
    from ahm.estimate.telemetry import TelemetrySurvival as TelemetrySurvival
    from ahm.inference.assessment import Assessment as Assessment
    from ahm.inference.weights import Weights as Weights
    from ahm.plan.loading import load_plan as load_plan
    from ahm.plan.plan import Plan as Plan
    from ahm.simulation.sensitivity import Sweep as Sweep
    from ahm.simulation.simulate import Simulation as Simulation
    from ahm.simulation.survey_value import SurveyValue as SurveyValue
    from ahm.simulation.tradeoff import Tradeoff as Tradeoff
    from ahm.simulation.tuning import Tuning as Tuning
    from ahm.simulation.what_if import Forecast as Forecast
    from ahm.support.errors import InputError as InputError
    from ahm.support.errors import ResultWarning as ResultWarning
    from ahm.theory.compensation import CompensationCurves as CompensationCurves
    from ahm.theory.take_level import TakeLevel as TakeLevel
    from ahm.theory.timing import SeasonalHarvest as SeasonalHarvest
    from ahm.theory.timing import SeasonTiming as SeasonTiming
    from ahm.theory.yields import SustainedYield as SustainedYield
    from ahm.theory.yields import YieldCurves as YieldCurves

_HOMES = {
    "api.advice": ["check", "policy", "recommend", "replay", "value_of_information"],
    "api.init": ["Scaffold", "init"],
    "api.fitting": ["fit"],
    "api.learning": ["assess", "weights"],
    "api.report": ["Report", "report"],
    "api.simulations": ["forecast", "simulate", "survey_value", "sweep", "tradeoff", "tune"],
    "api.studies": ["band_recoveries", "density_survival", "telemetry_survival"],
    "api.theory": [
        "compensation_curves",
        "season_timing",
        "seasonal_harvest",
        "sustained_yield",
        "take_level",
        "yield_curves",
    ],
    "api.area_report": ["AreaReport"],
    "decide.areas.results": ["AreaAdvice", "AreaAssessments", "AreaChecks"],
    "decide.check": ["Check"],
    "decide.information": ["InformationValue"],
    "decide.policy": ["Policy"],
    "decide.recommend": ["Recommendation"],
    "decide.replay": ["Replay"],
    "estimate.bands": ["BandRecoveries"],
    "estimate.density": ["DensitySurvival"],
    "estimate.fit": ["Fit"],
    "estimate.telemetry": ["TelemetrySurvival"],
    "inference.assessment": ["Assessment"],
    "inference.weights": ["Weights"],
    "api.analysis": ["Analysis"],
    "plan.loading": ["load_plan"],
    "plan.plan": ["Plan"],
    "simulation.sensitivity": ["Sweep"],
    "simulation.simulate": ["Simulation"],
    "simulation.survey_value": ["SurveyValue"],
    "simulation.tradeoff": ["Tradeoff"],
    "simulation.tuning": ["Tuning"],
    "simulation.what_if": ["Forecast"],
    "support.errors": ["InputError", "ResultWarning"],
    "theory.compensation": ["CompensationCurves"],
    "theory.take_level": ["TakeLevel"],
    "theory.timing": ["SeasonTiming", "SeasonalHarvest"],
    "theory.yields": ["SustainedYield", "YieldCurves"],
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
