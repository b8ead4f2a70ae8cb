"""One model's likelihood of a monitoring table, at many values of its parameters at once."""

import functools
import itertools
from dataclasses import replace

import numpy as np

from ahm.belief.belief import Belief, Particles
from ahm.belief.updating import update_exactly
from ahm.filters.gaussian import NormalFilter
from ahm.inference.timeline import Timeline
from ahm.plan.parts import Model, Regulation
from ahm.plan.plan import Plan
from ahm.population.counting import Observation
from ahm.support.arrays import Array
from ahm.support.errors import InputError

# Points across a gap in the counts. They put the log likelihood within about 0.001.
_POINTS = 2048
_TRIALS_AT_ONCE, _YEARS_AT_ONCE = 256, 32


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
        trials, logs = len(parameters[self.names[0]]), dict[int, Array]()
        for years in self._stretches:
            logs |= self._side_by_side(parameters, years)
        return [np.zeros(trials), *(logs[year] for year in sorted(logs))]

    @functools.cached_property
    def _stretches(self) -> list[Array]:
        """After a full count the past doesn't matter, so the years fall into stretches that start at one.

        Those of one year with the same kind of season are put together, as stretches by years of the years' numbers.
        """
        years, seasons, alike = self.timeline.years, self.timeline.seasons, dict[object, list[range]]()
        starts = [number for number, year in enumerate(years) if len(year.counts) == len(self.plan.states)]
        for start, stop in itertools.pairwise(sorted({0, *starts, len(years) - 1})):
            numbers = self._set_by(seasons[start])
            kind = frozenset(item for item in seasons[start].definitions.items() if item[0] not in numbers)
            key = (kind, *numbers) if stop == start + 1 and stop in starts else start
            alike.setdefault(key, []).append(range(start, stop + 1))
        return [
            np.array(each[i : i + _YEARS_AT_ONCE])
            for each in alike.values()
            for i in range(0, len(each), _YEARS_AT_ONCE)
        ]

    def _set_by(self, season: Regulation) -> dict[str, float]:
        """The plain numbers of a season, such as its level or a measured harvest."""
        numbers = {name: getattr(definition, "constant", None) for name, definition in season.definitions.items()}
        return {name: number for name, number in numbers.items() if number is not None and name not in self.names}

    def _side_by_side(self, parameters: dict[str, Array], stretches: Array) -> dict[int, Array]:
        """By year, each trial's log likelihood. A run is one trial in one stretch."""
        trials, timeline, logs = len(parameters[self.names[0]]), self.timeline, dict[int, Array]()

        def columns(rows: list[dict[str, float]]) -> dict[str, Array]:
            return {name: np.repeat([row[name] for row in rows], trials)[:, None] for name in rows[0]}

        runs, first = trials * len(stretches), columns([timeline.years[year].counts for year in stretches[:, 0]])
        known = first | {name: np.tile(column, (len(stretches), 1)) for name, column in parameters.items()}
        if len(stretches) > 1:
            known |= columns([self._set_by(timeline.seasons[year]) for year in stretches[:, 0]])
        belief = Belief.from_logs(np.zeros((runs, 1)), {0: Particles(known, np.ones((runs, 1)))}, first, 0)
        for years in stretches.T[1:]:
            counts = Observation(columns([timeline.years[year].counts for year in years]))
            update = update_exactly(self.plan, belief, timeline.seasons[years[0] - 1], counts, _POINTS)
            belief, is_possible = update.belief, np.all([*update.is_possible.values()], axis=0)
            found = np.where(is_possible, update.log_likelihoods[:, 0], -np.inf)
            logs |= dict(zip(years.tolist(), found.reshape(len(years), trials), strict=True))
        return logs

    def _roughly(self, parameters: dict[str, Array]) -> list[Array]:
        running = NormalFilter(self.plan, self.plan.models[0], parameters, len(parameters[self.names[0]]))
        first, *later = self.timeline.observations
        return [running.start(first), *map(running.step, self.timeline.seasons, later)]
