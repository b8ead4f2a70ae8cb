"""Every figure, as a call that returns a Matplotlib figure with its `alt` text."""

from ahm.api.figures import counts, density, hypotheses
from ahm.reporting.figures.assessment import assessment, parameters
from ahm.reporting.figures.checks import residuals, retrospective
from ahm.reporting.figures.decisions import forecasts, policy, weights
from ahm.reporting.figures.estimates import bands, density_survival, fit, telemetry
from ahm.reporting.figures.recommendation import alternatives, risks
from ahm.reporting.figures.simulations import information, learning, outlook, sweep, tradeoff
from ahm.reporting.figures.theory import compensation, season_timing, seasonal_harvest, sustained_yield, yield_curves
from ahm.reporting.figures.tuning import survey_value, tuning

__all__ = [
    "alternatives",
    "assessment",
    "bands",
    "compensation",
    "counts",
    "density",
    "density_survival",
    "fit",
    "forecasts",
    "hypotheses",
    "information",
    "learning",
    "outlook",
    "parameters",
    "policy",
    "residuals",
    "retrospective",
    "risks",
    "season_timing",
    "seasonal_harvest",
    "survey_value",
    "sustained_yield",
    "sweep",
    "telemetry",
    "tradeoff",
    "tuning",
    "weights",
    "yield_curves",
]
