"""One model's likelihood of a monitoring table, at many values of its parameters at once."""

from dataclasses import replace

import numpy as np

from ahm.arrays import Array
from ahm.belief.history import from_first_full_survey, seasons_on_record
from ahm.belief.updating import first_belief, particles_for_one_run, update_belief
from ahm.errors import InputError
from ahm.monitoring.record import Record
from ahm.plan.parts import Model
from ahm.plan.plan import Plan

# Points across a gap in the counts. They put the log likelihood within about 0.001.
_POINTS = 2048
_TRIALS_AT_ONCE = 256


class Likelihood:
    """The likelihood that moves the weights. Each trial value of the parameters is a run of the updater."""

    def __init__(self, plan: Plan, record: Record, model: Model, names: list[str]) -> None:
        self.plan, self.names = replace(plan, models=(replace(model, prior=1.0),)), names
        self.years = from_first_full_survey(plan, record, [])
        regulations = seasons_on_record(plan, record, self.years[:-1], [])
        self.seasons = [
            self.plan.season_as_run(r, year.measured) for r, year in zip(regulations, self.years, strict=False)
        ]
        self.size = min(_POINTS, particles_for_one_run(plan))

    def by_year(self, trials: Array) -> Array:
        """From trials by parameters, trials by years of log likelihoods; -inf where the count is impossible."""
        if len(trials) <= _TRIALS_AT_ONCE:
            try:
                with np.errstate(all="ignore"):
                    return np.nan_to_num(self._run(trials), nan=-np.inf, neginf=-np.inf)
            except InputError:
                # An equation has no value at one of these trials.
                if len(trials) == 1:
                    return np.full((1, len(self.seasons)), -np.inf)
        return np.vstack([self.by_year(half) for half in np.array_split(trials, 2)])

    def _run(self, trials: Array) -> Array:
        parameters = {name: trials[:, [index]] for index, name in enumerate(self.names)}
        counts = [{n: np.full((len(trials), 1), count) for n, count in year.counts.items()} for year in self.years]
        belief, logs = first_belief(self.plan, np.ones((len(trials), 1)), counts[0], self.size, parameters), []
        for season, following in zip(self.seasons, counts[1:], strict=True):
            update = update_belief(self.plan, belief, season, following, self.size)
            belief, is_possible = update.belief, np.all([*update.is_possible.values()], axis=0)
            logs.append(np.where(is_possible, update.log_likelihoods[:, 0], -np.inf))
        return np.array(logs).T
