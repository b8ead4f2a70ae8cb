"""From a plan's document to a `Plan`, entry by entry, so that one fault doesn't hide the next."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ahm.plan import schema
from ahm.plan.area_values import AreaValues, read_area_values
from ahm.plan.areas import check_areas
from ahm.plan.consistency import check_names, check_roles
from ahm.plan.covariates import compile_covariates
from ahm.plan.crossing import with_levers_crossed
from ahm.plan.distributions import RandomVariable
from ahm.plan.entries import Entries
from ahm.plan.equations import Definition
from ahm.plan.expressions import Expression
from ahm.plan.labels import Labels
from ahm.plan.offer import Offer
from ahm.plan.origin import Origin
from ahm.plan.parts import ALLOWED, REWARD, Hypothesis, Model, Objective, Risk
from ahm.plan.plan import Plan
from ahm.plan.priors import compile_parameters, parents_first
from ahm.plan.regulations import Family
from ahm.plan.sizes import with_sizes_worked_out
from ahm.plan.states import compile_states
from ahm.support import limits
from ahm.support.errors import Faults, InputError
from ahm.support.notices import Notice
from ahm.support.phrases import listing, suggestion
from ahm.support.sections import validated
from ahm.tables.settings import MonitoringSettings, merged_settings, table_settings

SINGLE_MODEL = "base"
_FEWER = "use fewer, or a larger `step` in `levels`"
_Groups = dict[str, tuple[Hypothesis, ...]]


def compile_plan(document: dict[str, Any], origin: Origin) -> Plan:
    faults = Faults()
    plan = draft_plan(document, origin, faults)
    faults.raise_any()
    return plan


def draft_plan(document: dict[str, Any], origin: Origin, faults: Faults) -> Plan:
    """The plan with stand-ins for its faulty entries. It is fit for finding more faults, and for nothing else."""
    version = document.get("format", schema.FORMAT)
    if isinstance(version, int) and version != schema.FORMAT:
        cause = f"this version of ahm reads format = {schema.FORMAT}, not {version!r}; a later format needs a later ahm"
        raise InputError(Notice("bad_plan", "format", cause, source=origin.source))
    header = validated(schema.Document, document, origin.source, "", faults)
    if header is None:
        raise InputError(*faults.found)
    plan = _Compiler(origin.source, faults).plan(header, document, origin)
    check_names(plan, faults)
    check_roles(plan, faults)
    check_areas(plan, faults)
    return plan


class _Compiler(Entries):
    def plan(self, header: schema.Document, document: dict[str, Any], origin: Origin) -> Plan:
        areas, area_values = self.areas(header, origin)
        written = area_values.medians | header.parameters
        parameters, unknowns = compile_parameters(self, written, "parameters", {})
        fixed = {name: value for name, value in parameters.items() if name not in unknowns}
        header = with_sizes_worked_out(self, header, fixed)
        states, surveys = compile_states(self, header)
        draws = self.draws(header)
        if draws:
            # The draws may bring parameters of their own. Until they are read, any number will do.
            for name in draws.columns:
                if name not in header.states:
                    parameters.setdefault(name, 1.0)
        self.shared |= self.definitions(parameters, "parameters", "parameters")
        grid_states = math.prod(len(state.first_grid) for state in states)
        self.within_limit("states", grid_states, limits.GRID_STATES, "grid states", "use a larger `step` in a `grid`")
        self.shared |= self.noise(header.noise)
        covariates = compile_covariates(self, header.covariates)
        self.shared |= self.definitions(header.equations, "equations", "equations")
        groups = self.groups(header)
        offer = self.offer(header)
        self.within_limit("equations", len(self.owners), limits.VARIABLES, "variables", "merge some equations")
        self.shared |= {name: measure for name, measure in self.aliases.items() if name not in self.owners}
        risks = tuple(filter(None, (self.risk(name, raw) for name, raw in header.risks.items())))
        objective = self.objective(header)
        for name, raw in header.labels.items():
            self.add_label(name, raw)
        settings = [self.section(MonitoringSettings, each, "monitoring") for each in table_settings(header.monitoring)]
        models = self.models(groups, header.models, parameters, unknowns)
        if borrowing := origin.borrowing:
            pooled = zip(models, borrowing.weights.tolist(), borrowing.priors, strict=True)
            models = tuple(replace(model, prior=weight, pooled=prior) for model, weight, prior in pooled)
        labels = Labels(
            given=self.labels,
            hypotheses={model.name: [hypothesis.name for hypothesis in model.hypotheses] for model in models},
            levers=frozenset(lever for family in offer.families for lever in family.levers),
        )
        default_name = origin.path.stem if origin.path else "Harvest plan"
        return Plan(
            origin=origin,
            document=document,
            name=header.name or default_name,
            description=" ".join(header.description.split()),
            sources=tuple(header.sources),
            parameters=parameters,
            states=states,
            surveys=surveys,
            covariates=covariates,
            draws=draws,
            risks=risks,
            shared=self.shared,
            groups=groups,
            models=models,
            regulations=offer,
            objective=objective,
            decision_lag=header.decision_lag,
            change_limits=self.section(schema.ChangeLimits, header.decision, "decision"),
            tables=tuple(table for each in settings for table in each.one_for_each_table()),
            monitoring=self.section(MonitoringSettings, merged_settings(header.monitoring), "monitoring"),
            assumptions=tuple(header.assumptions),
            summary=self.section(schema.Summary, header.summary, "summary"),
            labels=labels,
            areas=areas,
            area_values=area_values,
        )

    def areas(self, header: schema.Document, origin: Origin) -> tuple[schema.AreasSection | None, AreaValues]:
        """One area's document already has its own values."""
        if header.areas is None:
            return None, AreaValues()
        areas = self.section(schema.AreasSection, header.areas, "areas")
        if areas is None or origin.area:
            return areas, AreaValues()
        values = read_area_values(areas, origin, self.faults)
        # Without those files, every parameter of theirs would be faulted as an unknown name.
        self.faults.raise_any()
        return areas, values

    def draws(self, header: schema.Document) -> schema.DrawsSection | None:
        if not header.draws:
            return None
        return self.section(schema.DrawsSection, header.draws, "draws")

    def noise(self, table: schema.Table) -> dict[str, Definition]:
        for name, raw in table.items():
            if not isinstance(raw, Mapping):
                self.fault(f"noise.{name}", "must be a distribution, such as { normal = { mean = 0, sd = 1 } }")
        return self.definitions(table, "noise", "noise")

    def add_label(self, name: str, raw: Any) -> None:
        """One with no unit keeps the unit that its state has."""
        if isinstance(raw, str):
            raw = {"label": raw}
        if label := self.section(schema.Label, raw, f"labels.{name}"):
            unit = label.unit or self.labels.get(name, label).unit
            self.labels[name] = schema.Label(label=label.label, unit=unit, basis=label.basis)

    def groups(self, header: schema.Document) -> _Groups:
        models = math.prod(map(len, header.hypotheses.values()))
        self.within_limit("hypotheses", models, limits.MODELS, "models", "use fewer groups or hypotheses")
        return {
            group: tuple(self.hypothesis(group, name, raw) for name, raw in members.items())
            for group, members in header.hypotheses.items()
        }

    def hypothesis(self, group: str, name: str, raw: Mapping[str, Any]) -> Hypothesis:
        key = f"hypotheses.{group}.{name}"
        if not name.strip() or set(name) & set("/,"):
            self.fault(key, "a hypothesis needs a name without / or a comma, which separate models and weights")
        header, variables = self.split(schema.HypothesisHeader, raw, key)
        definitions = self.definitions(variables, key, f"hypotheses.{group}")
        return Hypothesis(group, name, header.description, header.prior, definitions)

    def priors(self, given: list[float | None], key: str) -> list[float]:
        """Priors that sum to 1: those left out share what is left."""
        stated = [prior for prior in given if prior is not None]
        total = sum(stated)
        missing = len(given) - len(stated)
        if (missing and total > 1 + 1e-9) or (not missing and total == 0):
            self.fault(key, f"the priors sum to {total:g}; they should sum to 1")
            return [1 / len(given)] * len(given)
        if missing:
            share = max(0, 1 - total) / missing
            return [share if prior is None else prior for prior in given]
        return [prior / total for prior in stated]

    def models(
        self,
        groups: _Groups,
        tables: dict[str, schema.Table],
        parameters: dict[str, float],
        unknowns: dict[str, RandomVariable],
    ) -> tuple[Model, ...]:
        """Every combination of one hypothesis from each group, with what its table under [models] changes."""
        models = self.combinations(groups, unknowns)
        own_priors: dict[str, float] = {}
        for name, table in tables.items():
            if name not in models:
                self.fault(f"models.{name}", f"unknown model{suggestion(name, models)}")
                continue
            own_parameters = {}
            for entry, value in table.items():
                if entry == "prior":
                    own_priors[name] = self.section(schema.HypothesisHeader, {entry: value}, f"models.{name}").prior
                elif entry in parameters:
                    own_parameters[entry] = value
                else:
                    hint = suggestion(entry, ["prior", *parameters])
                    self.fault(f'models."{name}".{entry}', f"unknown parameter{hint}")
            models[name] = self.with_own_parameters(models[name], own_parameters, parameters)
        if not own_priors:
            return tuple(models.values())
        clash = [group for group, members in groups.items() if any(each.prior is not None for each in members)]
        if clash:
            self.fault("models", f"priors are given here and under hypotheses.{listing(clash)}; keep one set")
        priors = self.priors([own_priors.get(name) for name in models], "models")
        return tuple(replace(model, prior=prior) for model, prior in zip(models.values(), priors, strict=True))

    def combinations(self, groups: _Groups, unknowns: dict[str, RandomVariable]) -> dict[str, Model]:
        """By name. A model's prior is the product of its hypotheses' priors."""
        priors_by_group = [
            self.priors([hypothesis.prior for hypothesis in members], f"hypotheses.{group}")
            for group, members in groups.items()
        ]
        priors = map(math.prod, itertools.product(*priors_by_group))
        models = {}
        for members, prior in zip(itertools.product(*groups.values()), priors, strict=True):
            name = "/".join(hypothesis.name for hypothesis in members) or SINGLE_MODEL
            definitions: dict[str, Definition] = {}
            for hypothesis in members:
                definitions |= hypothesis.definitions
            models[name] = Model(name, members, prior, definitions, unknowns)
        return models

    def with_own_parameters(self, model: Model, own: schema.Table, parameters: dict[str, float]) -> Model:
        key = f'models."{model.name}"'
        values, own_unknowns = compile_parameters(self, own, key, parameters)
        definitions = {name: self.expression(value, f"{key}.{name}") for name, value in values.items()}
        shared_unknowns = {name: prior for name, prior in model.unknowns.items() if name not in own}
        unknowns = parents_first(shared_unknowns | own_unknowns)
        return replace(model, definitions=model.definitions | definitions, unknowns=unknowns)

    def offer(self, header: schema.Document) -> Offer:
        families = with_levers_crossed(self, [self.family(name, raw) for name, raw in header.regulations.items()])
        listed = 0
        for family in families:
            if not family.is_crossed:
                listed += math.prod(family.shape)
                self.within_limit(f"regulations.{family.name}", listed, limits.REGULATIONS, "regulations", _FEWER)
        return Offer(tuple(families))

    def family(self, name: str, raw: Mapping[str, Any]) -> Family:
        key = f"regulations.{name}"
        header, variables = self.split(schema.RegulationHeader, raw, key)
        definitions = self.definitions(variables, key, "regulations")
        if header.allowed is not None:
            definitions[ALLOWED] = self.expression(header.allowed, f"{key}.allowed")
        span = self.levels(header.levels, key)
        self.within_limit(key, span.size if span else 1, limits.REGULATIONS, "regulations", _FEWER)
        if header.levels is None:
            return Family(name, header.description, definitions)
        self.declare(name, key, "regulations")
        if name in definitions:
            self.fault(f"{key}.{name}", f"`levels` already sets {name!r}")
        levels = span.points() if span else np.zeros(1)
        definitions[name] = self.expression(float(levels[-1]), f"{key}.levels")
        return Family(name, header.description, definitions, {name: levels})

    def levels(self, raw: Any, key: str) -> schema.Range | schema.Levels | None:
        if raw is None:
            return None
        if isinstance(raw, list):
            return self.section(schema.Levels, {"levels": raw}, key)
        is_widening = isinstance(raw, Mapping) and "widening" in raw
        return self.section(schema.WideningLevels if is_widening else schema.Range, raw, f"{key}.levels")

    def risk(self, name: str, raw: Any) -> Risk | None:
        spec = self.section(schema.RiskSection, raw, f"risks.{name}")
        if spec is None:
            return None
        variable = f"(risk {name})"
        event = self.expression(spec.event, f"risks.{name}.event")
        self.shared[variable] = event
        is_one_name = isinstance(event.tree, str)
        if event.summed and not event.compared and not is_one_name and not callable(spec.event):
            self.fault(f"risks.{name}.event", 'must be a condition, such as "deer < 500"')
        undeclared = sorted(event.names.difference(self.owners))
        now = [each.removeprefix("now_") for each in undeclared if each.startswith("now_")]
        return Risk(name, spec.description, variable, tuple(now), spec.years, spec.ever, spec.limit)

    def objective(self, header: schema.Document) -> Objective:
        raw = header.objective
        if raw is None:
            if not header.risks:
                self.fault("objective", "is missing; a plan needs an [objective], or [risks]")
            harvest = header.summary.get("harvest", "harvest")
            has_harvest = isinstance(harvest, str) and harvest in self.owners
            self.shared[REWARD] = self.expression(harvest if has_harvest else 0, "objective")
            return Objective((REWARD,), 1.0, 1, is_stated=False)
        spec = self.section(schema.ObjectiveSection, raw, "objective") or schema.ObjectiveSection(maximize=1)
        terms: dict[str, Expression] = {}
        terms[REWARD] = self.expression(spec.maximize, "objective.maximize", terms)
        self.shared |= terms
        return Objective(tuple(terms), spec.discount, spec.horizon, hold_years=spec.hold_years)
