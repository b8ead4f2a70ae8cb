"""What the manager knows at a decision: the state, the weights and, with a lag, the season now running."""

import functools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ahm.belief.belief import Belief
from ahm.belief.face_value import at_face_value
from ahm.belief.posterior import at_medians, posterior_of
from ahm.belief.updating import update_runs
from ahm.inference.checks import failures, fit_checks
from ahm.inference.given_counts import belief_given, belief_without_table
from ahm.inference.history import History
from ahm.inference.learned_plan import plan_given, sizes_to_hold
from ahm.inference.timeline import last_season, regulation_matters
from ahm.inference.work import Work
from ahm.monitoring.record import Record, Year
from ahm.plan.doubts import plan_warnings
from ahm.plan.law import first_allowed
from ahm.plan.levers import RECENT_SEASONS, place_of
from ahm.plan.naming import name_of, nearest_regulation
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
from ahm.support.notices import Keyword, Notice, warning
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

    @property
    def belief_with_doubt(self) -> Belief:
        """What estimates are reported from, even where the choice takes the counts at face value."""
        return self.doubted or self.belief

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
        errors = {name: error for name, error in self.standard_errors.items() if name not in counts}
        already_given = {name: self.counts[name] for name, source in self.sources.items() if source == "given"}
        counts = already_given | dict(counts)
        if self.record and self.history:
            belief, _ = belief_given(self.work.plan, self.record, self.history, counts, errors)
        else:
            belief = _belief_from_counts_alone(self.work.plan, self.work, counts, errors)
        belief = belief.with_weights(self.belief.weights).with_values(self.belief.survey_inputs(self.plan))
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
        if self.running is None:
            return None
        if self.running in plan.regulations:
            return plan.regulations.index(self.running)
        if self.running.compiled.is_crossed and self.running.name != UNNAMED_SEASON:
            return place_of(plan, self.running)
        state = as_columns(self._state_or_middle())
        model = StateSpaceModel.numbered(plan, int(self.weights.argmax()))

        def left_after(season: Regulation) -> float:
            following, _ = model.transition(state, season, no_shocks(plan))
            return float(np.ravel(plan.population_of(following))[0])

        left = np.array([left_after(regulation) for regulation in plan.regulations.sample])
        return plan.regulations.index(plan.regulations.sample[np.abs(left - left_after(self.running)).argmin()])

    def _state_or_middle(self) -> dict[str, float]:
        return {state.name: self.state.get(state.name, state.middle) for state in self.plan.states}

    @property
    def season(self) -> int | None:
        """The year of the hunt that is being decided, as the table would date it."""
        return None if self.year is None else self.plan.season_after(self.year) + self.plan.decision_lag

    @functools.cached_property
    def past_seasons(self) -> list[Regulation]:
        """The latest on record before the one that is being decided, oldest first."""
        plan = self.plan
        years = self.record.years[:-1] if self.record else ()
        recent = [year for year in years if year.regulation is not None][-RECENT_SEASONS:]
        seasons = [plan.regulations[year.regulation or 0].with_inputs(year.level(plan)) for year in recent]
        if self.running is None:
            return seasons
        if self.running.name == UNNAMED_SEASON:
            return [*seasons, plan.regulations[self.current or 0]]
        return [*seasons, self.running]

    @property
    def layer(self) -> int:
        """Of a solution that remembers the season before. With none on record, the first stands in."""
        if self.plan.decision_lag:
            return self.current or 0
        if self.plan.remembers_season and self.past_seasons:
            return place_of(self.plan, self.past_seasons[-1])
        return 0

    @property
    def is_season_counted(self) -> bool:
        """Whether the belief has already taken in counts of the running season."""
        return bool(self.record and self.plan.season_columns.intersection(self.record.years[-1].counts))

    def require_state(self) -> None:
        plan = self.plan
        if missing := [name for name in plan.state_names if name not in self.state]:
            example = ",".join(f"{state.name}={state.middle:g}" for state in plan.states if not state.initial)
            cause = f"{plan.source}: has no monitoring table to give {listing(missing)}; use "
            raise InputError(Notice("no_table", None, cause, Keyword("state", example), ", or ", Keyword("data")))
        if plan.decision_lag and self.running is None:
            where = f"in the {self.year} row of {self.record.source}, or " if self.record else ""
            cause = f"{plan.source}: with decision_lag = 1, a season depends on the one before it. Give it {where}with "
            choices = f" (such as {plan.regulations[-1].name})"
            if not plan.regulations.crossed:
                choices = f" ({listing(plan.regulation_names, 'or')})"
            raise InputError(Notice("no_running_season", None, cause, Keyword("current"), choices))

    def with_assumed_start(self) -> "Situation":
        """With a stand-in, and a warning, for a state or a running season that is not known."""
        return self._with_assumed_state()._with_assumed_running_season()

    def _with_assumed_state(self) -> "Situation":
        plan = self.plan
        missing = {state.name: state.middle for state in plan.states if state.name not in self.state}
        if not missing:
            return self
        counts = self.counts | _by_column(plan, missing)
        belief = _belief_from_counts_alone(plan, self.work, counts, self.standard_errors)
        assumed = plan.labels.describe(self._state_or_middle())
        text = f"With no survey to start from, the middle of the grid is assumed: {assumed}."
        return replace(
            self,
            belief=belief.with_weights(self.belief.weights),
            sources=dict.fromkeys(counts, "given"),
            warnings=(*self.warnings, warning("state_assumed", text)),
        )

    def _with_assumed_running_season(self) -> "Situation":
        """The latest on record, or else the first that is allowed."""
        plan = self.plan
        if not plan.decision_lag or self.running is not None:
            return self
        years = self.record.years if self.record else ()
        past = [year.regulation for year in years if year.regulation is not None]
        assumed = plan.regulations[past[-1]] if past else first_allowed(plan, self.belief.as_counted(plan))
        text = f"The season before the one to be chosen is not given; {plan.labels.of(assumed.name)} is assumed."
        return replace(
            self,
            running=assumed.with_inputs(self.measured),
            warnings=(*self.warnings, warning("running_season_assumed", text)),
        )

    def all_warnings(self) -> Iterator[str]:
        """Failed checks, the warnings of the plan and the table, then those of this year's state and season."""
        if self.history:
            yield from failures(fit_checks(self.work, self.history))
        yield from self.warnings
        yield from self._missed_survey_warnings()
        yield from self._measured_season_warnings()

    def _missed_survey_warnings(self) -> Iterator[Notice]:
        plan = self.plan
        missed = [name for name, source in self.sources.items() if source == "predicted"]
        if self.record and not self.record.years[-1].counts and not self.sources:
            missed = [survey.name for survey in plan.surveys if survey.name not in plan.season_columns]
        if missed:
            of_what = f" for {listing(map(plan.labels.of, missed))}" if len(plan.states) > 1 else ""
            yield warning(
                "latest_survey_missing",
                f"The {self.year} survey is missing{of_what}, so the models' predicted state stands in for it, with "
                "all its doubt.",
            )

    def _measured_season_warnings(self) -> Iterator[Notice]:
        plan = self.plan
        if self.running is None or not plan.objective.is_optimised:
            return
        values = [
            f"{plan.labels.of(name)} {trimmed(value, 6)}"
            for name, value in self.measured.items()
            if name not in self.running.levels and name not in plan.covariates
        ]
        if values:
            nearest = plan.labels.of(plan.regulation_names[self.current or 0])
            yield warning(
                "running_season_measured",
                f"The season before, {plan.labels.of(self.running.name)}, has a measured {listing(values)}. That is "
                f"used exactly. Tables of the policy show the nearest of the plan's, {nearest}.",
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
    work = work.as_of(year)
    counts, errors = _stated_state(work.plan, state)
    given_weights = None if weights is None else stated_weights(work.plan, weights)
    current = None if current is None else name_of(current)
    weights_key = None if given_weights is None else given_weights.tobytes()
    key = (year, tuple(counts.items()), tuple(errors.items()), weights_key, current, face_value)

    def situated() -> Situation:
        situation = _from_counts(work, year, counts, errors)
        if given_weights is not None:
            situation = replace(situation.with_weights(given_weights), weights_source="given")
        if face_value and len(situation.state) == len(work.plan.states):
            doubted = situation.belief
            situation = replace(situation, belief=at_face_value(situation.plan, doubted), doubted=doubted)
        if current is not None:
            situation = _with_running_season(situation, current)
        return situation

    return work.cache.get(_SITUATIONS, key, situated)


def _from_counts(work: Work, year: int | None, counts: dict[str, float], errors: dict[str, float]) -> Situation:
    """From the table up to a year, if there is one, and from the counts that were given."""
    record = work.record_until(year)
    if record is None:
        return _without_table(work, counts, errors)
    record = record.as_decided(work.plan)
    history = work.history(record)
    last = record.years[-1]
    errors = {name: error for name, error in last.standard_errors.items() if name not in counts} | errors
    belief, warnings = belief_given(work.plan, record, history, counts, errors)
    plan, posterior = work.cache.get(_POSTERIORS, last.year, lambda: _as_learned(work.plan, history.belief))
    plan = with_first_grids(plan, record, sizes_to_hold(plan, belief, record))
    situation = _situation_after(work, plan, posterior, record, belief)
    return replace(
        situation,
        history=history,
        sources=situation.sources | dict.fromkeys(counts, "given"),
        standard_errors=errors,
        warnings=(*_plan_doubts(plan), *history.warnings, *warnings),
    )


def _without_table(work: Work, counts: dict[str, float], errors: dict[str, float]) -> Situation:
    belief = _belief_from_counts_alone(work.plan, work, counts, errors)
    plan, posterior = work.cache.get(_POSTERIORS, None, lambda: _before_any_count(work))
    plan = with_first_grids(plan, None, sizes_to_hold(plan, belief))
    return Situation(
        work=work,
        plan=plan,
        posterior=posterior,
        record=None,
        history=None,
        year=None,
        belief=belief,
        weights_source="prior",
        sources=dict.fromkeys(counts, "given"),
        standard_errors=errors,
        warnings=_plan_doubts(plan),
    )


def _belief_from_counts_alone(plan: Plan, work: Work, counts: dict[str, float], errors: dict[str, float]) -> Belief:
    observation = observation_of(plan, Year(0, None, counts, errors), routine_of(plan, None))
    return belief_without_table(plan, work.draws, observation)


def _as_learned(plan: Plan, belief: Belief) -> tuple[Plan, Posterior]:
    return at_medians(plan, belief), posterior_of(plan, belief)


def _before_any_count(work: Work) -> tuple[Plan, Posterior]:
    return _as_learned(work.plan, belief_without_table(work.plan, work.draws, Observation()))


def _plan_doubts(plan: Plan) -> tuple[str, ...]:
    return (*plan_warnings(plan), *phantom_harvest_warnings(plan), *cut_off_warnings(plan))


def past_situation(work: Work, record: Record, history: History, in_full: bool) -> Situation:
    """What `situate` would give at a past survey, without the warnings. `record` ends there, and `history` later.

    Unless `in_full`, the year's rough fit will do.
    """
    work = work.as_of(record.years[-1].year)
    record = record.as_decided(work.plan)
    index = record.years[-1].year - history.steps[0].year.year
    belief = None
    if record.years[-1] == history.steps[index].year:
        belief = history.belief_in_full(index) if in_full else history.steps[index].belief
    elif index and not in_full and (before := history.steps[index - 1].belief):
        belief = _stepped_on(work.plan, history, index, before)
    if belief is None or (in_full and work.plan.draws_from_past):
        belief = work.passing_history(record).belief
    return _situation_after(
        work, plan_given(work.plan, belief, record), posterior_of(work.plan, belief), record, belief
    )


def _stepped_on(plan: Plan, history: History, index: int, before: Belief) -> Belief:
    """A year's rough belief without the counts of its own season, as a simulated manager would have it."""
    series = history.timeline.series
    observation = series.observations[index].without(plan.season_columns)
    observation = replace(observation, counts=as_columns(observation.counts))
    size = max(particles.size for particles in before.particles.values())
    return update_runs(plan, before, SeasonsByRun.same(series.seasons[index - 1]), observation, size)


def _situation_after(work: Work, plan: Plan, posterior: Posterior, record: Record, belief: Belief) -> Situation:
    year = record.years[-1]
    measured = year.measured if plan.decision_lag else {}
    running = None
    if plan.decision_lag and year.regulation is not None:
        running = plan.regulations[year.regulation].with_inputs(measured)
    elif measured and not regulation_matters(plan, year):
        running = replace(plan.regulations[0].with_inputs(measured), name=UNNAMED_SEASON)
    elif plan.decision_lag and plan.season_columns.intersection(year.counts):
        running = last_season(plan, record)
    running = running and running.with_standard_errors(year.measured_errors)
    counted = belief.counts.keys() & year.counts.keys()
    shown = [name for name in record.counted(plan) if name in counted or name in plan.state_names]
    return Situation(
        work=work,
        plan=plan,
        posterior=posterior,
        record=record,
        history=None,
        year=year.year,
        belief=belief.with_values(as_columns(year.survey_inputs(plan))),
        weights_source="monitoring",
        sources={name: "survey" if name in counted else "predicted" for name in shown},
        standard_errors=year.standard_errors,
        warnings=(),
        running=running,
        measured=measured,
    )


def _with_running_season(situation: Situation, name: str) -> Situation:
    plan = situation.plan
    measured = situation.measured
    warnings = situation.warnings
    if not plan.decision_lag:
        raise keyword_fault("current", f"{plan.source} has no decision_lag, so the running season doesn't matter")
    index, level = nearest_regulation(plan, name, "current")
    recorded = situation.record.years[-1] if situation.record else None
    if recorded and recorded.regulation is not None and situation.running:
        if situation.running.name == plan.regulations[index].with_inputs(level).name:
            return situation
        # Another season is supposed, so what was measured of the real one no longer holds. The weather still does.
        of_season = [variable for variable in measured if plan.reach(variable).intersection(plan.regulation_variables)]
        set_aside = [plan.labels.of(variable) for variable in of_season if variable not in recorded.level(plan)]
        if set_aside:
            text = f"Another running season is given, so the measured {listing(set_aside)} is set aside."
            warnings += (warning("measurement_set_aside", text),)
        measured = {variable: value for variable, value in measured.items() if variable not in of_season}
    measured = measured | level
    running = plan.regulations[index].with_inputs(measured)
    belief = replace(situation.belief, season=running)
    return replace(situation, belief=belief, running=running, measured=measured, warnings=warnings)


def _stated_state(plan: Plan, state: StateLike) -> tuple[dict[str, float], dict[str, float]]:
    """The counts that were given, and their standard errors, by column."""
    if state is None:
        return {}, {}
    given = parse_assignments(state, "state") if isinstance(state, str) else dict(state)
    floors = {survey.name: survey.lowest_count for survey in plan.surveys if survey.name not in plan.season_columns}
    floors |= {name: each.lowest_count for each in plan.states for name in (each.name, plan.count_column(each))}
    error_keys = {f"{name}_se": name for name in floors if f"{name}_se" not in floors}
    least = floors | dict.fromkeys(error_keys, 0.0)
    for name, value in given.items():
        if name not in least:
            raise keyword_fault("state", f"{plan.source} has no state {name!r}{suggestion(name, floors)}")
        if not math.isfinite(value) or value < least[name]:
            hint = "; for that, its `grid` needs a `from` below zero" if value < 0 and name in plan.state_names else ""
            raise keyword_fault("state", f"{name} can't be {value:g}{hint}")
    counts = {name: float(given[name]) for name in floors if name in given}
    errors = {name: float(given[key]) for key, name in error_keys.items() if key in given}
    return _by_column(plan, counts), _by_column(plan, errors)


def _by_column(plan: Plan, values: Mapping[str, float]) -> dict[str, float]:
    """A state's name stands for the survey that counts it."""
    columns = {state.name: plan.count_column(state) for state in plan.states}
    return {columns.get(name, name): value for name, value in values.items()}
