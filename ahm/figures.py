"""Every figure, as a call that returns a Matplotlib figure with its `alt` text."""

from ahm.reporting.figures.decisions import alternatives, counts, density, forecasts, hypotheses, policy, weights
from ahm.reporting.figures.estimates import bands, density_survival, fit, telemetry
from ahm.reporting.figures.simulations import information, learning, outlook, sweep, tradeoff
from ahm.reporting.figures.theory import compensation, season_timing, seasonal_harvest, sustained_yield, yield_curves

__all__ = [
    "alternatives",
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
    "policy",
    "season_timing",
    "seasonal_harvest",
    "sustained_yield",
    "sweep",
    "telemetry",
    "tradeoff",
    "weights",
    "yield_curves",
]
