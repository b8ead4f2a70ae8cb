"""The true numbers in each past year, given all the counts."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ahm.belief.belief import Belief
from ahm.belief.summaries import Summary, estimates_of, summary_of
from ahm.filters.filter import ParameterBatch
from ahm.filters.particle import ParticleFilter
from ahm.filters.particles import Particles
from ahm.inference.history import History
from ahm.inference.sampling.sample import Target
from ahm.inference.sampling.unknowns import unknowns_of
from ahm.inference.smoothing import smoothed_paths
from ahm.inference.work import Work
from ahm.plan.distributions import shock_name
from ahm.plan.parts import Survey
from ahm.plan.plan import Plan
from ahm.population.model import StateSpaceModel
from ahm.population.observation import Observation
from ahm.population.shocks import is_passing
from ahm.support.arrays import Array, Columns, Numeric
from ahm.support.cache import Shelf
from ahm.support.results import Row
from ahm.support.threads import one_thread

# These put the ends of a 95% interval within about a twentieth of an sd. A very long table gets fewer.
_PATHS = 4096
_PATH_YEARS = 2**20
_FEWEST_PATHS = 32
# A model with less weight moves no figure that is shown.
_LEAST_WEIGHT = 1e-4
_GAP_PARTICLES = 1024
_PAST_NUMBERS = Shelf("past numbers", 2)
SURVEY_COLUMNS = ["year", "survey", "count", "mean", "lower", "median", "upper"]
Paths = dict[str, Array]


class PastNumbers(NamedTuple):
    """By year, each state and the population; and a row for each year and survey, with what it measures."""

    states: dict[int, dict[str, Summary]]
    surveys: list[Row]


def past_numbers(work: Work, history: History) -> PastNumbers:
    return work.cache.get(_PAST_NUMBERS, history, lambda: _past_numbers(history.plan, history))


def _past_numbers(plan: Plan, history: History) -> PastNumbers:
    steps = history.steps
    is_exact = [plan.is_certain and len(step.year.counts) == len(plan.states) for step in steps]
    paths = {} if all(is_exact) else _paths_by_model(plan, history)
    last_counted = max((index for index, step in enumerate(steps) if step.year.counts), default=0)
    states = {}
    rows = []
    for index, step in enumerate(steps):
        # No later count bears on the years since the last, so what was known then still stands.
        still_stands = is_exact[index] or index >= last_counted
        is_in_full = history.rough is None or step is steps[-1]
        if still_stands and is_in_full and step.belief:
            belief = step.belief
        else:
            belief = _in_year(plan, history.belief, paths, index)
        states[step.year.year] = estimates_of(plan, history.in_its_season(belief, index))
        setting = history.timeline.series.setting_of(index)
        for survey in plan.surveys:
            if setting.season or survey.name not in plan.season_columns:
                year = step.year.year + plan.years_moved(survey.name)
                count = step.year.as_shown(plan, survey.name)
                expected = _expected(plan, belief, survey, setting)
                rows.append({"year": year, "survey": survey.name, "count": count, **expected})
    return PastNumbers(states, rows)


def _paths_by_model(plan: Plan, history: History) -> dict[int, Paths]:
    weights = history.belief.weights[0]
    total = min(_PATHS, _PATH_YEARS // len(history.steps))
    paths = {}
    with one_thread(), np.errstate(all="ignore"):
        for number in np.flatnonzero(weights > _LEAST_WEIGHT).tolist():
            count = max(_FEWEST_PATHS, int(total * weights[number]))
            paths[number] = _paths(plan, history, number, count, np.random.default_rng(0))
    return paths


def _paths(plan: Plan, history: History, number: int, count: int, generator: np.random.Generator) -> Paths:
    if history.samples:
        sample = history.samples[number]
        return smoothed_paths(sample.target, sample.filter, sample.resampled, count, generator)
    # The counts are exact and the parameters known, so only the gaps are in doubt.
    model = StateSpaceModel.numbered(plan, number)
    series = history.timeline.series
    possible = [each.without(step.impossible) for each, step in zip(series.observations, history.steps, strict=True)]
    target = Target(model, unknowns_of(model), replace(series, observations=possible))
    gap_filter = ParticleFilter(model, _GAP_PARTICLES)
    return smoothed_paths(target, gap_filter, lambda size: ParameterBatch({}, size), count, generator)


def _in_year(plan: Plan, latest: Belief, paths: dict[int, Paths], index: int) -> Belief:
    """The belief about one year, given all the counts."""
    particles = {}
    weights = np.zeros(latest.weights.shape)
    for model, each in paths.items():
        # A parameter has one column, which serves for every year. A shock is NaN where no count told of it.
        in_year = {name: column[None, :, min(index, column.shape[1] - 1)] for name, column in each.items()}
        values = {name: row for name, row in in_year.items() if not (is_passing(plan, name) and np.isnan(row[0, 0]))}
        particles[model] = Particles.equally_likely(values, 1, len(each[plan.states[0].name]))
        weights[0, model] = latest.weights[0, model]
    return replace(latest, particles=particles).with_weights(weights / weights.sum())


def _expected(plan: Plan, belief: Belief, survey: Survey, setting: Observation) -> Summary:
    """What the survey would have found with no error. Noise that no count has told of is drawn."""

    def under(number: int, values: Columns) -> Numeric:
        model = StateSpaceModel.numbered(plan, number)
        noise = model.survey_noise(replace(setting, counts={survey.name: 0.0}))
        shape = belief.particles[number].probabilities.shape
        generator = np.random.default_rng(0)
        shocks = {shock_name(variable.name): generator.standard_normal(shape) for variable in noise}
        return model.measured(survey.shown_measure, {**shocks, **values}, setting)

    return summary_of(*belief.pooled(under))
