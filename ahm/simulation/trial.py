"""What all the strategies of a simulation share."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ahm.belief.belief import Belief
from ahm.belief.face_value import at_face_value
from ahm.decide.situation import Situation, situate
from ahm.inference.work import Work
from ahm.monitoring.completed_plan import completed_by
from ahm.plan.parts import REWARD
from ahm.plan.plan import Plan
from ahm.plan.regulations import Regulation
from ahm.plan.weights import without_slight
from ahm.population.first_grid import with_first_grids
from ahm.simulation.operating_model import OperatingModel, make_operating_model
from ahm.simulation.seasons import Seasons
from ahm.simulation.uncertainties import switched_off
from ahm.support import limits
from ahm.support.errors import keyword_fault
from ahm.support.notices import Keyword, warning

# Among many models, those that would together be true in about one run of 400 cost much time and show nothing.
_FEW_MODELS = 4
_SLIGHT = 0.0025
_NOTHING_TO_SWITCH_OFF = {
    "environment": "the plan has no yearly `error`, and no noise but that of the hunt",
    "control": "no random variable acts only through a regulation or the harvest",
    "survey": "no state has a `survey` error",
    "model": "one model has all the weight",
}


@dataclass(frozen=True, eq=False)
class Trial:
    """`belief` is the manager's at the start, and `counts` the latest of each column.

    With a lag, `running` is the number of the season in progress at the start, which has these `measured` values.
    `models` is how many had any weight, before the slightest were left out. `is_season_counted` says that the belief
    already has the running season's own counts. The `early_covariates` are known at the survey, and the others only
    after the season.
    """

    plan: Plan
    operating_model: OperatingModel
    seasons: Seasons
    belief: Belief
    counts: dict[str, float]
    running: int | None
    measured: dict[str, float]
    past_seasons: list[Regulation]
    years: int
    seed: int
    without: tuple[str, ...]
    survey_every: int
    models: int
    is_season_counted: bool
    early_covariates: tuple[str, ...]

    @property
    def truth_is_in_plan(self) -> bool:
        """Whether the true models are the manager's own."""
        return self.operating_model.plan is self.plan


def _listed_names(given: str | Iterable[str]) -> tuple[str, ...]:
    items = [given] if isinstance(given, str) else given
    return tuple(dict.fromkeys(name.strip() for item in items for name in item.split(",") if name.strip()))


def make_trial(
    situation: Situation,
    years: int,
    seed: int,
    *,
    fixed_levels: Sequence[str] = (),
    truth: str | None = None,
    truth_plan: Work | Plan | None = None,
    without: str | Iterable[str] = (),
    track: str | Iterable[str] = (),
    survey_every: int = 1,
) -> Trial:
    """`fixed_levels` name seasons that a strategy always uses, which the plan need not offer."""
    plan = situation.plan
    without = _listed_names(without)
    limits.require_between("survey_every", survey_every, 1, limits.YEARS_BETWEEN_COUNTS)
    if truth_plan is not None and "model" in without:
        raise keyword_fault(
            "without", "the manager can't know a model that is not in the plan; drop ", Keyword("truth_plan")
        )
    seasons = Seasons(plan)
    running = None
    if situation.running is not None:
        running = seasons.number(situation.running, situation.measured)
    # These join the seasons now, so that the operating model has them too.
    for name in fixed_levels:
        seasons.number_of_name(name)
    models = int(np.count_nonzero(situation.weights))
    if truth is None and truth_plan is None and situation.weights_source == "monitoring" and models > _FEW_MODELS:
        situation = situation.with_weights(without_slight(situation.weights, _SLIGHT))
    other = None if truth_plan is None else _other_truth(truth_plan, situation)
    operating_model = make_operating_model(seasons, situation, truth, other, without, _listed_names(track))
    belief = at_face_value(plan, situation.belief) if "survey" in without else situation.belief
    return Trial(
        plan=plan,
        operating_model=operating_model,
        seasons=seasons,
        belief=belief,
        counts=_latest_counts(situation),
        running=running,
        measured=situation.measured,
        past_seasons=situation.past_seasons,
        years=years,
        seed=seed,
        without=without,
        survey_every=survey_every,
        models=models,
        is_season_counted=situation.is_season_counted,
        early_covariates=early_covariates(situation),
    )


def early_covariates(situation: Situation) -> tuple[str, ...]:
    """Those that a survey reads, or that the table already has for the latest year."""
    plan = situation.plan
    known = situation.belief.survey_inputs(plan)
    return tuple(name for name in plan.covariates if name in known or name in plan.read_at_survey)


def _latest_counts(situation: Situation) -> dict[str, float]:
    counts: dict[str, float] = {}
    if situation.record:
        for year in situation.record.years:
            counts |= year.before_its_season(situation.plan).counts
    return counts | situation.counts


def _other_truth(truth_plan: Work | Plan, situation: Situation) -> Situation | Plan:
    plan = truth_plan.plan if isinstance(truth_plan, Work) else truth_plan
    if not plan.unknown_names and not plan.draws:
        plan = completed_by(plan, situation.record)
        return with_first_grids(plan, situation.record, situation.state)
    work = truth_plan if isinstance(truth_plan, Work) else Work.read(plan)
    if not work.record:
        return situate(work, None, dict(situation.counts)).with_assumed_start()
    given = {name: count for name, count in situation.counts.items() if situation.sources[name] == "given"}
    return situate(work, situation.year, given).with_assumed_start()


def setting_warnings(situation: Situation, trial: Trial) -> Iterator[str]:
    yield from situation.all_warnings()
    plan = trial.plan
    true_plan = trial.operating_model.plan
    probabilities = trial.operating_model.probabilities
    for name, shocks in switched_off(true_plan, trial.without).items():
        if not shocks and (name != "model" or np.count_nonzero(situation.weights + probabilities) == 1):
            yield warning(
                "nothing_switched_off",
                f"Nothing was switched off by leaving out {name!r}: {_NOTHING_TO_SWITCH_OFF[name]}.",
            )
    if trial.truth_is_in_plan and np.any(probabilities * (situation.weights == 0)) and "model" not in trial.without:
        yield warning("truth_has_no_weight", "The true model starts with no weight, so the manager can never learn it.")
    if true_plan.shared[REWARD].text != plan.shared[REWARD].text or true_plan.goal != plan.goal:
        yield warning(
            "truth_has_other_objective",
            "The truth's plan has another objective or goal than the manager's. Rewards are scored by the truth's.",
        )
