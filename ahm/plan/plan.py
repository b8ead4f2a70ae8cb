"""A compiled plan, and what can be read off it."""

import functools
import math
import operator
import re
from collections.abc import Callable, Container, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path, PureWindowsPath
from typing import Any, TypeVar

import numpy as np

from ahm.plan.distributions import RandomVariable
from ahm.plan.equations import Definition, Domain, Equations, Targets
from ahm.plan.expressions import compile_expression
from ahm.plan.parts import ALLOWED, Hypothesis, Model, Objective, Regulation, Risk, State, Survey
from ahm.plan.schema import ChangeLimits, DrawsSection, Label, Summary
from ahm.support.arrays import Array, Numeric
from ahm.support.errors import InputError
from ahm.support.phrases import suggestion, trimmed
from ahm.support.reuse import reused
from ahm.tables.settings import MonitoringSettings

Columns = Mapping[str, Numeric]
_NUMBER = re.compile(r" *-?\d{1,20}(\.\d+)?(e[+-]?\d\d?)?")
_NAMES_A_COUNT = re.compile(r"\b(counts?|estimate|index|survey|census|cpue)\b", re.IGNORECASE)
_Answer = TypeVar("_Answer")
_SAMPLED_STATES = 24
# Outcomes that a solver builds in a few seconds, and nodes past which a kink gains nothing.
_AFFORDABLE_OUTCOMES = 5e7
_MOST_USEFUL_NODES = 2500


@dataclass(frozen=True)
class Origin:
    """Where a plan came from. `source` names it in messages; `changes` are the values replaced since."""

    source: str
    path: Path | None = None
    sha256: str | None = None
    warnings: tuple[str, ...] = ()
    changes: tuple[tuple[str, float], ...] = ()
    replaced_tables: tuple[Path, ...] = ()

    def beside(self, file: Any) -> Any:
        """A path written in the plan is relative to the plan's folder."""
        return self.path.parent / PureWindowsPath(file).as_posix() if isinstance(file, str) and self.path else file


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """A checked plan. Get one from `load_plan`, and pass it to any other call."""

    origin: Origin
    document: dict[str, Any]
    name: str
    description: str
    sources: tuple[str, ...]
    parameters: dict[str, float]
    states: tuple[State, ...]
    surveys: tuple[Survey, ...]
    draws: DrawsSection | None
    risks: tuple[Risk, ...]
    shared: dict[str, Definition]
    groups: dict[str, tuple[Hypothesis, ...]]
    models: tuple[Model, ...]
    regulations: tuple[Regulation, ...]
    objective: Objective
    decision_lag: int
    change_limits: ChangeLimits
    tables: tuple[MonitoringSettings, ...]
    monitoring: MonitoringSettings
    assumptions: tuple[str, ...]
    summary: Summary
    labels: dict[str, Label]
    _cache: dict[Any, Any] = field(default_factory=dict, init=False)

    def __repr__(self) -> str:
        return f"<Plan {self.name!r}: {len(self.models)} models, {len(self.regulations)} regulations>"

    @property
    def source(self) -> str:
        return self.origin.source

    @functools.cached_property
    def state_names(self) -> Targets:
        return tuple(state.name for state in self.states)

    @functools.cached_property
    def next_names(self) -> Targets:
        return tuple(state.next_name for state in self.states)

    @property
    def counts_are_exact(self) -> bool:
        """Whether a full survey leaves no doubt about the state."""
        return not self.surveys and not any(state.initial for state in self.states)

    @functools.cached_property
    def unknown_names(self) -> list[str]:
        """The parameters that have a prior or draws."""
        drawn = self.draws.columns if self.draws else ()
        return [n for n in self.parameters if n in drawn or any(n in model.unknowns for model in self.models)]

    @property
    def is_certain(self) -> bool:
        """Whether the model is all that a full survey leaves in doubt."""
        return self.counts_are_exact and not self.unknown_names and not self.draws

    @functools.cached_property
    def exact_columns(self) -> list[str]:
        """The states whose own column, if the table has one, is an exact count."""
        return [s.name for s in self.states if s.survey is None and s.name not in (each.name for each in self.surveys)]

    @property
    def columns(self) -> list[str]:
        """Every column that holds a count."""
        named = [*self.exact_columns, *(survey.name for survey in self.surveys)]
        return sorted(named, key=lambda name: self.state_names.index(name) if name in self.state_names else len(named))

    def survey(self, column: str) -> Survey | None:
        return next((survey for survey in self.surveys if survey.name == column), None)

    def count_column(self, state: State) -> str:
        """The column that holds a count of the state itself, or would."""
        return self.column_counting(state, self.columns) or state.name

    def column_counting(self, state: State, counts: Container[str]) -> str | None:
        """The first of these counts that is of the state itself."""
        columns = [survey.name for survey in self.surveys if survey.state == state.name and survey.kind != "binomial"]
        return next((name for name in (*columns, *({state.name} & {*self.exact_columns})) if name in counts), None)

    def counts_population(self, column: str) -> bool:
        survey = self.survey(column)
        if survey is None:
            return column == self.population
        return survey.kind != "binomial" and self.population == (survey.state or self.shared[survey.measure].text)

    @property
    def model_names(self) -> list[str]:
        return [model.name for model in self.models]

    @property
    def regulation_names(self) -> list[str]:
        return [regulation.name for regulation in self.regulations]

    @property
    def priors(self) -> Array:
        return np.array([model.prior for model in self.models])

    @property
    def models_in_play(self) -> list[Model]:
        """A model with a prior of 0 can never gain weight, so it must change nothing."""
        return [model for model in self.models if model.prior > 0]

    def on_grids(self, grids: Mapping[str, Array]) -> "Plan":
        """The plan with wider or finer grids. Its equations keep their quadrature, so only the grid differs."""
        return self._varied(states=tuple(replace(s, grid=grids.get(s.name, s.grid)) for s in self.states))

    def counted_exactly(self) -> "Plan":
        """The plan in which every state is counted with no error."""
        return replace(self, states=tuple(replace(s, survey=None, initial=None) for s in self.states), surveys=())

    def with_survey(self, survey: Survey) -> "Plan":
        """The plan with this survey in place of any other of its name."""
        surveys = tuple({**{each.name: each for each in self.surveys}, survey.name: survey}.values())
        states = [
            replace(s, survey=next((each for each in surveys if each.state == s.name), None)) for s in self.states
        ]
        return replace(self, states=tuple(states), surveys=surveys)

    def with_regulation(self, regulation: Regulation) -> "Plan":
        """The plan with one more level on offer, after the others."""
        return self._varied(regulations=(*self.regulations, regulation))

    def with_risks(self, risks: Iterable[Risk]) -> "Plan":
        return self._varied(risks=tuple(risks))

    def without_change_limits(self) -> "Plan":
        return self._varied(change_limits=ChangeLimits())

    def _varied(self, **changes: Any) -> "Plan":
        plan = replace(self, **changes)
        object.__setattr__(plan, "_cache", self._cache)
        return plan

    def remembered(self, key: Hashable, work: Callable[[], _Answer]) -> _Answer:
        """What follows from the plan as written, worked out once for it and its wider or finer versions."""
        if key not in self._cache:
            self._cache[key] = work()
        return self._cache[key]

    @property
    def grids(self) -> dict[str, Array]:
        return {state.name: state.grid for state in self.states}

    @property
    def grid_size(self) -> int:
        return math.prod(len(state.grid) for state in self.states)

    @property
    def remembers_season(self) -> bool:
        """Whether the season before the one being chosen is a part of the optimiser's state."""
        return bool(self.decision_lag or self.change_limits.max_steps)

    @property
    def layers(self) -> int:
        """A solution has a layer of grid states for each season that it may remember."""
        return len(self.regulations) if self.remembers_season else 1

    def season_after(self, survey: int) -> int:
        """The year of the hunt that follows a survey, as the table dates it."""
        moved = {name for table in self.tables for name in table.before_count}
        has_levels = any(regulation.level is not None for regulation in self.regulations)
        # A named season moves with any column that does.
        is_moved = bool(moved & {*self.regulation_variables, self.harvest, "regulation"} if has_levels else moved)
        return survey + is_moved

    def model_index(self, name: str, option: str) -> int:
        return _index_of(name, self.model_names, f"{option}: {self.source} has no model")

    def regulation_index(self, name: str, option: str) -> int:
        index, level = self.season(name, option)
        exact = self.season_name(index, level)
        return _index_of(exact, self.regulation_names, f"{option}: {self.source} has no regulation")

    def season(self, name: str, option: str) -> tuple[int, dict[str, float]]:
        """A regulation by name; or for any level, as `quota=450` or `450`, the nearest one and the level by family."""
        family, _, number = name.rpartition("=")
        levels = [r for r in self.regulations if r.level is not None and family.strip() in ("", r.family)]
        if name not in self.regulation_names and len({r.family for r in levels}) == 1 and _NUMBER.fullmatch(number):
            nearest = min(levels, key=lambda regulation: abs((regulation.level or 0) - float(number)))
            return self.regulations.index(nearest), {nearest.family: float(number)}
        return _index_of(name, self.regulation_names, f"{option}: {self.source} has no regulation"), {}

    def season_name(self, regulation: int, measured: Mapping[str, float]) -> str:
        """A regulation's name, with the level that was really used."""
        chosen = self.regulations[regulation]
        is_measured = chosen.level is not None and chosen.family in measured
        return f"{chosen.family}={measured[chosen.family]:.12g}" if is_measured else chosen.name

    def season_as_run(self, regulation: int, measured: Mapping[str, float]) -> Regulation:
        """A regulation with the level really used, and with measured values in place of the plan's."""
        planned = self.regulations[regulation]
        if all(name == planned.family and value == planned.level for name, value in measured.items()):
            return planned
        key = ("season", planned, tuple(measured.items()))
        if key not in self._cache:
            values = {name: compile_expression(value, f"the measured {name}") for name, value in measured.items()}
            self._cache[key] = replace(
                planned,
                name=self.season_name(regulation, measured),
                level=None if planned.level is None else measured.get(planned.family, planned.level),
                definitions=planned.definitions | values,
            )
        return self._cache[key]

    @property
    def domain(self) -> Domain:
        return self.remembered("domain", self._domain)

    def _domain(self) -> Domain:
        generator, sample = np.random.default_rng(0), {}
        for state in self.states:
            # Squared, because a quota meets the population, and so makes a kink, where the population is small.
            places = np.linspace(0, 1, _SAMPLED_STATES) ** 2 * (len(state.first_grid) - 1)
            sample[state.name] = generator.permutation(state.first_grid[np.ceil(places).astype(int)])[:, None]
        outcomes = math.prod(2 * len(state.first_grid) for state in self.states) * len(self.regulations)
        most_nodes = min(_MOST_USEFUL_NODES, int(_AFFORDABLE_OUTCOMES / outcomes / max(1, len(self.models_in_play))))
        lowest = {s.name: s.first_grid[0] if "from" in s.declared else s.first_grid[1] for s in self.states}
        return Domain({name: max(0.0, 1e-15 * value) for name, value in lowest.items()}, sample, most_nodes)

    def equations(self, model: Model, regulation: Regulation) -> Equations:
        key = (model, regulation)
        if key not in self._cache:
            under = f"model {model.name} and " if self.groups else ""
            definitions = {**self.shared, **model.definitions, **regulation.definitions}
            self._cache[key] = Equations(
                definitions, self.domain, f", under {under}regulation {regulation.name}", model.scenarios
            )
        return self._cache[key]

    def every_equations(self, models: Iterable[Model] | None = None) -> Iterator[Equations]:
        """One set for each model and family of regulations; a family's levels differ only by a number."""
        families = {regulation.family: regulation for regulation in self.regulations}
        return (
            self.equations(model, regulation) for model in models or self.models for regulation in families.values()
        )

    def reach(self, *targets: str) -> set[str]:
        """Every name that the targets rest on, under any model and regulation."""
        key = ("reach", targets, None)
        if key not in self._cache:
            self._cache[key] = set().union(*(equations.reach(targets) for equations in self.every_equations()))
        return self._cache[key]

    def dynamics(self, given: frozenset[str]) -> set[str]:
        """Every name that next year's states rest on, looking no further than the `given` ones."""
        targets = [state.next_name for state in self.states]
        return set().union(*(equations.reach(targets, given) for equations in self.every_equations()))

    @functools.cached_property
    def model_variables(self) -> frozenset[str]:
        return frozenset(name for model in self.models for name in model.definitions)

    @functools.cached_property
    def regulation_variables(self) -> frozenset[str]:
        return frozenset(name for regulation in self.regulations for name in regulation.definitions)

    @functools.cached_property
    def variables(self) -> list[str]:
        """The variables that have a value under every model and regulation."""
        everywhere = set.intersection(*(set(equations.definitions) for equations in self.every_equations()))
        return [*self.state_names, *sorted(name for name in everywhere if name.isidentifier())]

    @functools.cached_property
    def random_names(self) -> list[str]:
        return _random_names(self.every_equations())

    @functools.cached_property
    def random_names_in_play(self) -> list[str]:
        return _random_names(self.every_equations(self.models_in_play))

    def state_inputs(self, state: State) -> set[str]:
        """Every name that a state's next value and its errors rest on."""
        return self.reach(state.next_name, *sorted(state.error.names if state.error else ()))

    def counted_inputs(self, model: Model) -> set[str]:
        """Every name that the chance of the counts rests on, under one model."""
        parts: list[Survey | RandomVariable] = [
            *self.surveys,
            *(part for state in self.states for part in (state.error, state.initial) if part),
        ]
        targets = [
            *self.next_names,
            *(s.measure for s in self.surveys),
            *(name for part in parts for name in part.names),
        ]
        names = set().union(*(equations.reach(targets) for equations in self.every_equations([model])))
        for name, prior in reversed(model.unknowns.items()):
            names |= prior.names if name in names else set()
        return names

    @functools.cached_property
    def free_states(self) -> tuple[State, ...]:
        """States such as the weather, which no regulation, model or other state moves."""

        def is_free(state: State) -> bool:
            others = [other for other in self.states if other is not state]
            their_noise = self.reach(*(other.next_name for other in others)).intersection(self.random_names)
            ties = self.model_variables | self.regulation_variables | their_noise | {other.name for other in others}
            return ties.union(self.unknown_names).isdisjoint(self.state_inputs(state))

        return tuple(filter(is_free, self.states))

    @property
    def driven_states(self) -> tuple[State, ...]:
        return tuple(state for state in self.states if state not in self.free_states)

    def error_sd(self, error: RandomVariable | None, model: Model, given: Columns | None = None) -> Numeric:
        """The spread of an error under a model. With `given` parameters, it is NaN where they make it negative."""
        if error is None:
            return 0.0
        if given and (varied := self.reach(*sorted(error.names)).intersection(given, self.parameters)):
            return self._spread(error, model, {name: given[name] for name in varied})
        key = (error, model)
        if key not in self._cache:
            if not math.isfinite(sd := float(self._spread(error, model, {}))):
                raise InputError(f"{error.place}: the spread is negative or not a number under model {model.name}")
            self._cache[key] = sd
        return self._cache[key]

    def _spread(self, error: RandomVariable, model: Model, given: Columns) -> Numeric:
        with np.errstate(all="ignore"):
            return error.sd(self.constants(model, error.names, given))

    def constants(self, model: Model, names: Iterable[str], given: Columns) -> dict[str, Numeric]:
        """Variables that no season or noise moves, unchecked."""
        return self.equations(model, self.regulations[0]).unchecked(tuple(sorted(names)), given)

    def is_allowed(self, regulation: Regulation, states: Columns) -> Numeric:
        if ALLOWED not in regulation.definitions:
            return np.True_
        # A law is the same under every model, so an unknown parameter in it takes one value.
        states = {**{name: self.parameters[name] for name in self.unknown_names}, **states}
        return np.not_equal(self.equations(self.models[0], regulation).evaluate((ALLOWED,), states)[ALLOWED], 0)

    def allowed(self, states: Columns) -> Array:
        """Regulations by cases: whether each may be chosen. A case with no choice is a fault of the plan."""
        shape = np.shape(states[self.states[0].name])
        allowed = np.array([np.broadcast_to(self.is_allowed(r, states), shape)[:, 0] for r in self.regulations])
        if not allowed.any(axis=0).all():
            case = np.argmin(allowed.any(axis=0))
            where = ", ".join(f"{name} = {states[name][case, 0]:g}" for name in self.state_names)
            raise InputError(f"{self.source}: regulations: no regulation is allowed at {where}; widen an `allowed`")
        return allowed

    @property
    def limited_risks(self) -> list[Risk]:
        return [risk for risk in self.risks if risk.limit is not None]

    @property
    def chooses(self) -> bool:
        """Whether anything says which regulation is best."""
        return self.objective.is_stated or bool(self.limited_risks)

    @property
    def population(self) -> str:
        return self.summary.population or (self.driven_states or self.states)[0].name

    @property
    def harvest(self) -> str | None:
        return self.summary.harvest or ("harvest" if "harvest" in self.variables else None)

    @property
    def goal(self) -> float | None:
        """The goal, or the lower end of its range."""
        return self.number(self.goal_settings[0]) if self.goal_settings else None

    @property
    def goal_top(self) -> float | None:
        """The upper end of a goal that is a range."""
        return self.number(self.goal_settings[1]) if len(self.goal_settings) == 2 else None

    @property
    def goal_settings(self) -> list[float | str]:
        """Each end of the goal, as a number or a parameter's name."""
        if self.summary.goal is None:
            return ["goal"] if "goal" in self.parameters else []
        return self.summary.goal if isinstance(self.summary.goal, list) else [self.summary.goal]

    @property
    def goal_ends(self) -> list[float]:
        """One for a goal, two for a range, and none if there is no goal."""
        return [end for end in (self.goal, self.goal_top) if end is not None]

    def number(self, setting: float | str | None) -> float | None:
        """A number from `[summary]`, which may name a parameter, or an equation of the parameters."""
        if isinstance(setting, str):
            return float(self.constants(self.models[0], [setting], self.parameters)[setting])
        return None if setting is None else float(setting)

    def population_of(self, states: Columns, model: Model | None = None) -> Numeric:
        if model is None:
            states = {**{name: self.parameters[name] for name in self.unknown_names}, **states}
        equations = self.equations(model or self.models[0], self.regulations[0])
        return equations.evaluate((self.population,), states)[self.population]

    def label(self, name: str) -> str:
        """What prose calls a variable, group, hypothesis, model or regulation."""
        if name in self.labels and self.labels[name].label:
            return self.labels[name].label
        for model in self.models:
            if model.name == name and len(model.hypotheses) > 1:
                return " / ".join(self.label(hypothesis.name) for hypothesis in model.hypotheses)
        family, _, level = name.rpartition("=")
        if _NUMBER.fullmatch(level) and any(r.family == family and r.level is not None for r in self.regulations):
            return f"{self.label(family)} {trimmed(float(level), 10)}"
        return name.replace("_", " ")

    def count_of(self, column: str) -> str:
        """A survey in prose: "count of deer", but "spring estimate" for a label that already names a count."""
        label = self.label(column)
        return label if _NAMES_A_COUNT.search(label) else f"count of {label}"

    def unit(self, name: str) -> str:
        return self.labels[name].unit if name in self.labels else ""

    def amount(self, name: str, value: float) -> str:
        return f"{trimmed(value)} {self.unit(name)}".strip()

    def describe(self, state: Mapping[str, float]) -> str:
        labels = {name: "" if self.label(name) in self.unit(name).split() else self.label(name) for name in state}
        return ", ".join(f"{labels[name]} {self.amount(name, value)}".strip() for name, value in state.items())


def _random_names(each: Iterable[Equations]) -> list[str]:
    definitions = (item for equations in each for item in equations.definitions.items())
    return sorted({name for name, definition in definitions if isinstance(definition, RandomVariable)})


def _index_of(name: str, names: list[str], complaint: str) -> int:
    if name not in names:
        raise InputError(f"{complaint} {name!r}{suggestion(name, names)}")
    return names.index(name)


def as_columns(state: Mapping[str, float]) -> dict[str, Array]:
    """One state as a single case."""
    return {name: np.array([[float(value)]]) for name, value in state.items()}


def select(states: Columns, cases: Array | slice) -> dict[str, Array]:
    return {name: reused(operator.getitem, column, cases) for name, column in states.items()}
