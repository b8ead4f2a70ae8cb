"""The work behind a report: which analyses it runs, and on which core."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ahm.belief.summaries import estimates_of
from ahm.decide.by_count import choice_by_count
from ahm.decide.decision import Decision
from ahm.decide.information import information_of
from ahm.decide.policy import policy_of
from ahm.decide.recommend import Recommendation, recommendation_of
from ahm.decide.recorded_rule import recorded_rule
from ahm.decide.replay import replay_of
from ahm.decide.responses import responses_at
from ahm.decide.situation import situate
from ahm.decide.solved import Solved
from ahm.inference.assessment import assessment_of
from ahm.inference.weights import weights_of
from ahm.reporting.documents.findings import Background, Findings
from ahm.simulation.simulate import Simulation, outlook_under
from ahm.simulation.survey_value import SurveyValue, compare_surveys
from ahm.support.errors import InputError
from ahm.support.notices import Notice, warning
from ahm.support.progress import Progress
from ahm.support.workers import run_all

# Enough to show a large effect, in a few seconds.
_SURVEY_RUNS = 100
_SURVEY_YEARS = 15
_SURVEY_INTERVALS = (1, 3)
# With parameters to learn, each past year is another fit, and another plan to build and solve.
_YEARS_IN_FULL = 4
# A search can decide the earlier years on their rough fits.
_SEARCHED_YEARS_IN_FULL = 2
_TITLES = {
    "simulation": "The outlook",
    "comparison": "The outlook with one season kept",
    "surveys": "What the survey is worth",
    "replay": "The replay of past years",
    "information": "The value of information",
    "assessment": "The assessment",
}


@dataclass(frozen=True)
class Outlook:
    """How the report's own policy is simulated. `start` has the keywords of `situate` that say from where."""

    strategy: str
    years: int
    runs: int
    seed: int
    weight_steps: int | None
    start: dict[str, Any]


def find(
    decision: Decision, outlook: Outlook | Simulation, is_brief: bool, progress: Progress
) -> tuple[Findings, Background]:
    """A side analysis that can't be done is left out with a warning, so that the recommendation still stands.

    A simulation that is given has its own settings, so nothing is compared with it.
    """
    situation = decision.situation
    # Most of the analyses repeat these, so they are worked out once, before the work is shared.
    _ = decision.warnings
    jobs = {} if is_brief else _side_analyses(decision, outlook)
    if situation.record and situation.history and not situation.plan.is_certain:
        record = situation.work.required_record(situation.year)
        jobs["assessment"] = functools.partial(assessment_of, situation.work, record)
    tasks = [
        functools.partial(_recommendation, decision),
        *(functools.partial(_answer_or_error, job) for job in jobs.values()),
        functools.partial(_background, decision),
    ]
    recommendation, *answers, background = run_all(tasks, True, "Working out the report", progress)
    parts: dict[str, Any] = dict.fromkeys(_TITLES)
    left_out = []
    for name, answer in zip(jobs, answers, strict=True):
        if isinstance(answer, InputError):
            left_out.append(_left_out(_TITLES[name], answer))
        else:
            parts[name] = answer
    if isinstance(outlook, Simulation):
        parts["simulation"] = outlook
    elif not parts["simulation"]:
        parts["comparison"] = None
    policy = policy_of(decision) if isinstance(decision, Solved) else None
    warned = [recommendation, parts["assessment"], policy, parts["replay"], parts["simulation"], parts["information"]]
    findings = Findings(
        recommendation=recommendation,
        policy=policy,
        weights=weights_of(situation.plan, situation.history) if situation.history else None,
        warnings=(*(text for part in warned if part for text in part.warnings), *left_out),
        **parts,
    )
    return findings, background


def _left_out(title: str, error: InputError) -> Notice:
    wording = [f"{title} is left out: "]
    for index, fault in enumerate(error.faults):
        if index:
            wording.append("\n")
        wording.append(fault)
    return warning("left_out", *wording)


def _side_analyses(decision: Decision, outlook: Outlook | Simulation) -> dict[str, Callable[[], Any]]:
    """The longest come first, so that the cores finish together."""
    situation = decision.situation
    plan = situation.plan
    history = situation.history
    jobs: dict[str, Callable[[], Any]] = {}
    if history and len(history.steps) > 1:
        in_full = _SEARCHED_YEARS_IN_FULL if plan.is_searched else _YEARS_IN_FULL
        jobs["replay"] = functools.partial(replay_of, decision, in_full=in_full)
    if isinstance(outlook, Outlook):
        jobs["simulation"] = functools.partial(_simulation, decision, outlook)
    if isinstance(decision, Solved) and (len(plan.models) > 1 or plan.unknown_names):
        jobs["information"] = functools.partial(information_of, decision)
    if isinstance(outlook, Outlook):
        jobs["surveys"] = functools.partial(_surveys, decision, outlook)
        jobs["comparison"] = functools.partial(_comparison, decision, outlook)
    return jobs


def _recommendation(decision: Decision) -> Recommendation | None:
    return recommendation_of(decision) if decision.situation.is_complete else None


def _background(decision: Decision) -> Background:
    situation = decision.situation
    plan = situation.plan
    start = situation.with_assumed_start()
    true_state = situation.state
    if true_state and not plan.counts_are_exact:
        # The policy is for true numbers, which the estimate is nearer to than the count.
        estimates = estimates_of(plan, situation.belief)
        true_state = {name: estimates[name]["median"] for name in true_state}
    has_limits = bool(plan.limited_risks) or plan.change_limits.is_stated
    is_by_state = False
    rule = None
    by_count = None
    if isinstance(decision, Solved) and plan.is_certain and not has_limits:
        is_by_state = True
        rule = recorded_rule(decision)
    elif plan.chooses:
        by_count = choice_by_count(decision, start)
    return Background(
        plan=plan,
        written=situation.work.plan,
        record=situation.record,
        weights=situation.weights,
        counts=start.counts,
        has_given_counts="given" in situation.sources.values(),
        has_given_weights=situation.weights_source == "given",
        running=situation.running,
        nearest_running=start.current,
        responses=responses_at(start),
        true_state=true_state,
        season_before=plan.regulations[start.layer].name if plan.remembers_season else None,
        is_by_state=is_by_state,
        rule=rule,
        by_count=by_count,
    )


def _answer_or_error(job: Callable[[], Any]) -> Any:
    try:
        return job()
    except InputError as error:
        return error


def _simulation(decision: Decision, outlook: Outlook) -> Simulation:
    start = situate(decision.situation.work, **outlook.start).with_assumed_start()
    return outlook_under(start, outlook.strategy, outlook.years, outlook.runs, outlook.seed, outlook.weight_steps)


def _comparison(decision: Decision, outlook: Outlook) -> Simulation | None:
    situation = decision.situation
    season = _season_to_keep(decision)
    if season is None or len(situation.plan.regulations) == 1 or not situation.plan.chooses:
        return None
    return outlook_under(situation.with_assumed_start(), f"always:{season}", outlook.years, outlook.runs, outlook.seed)


def _season_to_keep(decision: Decision) -> str | None:
    """The latest season on record, or else the recommended one."""
    situation = decision.situation
    if situation.record:
        for year in reversed(situation.record.years):
            if year.regulation is not None:
                return situation.plan.regulations[year.regulation].with_inputs(year.measured).name
    return decision.regulation


def _surveys(decision: Decision, outlook: Outlook) -> SurveyValue | None:
    situation = decision.situation
    if not situation.plan.surveys or situation.doubted or not situation.plan.chooses:
        return None
    own_precision_at_no_cost = (None, 0)
    return compare_surveys(
        situation.with_assumed_start(),
        column=situation.plan.surveys[0].name,
        options=[own_precision_at_no_cost],
        intervals=_SURVEY_INTERVALS,
        years=min(outlook.years, _SURVEY_YEARS),
        runs=min(outlook.runs, _SURVEY_RUNS),
        seed=outlook.seed,
        cores=1,
    )
