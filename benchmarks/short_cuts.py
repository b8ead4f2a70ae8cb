"""What is lost by interpolating a policy's risks, and by the simulated manager's few levels and few policies."""

import tempfile
from unittest import mock

import numpy as np

import ahm
from ahm.api.analysis import work_of
from ahm.decide.situation import situate
from ahm.optimize.grid_risks import chances_on_grid
from ahm.optimize.space import Space
from ahm.plan.grid import Grid
from ahm.population.events import chances_under
from ahm.support.cache import Cache
from benchmarks.commands import first_plan
from benchmarks.measure import on_every_core, print_header, print_row

_FUTURES = 4096
# Only a chance this near its limit can bar a level wrongly.
_NEAR = 0.15
_RUNS, _YEARS = 100, 15


def _risks(name):
    """Beside simulating every level, at every fourth state. With a lag, the season before is the real one."""
    with tempfile.TemporaryDirectory() as folder:
        situation = situate(work_of(first_plan(name, folder)))
    plan = situation.plan
    space = Space(plan, Grid.first(plan), situation.posterior)
    numbers = np.arange(0, space.size, 4)
    running = plan.regulations[situation.layer] if plan.decision_lag else None
    exact = 0
    for weight, model in zip(situation.weights, space.models, strict=True):
        draws = {key: values[None] for key, values in model.posterior.draws.items()}
        exact += weight * chances_under(model, draws | space.states(numbers), running, plan.regulations, _FUTURES)
    by_model = chances_on_grid(space, space.models, Cache())[..., situation.layer * space.size + numbers]
    used = np.tensordot(situation.weights, by_model, 1)
    limit = plan.risks[0].limit
    errors = np.abs(used - exact)[np.abs(exact - limit) < _NEAR]
    levels_off = np.abs(np.sum(used <= limit, axis=0) - np.sum(exact <= limit, axis=0))
    return name, f"{errors.mean():.3f}", f"{errors.max():.3f}", str(levels_off.max())


def _manager(name):
    """Beside one who values every level, among policies at steps of 1/6 in the weights. Both meet the same futures."""
    with tempfile.TemporaryDirectory() as folder:
        analysis = ahm.Analysis(first_plan(name, folder))
    quick = ahm.simulate(analysis, runs=_RUNS, years=_YEARS, workers=1)
    with mock.patch("ahm.simulation.strategies.can_value_few_levels", return_value=False):
        careful = ahm.simulate(analysis, runs=_RUNS, years=_YEARS, weight_steps=6, workers=1)
    both = [each.results.iloc[0] for each in (quick, careful)]
    return name, *(f"{row[key]:.4g}" for key in ("mean_harvest", "mean_population") for row in both)


def short_cuts():
    print_header("First plan", "Mean error of a chance", "Greatest", "Levels by which the last safe one is off")
    for row in on_every_core(_risks, ["goal", "lag"]):
        print_row(*row)
    print_header("First plan", "Mean harvest", "With no short cut", "Mean population", "With no short cut")
    for row in on_every_core(_manager, ["goal", "range"]):
        print_row(*row)
