"""One model's likelihood of a monitoring table, at many values of its parameters at once."""

from dataclasses import replace

import numpy as np

from ahm.arrays import Array
from ahm.decide.history import from_first_full_survey, seasons_on_record
from ahm.decide.updater import Updater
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
        self.seasons = seasons_on_record(plan, record, self.years[:-1], [])
        self.updater = Updater(self.plan, points=_POINTS)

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
        belief, logs = self.updater.start(np.ones((len(trials), 1)), counts[0], parameters), []
        for year, season, following in zip(self.years, self.seasons, counts[1:], strict=False):
            update = self.updater.update(belief, self.plan.regulations[season], year.measured | parameters, following)
            belief = update.belief
            logs.append(np.where(update.is_possible, update.log_likelihoods[:, 0], -np.inf))
        return np.array(logs).T
