import numpy as np
import pytest

import ahm
from ahm.reporting.figures.style import figure_bytes
from tests.banding import simulated_bands
from tests.plans import LYNX, MALLARD_2012, STARTER
from tests.studies import MULE_DEER, PERIODS

QUICK = {"runs": 4, "years": 3}
SOURCES = {
    "alternatives": lambda: ahm.recommend(STARTER),
    "assessment": lambda: ahm.assess(LYNX, year=2003),
    "parameters": lambda: ahm.assess(LYNX, year=2003),
    "residuals": lambda: ahm.assess(LYNX, year=2003),
    "retrospective": lambda: ahm.assess(LYNX, year=2003, retrospective=2),
    "risks": lambda: ahm.recommend(LYNX, year=2003),
    "survey_value": lambda: ahm.survey_value(STARTER, precisions=[0.2], intervals=[1, 2], **QUICK),
    "tuning": lambda: ahm.tune(STARTER, "where(population < low, closed, liberal)", {"low": (20, 120)}, **QUICK),
    "bands": lambda: ahm.band_recoveries(simulated_bands(np.random.default_rng(0), 1, years=8), reporting_rate=0.5),
    "compensation": ahm.compensation_curves,
    "counts": lambda: STARTER,
    "density": lambda: STARTER,
    "density_survival": lambda: ahm.density_survival(MULE_DEER),
    "fit": lambda: ahm.fit(STARTER),
    "forecasts": lambda: ahm.replay(STARTER),
    "hypotheses": lambda: STARTER,
    "information": lambda: ahm.value_of_information(STARTER),
    "learning": lambda: ahm.simulate(STARTER, strategies="known", **QUICK),
    "outlook": lambda: ahm.simulate(STARTER, strategies=["known", "fixed"], **QUICK),
    "policy": lambda: ahm.policy(STARTER),
    "season_timing": ahm.season_timing,
    "seasonal_harvest": ahm.seasonal_harvest,
    "sustained_yield": lambda: ahm.sustained_yield(0.5, 100),
    "sweep": lambda: ahm.sweep(STARTER, "goal", [60, 200], workers=1),
    "telemetry": lambda: ahm.telemetry_survival(PERIODS),
    "tradeoff": lambda: ahm.tradeoff(STARTER, strategies=["fixed", "always:closed"], **QUICK),
    "weights": lambda: ahm.weights(STARTER),
    "yield_curves": lambda: ahm.yield_curves(STARTER),
}


@pytest.mark.parametrize("name", ahm.figures.__all__)
def test_every_figure_is_described_labelled_and_inside_its_frame(name):
    figure = getattr(ahm.figures, name)(SOURCES[name]())
    assert figure_bytes(figure, "png").startswith(b"\x89PNG")
    assert len(figure.alt) > 20
    assert figure.axes[-1].get_xlabel()
    drawn, (width, height) = figure.get_tightbbox(), figure.get_size_inches()
    assert min(drawn.x0, drawn.y0, width - drawn.x1, height - drawn.y1) > -0.02


def test_a_figure_that_only_plot_draws_is_given_fonts_that_fit_too(monkeypatch):
    fitted = []
    monkeypatch.setattr("ahm.reporting.figures.style.use_fonts_that_fit", fitted.append)
    figure = ahm.take_level(adult_survival=0.8, first_breeding=2, population=1000).plot()
    assert fitted == [figure]


def test_a_mark_on_a_policy_map_needs_both_its_states():
    with pytest.raises(ahm.InputError, match="give ponds too"):
        ahm.figures.policy(ahm.policy(MALLARD_2012), {"mallards": 6})
