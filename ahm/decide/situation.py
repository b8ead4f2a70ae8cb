"""What the manager knows at a decision: the state, the weights and, with a lag, the season now running."""

import functools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ahm.belief.belief import Belief
from ahm.belief.face_value import at_face_value
from ahm.belief.posterior import at_medians, posterior_of
from ahm.inference.given_counts import belief_given, belief_without_table
from ahm.inference.history import History
from ahm.inference.learned_plan import plan_given, sizes_to_hold
from ahm.inference.steps import Step
from ahm.inference.timeline import regulation_matters
from ahm.inference.work import Work
from ahm.monitoring.record import Record, Year
from ahm.plan.doubts import plan_warnings
from ahm.plan.law import allowed_at
from ahm.plan.levers import RECENT_SEASONS, place_of
from ahm.plan.naming import nearest_regulation
from ahm.plan.plan import Plan
from ahm.plan.regulations import Regulation, SeasonsByRun
from ahm.plan.weights import WeightsLike, parse_assignments, stated_weights
from ahm.population.biology import phantom_harvest_warnings
from ahm.population.first_grid import cut_off_warnings, with_first_grids
from ahm.population.model import StateSpaceModel
from ahm.population.observation import Observation, observation_of, routine_of
from ahm.population.posterior import Posterior
from ahm.population.shocks import no_shocks
from ahm.support.arrays import Array, as_columns
from ahm.support.cache import Shelf
from ahm.support.errors import InputError, keyword_fault
from ahm.support.notices import Keyword, Notice
from ahm.support.phrases import listing, suggestion, trimmed

StateLike = str | Mapping[str, float] | None
# A running season whose measured harvest says all, so that its regulation need not be on record.
UNNAMED_SEASON = "as measured"
_SITUATIONS = Shelf("situations", 4)
_POSTERIORS = Shelf("posteriors", 2)


@dataclass(frozen=True, eq=False)
class Situation:
    """The `belief` for one run, with where it came from: `sources` says "survey", "predicted" or "given" of each count.

    The `plan` has its unknown parameters at their medians, and `posterior` has their spread. `running` is the season
    now running as it really is, with its own level and its `measured` values.
    """

    work: Work
    plan: Plan
    posterior: Posterior
    record: Record | None
    history: History | None
    year: int | None
    belief: Belief
    weights_source: str
    sources: dict[str, str]
    standard_errors: dict[str, float]
    warnings: tuple[str, ...]
    running: Regulation | None = None
    measured: dict[str, float] = field(default_factory=dict)
    # The belief that face values have replaced, if they have.
    doubted: Belief | None = None

    @property
    def weights(self) -> Array:
        return self.belief.weights[0]

    @functools.cached_property
    def state(self) -> dict[str, float]:
        """Each state's count, or its estimate if it has none."""
        return {name: column.item() for name, column in self.belief.face_value(self.plan).items()}

    @property
    def counts(self) -> dict[str, float]:
        """By column, with a prediction for each state whose count is missing."""
        found = self.state | {name: count.item() for name, count in self.belief.counts.items()}
        return {name: found[name] for name in self.plan.columns if name in self.sources}

    def with_weights(self, weights: Array) -> "Situation":
        return replace(self, belief=self.belief.with_weights(weights[None]))

    def belief_at(self, counts: Mapping[str, float]) -> Belief:
        """The belief had these counts been given as the `state`."""
        plan, errors = self.work.plan, {name: se for name, se in self.standard_errors.items() if name not in counts}
        counts = {name: self.counts[name] for name, source in self.sources.items() if source == "given"} | dict(counts)
        if self.record and self.history:
            belief, _ = belief_given(plan, self.record, self.history, counts, errors)
        else:
            observation = observation_of(plan, Year(0, None, counts, errors), routine_of(plan, None))
            belief = belief_without_table(plan, self.work.draws, observation)
        belief = belief.with_weights(self.belief.weights)
        return at_face_value(self.plan, belief) if self.doubted else belief

    @property
    def is_complete(self) -> bool:
        """Whether all is known that this year's choice rests on."""
        return len(self.state) == len(self.plan.states) and (self.running is not None or not self.plan.decision_lag)

    @property
    def running_in_one_run(self) -> SeasonsByRun | None:
        return SeasonsByRun.same(self.running) if self.running else None

    @property
    def current(self) -> int | None:
        """The plan's regulation that is most like the running season, for tables of the policy."""
        plan = self.plan
        if self.running is None or self.running in plan.regulations:
            return None if self.running is None else plan.regulations.index(self.running)
        state = as_columns({s.name: self.state.get(s.name, s.middle) for s in plan.states})
        model = StateSpaceModel.numbered(plan, int(self.weights.argmax()))

        def left_after(season: Regulation) -> float:
            following, _ = model.transition(state, season, no_shocks(plan))
            return float(np.ravel(plan.population_of(following))[0])

        return int(np.abs(np.array([*map(left_after, plan.regulations)]) - left_after(self.running)).argmin())

    @property
    def season(self) -> int | None:
        """The year of the hunt that is being decided, as the table would date it."""
        return None if self.year is None else self.plan.season_after(self.year) + self.plan.decision_lag

    @functools.cached_property
    def past_seasons(self) -> list[Regulation]:
        """The latest on record before the one that is being decided, oldest first."""
        plan, years = self.plan, self.record.years[:-1] if self.record else ()
        recent = [year for year in years if year.regulation is not None][-RECENT_SEASONS:]
        seasons = [plan.regulations[year.regulation or 0].with_inputs(year.level(plan)) for year in recent]
        if self.running is None:
            return seasons
        is_named = self.running.name != UNNAMED_SEASON
        return [*seasons, self.running if is_named else plan.regulations[self.current or 0]]

    @property
    def layer(self) -> int:
        """Of a solution that remembers the season before. With none on record, the first stands in."""
        if self.plan.decision_lag:
            return self.current or 0
        return place_of(self.plan, self.past_seasons[-1]) if self.plan.remembers_season and self.past_seasons else 0

    def require_state(self) -> None:
        plan = self.plan
        if missing := [name for name in plan.state_names if name not in self.state]:
            example = ",".join(f"{s.name}={s.middle:g}" for s in plan.states if not s.initial)
            cause = f"{plan.source}: has no monitoring table to give {listing(missing)}; use "
            raise InputError(Notice("no_table", None, cause, Keyword("state", example), ", or ", Keyword("data")))
        if plan.decision_lag and self.running is None:
            where = f"in the {self.year} row of {self.record.source}, or " if self.record else ""
            cause = f"{plan.source}: with decision_lag = 1, a season depends on the one before it. Give it {where}with "
            choices = f" ({listing(plan.regulation_names, 'or')})"
            raise InputError(Notice("no_running_season", None, cause, Keyword("current"), choices))

    def with_assumed_start(self) -> "Situation":
        """With a stand-in, and a warning, for a state or a running season that is not known."""
        plan, filled = self.plan, self
        if missing := {s.name: s.middle for s in plan.states if s.name not in self.state}:
            state = {name: (self.state | missing)[name] for name in plan.state_names}
            counts = self.counts | _by_column(plan, missing)
            observation = observation_of(plan, Year(0, None, counts, self.standard_errors), routine_of(plan, None))
            belief = belief_without_table(plan, self.work.draws, observation).with_weights(self.belief.weights)
            warning = f"With no survey to start from, the middle of the grid is assumed: {plan.labels.describe(state)}."
            sources = dict.fromkeys(counts, "given")
            filled = replace(filled, belief=belief, sources=sources, warnings=(*filled.warnings, warning))
        if plan.decision_lag and self.running is None:
            past = [y.regulation for y in (self.record.years if self.record else ()) if y.regulation is not None]
            current = past[-1] if past else int(allowed_at(plan, filled.belief.as_counted(plan)).argmax())
            assumed = plan.labels.of(plan.regulation_names[current])
            warning = f"The season before the one to be chosen is not given; {assumed} is assumed."
            running = plan.regulations[current].with_inputs(self.measured)
            filled = replace(filled, running=running, warnings=(*filled.warnings, warning))
        return filled

    def all_warnings(self) -> Iterator[str]:
        """Those of the plan and the table, then those of this year's state and running season."""
        plan = self.plan
        yield from self.warnings
        missed = [name for name, source in self.sources.items() if source == "predicted"]
        if missed := missed or ([] if self.sources or not self.record else [survey.name for survey in plan.surveys]):
            of_what = f" for {listing(map(plan.labels.of, missed))}" if len(plan.states) > 1 else ""
            yield (
                f"The {self.year} survey is missing{of_what}, so the models' predicted state stands in for it, with "
                "all its doubt."
            )
        family = self.running.family if self.running else None
        values = [
            f"{plan.labels.of(name)} {trimmed(value, 6)}" for name, value in self.measured.items() if name != family
        ]
        if self.running and values and plan.objective.is_stated:
            yield (
                f"The season before, {plan.labels.of(self.running.name)}, has a measured {listing(values)}. That is used "
                "exactly. Tables of the policy show the nearest of the plan's, "
                f"{plan.labels.of(plan.regulation_names[self.current or 0])}."
            )


def situate(
    work: Work,
    year: int | None = None,
    state: StateLike = None,
    weights: WeightsLike = None,
    current: str | None = None,
    face_value: bool = False,
) -> Situation:
    """The same question of the same analysis gives the same object, so that what is solved for it can be kept."""
    counts, errors = _stated_state(work.plan, state)
    given_weights = None if weights is None else stated_weights(work.plan, weights)
    current = None if current is None else _season_name(current)
    key = (
        year,
        *counts.items(),
        None,
        *errors.items(),
        None if given_weights is None else given_weights.tobytes(),
        current,
        face_value,
    )

    def situated() -> Situation:
        situation = _from_counts(work, year, counts, errors)
        if given_weights is not None:
            situation = replace(situation.with_weights(given_weights), weights_source="given")
        if face_value and len(situation.state) == len(work.plan.states):
            situation = replace(
                situation, belief=at_face_value(situation.plan, situation.belief), doubted=situation.belief
            )
        return situation if current is None else _with_running_season(situation, current)

    return work.cache.get(_SITUATIONS, key, situated)


def _from_counts(work: Work, year: int | None, counts: dict[str, float], errors: dict[str, float]) -> Situation:
    """From the table up to a year, if there is one, and from the counts that were given."""
    record, given = work.record_until(year), dict.fromkeys(counts, "given")
    if record is None:
        observation = observation_of(work.plan, Year(0, None, counts, errors), routine_of(work.plan, None))
        belief = belief_without_table(work.plan, work.draws, observation)
        plan, posterior = work.cache.get(_POSTERIORS, None, lambda: _before_any_count(work))
        plan = with_first_grids(plan, None, sizes_to_hold(plan, belief))
        return Situation(work, plan, posterior, None, None, None, belief, "prior", given, errors, _plan_doubts(plan))
    history, last = work.history(record), record.years[-1]
    errors = {name: se for name, se in last.standard_errors.items() if name not in counts} | errors
    belief, warnings = belief_given(work.plan, record, history, counts, errors)
    plan, posterior = work.cache.get(_POSTERIORS, last.year, lambda: _as_learned(work.plan, history.belief))
    plan = with_first_grids(plan, record, sizes_to_hold(plan, belief, record))
    situation = situation_after(work, plan, posterior, record, belief)
    return replace(
        situation,
        history=history,
        sources=situation.sources | given,
        standard_errors=errors,
        warnings=(*_plan_doubts(plan), *history.warnings, *warnings),
    )


def _as_learned(plan: Plan, belief: Belief) -> tuple[Plan, Posterior]:
    learned = at_medians(plan, belief)
    return learned, posterior_of(plan, belief)


def _before_any_count(work: Work) -> tuple[Plan, Posterior]:
    return _as_learned(work.plan, belief_without_table(work.plan, work.draws, Observation()))


def _plan_doubts(plan: Plan) -> tuple[str, ...]:
    return (*plan_warnings(plan), *phantom_harvest_warnings(plan), *cut_off_warnings(plan))


def past_situation(work: Work, record: Record, step: Step) -> Situation:
    """What `situate` would give at a past survey, without the warnings. `record` ends there."""
    belief = step.belief or work.history(record).belief
    return situation_after(work, plan_given(work.plan, belief, record), posterior_of(work.plan, belief), record, belief)


def situation_after(work: Work, plan: Plan, posterior: Posterior, record: Record, belief: Belief) -> Situation:
    year, running = record.years[-1], None
    measured = year.measured if plan.decision_lag else {}
    if plan.decision_lag and year.regulation is not None:
        running = plan.regulations[year.regulation].with_inputs(measured)
    elif measured and not regulation_matters(plan, frozenset(measured)):
        running = replace(plan.regulations[0].with_inputs(measured), name=UNNAMED_SEASON)
    shown = [name for name in record.counted(plan) if name in year.counts or name in plan.state_names]
    return Situation(
        work=work,
        plan=plan,
        posterior=posterior,
        record=record,
        history=None,
        year=year.year,
        belief=belief,
        weights_source="monitoring",
        sources={n: "survey" if n in year.counts else "predicted" for n in shown},
        standard_errors=year.standard_errors,
        warnings=(),
        running=running,
        measured=measured,
    )


def _season_name(season: Any) -> str:
    """A level may be given as a number, or as a recommendation's `levels` has it."""
    if isinstance(season, Mapping):
        return ",".join(f"{lever}={level}" for lever, level in season.items())
    return str(season)


def _with_running_season(situation: Situation, name: str) -> Situation:
    plan, measured, warnings = situation.plan, situation.measured, situation.warnings
    if not plan.decision_lag:
        raise keyword_fault("current", f"{plan.source} has no decision_lag, so the running season doesn't matter")
    index, level = nearest_regulation(plan, name, "current")
    recorded = situation.record.years[-1] if situation.record else None
    if recorded and recorded.regulation is not None and situation.running:
        if situation.running.name == plan.regulations[index].with_inputs(level).name:
            return situation
        # Another season is supposed, so what was measured of the real one no longer holds. The weather still does.
        of_season = [n for n in measured if not plan.reach(n).isdisjoint(plan.regulation_variables)]
        if set_aside := [plan.labels.of(n) for n in of_season if n not in recorded.level(plan)]:
            warnings += (f"Another running season is given, so the measured {listing(set_aside)} is set aside.",)
        measured = {n: value for n, value in measured.items() if n not in of_season}
    measured = measured | level
    return replace(
        situation, running=plan.regulations[index].with_inputs(measured), measured=measured, warnings=warnings
    )


def _stated_state(plan: Plan, state: StateLike) -> tuple[dict[str, float], dict[str, float]]:
    """The counts that were given, and their standard errors, by column."""
    given = parse_assignments(state, "state") if isinstance(state, str) else {} if state is None else dict(state)
    floors = {survey.name: survey.lowest_count for survey in plan.surveys}
    floors |= {name: s.floor for s in plan.states for name in (s.name, plan.count_column(s))}
    errors = {f"{name}_se": name for name in floors if f"{name}_se" not in floors}
    least = floors | dict.fromkeys(errors, 0.0)
    for name, value in given.items():
        if name not in least:
            raise keyword_fault("state", f"{plan.source} has no state {name!r}{suggestion(name, floors)}")
        if not math.isfinite(value) or value < least[name]:
            hint = "; for that, its `grid` needs a `from` below zero" if value < 0 and name in plan.state_names else ""
            raise keyword_fault("state", f"{name} can't be {value:g}{hint}")
    counts = _by_column(plan, {name: float(given[name]) for name in floors if name in given})
    return counts, _by_column(plan, {name: float(given[key]) for key, name in errors.items() if key in given})


def _by_column(plan: Plan, values: Mapping[str, float]) -> dict[str, float]:
    """A state's name stands for the survey that counts it."""
    columns = {state.name: plan.count_column(state) for state in plan.states}
    return {columns.get(name, name): value for name, value in values.items()}
