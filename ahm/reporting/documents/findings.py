"""Everything that a report says. It has all been worked out before any of it is laid out."""

from dataclasses import dataclass
from typing import Any

from ahm.decide.by_count import ChoiceByCount
from ahm.decide.information import InformationValue
from ahm.decide.policy import Policy
from ahm.decide.recommend import Recommendation
from ahm.decide.replay import Replay
from ahm.decide.responses import Responses
from ahm.inference.assessment import Assessment
from ahm.inference.weights import Weights
from ahm.monitoring.record import Record
from ahm.plan.plan import Plan
from ahm.plan.regulations import Regulation
from ahm.simulation.simulate import Simulation
from ahm.simulation.survey_value import SurveyValue
from ahm.support.arrays import Array
from ahm.support.results import Result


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


@dataclass(frozen=True, eq=False)
class Background:
    """What a report shows that is no result of a public call.

    The `plan` is as the counts have left it, and the `written` one has its priors. `weights` are the models' now.
    The choice starts from the `counts`, which may be stand-ins, and `has_given_counts` or `has_given_weights` if those
    are not the table's. With a lag, `running` is the season already set, and `nearest_running` the place of the
    plan's regulation that is most like it.

    The policy is shown at the estimated `true_state`, and after the `season_before` where that matters. If the choice
    `is_by_state` alone, the look-up follows the recorded `rule`, or else the policy's grid. Otherwise it has the
    choice `by_count`.
    """

    plan: Plan
    written: Plan
    record: Record | None
    weights: Array
    counts: dict[str, float]
    has_given_counts: bool
    has_given_weights: bool
    running: Regulation | None
    nearest_running: int | None
    responses: Responses
    true_state: dict[str, float]
    season_before: str | None
    is_by_state: bool
    rule: dict[str, Any] | None
    by_count: ChoiceByCount | None
