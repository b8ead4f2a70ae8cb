"""Every figure, as a call that returns a Matplotlib figure with its `alt` text."""

from ahm.report.decision_figures import alternatives, counts, density, forecasts, hypotheses, policy, weights
from ahm.report.estimate_figures import (
    bands,
    compensation,
    density_survival,
    fit,
    season_timing,
    seasonal_harvest,
    sustained_yield,
    telemetry,
    yield_curves,
)
from ahm.report.simulation_figures import information, learning, outlook, sweep, tradeoff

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
