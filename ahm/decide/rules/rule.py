"""What every decision rule is."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ahm.arrays import Array
from ahm.belief.belief import Belief
from ahm.plan.parts import Running


class DecisionRule(Protocol):
    def choose(self, belief: Belief, running: Running | None) -> Array:
        """For each run, the number of the regulation. With a lag, `running` is the season already set."""


@dataclass(frozen=True)
class Always:
    season: int

    def choose(self, belief: Belief, running: Running | None) -> Array:
        return np.full(belief.runs, self.season)
