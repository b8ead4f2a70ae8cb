"""Each result's words, figure and table, registered once for the terminal and for notebooks.

They are named, and imported on first use, so that printing a result doesn't wait for Matplotlib.
"""

import importlib
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from ahm.reporting.text.blocks import Block
from ahm.support.results import Result

if TYPE_CHECKING:
    import pandas as pd

    from ahm.reporting.figures.style import Chart


class View(NamedTuple):
    """`words` is a function under text/, `figure` one under figures/, and `table` the result's main table.

    A result that names no figure has a `plot` of its own.
    """

    words: str
    figure: str = ""
    table: str | None = None


VIEWS = {
    "Scaffold": View("files_written.of_scaffold"),
    "Check": View("decisions.of_check", "overviews.of_check"),
    "Recommendation": View("recommendation.of_recommendation", "overviews.of_recommendation", "table"),
    "Forecast": View("what_if.of_forecast", "what_if.fans", "table"),
    "Assessment": View("assessment.of_assessment", "overviews.of_assessment", "table"),
    "Weights": View("decisions.of_weights", "decisions.weights", "weights"),
    "Policy": View("decisions.of_policy", "decisions.policy", "table"),
    "Replay": View("decisions.of_replay", "decisions.forecasts", "forecasts"),
    "Report": View("files_written.of_report", "overviews.of_report"),
    "AreaAdvice": View("areas.of_advice", "areas.of_advice", "table"),
    "AreaAssessments": View("areas.of_assessments", "areas.of_assessments", "table"),
    "AreaChecks": View("areas.of_checks", "areas.of_checks"),
    "AreaReport": View("areas.of_report", "areas.of_report"),
    "Simulation": View("simulations.of_simulation", "simulations.outlook", "trajectories"),
    "InformationValue": View("simulations.of_information", "simulations.information", "loss"),
    "Sweep": View("simulations.of_sweep", "simulations.sweep", "table"),
    "Tradeoff": View("simulations.of_tradeoff", "simulations.tradeoff", "table"),
    "Tuning": View("tuning.of_tuning", "tuning.tuning", "profiles"),
    "SurveyValue": View("tuning.of_survey_value", "tuning.survey_value", "table"),
    "CompensationCurves": View("theory.of_compensation", "theory.compensation", "curves"),
    "SustainedYield": View("theory.of_sustained_yield", "theory.sustained_yield", "curve"),
    "TakeLevel": View("theory.of_take_level", "theory.take_level", "table"),
    "YieldCurves": View("theory.of_yield_curves", "theory.yield_curves", "curves"),
    "SeasonalHarvest": View("theory.of_seasonal_harvest", "theory.seasonal_harvest", "curves"),
    "SeasonTiming": View("theory.of_season_timing", "theory.season_timing", "table"),
    "TelemetrySurvival": View("estimates.of_telemetry", "estimates.telemetry", "table"),
    "BandRecoveries": View("estimates.of_bands", "estimates.bands", "rates"),
    "DensitySurvival": View("estimates.of_density_survival", "estimates.density_survival", "table"),
    "Fit": View("estimates.of_fit", "estimates.fit", "estimates"),
}


def _view_of(result: Result) -> View:
    """The view of the result's own class, or else of the nearest one that it derives from."""
    class_names = [kind.__name__ for kind in type(result).__mro__]
    return next(VIEWS[name] for name in class_names if name in VIEWS)


def _function(folder: str, name: str) -> Callable[..., Any]:
    module_name, function_name = name.split(".")
    module = importlib.import_module(f"ahm.reporting.{folder}.{module_name}")
    return getattr(module, function_name)


def words_of(result: Result) -> list[Block]:
    describe = _function("text", _view_of(result).words)
    return describe(result)


def figure_of(result: Result) -> "Chart":
    draw = _function("figures", _view_of(result).figure)
    return draw(result)


def table_of(result: Result) -> "pd.DataFrame":
    return getattr(result, str(_view_of(result).table))


def as_text(result: Result) -> str:
    from ahm.reporting.text.screen import blocks_as_text

    warnings = [f"Warning: {warning}" for warning in result.warnings]
    return blocks_as_text([*words_of(result), *warnings])


def as_html(result: Result) -> str:
    from ahm.reporting.documents.templating import filled

    return filled("notebook.html", blocks=words_of(result), warnings=result.warnings)
