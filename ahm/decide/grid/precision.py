"""Warnings where quadrature leaves the expected harvest or reward more than 1% off."""

import itertools
from collections.abc import Iterator

import numpy as np

from ahm.decide.situation import Situation
from ahm.plan.averaging import Averages
from ahm.plan.plan import Plan
from ahm.plan.quadrature import reference_nodes
from ahm.population.model import StateSpaceModel
from ahm.support.arrays import Array, Columns, as_columns
from ahm.support.phrases import listing, percent

_PROMISED = 0.01


def precision_warnings(situation: Situation) -> Iterator[str]:
    """The worst case, at this year's state and wherever a rule failed its trial."""
    plan = situation.plan
    here = as_columns(situation.state) if situation.is_complete else None
    models = [plan.models[index] for index in np.flatnonzero(situation.weights > 1e-3 * situation.weights.max())]
    seasons = dict.fromkeys([*plan.regulations, *filter(None, [situation.running])])
    # Only the noise is tried, with each unknown parameter at its median.
    unknown = frozenset(plan.unknown_names)
    worst = _PROMISED
    culprits = []
    for model, season in itertools.product(models, seasons):
        averages = StateSpaceModel(plan, model).averages(season)
        for name in _averaged(plan):
            variables = [key.removesuffix("~") for key in averages.nodes((name,), unknown).shocks]
            places = [here, plan.domain.sample if variables and averages.is_rough((name,)) else None]
            for states in filter(None, places if variables else ()):
                error = _error(averages, name, states, unknown)
                if error > worst:
                    worst, culprits = error, variables
    if culprits:
        yield (
            f"The expected harvest or reward may be off by {percent(worst)}, because too few values stand for "
            f"{listing(map(plan.labels.of, culprits), most=5)}. Give more `nodes` to the ones that vary most."
        )


def _averaged(plan: Plan) -> list[str]:
    return [*plan.objective.terms, *filter(None, [plan.harvest])]


def _error(averages: Averages, name: str, states: Columns, unknown: frozenset[str]) -> float:
    """As a share of the true mean, or of a fiftieth of its usual size where it is near nothing; 0 if it is slight."""
    equations = averages.equations

    def mean_at(place: Columns, is_fine: bool = False) -> Array:
        given, nodes = averages.with_expectations(name, place), averages.nodes((name,), unknown)
        if is_fine:
            nodes = reference_nodes(equations.random_variables((name,), frozenset(given)))
        return np.ravel(nodes.average(equations.unchecked((name,), {**nodes.shocks, **given})[name]))

    with np.errstate(all="ignore"):
        used, true = mean_at(states), mean_at(states, is_fine=True)
        if not np.any(np.abs(used - true) > _PROMISED * np.abs(true)):
            return 0.0
        size = np.fmax(np.abs(true), 0.02 * np.fmax.reduce(np.abs(mean_at(equations.compiled.domain.sample))))
        return float(np.fmax.reduce(np.abs(used - true) / size, initial=0))
