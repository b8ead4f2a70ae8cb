"""Everything that a report says, worked out."""

from dataclasses import dataclass

from ahm.belief.assessment import Assessment, assessment_of
from ahm.belief.weights import Weights, weights_of
from ahm.decide.decision import Decision
from ahm.decide.information import InformationValue, information_of
from ahm.decide.policy import Policy, policy_of
from ahm.decide.recommend import Recommendation, recommendation_of
from ahm.decide.replay import Replay, replay_of
from ahm.decide.solved import Solved
from ahm.errors import InputError
from ahm.results import Progress, Result
from ahm.simulation.simulate import Simulation, unchanged_season
from ahm.simulation.survey_value import SurveyValue, compare_surveys

# Enough to show a large effect, in a few seconds.
_SURVEY_RUNS, _SURVEY_YEARS = 100, 15
# With parameters to learn, each past year is another plan to build and solve.
_YEARS_SOLVED_ANEW = 4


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


def find(decision: Decision, simulation: Simulation | InputError, is_own: bool, progress: Progress) -> Findings:
    """A side analysis that can't be done is left out with a warning, so that the recommendation still stands.

    Only a simulation that `is_own` has the report's settings, and so can be compared with others.
    """
    situation, solved = decision.situation, decision if isinstance(decision, Solved) else None
    plan, history = situation.plan, situation.history
    recommendation = recommendation_of(decision) if situation.is_complete else None
    policy, replay, information, left_out = policy_of(solved) if solved else None, None, None, []
    if isinstance(simulation, InputError):
        left_out.append(f"The outlook is left out: {simulation}")
    try:
        most_years = _YEARS_SOLVED_ANEW if solved and plan.unknown_names else None
        replay = replay_of(decision, progress, most_years) if history and len(history.steps) > 1 else None
    except InputError as error:
        left_out.append(f"The replay of past years is left out: {error}")
    try:
        information = (
            information_of(solved, progress) if solved and (len(plan.models) > 1 or plan.unknown_names) else None
        )
    except InputError as error:
        left_out.append(f"The value of information is left out: {error}")
    outlook = simulation if isinstance(simulation, Simulation) else None
    record, assessment = situation.record, None
    if record and history and not plan.is_certain:
        assessment = assessment_of(situation.work.plan, record, history)
    comparison, surveys = None, None
    try:
        if outlook and is_own:
            comparison, surveys = _comparison(decision, outlook), _surveys(decision, outlook, progress)
    except InputError as error:
        left_out.append(f"The comparisons with the outlook are left out: {error}")
    parts = (recommendation, assessment, policy, replay, outlook, information)
    return Findings(
        recommendation=recommendation,
        assessment=assessment,
        policy=policy,
        weights=weights_of(plan, history) if history else None,
        replay=replay,
        simulation=outlook,
        information=information,
        comparison=comparison,
        surveys=surveys,
        warnings=(*(warning for part in parts if part for warning in part.warnings), *left_out),
    )


def _comparison(decision: Decision, outlook: Simulation) -> Simulation | None:
    """The latest season on record, or else the recommended one."""
    situation, plan = decision.situation, decision.situation.plan
    years = [year for year in (situation.record.years if situation.record else ()) if year.regulation is not None]
    season = plan.season_name(years[-1].regulation or 0, years[-1].measured) if years else decision.regulation
    if season is None or len(plan.regulations) == 1:
        return None
    return unchanged_season(situation.with_assumed_start(), season, outlook.years, outlook.runs, outlook.seed)


def _surveys(decision: Decision, outlook: Simulation, progress: Progress) -> SurveyValue | None:
    situation = decision.situation
    if not situation.plan.surveys or situation.doubted:
        return None
    size = min(outlook.years, _SURVEY_YEARS), min(outlook.runs, _SURVEY_RUNS), outlook.seed
    column = situation.plan.surveys[0].name
    return compare_surveys(situation.with_assumed_start(), column, [(None, 0)], (1, 3), *size, progress=progress)
