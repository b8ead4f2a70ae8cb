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
from ahm.simulation.simulate import Simulation


@dataclass(frozen=True, kw_only=True, eq=False)
class Findings(Result):
    """A part is None where the plan can't give it: with no monitoring table, no state, one model, or no objective."""

    recommendation: Recommendation | None
    assessment: Assessment | None
    policy: Policy | None
    weights: Weights | None
    replay: Replay | None
    simulation: Simulation | None
    information: InformationValue | None


def find(decision: Decision, simulation: Simulation | InputError, progress: Progress) -> Findings:
    """A side analysis that can't be done is left out with a warning, so that the recommendation still stands."""
    situation, solved = decision.situation, decision if isinstance(decision, Solved) else None
    plan, history = situation.plan, situation.history
    recommendation = recommendation_of(decision) if situation.is_complete else None
    policy, replay, information, left_out = policy_of(solved) if solved else None, None, None, []
    if isinstance(simulation, InputError):
        left_out.append(f"The outlook is left out: {simulation}")
    try:
        replay = replay_of(decision, progress) if history and len(history.steps) > 1 else None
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
    parts = (recommendation, assessment, policy, replay, outlook, information)
    return Findings(
        recommendation=recommendation,
        assessment=assessment,
        policy=policy,
        weights=weights_of(plan, history) if history else None,
        replay=replay,
        simulation=outlook,
        information=information,
        warnings=(*(warning for part in parts if part for warning in part.warnings), *left_out),
    )
