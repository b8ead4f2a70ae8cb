"""What is lost by interpolating a policy's risks, by a rougher grid and spreads, and by a hasty simulated manager."""

import contextlib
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
_FIGURES = (
    "The policy's average reward",
    "The worth of knowing the model",
    "The greatest worth of knowing a parameter",
    "The simulated mean harvest",
    "The simulated mean population",
)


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


@contextlib.contextmanager
def _no_short_cuts():
    with (
        mock.patch("ahm.simulation.strategies.can_value_few_levels", return_value=False),
        mock.patch("ahm.optimize.grids._AMPLE_POINTS", np.inf),
        mock.patch("ahm.belief.posterior._ALIKE_SPREADS", 0),
        mock.patch("ahm.belief.risks._MANAGERS_FUTURES", 1024),
        mock.patch.multiple("ahm.filters.liu_west", _STEPS_BETWEEN_MOVES=1, _KERNEL=0.15),
    ):
        yield


def _figures(plan, **options):
    analysis = ahm.Analysis(plan)
    row = ahm.simulate(analysis, runs=_RUNS, years=_YEARS, workers=1, **options).results.iloc[0]
    information = ahm.value_of_information(analysis, workers=1)
    return [
        ahm.recommend(analysis, workers=1).average_reward,
        information.evpi,
        max(information.evpi_by_parameter.values()),
        row["mean_harvest"],
        row["mean_population"],
    ]


def _beside_no_short_cut(name):
    """The careful manager has policies at steps of 1/6 in the weights. Both meet the same futures."""
    with tempfile.TemporaryDirectory() as folder:
        plan = first_plan(name, folder)
        quick = _figures(plan)
        with _no_short_cuts():
            careful = _figures(plan, weight_steps=6)
    return [f"{figure:.4g}" for figure in quick], [f"{figure:.4g}" for figure in careful]


def short_cuts():
    print_header("First plan", "Mean error of a chance", "Greatest", "Levels by which the last safe one is off")
    for row in on_every_core(_risks, ["goal", "lag"]):
        print_row(*row)
    print_header("Figure", "With a goal", "With no short cut", "With a range", "With no short cut")
    with_goal, with_range = on_every_core(_beside_no_short_cut, ["goal", "range"])
    for row in zip(_FIGURES, *with_goal, *with_range, strict=True):
        print_row(*row)
