"""One model's likelihood of a monitoring table, at many values of its parameters at once."""

from dataclasses import replace

import numpy as np

from ahm.arrays import Array
from ahm.belief.belief import Belief, Particles
from ahm.belief.learning.normal_filter import NormalFilter
from ahm.belief.timeline import Timeline
from ahm.belief.updating import update_exactly
from ahm.errors import InputError
from ahm.plan.parts import Model
from ahm.plan.plan import Plan
from ahm.population.counting import Observation

# Points across a gap in the counts. They put the log likelihood within about 0.001.
_POINTS = 2048
_TRIALS_AT_ONCE = 256


class Likelihood:
    """Each trial value of the parameters is a run of the updater.

    With rough counts it is a run of the normal filter, since a particle filter's likelihood is too jagged to climb.
    """

    def __init__(self, plan: Plan, timeline: Timeline, model: Model, names: list[str]) -> None:
        self.plan, self.names = replace(plan, models=(replace(model, prior=1.0),)), names
        self.timeline = timeline

    def by_year(self, trials: Array) -> Array:
        """From trials by parameters, trials by years of log likelihoods; -inf where the count is impossible."""
        if len(trials) <= _TRIALS_AT_ONCE:
            try:
                with np.errstate(all="ignore"):
                    return np.nan_to_num(self._run(trials), nan=-np.inf, neginf=-np.inf)
            except InputError:
                # An equation has no value at one of these trials.
                if len(trials) == 1:
                    return np.full((1, len(self.timeline.years)), -np.inf)
        return np.vstack([self.by_year(half) for half in np.array_split(trials, 2)])

    def _run(self, trials: Array) -> Array:
        parameters = {name: trials[:, [index]] for index, name in enumerate(self.names)}
        return np.array(self._exactly(parameters) if self.plan.counts_are_exact else self._roughly(parameters)).T

    def _exactly(self, parameters: dict[str, Array]) -> list[Array]:
        runs = len(parameters[self.names[0]])
        first, *later = ({n: np.full((runs, 1), c) for n, c in year.counts.items()} for year in self.timeline.years)
        point = Particles(first | parameters, np.ones((runs, 1)))
        belief, logs = Belief.from_logs(np.zeros((runs, 1)), {0: point}, first, 0), [np.zeros(runs)]
        for season, counts in zip(self.timeline.seasons, later, strict=True):
            update = update_exactly(self.plan, belief, season, Observation(counts), _POINTS)
            belief, is_possible = update.belief, np.all([*update.is_possible.values()], axis=0)
            logs.append(np.where(is_possible, update.log_likelihoods[:, 0], -np.inf))
        return logs

    def _roughly(self, parameters: dict[str, Array]) -> list[Array]:
        running = NormalFilter(self.plan, self.plan.models[0], parameters, len(parameters[self.names[0]]))
        first, *later = self.timeline.observations
        return [running.start(first), *map(running.step, self.timeline.seasons, later)]
