"""What one model has to learn. A draw is a standard normal score for each unknown, so that the prior is N(0, I)."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ahm.filters.particle import first_survey
from ahm.monitoring.draws import Draws
from ahm.plan.distributions import GaussianVariable, RandomVariable
from ahm.plan.expressions import Expression
from ahm.plan.parts import State
from ahm.plan.process_errors import ErrorWithSpread
from ahm.population.model import StateSpaceModel
from ahm.population.observation import Observation
from ahm.support.arrays import Array, Columns
from ahm.support.errors import InputError
from ahm.support.notices import Notice

# A first-year state that is surer than this is nearly normal on any scale, and the filter can carry it.
_NARROW_CV = 0.25
# So many draws from the priors are tried for a negative spread, and this share of them may have one.
_TRIED_DRAWS = 2000
_MOST_NEGATIVE = 0.001


@dataclass(frozen=True, eq=False)
class Unknowns:
    """`priors` are those of the parameters that the counts rest on. `idle` are the others, which stay as they are.

    A first-year state that no filter could follow from its `initial` is among the `priors` too, under its own name.
    """

    model: StateSpaceModel
    priors: dict[str, RandomVariable]
    idle: dict[str, RandomVariable]

    def values(self, scores: Array, known: Columns | None = None) -> dict[str, Array]:
        """From draws by `priors` of scores, a column for each, beside those `known`."""
        return self._at(self.priors, scores, known or {})

    def with_idle(self, values: Columns, scores: Array) -> dict[str, Array]:
        """The same for the `idle` ones, whose priors may rest on these values."""
        return self._at(self.idle, scores, values)

    def written_scores(self, names: Iterable[str], scores: Array) -> dict[str, Array]:
        """By name, where these draws lie in the priors as they were written, which other areas may have narrowed."""
        by_name = dict(zip(names, scores.T, strict=True))
        pooled = self.model.model.pooled
        return pooled.written_scores(by_name) if pooled else by_name

    def _at(self, priors: dict[str, RandomVariable], scores: Array, known: Columns) -> dict[str, Array]:
        values = dict(known)
        written = self.written_scores(priors, scores)
        with np.errstate(all="ignore"):
            for name, prior in priors.items():
                values[name] = prior.at(written[name][:, None], self.model.constants(prior.names, values))
        return values


def unknowns_of(model: StateSpaceModel, draws: Draws | None = None, first: Observation | None = None) -> Unknowns:
    """`first` has the counts of the first year."""
    used = model.plan.counted_inputs(model.model)
    drawn = draws.values if draws else {}
    priors = {name: prior for name, prior in model.model.unknowns.items() if name not in drawn}
    learned = {name: prior for name, prior in priors.items() if name in used}
    idle = {name: prior for name, prior in priors.items() if name not in used}
    if learned and not draws:
        for state in model.plan.states:
            if state.initial and not _is_left_to_filter(model, state, first or Observation()):
                learned[state.name] = state.initial
    unknowns = Unknowns(model, learned, idle)
    _refuse_negative_spreads(unknowns, {name: column[:, None] for name, column in drawn.items()})
    return unknowns


def _is_left_to_filter(model: StateSpaceModel, state: State, first: Observation) -> bool:
    """A first state that is narrow, or is made so by a count, or is about as wide as any later year's error."""
    initial = state.initial
    if not isinstance(initial, GaussianVariable) or initial.is_cut_off:
        return False
    low, median, high = initial.at(np.array([-1.0, 0.0, 1.0]), model.constants(initial.names, {}))
    if high - low < 2 * _NARROW_CV * abs(median) or first_survey(model.plan, state, first):
        return True
    is_like_error = state.error is not None and state.error.link is initial.link
    return is_like_error and bool(initial.link.of(high) - initial.link.of(median) <= 2 * model.error_sd(state))


def _refuse_negative_spreads(unknowns: Unknowns, drawn: Columns) -> None:
    """A prior that allows a negative spread is a slip, which would otherwise be cut off in silence."""
    plan = unknowns.model.plan
    size = max(map(len, drawn.values()), default=_TRIED_DRAWS)
    scores = np.random.default_rng(0).standard_normal((size, len(unknowns.priors)))
    values = unknowns.values(scores, drawn)
    for expression in _never_negative(unknowns.model):
        name = expression.text
        if name not in values or name not in plan.parameters or np.mean(values[name] < 0) <= _MOST_NEGATIVE:
            continue
        use = expression.place.removeprefix(f"{plan.source}: ")
        cause = f"can be below zero, and it is used as {use}, which can't"
        if name in drawn:
            raise InputError(Notice("bad_plan", f"draws.columns.{name}", cause, source=plan.source))
        remedy = "; add low = 0 to the prior"
        raise InputError(Notice("bad_plan", f"parameters.{name}", cause, remedy, source=plan.source))


def _never_negative(model: StateSpaceModel) -> Iterator[Expression]:
    plan = model.plan
    variables = [state.initial for state in plan.states if state.initial]
    for equations in plan.every_equations([model.model]):
        variables += equations.random_variables(plan.next_names)
    for state in plan.states:
        if isinstance(state.error, ErrorWithSpread):
            yield state.error.spread.expression
    for survey in plan.surveys:
        yield from survey.expressions
    for variable in variables:
        yield from (part for key, part in variable.parameters.items() if key in variable.positive_keys)
