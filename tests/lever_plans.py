"""Plans with two levers, which the tests and the benchmarks share."""

from unittest import mock

import numpy as np
import pandas as pd

import ahm
from ahm.api.analysis import work_of
from ahm.decide.rules import searching
from ahm.decide.situation import situate
from ahm.optimize.constraints import Constraints, choose
from ahm.plan.levers import PastSeasons
from ahm.plan.regulations import SeasonsByRun
from tests.plans import changed

_TWO_QUOTAS = {
    "states": {"n": {"next": "n * 1.2 - harvest", "error": {"lognormal": {"sd": 0.1}}}},
    "equations": {"harvest": "min(bulls + cows, 0.9 * n)"},
    "regulations": {
        "bulls": {"levels": {"from": 0, "to": 400, "step": 10}},
        "cows": {"levels": {"from": 0, "to": 480, "step": 10}},
    },
    "risks": {"low": {"event": "n < 800", "years": 1, "limit": 0.2}},
    "monitoring": pd.DataFrame({"year": [2024, 2025], "n": [1000, 1000], "bulls": [100, None], "cows": [100, None]}),
}

SMALL_HERD = {
    "states": {
        "females": {
            "grid": {"from": 20, "to": 800, "step": 20},
            "next": "0.88 * (females - females_shot) + recruits / 2",
            "error": {"lognormal": {"sd": 0.06}},
        },
        "males": {
            "grid": {"from": 10, "to": 400, "step": 10},
            "next": "0.85 * (males - males_shot) + recruits / 2",
            "error": {"lognormal": {"sd": 0.06}},
        },
    },
    "equations": {
        "females_shot": "min(cows, 0.8 * females)",
        "males_shot": "min(bulls, 0.8 * males)",
        "harvest": "females_shot + males_shot",
        "recruits": "0.7 * females * exp(-females / 800)",
    },
    "regulations": {
        "bulls": {"levels": {"from": 0, "to": 120, "step": 10}},
        "cows": {"levels": {"from": 0, "to": 120, "step": 10}},
    },
    "objective": {"maximize": "1 - 3 * (females / 300 - 1) ** 2 - (males / 120 - 1) ** 2", "discount": 0.9},
}


def two_quotas(changes=None):
    """41 levels by 49."""
    return changed(_TWO_QUOTAS, changes)


def random_two_quotas(seed, is_monotone):
    """Where it is not monotone, the risk and the value both rise and fall in waves along each lever."""
    generator = np.random.default_rng(seed)
    worth, harm = generator.uniform(0.3, 1.5, 2)
    bull_wave, cow_wave = generator.uniform(30, 90, 2)
    height = 0 if is_monotone else generator.uniform(30, 120)

    def waves(bulls, cows):
        return height * np.sin(bulls / bull_wave) * np.cos(cows / cow_wave)

    return two_quotas(
        {
            "equations.waves": waves,
            "equations.harvest": f"{worth} * bulls + cows + waves / 2",
            "states.n.next": f"max(n * 1.2 - {harm} * bulls - cows + waves, 1)",
            "risks.low.event": f"n < {generator.uniform(600, 1000)}",
        }
    )


def searched_and_listed(document):
    """The search's choice, that from weighing every combination, and how many risks the search projected."""
    situation = situate(work_of(ahm.Analysis(document)))
    plan = situation.plan
    past = PastSeasons.of(plan, situation.past_seasons)
    weighing = searching.Weighing(plan, searching.CAREFUL, situation.belief, None)
    with mock.patch.object(searching, "chances_of_seasons", wraps=searching.chances_of_seasons) as projected:
        (searched,) = weighing.best(past)
    projections = sum(len(call.args[-1]) for call in projected.call_args_list)

    numbers = np.arange(len(plan.regulations))
    runs = np.zeros_like(numbers)
    seasons = SeasonsByRun(plan.regulations, numbers)
    constraints = Constraints(plan, weighing.chances(runs, seasons)[:, :, None], past)
    (listed,) = choose(weighing.values(runs, seasons)[:, None], constraints)
    return plan.regulations[searched].name, plan.regulations[listed].name, projections
