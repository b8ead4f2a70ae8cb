"""What the survey is worth: the same manager, simulated with other precisions and intervals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ahm.decide.decision import AdviceResult
from ahm.decide.situation import Situation
from ahm.plan.distributions import Spread
from ahm.plan.expressions import compile_expression
from ahm.plan.parts import Survey
from ahm.plan.plan import Plan
from ahm.population.observation import routine_of
from ahm.science.survey_errors import Lognormal
from ahm.simulation.measures import standard_error, total_rewards, year_weights
from ahm.simulation.simulate import simulation_of
from ahm.simulation.strategies import StrategyMaker
from ahm.simulation.trial import make_trial
from ahm.support import limits
from ahm.support.errors import keyword_fault
from ahm.support.phrases import listing, suggestion
from ahm.support.progress import Progress, no_progress

_MEASURES = ["mean_harvest", "mean_population", "extinction", "events"]
_USUAL_PRECISIONS = (0.1, 0.3)
# A simulated manager's particles can't follow a sharper count, and a rougher one is no count.
_SHARPEST, _ROUGHEST = 0.01, 3.0


@dataclass(frozen=True, kw_only=True, eq=False)
class SurveyValue(AdviceResult):
    """`table` has a row for each `precision` (missing for the plan's own) and interval (`every`) of the `survey`.

    `reward` is discounted in all, or else a yearly mean, and the surveys' `cost` is added up in the same way. `net` is
    the one less the other, and `shortfall` is from the best row's. X_se is the Monte Carlo standard error of X.
    """

    survey: str
    seed: int
    runs: int
    years: int
    table: pd.DataFrame


def compare_surveys(
    situation: Situation,
    column: str,
    options: list[tuple[float | None, float]],
    intervals: Sequence[int],
    years: int,
    runs: int,
    seed: int,
    progress: Progress = no_progress,
    cores: int = 2,
) -> SurveyValue:
    """`options` are precisions of the `column`, each with its cost. The runs are cut into batches for the `cores`."""
    plan = situation.plan
    rows = []
    totals = []
    warnings: list[str] = []
    unsettled: list[str] = []
    for precision, cost in options:
        varied = situation
        if precision is not None:
            # Only later surveys change. What is known today stays as it is.
            varied = replace(situation, plan=_with_precision(plan, column, precision))
        # One maker serves every interval, so the policy is solved once.
        maker = None
        for every in dict.fromkeys(map(int, intervals)):
            trial = make_trial(varied, years, seed, survey_every=every)
            maker = maker or StrategyMaker(varied, trial, None, runs * (years - 1), progress)
            simulation = simulation_of(maker, trial, [(None, "passive")], None, runs, cores)
            rewards = total_rewards(plan, simulation._paths["passive"])
            is_surveyed = np.arange(1, years + 1) % every == 0
            row = {
                "precision": np.nan if precision is None else precision,
                "every": every,
                "reward": rewards.mean(),
                "reward_se": standard_error(rewards),
                "cost": cost * year_weights(plan, years) @ is_surveyed,
                **{key: simulation.results[key][0] for name in _MEASURES for key in (name, f"{name}_se")},
            }
            rows.append(row)
            totals.append(rewards)
            warnings += simulation.warnings
            unsettled += simulation.unsettled
    table = pd.DataFrame(rows)
    table["net"] = table["reward"] - table["cost"]
    best = int(table["net"].argmax())
    table["shortfall"] = table["net"][best] - table["net"]
    table["shortfall_se"] = [standard_error(totals[best] - each) for each in totals]
    return SurveyValue(
        plan=plan,
        survey=column,
        seed=seed,
        runs=runs,
        years=years,
        table=table,
        unsettled=tuple(dict.fromkeys(unsettled)),
        warnings=tuple(warnings),
    )


def priced_precisions(
    precisions: Sequence[float] | None, costs: Sequence[float] | None, intervals: Sequence[int]
) -> list[tuple[float | None, float]]:
    """Each precision with its cost. None is the plan's own survey."""
    chosen: Sequence[float | None]
    if precisions is not None:
        chosen = precisions
    elif costs:
        chosen = [None]
    else:
        chosen = [None, *_USUAL_PRECISIONS]
    if not chosen:
        raise keyword_fault("precisions", "give at least one")
    if not intervals:
        raise keyword_fault("intervals", "give at least one")
    for precision in precisions or ():
        limits.require_between("precisions", precision, _SHARPEST, _ROUGHEST)
    for every in intervals:
        limits.require_between("intervals", every, 1, limits.YEARS_BETWEEN_COUNTS)
        if every % 1:
            raise keyword_fault("intervals", f"must be whole years, not {every}")
    costs = costs or [0.0] * len(chosen)
    if len(costs) != len(chosen) or not all(0 <= cost < np.inf for cost in costs):
        raise keyword_fault("costs", f"give one for each precision ({len(chosen)} in all), and none below zero")
    return list(zip(chosen, costs, strict=True))


def column_to_vary(situation: Situation, wanted: str | None) -> str:
    plan = situation.plan
    columns = [survey.name for survey in plan.surveys if survey.name not in plan.ratio_columns]
    columns += [name for name in routine_of(plan, situation.record).exactly if name not in columns]
    if wanted is not None:
        if wanted not in columns:
            raise keyword_fault("survey", f"{plan.source} has no count {wanted!r}{suggestion(wanted, columns)}")
        return wanted
    likely = [name for name in columns if plan.counts_population(name)] or columns
    if len(likely) != 1:
        choices = listing(likely, "or") or "the plan has none"
        raise keyword_fault("survey", f"say which count's precision to vary: {choices}")
    return likely[0]


def _with_precision(plan: Plan, column: str, precision: float) -> Plan:
    place = f"{plan.source}: the survey {column}"
    spread = Spread(place, compile_expression(precision, place))
    own = plan.survey(column)
    measure = own.measure if own else column
    state = own.state if own else column
    return plan.with_survey(Survey(column, place, "lognormal", Lognormal, measure, state, spread))
