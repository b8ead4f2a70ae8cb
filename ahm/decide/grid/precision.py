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
from ahm.support.notices import Notice, warning
from ahm.support.phrases import listing, percent

_PROMISED = 0.01
# Models with less than this share of the greatest weight are not tried.
_LEAST_WEIGHT = 1e-3
# A mean below this share of its greatest size is near nothing.
_NEAR_NOTHING = 0.02


def precision_warnings(situation: Situation) -> Iterator[Notice]:
    """The worst case, at this year's state and wherever a rule failed its trial."""
    plan = situation.plan
    weights = situation.weights
    models = itertools.compress(plan.models, weights > _LEAST_WEIGHT * weights.max())
    seasons = list(plan.regulations)
    if situation.running and situation.running not in seasons:
        seasons.append(situation.running)
    # Only the noise is tried, with each unknown parameter at its median.
    unknown = frozenset(plan.unknown_names)
    worst = _PROMISED
    culprits = []
    for model, season in itertools.product(models, seasons):
        averages = StateSpaceModel(plan, model).averages(season)
        for name in _averaged(plan):
            variables = [key.removesuffix("~") for key in averages.nodes((name,), unknown).shocks]
            if not variables:
                continue
            for states in _states_to_try(situation, averages, name):
                error = _error(averages, name, states, unknown)
                if error > worst:
                    worst = error
                    culprits = variables
    if culprits:
        yield warning(
            "too_few_nodes",
            f"The expected harvest or reward may be off by {percent(worst)}, because too few values stand for "
            f"{listing(map(plan.labels.of, culprits), most=5)}. Give more `nodes` to the ones that vary most.",
        )


def _states_to_try(situation: Situation, averages: Averages, name: str) -> Iterator[Columns]:
    if situation.is_complete:
        yield as_columns(situation.state)
    if averages.is_rough((name,)):
        yield situation.plan.domain.sample


def _averaged(plan: Plan) -> Iterator[str]:
    yield from plan.objective.terms
    if plan.harvest:
        yield plan.harvest


def _error(averages: Averages, name: str, states: Columns, unknown: frozenset[str]) -> float:
    """As a share of the true mean, or of a fiftieth of its usual size where it is near nothing; 0 if it is slight."""
    equations = averages.equations

    def mean_at(place: Columns, is_fine: bool = False) -> Array:
        given = averages.with_expectations(name, place)
        nodes = averages.nodes((name,), unknown)
        if is_fine:
            nodes = reference_nodes(equations.random_variables((name,), frozenset(given)))
        return np.ravel(nodes.average(equations.unchecked((name,), {**nodes.shocks, **given})[name]))

    with np.errstate(all="ignore"):
        used = mean_at(states)
        true = mean_at(states, is_fine=True)
        if not np.any(np.abs(used - true) > _PROMISED * np.abs(true)):
            return 0.0
        greatest = np.fmax.reduce(np.abs(mean_at(equations.compiled.domain.sample)))
        size = np.fmax(np.abs(true), _NEAR_NOTHING * greatest)
        return float(np.fmax.reduce(np.abs(used - true) / size, initial=0))
