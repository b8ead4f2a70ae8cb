"""The true numbers in each past year, given all the counts."""

from dataclasses import replace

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
from ahm.plan.parts import Survey
from ahm.plan.plan import Plan
from ahm.population.model import StateSpaceModel
from ahm.population.observation import Observation
from ahm.support.arrays import Array
from ahm.support.results import Row
from ahm.support.threads import one_thread

# These put the ends of a 95% interval within about a twentieth of an sd. A very long table gets fewer.
_PATHS = 4096
_PATH_YEARS = 2**20
_FEWEST_PATHS = 32
# A model with less weight moves no figure that is shown.
_LEAST_WEIGHT = 1e-4
_GAP_PARTICLES = 1024
SURVEY_COLUMNS = ["year", "survey", "count", "mean", "lower", "median", "upper"]
Paths = dict[str, Array]


def past_numbers(plan: Plan, history: History) -> tuple[dict[int, dict[str, Summary]], list[Row]]:
    """By year, each state and the population; and a row for each year and survey, with what it measures."""
    steps = history.steps
    is_exact = [plan.is_certain and len(step.year.counts) == len(plan.states) for step in steps]
    paths = {} if all(is_exact) else _paths_by_model(plan, history)
    last_counted = max((index for index, step in enumerate(steps) if step.year.counts), default=0)
    states = {}
    rows = []
    for index, (step, observation) in enumerate(zip(steps, history.timeline.series.observations, strict=True)):
        # No later count bears on the years since the last, so what was known then still stands.
        still_stands = is_exact[index] or index >= last_counted
        belief = step.belief if still_stands and step.belief else _in_year(plan, history.belief, paths, index)
        states[step.year.year] = estimates_of(plan, belief)
        rows += [{"year": step.year.year, **_survey_row(plan, belief, each, observation)} for each in plan.surveys]
    return states, rows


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
        # A parameter has one column, which serves for every year.
        values = {name: column[None, :, index if name in plan.state_names else 0] for name, column in each.items()}
        particles[model] = Particles.equally_likely(values, 1, len(each[plan.states[0].name]))
        weights[0, model] = latest.weights[0, model]
    return replace(latest, particles=particles).with_weights(weights / weights.sum())


def _survey_row(plan: Plan, belief: Belief, survey: Survey, observation: Observation) -> dict[str, str | float]:
    count = observation.counts.get(survey.name, np.nan) / observation.trials.get(survey.name, 1)
    return {"survey": survey.name, "count": count, **summary_of(*belief.pooled_variable(plan, survey.measure))}
