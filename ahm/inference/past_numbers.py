"""The true numbers in each past year, given all the counts."""

from dataclasses import replace

import numpy as np

from ahm.belief.belief import Belief, Particles
from ahm.belief.projection import estimates_of, summary_of
from ahm.inference.history import History
from ahm.inference.sampling.sample import Sample, Study
from ahm.inference.sampling.samplers import KnownParameters
from ahm.inference.sampling.unknowns import unknowns_of
from ahm.inference.smoothing import smoothed_paths
from ahm.plan.parts import Survey
from ahm.plan.plan import Plan
from ahm.population.counting import Observation, measured
from ahm.support.arrays import Array
from ahm.support.results import Row
from ahm.support.threads import one_thread

# These put the ends of a 95% interval within about a twentieth of an sd. A very long table gets fewer.
_PATHS, _FEWEST_PATHS, _PATH_YEARS = 4096, 32, 2**20
_GAP_PARTICLES = 1024
SURVEY_COLUMNS = ["year", "survey", "count", "mean", "lower", "median", "upper"]


def past_numbers(plan: Plan, history: History) -> tuple[dict[int, dict[str, dict[str, float]]], list[Row]]:
    """By year, each state and the population; and a row for each year and survey, with what it measures."""
    steps, weights = history.steps, history.belief.weights[0]
    is_exact = [plan.is_certain and len(step.year.counts) == len(plan.states) for step in steps]
    total, paths = min(_PATHS, _PATH_YEARS // len(steps)), {}
    with one_thread(), np.errstate(all="ignore"):
        for model in np.flatnonzero(weights > 1e-4).tolist() if not all(is_exact) else ():
            paths[model] = smoothed_paths(
                _sample(plan, history, model), max(_FEWEST_PATHS, int(total * weights[model]))
            )
    states, rows = {}, []
    for index, (step, observation) in enumerate(zip(steps, history.timeline.observations, strict=True)):
        # No later count bears on the years since the last, so what was known then still stands.
        is_latest = not any(later.year.counts for later in steps[index + 1 :])
        belief = step.belief if is_exact[index] or is_latest else None
        belief = belief or _in_year(plan, history.belief, paths, index)
        states[step.year.year] = estimates_of(plan, belief)
        rows += [{"year": step.year.year, **_survey_row(plan, belief, each, observation)} for each in plan.surveys]
    return states, rows


def _sample(plan: Plan, history: History, number: int) -> Sample:
    if history.samples:
        return history.samples[number]
    timeline, model = history.timeline, plan.models[number]
    observations = [each.without(s.impossible) for each, s in zip(timeline.observations, history.steps, strict=True)]
    study = Study(plan, model, unknowns_of(plan, model), timeline.seasons, observations, 0)
    # With nothing to learn, a sample only says how many particles to use.
    sample = KnownParameters(study, _GAP_PARTICLES).sample
    sample.year = len(observations) - 1
    return sample


def _in_year(plan: Plan, latest: Belief, paths: dict[int, dict[str, Array]], index: int) -> Belief:
    particles, weights = {}, np.zeros(latest.weights.shape)
    for model, each in paths.items():
        values = {name: column[None, :, index if name in plan.state_names else 0] for name, column in each.items()}
        size = len(each[plan.states[0].name])
        particles[model], weights[0, model] = Particles(values, np.full((1, size), 1 / size)), latest.weights[0, model]
    return replace(latest, particles=particles).with_weights(weights / weights.sum())


def _survey_row(plan: Plan, belief: Belief, survey: Survey, observation: Observation) -> dict[str, str | float]:
    count = observation.counts.get(survey.name, np.nan) / observation.trials.get(survey.name, 1)
    truth = belief.pooled(lambda model, values: measured(plan, plan.models[model], survey, values))
    return {"survey": survey.name, "count": count, **summary_of(*truth)}
