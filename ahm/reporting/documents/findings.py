"""Everything that a report says, worked out."""

import functools
import importlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ahm.decide.decision import Decision
from ahm.decide.information import InformationValue, information_of
from ahm.decide.policy import Policy, policy_of
from ahm.decide.recommend import Recommendation, recommendation_of
from ahm.decide.replay import Replay, replay_of
from ahm.decide.situation import situate
from ahm.decide.solved import Solved
from ahm.inference.assessment import Assessment, assessment_of
from ahm.inference.weights import Weights, weights_of
from ahm.simulation.simulate import Simulation, outlook_under
from ahm.simulation.survey_value import SurveyValue, compare_surveys
from ahm.support.errors import InputError
from ahm.support.results import Progress, Result
from ahm.support.workers import run_all

DRAWING = "ahm.reporting.documents.page"
# Enough to show a large effect, in a few seconds.
_SURVEY_RUNS, _SURVEY_YEARS = 100, 15
# With parameters to learn, each past year is another plan to build and solve.
_YEARS_SOLVED_ANEW = 4
_TITLES = {
    "simulation": "The outlook",
    "comparison": "The outlook with one season kept",
    "surveys": "What the survey is worth",
    "replay": "The replay of past years",
    "information": "The value of information",
    "assessment": "The assessment",
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Findings(Result):
    """A part is None where the plan can't give it: with no monitoring table, no state, one model, or no objective.

    `comparison` is the outlook if today's season were kept, and `surveys` what counting less often would cost.
    """

    recommendation: Recommendation | None
    assessment: Assessment | None
    policy: Policy | None
    weights: Weights | None
    replay: Replay | None
    simulation: Simulation | None
    information: InformationValue | None
    comparison: Simulation | None
    surveys: SurveyValue | None


@dataclass(frozen=True)
class Outlook:
    """How the report's own policy is simulated. `start` has the keywords of `situate` that say from where."""

    strategy: str
    years: int
    runs: int
    seed: int
    weight_steps: int | None
    start: dict[str, Any]


def find(decision: Decision, outlook: Outlook | Simulation, progress: Progress) -> Findings:
    """A side analysis that can't be done is left out with a warning, so that the recommendation still stands.

    A simulation that is given has its own settings, so nothing is compared with it.
    """
    situation, solved = decision.situation, decision if isinstance(decision, Solved) else None
    plan, history, record = situation.plan, situation.history, situation.record
    recommendation = recommendation_of(decision) if situation.is_complete else None
    # The first is this process's. Then come the longest, so that the cores finish together.
    jobs: dict[str, Callable[[], Any]] = {"preparation": _prepare_to_draw}
    if history and len(history.steps) > 1:
        most_years = _YEARS_SOLVED_ANEW if solved and plan.unknown_names else None
        jobs["replay"] = functools.partial(replay_of, decision, most_years=most_years)
    if isinstance(outlook, Outlook):
        jobs["simulation"] = functools.partial(_simulation, decision, outlook)
    if solved and (len(plan.models) > 1 or plan.unknown_names):
        jobs["information"] = functools.partial(information_of, solved)
    if isinstance(outlook, Outlook):
        jobs["surveys"] = functools.partial(_surveys, decision, outlook)
        jobs["comparison"] = functools.partial(_comparison, decision, outlook)
    if record and history and not plan.is_certain:
        jobs["assessment"] = functools.partial(assessment_of, situation.work.plan, record, history)
    tasks = [functools.partial(_answer_or_error, job) for job in jobs.values()]
    answers = dict(zip(jobs, run_all(tasks, True, "Working out the report", progress), strict=True))
    left_out = [f"{_TITLES[n]} is left out: {error}" for n, error in answers.items() if isinstance(error, InputError)]
    parts = {name: None if isinstance(answers.get(name), InputError) else answers.get(name) for name in _TITLES}
    if isinstance(outlook, Simulation):
        parts["simulation"] = outlook
    elif not parts["simulation"]:
        parts["comparison"] = None
    policy = policy_of(solved) if solved else None
    warned = [recommendation, parts["assessment"], policy, parts["replay"], parts["simulation"], parts["information"]]
    return Findings(
        recommendation=recommendation,
        policy=policy,
        weights=weights_of(plan, history) if history else None,
        warnings=(*(warning for part in warned if part for warning in part.warnings), *left_out),
        **parts,
    )


def _prepare_to_draw() -> None:
    importlib.import_module(DRAWING)


def _answer_or_error(job: Callable[[], Any]) -> Any:
    try:
        return job()
    except InputError as error:
        return error


def _simulation(decision: Decision, outlook: Outlook) -> Simulation:
    start = situate(decision.situation.work, **outlook.start).with_assumed_start()
    return outlook_under(start, outlook.strategy, outlook.years, outlook.runs, outlook.seed, outlook.weight_steps)


def _comparison(decision: Decision, outlook: Outlook) -> Simulation | None:
    """The latest season on record, or else the recommended one."""
    situation, plan = decision.situation, decision.situation.plan
    years = [year for year in (situation.record.years if situation.record else ()) if year.regulation is not None]
    season = plan.season_name(years[-1].regulation or 0, years[-1].measured) if years else decision.regulation
    if season is None or len(plan.regulations) == 1 or not plan.chooses:
        return None
    return outlook_under(situation.with_assumed_start(), f"always:{season}", outlook.years, outlook.runs, outlook.seed)


def _surveys(decision: Decision, outlook: Outlook) -> SurveyValue | None:
    situation = decision.situation
    if not situation.plan.surveys or situation.doubted or not situation.plan.chooses:
        return None
    size = min(outlook.years, _SURVEY_YEARS), min(outlook.runs, _SURVEY_RUNS), outlook.seed
    column = situation.plan.surveys[0].name
    return compare_surveys(situation.with_assumed_start(), column, [(None, 0)], (1, 3), *size)
