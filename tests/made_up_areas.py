"""States of many areas whose truth is known, and the plans that they were drawn from."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from tests.plans import changed

_PLAN = {
    "areas": {"column": "unit", "alike": ["growth", "yearly_sd"], "same": ["count_sd"]},
    "parameters": {
        "growth": {"lognormal": {"mean": "log(1.2)", "sd": 0.1}},
        "yearly_sd": {"uniform": {"low": 0.02, "high": 0.2}},
        "count_sd": {"uniform": {"low": 0.05, "high": 0.3}},
    },
    "states": {
        "animals": {
            "initial": {"lognormal": {"mean": "log(1000)", "sd": 0.5}},
            "next": "growth * (animals - harvest)",
            "error": {"lognormal": {"sd": "yearly_sd"}},
        }
    },
    "equations": {"harvest": "min(quota, 0.9 * animals)"},
    "surveys": {"count": {"measures": "animals", "error": {"lognormal": {"sd": "count_sd"}}}},
    "regulations": {"quota": {"levels": {"from": 0, "to": 2000, "step": 50, "widening": 0.25}}},
    "risks": {"decline": {"event": "animals < 0.8 * now_animals", "years": 2, "limit": 0.25}},
}
SURVIVAL = 0.7
_MORTALITY = {
    "areas.same": ["count_sd", "mortality"],
    "parameters.capacity": {"lognormal": {"mean": "log(1000)", "sd": 0.3}},
    "states.animals.next": f"animals * survival / {SURVIVAL} * growth ** (1 - animals / capacity)",
    "parameters.growth": {"lognormal": {"mean": "log(1.4)", "sd": 0.1}},
    "hypotheses.mortality": {
        name: {"survival": f"{name}(harvest / animals, s0={SURVIVAL})"} for name in ("additive", "compensatory")
    },
}


def plan_of(table, changes=None):
    return changed(_PLAN, {"monitoring": table, **(changes or {})})


def plan_with_hypotheses(table, changes=None):
    return plan_of(table, _MORTALITY | (changes or {}))


@dataclass
class State:
    """`truths` has a row for each area, with its parameters and its last number of `animals`."""

    table: pd.DataFrame
    truths: pd.DataFrame


def _alike_scores(areas, generator):
    spread = generator.random()
    return np.sqrt(1 - spread**2) * generator.standard_normal() + spread * generator.standard_normal(areas)


def state_of(areas, years, seed, mortality=None, weather=0.0):
    """From the priors of `plan_of`, or with a true `mortality` from those of `plan_with_hypotheses`.

    The share `weather` of each year's variation, and of its counting error, is common to all areas.
    """
    generator = np.random.default_rng(seed)
    growth = (1.4 if mortality else 1.2) * np.exp(0.1 * _alike_scores(areas, generator))
    yearly_sd = 0.02 + 0.18 * special.ndtr(_alike_scores(areas, generator))
    count_sd = generator.uniform(0.05, 0.3)
    capacity = 1000 * np.exp(0.3 * generator.standard_normal(areas))
    animals = 1000 * np.exp(0.5 * generator.standard_normal(areas))
    usual_rates = generator.uniform(0.02, 0.2, areas)
    names = [f"U{number + 1:02}" for number in range(areas)]

    def shocks():
        return np.sqrt(weather) * generator.standard_normal() + np.sqrt(1 - weather) * generator.standard_normal(areas)

    rows = []
    for year in range(2000, 2000 + years):
        last = animals
        counts = animals * np.exp(count_sd * shocks())
        quotas = np.round(counts * usual_rates * generator.uniform(0.5, 1.5, areas))
        is_last = year == 1999 + years
        rows.append(
            pd.DataFrame({"unit": names, "year": year, "count": counts, "quota": np.nan if is_last else quotas})
        )
        kill = np.minimum(quotas / animals, 0.9)
        if mortality:
            left = np.minimum((1 - kill) / SURVIVAL, 1) if mortality == "compensatory" else 1 - kill
            animals = animals * left * growth ** (1 - animals / capacity)
        else:
            animals = growth * animals * (1 - kill)
        animals = animals * np.exp(yearly_sd * shocks())
    table = pd.concat(rows).sort_values(["unit", "year"]).reset_index(drop=True)
    truths = pd.DataFrame({"growth": growth, "yearly_sd": yearly_sd, "count_sd": count_sd, "animals": last}, names)
    return State(table.round({"count": 1}), truths)
