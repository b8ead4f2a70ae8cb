"""Priors: parameters that are one unknown number each."""

import graphlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from ahm.plan.distributions import RandomVariable
from ahm.plan.entries import Entries

# Normal scores for a prior's far low end, its median and its far high end.
_TRIED_SCORES = np.array([-3.0, 0.0, 3.0])


def compile_parameters(
    entries: Entries, table: Mapping[str, Any], key: str, known: Mapping[str, float]
) -> tuple[dict[str, float], dict[str, RandomVariable]]:
    """Each parameter's value, which for an unknown one is its prior's median; and the priors, parents first."""
    values = {name: entries.number(raw, f"{key}.{name}") for name, raw in table.items() if not isinstance(raw, Mapping)}
    priors = {
        name: entries.distribution(name, raw, f"{key}.{name}") for name, raw in table.items() if name not in values
    }
    sound = {}
    for name, prior in priors.items():
        if prior is None:
            continue
        if strangers := sorted(prior.names - {*table, *known}):
            entries.fault(f"{key}.{name}", f"a prior can use only numbers and other parameters, not {strangers[0]!r}")
        else:
            sound[name] = prior
    values |= dict.fromkeys(priors, 1.0)
    try:
        sound = parents_first(sound)
    except graphlib.CycleError as error:
        cycle = error.args[1]
        entries.fault(f"{key}.{cycle[0]}", f"priors rest on each other: {' -> '.join(cycle)}")
        return values, {}
    for name, prior in sound.items():
        with np.errstate(all="ignore"):
            low, median, high = prior.at(_TRIED_SCORES, {**known, **values}) * np.ones(3)
        is_cut_to_a_point = prior.is_cut_off and low >= high
        if is_cut_to_a_point or not np.isfinite([low, median, high]).all():
            entries.fault(f"{key}.{name}", "this prior has no values; check its spread, and its `low` and `high`")
        else:
            values[name] = float(median)
    return {name: values[name] for name in table}, sound


def parents_first(priors: Mapping[str, RandomVariable]) -> dict[str, RandomVariable]:
    graph = {name: sorted(prior.names.intersection(priors)) for name, prior in priors.items()}
    return {name: priors[name] for name in graphlib.TopologicalSorter(graph).static_order()}
