"""The assessment: the parameters, the true numbers and the weights, given all the counts."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ahm.belief.belief import Belief
from ahm.belief.summaries import Summary, summary_of_draws
from ahm.filters.resampling import resampled, systematic_picks
from ahm.inference.checks import checks_with, failures
from ahm.inference.goodness_of_fit import goodness_of_fit, residuals_of
from ahm.inference.history import History
from ahm.inference.learned_plan import plan_given
from ahm.inference.marginals import Marginal, marginals_of, pressed_bound, trade_offs, two_answers
from ahm.inference.past_numbers import SURVEY_COLUMNS, past_numbers
from ahm.inference.pooling.borrowed import pooling_in
from ahm.inference.retrospective import from_past_estimates, from_refits
from ahm.inference.work import Work
from ahm.monitoring.record import Record
from ahm.plan.doubts import plan_warnings
from ahm.plan.plan import Plan
from ahm.plan.weights import by_hypothesis, by_model
from ahm.population.first_grid import cut_off_warnings
from ahm.population.model import StateSpaceModel
from ahm.support.arrays import in_shape
from ahm.support.notices import warning
from ahm.support.phrases import trimmed
from ahm.support.results import NOT_IN_JSON, PlanResult
from ahm.tables.draws import MODEL_COLUMN

_WRITTEN_DRAWS = 8000
_THINNING = 16


@dataclass(frozen=True, kw_only=True, eq=False)
class Assessment(PlanResult):
    """Each unknown is summed up by its `mean` and `median`, and a 95% interval from `lower` to `upper`.

    `parameters` and their `priors` are taken over the models that learn them, which `parameter_models` names. A
    parameter's `error` is the Monte Carlo standard error of its mean. `states` is by year, then by state or population.
    `surveys` has each `count` beside what the survey would have found with no error; for a binomial one, as shares.

    `log_marginal_likelihoods` are by model, with their Monte Carlo standard errors, as are the `weights`.
    `effective_draws` is how many independent draws would be as good; None if all is exact.

    The counts taught next to nothing about the parameters that are `unlearned`. `trade_offs` are pairs with their
    correlation, and `pressed_bounds` the ends of priors against which a posterior piles up. `fit` has, by column, the
    `counts` that were forecast, how many fell `inside` the 95% interval, and the `faults`: ways in which the counts
    differ from the forecasts. `residuals` has each count's distance from its forecast, in standard deviations.
    A parameter with `two_answers` has two likely ranges, with the `divide` between them and the `chance_below` it.

    The fit is `reliable` if it has `passed` all the `checks`, each of which has a `name` and a `finding` in words.
    `retrospective` is None unless it is asked for. It has `mohns_rho`, and the `peels`: by each refit's last year, the
    population in every year.

    For one of many areas, the `priors` are those that the others imply, and `pooling` is as in a `Recommendation`.

    `draws` holds equally likely joint values of the parameters and the last year's states, as `[draws]` reads them.
    """

    year: int
    parameters: dict[str, Summary]
    priors: dict[str, Summary]
    parameter_models: dict[str, list[str]]
    states: dict[int, dict[str, Summary]]
    surveys: pd.DataFrame
    weights: dict[str, float]
    weight_errors: dict[str, float]
    hypothesis_weights: dict[str, dict[str, float]]
    log_marginal_likelihoods: dict[str, float]
    log_marginal_likelihood_errors: dict[str, float]
    effective_draws: float | None
    unlearned: list[str]
    trade_offs: list[tuple[str, str, float]]
    pressed_bounds: dict[str, float]
    fit: dict[str, dict[str, Any]]
    residuals: dict[str, dict[int, float]]
    two_answers: dict[str, dict[str, float]]
    reliable: bool
    checks: list[dict[str, Any]]
    retrospective: dict[str, Any] | None
    pooling: dict[str, Any] | None
    draws: pd.DataFrame = field(repr=False, metadata=NOT_IN_JSON)
    _marginals: list[Marginal] = field(repr=False, metadata=NOT_IN_JSON)
    _peels: dict[int, dict[int, Summary]] = field(repr=False, metadata=NOT_IN_JSON)

    @property
    def table(self) -> pd.DataFrame:
        """`states`, with a row for each year and state."""
        rows = [
            {"year": year, "state": name, **summary}
            for year, states in self.states.items()
            for name, summary in states.items()
        ]
        return pd.DataFrame(rows)


def assessment_of(work: Work, record: Record, peels: int | None = None) -> Assessment:
    """With `peels`, the retrospective is from so many refits."""
    written = work.plan
    history = work.history(record)
    revisions = from_past_estimates(work, history) if peels is None else from_refits(work, record, history, peels)
    checks = checks_with(work, history, revisions)
    asked_for = None
    if peels is not None and revisions:
        asked_for = {"mohns_rho": revisions.mohns_rho, "peels": revisions.peels}
    residuals = residuals_of(written, history)
    belief = history.belief
    last = history.steps[-1]
    plan = plan_given(written, belief, record)
    marginals = list(marginals_of(written, history))
    pressed = {each.name: bound for each in marginals if (bound := pressed_bound(written, each)) is not None}
    states, surveys = past_numbers(work, history)
    return Assessment(
        plan=plan,
        year=last.year.year,
        parameters={
            each.name: summary_of_draws(each.posterior) | {"error": _error(each, history)} for each in marginals
        },
        priors={each.name: summary_of_draws(each.prior) for each in marginals},
        parameter_models={each.name: [plan.model_names[number] for number in each.models] for each in marginals},
        states=states,
        surveys=pd.DataFrame(surveys, columns=SURVEY_COLUMNS),
        weights=by_model(plan, last.weights),
        weight_errors=by_model(plan, last.weight_errors),
        hypothesis_weights=by_hypothesis(plan, last.weights),
        log_marginal_likelihoods=by_model(plan, last.log_evidence),
        log_marginal_likelihood_errors=by_model(plan, last.evidence_errors),
        effective_draws=last.effective_draws,
        unlearned=[each.name for each in marginals if each.is_unchanged],
        trade_offs=list(trade_offs(belief, marginals)),
        pressed_bounds=pressed,
        fit=goodness_of_fit(residuals),
        residuals=residuals,
        two_answers={each.name: found for each in marginals if (found := two_answers(each))},
        reliable=all(check.passed for check in checks),
        checks=list(map(asdict, checks)),
        retrospective=asked_for,
        pooling=pooling_in(history),
        draws=_joint_draws(plan, belief),
        _marginals=marginals,
        _peels=revisions.peels if revisions else {},
        warnings=(
            *failures(checks),
            *plan_warnings(plan),
            *cut_off_warnings(plan),
            *history.warnings,
            *_bound_warnings(plan, pressed),
        ),
    )


def with_fewer_draws(result: Assessment) -> Assessment:
    """For one of many areas, whose results must all be held at once."""
    every = slice(_THINNING // 2, None, _THINNING)
    marginals = [
        replace(each, prior=each.prior[every].copy(), posterior=each.posterior[every].copy())
        for each in result._marginals
    ]
    return replace(result, draws=result.draws[every].reset_index(drop=True).copy(), _marginals=marginals)


def _error(marginal: Marginal, history: History) -> float:
    """The Monte Carlo standard error of its mean, from the effective draws of the models that learn it."""
    last = history.steps[-1]
    logs = np.full(len(last.weights), -np.inf)
    logs[marginal.models] = last.log_weights[marginal.models] - last.log_weights[marginal.models].max()
    effective = replace(last, weights=np.exp(logs) / np.exp(logs).sum()).effective_draws
    return float(marginal.posterior.std() / np.sqrt(effective or np.inf))


def _joint_draws(plan: Plan, belief: Belief) -> pd.DataFrame:
    tables = []
    shares = np.bincount(systematic_picks(belief.weights, _WRITTEN_DRAWS)[0])
    for number in np.flatnonzero(shares).tolist():
        model = StateSpaceModel.numbered(plan, number)
        particles = resampled(plan, belief.particles[number], shares[number])
        table = pd.DataFrame()
        for name in (*plan.unknown_names, *plan.state_names):
            table[name] = in_shape(model.value_of(name, particles.values), particles.probabilities.shape)[0]
        if plan.groups:
            table[MODEL_COLUMN] = plan.model_names[number]
        tables.append(table)
    # In no order, so that any part of the table is a fair sample.
    return pd.concat(tables).sample(frac=1, random_state=0).reset_index(drop=True)


def _bound_warnings(plan: Plan, pressed: dict[str, float]) -> Iterator[str]:
    """A bound of 0 or 1 is most often a fact, as for a spread or a share."""
    for name, bound in pressed.items():
        if bound not in (0, 1):
            yield warning(
                "prior_bound_pressed",
                f"The counts press {plan.labels.of(name)} against its prior's bound of {trimmed(bound)}, so that "
                "bound is shaping the results. Widen the prior, unless biology rules out what lies beyond.",
            )
