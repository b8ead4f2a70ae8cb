"""A compiled plan, and what can be read off it."""

import functools
from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ahm.plan.area_values import AreaValues
from ahm.plan.covariates import Covariate
from ahm.plan.distributions import RandomVariable, shock_name
from ahm.plan.equation_sets import EquationSets, domain_of
from ahm.plan.equations import Definition, Domain, Equations, Targets
from ahm.plan.expressions import compile_expression
from ahm.plan.labels import Labels
from ahm.plan.offer import Offer
from ahm.plan.origin import Origin
from ahm.plan.parts import Hypothesis, Model, Objective, Risk, State, Survey, with_their_surveys
from ahm.plan.process_errors import ProcessError
from ahm.plan.regulations import Family, Regulation
from ahm.plan.schema import AreasSection, ChangeLimits, DrawsSection, Summary
from ahm.support.arrays import Array, Columns, Numeric
from ahm.support.notices import Notice, Wording
from ahm.tables.settings import MonitoringSettings

# A plan never changes, so a slow function of one may remember its answers for so many.
PLANS_REMEMBERED = 8
_FEW_AND_DOUBLED = np.array([10.0, 20.0])
_ROUNDING = 1e-6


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
    covariates: dict[str, Covariate]
    draws: DrawsSection | None
    risks: tuple[Risk, ...]
    shared: dict[str, Definition]
    groups: dict[str, tuple[Hypothesis, ...]]
    models: tuple[Model, ...]
    regulations: Offer
    objective: Objective
    decision_lag: int
    change_limits: ChangeLimits
    tables: tuple[MonitoringSettings, ...]
    monitoring: MonitoringSettings
    assumptions: tuple[str, ...]
    summary: Summary
    labels: Labels
    areas: AreasSection | None
    area_values: AreaValues
    # The variables that the table gives with a standard error, which is known once that has been read.
    estimated: tuple[str, ...] = ()
    # The last season on record, likewise. It is kept only if the population is one of the season.
    latest_season: Regulation | None = None

    def __repr__(self) -> str:
        return f"<Plan {self.name!r}: {len(self.models)} models, {len(self.regulations)} regulations>"

    @property
    def source(self) -> str:
        return self.origin.source

    @property
    def has_areas(self) -> bool:
        """Whether it stands for many areas, and not for one of them or for a single population."""
        return self.areas is not None and self.origin.area is None

    @property
    def pooled_names(self) -> list[str]:
        """The parameters whose priors here are what the other areas imply."""
        return list(self.origin.borrowing.variances) if self.origin.borrowing else []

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
        unknown = {name for model in self.models for name in model.unknowns}
        if self.draws:
            unknown.update(self.draws.columns)
        return [name for name in self.parameters if name in unknown]

    @property
    def unknowns_at_medians(self) -> dict[str, float]:
        """One value of each, for what must be the same under every model."""
        return {name: self.parameters[name] for name in self.unknown_names}

    @property
    def is_certain(self) -> bool:
        """Whether the model is all that a full survey leaves in doubt."""
        return self.counts_are_exact and not self.unknown_names and not self.draws

    @functools.cached_property
    def exact_columns(self) -> list[str]:
        """The states whose own column, if the table has one, is an exact count."""
        surveyed = {survey.name for survey in self.surveys}
        return [state.name for state in self.states if state.survey is None and state.name not in surveyed]

    @property
    def columns(self) -> list[str]:
        """Every column that holds a count. Those named after a state come first, in the states' order."""
        named = [*self.exact_columns, *(survey.name for survey in self.surveys)]
        return sorted(named, key=lambda name: self.state_names.index(name) if name in self.state_names else len(named))

    def survey(self, column: str) -> Survey | None:
        return next((survey for survey in self.surveys if survey.name == column), None)

    @property
    def draws_from_past(self) -> bool:
        """Whether it needs its table for the future of a covariate."""
        return any(covariate.from_past for covariate in self.covariates.values())

    def future_of(self, covariate: str) -> str:
        """In words, how a covariate gets its value where the table has none."""
        years = self.covariates[covariate].years
        definition = self.shared[covariate]
        if years:
            return f"drawn from its {len(years)} values of {years[0]} to {years[-1]}, with no trend"
        if isinstance(definition, RandomVariable):
            return f"drawn anew each year from {definition.text}"
        return f"held at {definition.text}"

    @functools.cached_property
    def season_columns(self) -> frozenset[str]:
        """The surveys that rest on the season or its noise, and so can be made only once it is over."""
        return frozenset(survey.name for survey in self.surveys if self.is_of_season(survey.shown_measure))

    def is_of_season(self, *names: str) -> bool:
        """Whether any of these rests on a regulation or on noise. A covariate is neither."""
        covariates = frozenset(self.covariates)
        of_season = self.regulation_variables.union(self.random_names) - covariates
        return any(of_season & equations.reach(names, covariates) for equations in self.every_equations())

    @functools.cached_property
    def ratio_columns(self) -> frozenset[str]:
        """The surveys that say nothing of how many animals there are: shares, and such as males per 100 females."""
        return frozenset(survey.name for survey in self.surveys if survey.is_share or self._is_ratio(survey))

    def _is_ratio(self, survey: Survey) -> bool:
        return len(self.reach(survey.measure).intersection(self.state_names)) > 1 and self.ignores_numbers(survey)

    def ignores_numbers(self, survey: Survey) -> bool:
        """Whether what it measures is no greater when all the states are doubled."""
        equations = self.equations(self.models[0], self.regulations[0])
        given = dict.fromkeys(map(shock_name, self.random_names)) | dict.fromkeys(self.state_names, _FEW_AND_DOUBLED)
        few, doubled = np.broadcast_to(equations.unchecked((survey.measure,), given)[survey.measure], 2)
        return bool(0 < doubled <= few * (1 + _ROUNDING))

    def needs_a_season(self, name: str) -> bool:
        """Whether a variable can't be told from the states and the parameters alone."""
        return self.is_of_season(name) or not self.reach(name).isdisjoint(self.covariates)

    @functools.cached_property
    def read_at_survey(self) -> frozenset[str]:
        """Every name that is read by the surveys which don't wait for the season."""
        surveys = [survey for survey in self.surveys if survey.name not in self.season_columns]
        return frozenset(self.reach(*(name for survey in surveys for name in (survey.measure, *sorted(survey.names)))))

    @functools.cached_property
    def survey_inputs(self) -> frozenset[str]:
        """What a row can give that holds from its survey on, whatever the season: covariates, and survey effort."""
        return self.read_at_survey.union(self.covariates).difference(self.state_names, self.parameters)

    def count_column(self, state: State) -> str:
        """The column that holds a count of the state itself, or would."""
        return self.column_counting(state, self.columns) or state.name

    def column_counting(self, state: State, counts: Container[str]) -> str | None:
        """The first of these counts that is of the state itself."""
        columns = [survey.name for survey in self.surveys if survey.state == state.name and not survey.is_share]
        if state.name in self.exact_columns:
            columns.append(state.name)
        return next((name for name in columns if name in counts), None)

    def counts_harvest(self, survey: Survey) -> bool:
        return not survey.is_share and not survey.state and self.shared[survey.measure].text == self.harvest

    def counts_population(self, column: str) -> bool:
        return self.counts_variable(column, self.population)

    def counts_variable(self, column: str, name: str) -> bool:
        survey = self.survey(column)
        if survey is None:
            return column == name
        return not survey.is_share and name == (survey.state or self.shared[survey.measure].text)

    @property
    def model_names(self) -> list[str]:
        return [model.name for model in self.models]

    @functools.cached_property
    def regulation_names(self) -> list[str]:
        """Every one. Crossed levers may have millions, so only work that lists them all should ask."""
        return [regulation.name for regulation in self.regulations]

    @property
    def priors(self) -> Array:
        return np.array([model.prior for model in self.models])

    @property
    def models_in_play(self) -> list[Model]:
        """A model with a prior of 0 can never gain weight, so it must change nothing."""
        return [model for model in self.models if model.prior > 0]

    def with_parameters(
        self, values: Mapping[str, float], by_model: Mapping[str, Mapping[str, float]] | None = None
    ) -> "Plan":
        """The plan with these values. Those `by_model`, under a model's name, hold for that model alone."""

        def compiled(numbers: Mapping[str, float]) -> dict[str, Definition]:
            place = f"{self.source}: parameters"
            return {name: compile_expression(number, f"{place}.{name}") for name, number in numbers.items()}

        own = by_model or {}
        models = [
            replace(model, definitions=model.definitions | compiled(own.get(model.name, {}))) for model in self.models
        ]
        parameters = {**self.parameters, **values}
        return replace(self, parameters=parameters, shared=self.shared | compiled(values), models=tuple(models))

    def without_caches(self) -> "Plan":
        """The same plan, which has yet to work anything out."""
        return replace(self, regulations=replace(self.regulations, _made={}))

    def counted_exactly(self) -> "Plan":
        """The plan in which every state is counted with no error."""
        states = tuple(replace(state, survey=None, initial=None) for state in self.states)
        return replace(self, states=states, surveys=())

    def with_survey(self, survey: Survey) -> "Plan":
        """The plan with this survey in place of any other of its name."""
        by_name = {each.name: each for each in (*self.surveys, survey)}
        surveys = tuple(by_name.values())
        return replace(self, states=with_their_surveys(self.states, surveys), surveys=surveys)

    def with_regulation(self, regulation: Regulation) -> "Plan":
        """The plan with one more level on offer, after the others."""
        return self._with_same_equations(regulations=self.regulations.plus(regulation))

    def with_risks(self, risks: Iterable[Risk]) -> "Plan":
        return self._with_same_equations(risks=tuple(risks))

    def with_change_limits(self, limits: ChangeLimits) -> "Plan":
        return self._with_same_equations(change_limits=limits)

    def without_change_limits(self) -> "Plan":
        return self.with_change_limits(ChangeLimits())

    def _with_same_equations(self, **changes: Any) -> "Plan":
        """They keep their quadrature, so that choices under the two plans can be compared."""
        plan = replace(self, **changes)
        vars(plan)["_equation_sets"] = self._equation_sets
        return plan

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
        # A named season moves with any column that does, and a level only with the hunt's own.
        if any(family.levers for family in self.families):
            moved &= {*self.regulation_variables, self.harvest, "regulation"}
        return survey + 1 if moved else survey

    def years_moved(self, column: str) -> int:
        """1 for a column that is kept with the year before its row's, -1 for the year after, and otherwise 0."""
        if any(column in table.after_count for table in self.tables):
            return -1
        return int(any(column in table.before_count for table in self.tables))

    @property
    def families(self) -> tuple[Family, ...]:
        return self.regulations.families

    @functools.cached_property
    def _equation_sets(self) -> EquationSets:
        averaged = self.regulations.sample if self.is_searched else self.regulations
        domain = domain_of(self.states, len(averaged), len(self.models_in_play))
        return EquationSets(self.shared, self.models, self.families, domain)

    @property
    def domain(self) -> Domain:
        return self._equation_sets.domain

    def equations(self, model: Model, season: Regulation | None = None) -> Equations:
        """With no season, only the variables that no regulation moves have a value."""
        under = [f"model {model.name}"] if self.groups else []
        if season is None:
            return Equations(self._equation_sets.of(model, None), {}, _setting(under))
        under.append(f"regulation {season.name}")
        return Equations(self._equation_sets.of(model, season.compiled), season.inputs, _setting(under))

    def every_equations(self, models: Iterable[Model] | None = None) -> Iterator[Equations]:
        """One set for each model and family of regulations, at its highest level."""
        for model in models or self.models:
            for family in self.families:
                yield self.equations(model, self.regulations.highest(family))

    def reach(self, *targets: str) -> set[str]:
        """Every name that the targets rest on, under any model and regulation."""
        return self._equation_sets.reach(targets)

    def dynamics(self, given: frozenset[str]) -> set[str]:
        """Every name that next year's states rest on, looking no further than the `given` ones."""
        return set().union(*(equations.reach(self.next_names, given) for equations in self.every_equations()))

    @functools.cached_property
    def model_variables(self) -> frozenset[str]:
        return frozenset(name for model in self.models for name in model.definitions)

    @functools.cached_property
    def regulation_variables(self) -> frozenset[str]:
        return frozenset(name for family in self.families for name in family.definitions)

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
        if state.error is None:
            return self.reach(state.next_name)
        return self.reach(state.next_name, *sorted(state.error.names))

    def counted_inputs(self, model: Model) -> set[str]:
        """Every name that the chance of the counts rests on, under one model."""
        parts: list[Survey | ProcessError | RandomVariable] = [
            *self.surveys,
            *(part for state in self.states for part in (state.error, state.initial) if part),
        ]
        targets = [
            *self.next_names,
            *(survey.measure for survey in self.surveys),
            *(name for part in parts for name in part.names),
        ]
        names = set().union(*(equations.reach(targets) for equations in self.every_equations([model])))
        for name, prior in reversed(model.unknowns.items()):
            if name in names:
                names |= prior.names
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

    def constants(self, model: Model, names: Iterable[str], given: Columns) -> dict[str, Numeric]:
        """Variables that no season or noise moves, unchecked."""
        return self.equations(model).unchecked(tuple(sorted(names)), given)

    @property
    def limited_risks(self) -> list[Risk]:
        return [risk for risk in self.risks if risk.limit is not None]

    @functools.cached_property
    def linear_terms(self) -> list[str]:
        """The objective's terms that hold no expected(...), and so are linear in the model weights."""
        terms = self.objective.terms
        return [term for term in terms if self.shared[term].names.isdisjoint(terms)]

    @property
    def chooses(self) -> bool:
        """Whether anything says which regulation is best."""
        return self.objective.is_stated or bool(self.limited_risks)

    @property
    def is_searched(self) -> bool:
        """Whether the choice is found by projecting regulations from the belief, and searching any crossed levers."""
        return not self.objective.is_optimised and bool(self.objective.hold_years or self.regulations.crossed)

    @property
    def judged_seasons(self) -> int:
        """How long a regulation is supposed to be kept, where results ask whether it would reach the goals."""
        return self.objective.hold_years or max((risk.years for risk in self.risks), default=1)

    @property
    def lists_regulations(self) -> bool:
        """Whether every regulation is worked out, so that results can give them all."""
        return not (self.is_searched and self.regulations.crossed)

    @property
    def population(self) -> str:
        return self.summary.population or (self.driven_states or self.states)[0].name

    @property
    def harvest(self) -> str | None:
        if self.summary.harvest:
            return self.summary.harvest
        return "harvest" if "harvest" in self.variables else None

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

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """By variable, every goal that is a range. The population's comes first."""
        settings = dict(self.summary.ranges)
        if len(self.goal_settings) == 2:
            settings = {self.population: self.goal_settings, **settings}
        return {name: (self.number(low) or 0.0, self.number(high) or 0.0) for name, (low, high) in settings.items()}

    @functools.cached_property
    def estimated_variables(self) -> list[str]:
        """What results estimate in each year, beside the states and the population."""
        shown = [name for name in self.summary.show if not self.needs_a_season(name)]
        return list(dict.fromkeys(filter(None, [self.summary.animals, *self.summary.ranges, *shown])))

    def number(self, setting: float | str | None) -> float | None:
        """A number from `[summary]`, which may name a parameter, or an equation of the parameters."""
        if isinstance(setting, str):
            return float(self.constants(self.models[0], [setting], self.parameters)[setting])
        return None if setting is None else float(setting)

    @functools.cached_property
    def is_population_of_season(self) -> bool:
        """Whether it has a value only once a season is over, as the herd after the hunt has."""
        return self.needs_a_season(self.population)

    def population_of(self, states: Columns, model: Model | None = None, season: Regulation | None = None) -> Numeric:
        """One of the season is that of the `season` which starts from these states, or else of the latest on record.

        Noise whose shock is not among the states is as in an ordinary year.
        """
        if model is None:
            states = {**self.unknowns_at_medians, **states}
            model = self.models[0]
        if self.is_population_of_season:
            equations = self.equations(model, season or self.latest_season or self.regulations[0])
            states = {**dict.fromkeys(map(shock_name, [*self.random_names, *self.regulation_variables])), **states}
        else:
            equations = self.equations(model)
        return equations.evaluate((self.population,), states)[self.population]


def plan_fault(plan: Plan, key: str, *cause: Wording) -> Notice:
    return Notice("bad_plan", key, *cause, source=plan.source)


def _setting(under: list[str]) -> str:
    return f", under {' and '.join(under)}" if under else ""


def _random_names(each: Iterable[Equations]) -> list[str]:
    definitions = (item for equations in each for item in equations.definitions.items())
    return sorted({name for name, definition in definitions if isinstance(definition, RandomVariable)})
