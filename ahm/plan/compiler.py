"""From a plan's document to a `Plan`, entry by entry, so that one fault doesn't hide the next."""

import itertools
import math
import unicodedata
from collections.abc import Mapping
from typing import Any

import numpy as np

from ahm import limits
from ahm.arrays import Array
from ahm.errors import Faults, InputError
from ahm.phrases import listing, suggestion
from ahm.plan import schema
from ahm.plan.consistency import check_names, check_roles
from ahm.plan.distributions import RandomVariable
from ahm.plan.equations import Definition
from ahm.plan.expressions import Expression, compile_expression, floored_at_zero
from ahm.plan.parts import ALLOWED, REWARD, Hypothesis, Model, Objective, Regulation, State
from ahm.plan.plan import Origin, Plan
from ahm.sections import Section, validated
from ahm.tables.settings import TableSettings

SINGLE_MODEL = "base"
_NUMBER = int | float | np.number


def compile_plan(document: dict[str, Any], origin: Origin) -> Plan:
    faults = Faults()
    plan = draft_plan(document, origin, faults)
    faults.raise_any()
    return plan


def draft_plan(document: dict[str, Any], origin: Origin, faults: Faults) -> Plan:
    """The plan with stand-ins for its faulty entries. It is fit for finding more faults, and for nothing else."""
    version = document.get("format", schema.FORMAT)
    if isinstance(version, int) and version != schema.FORMAT:
        raise InputError(
            f"{origin.source}: format: this version of ahm reads format = {schema.FORMAT}, not {version!r}; "
            "a later format needs a later ahm"
        )
    header = validated(schema.Document, document, origin.source, "", faults)
    if header is None:
        raise InputError(*faults.found)
    plan = _Compiler(origin.source, faults).plan(header, document, origin)
    check_names(plan, faults)
    check_roles(plan, faults)
    return plan


class _Compiler:
    def __init__(self, source: str, faults: Faults) -> None:
        self.source = source
        self.faults = faults
        self.shared: dict[str, Definition] = {}
        self.owners: dict[str, str] = {}
        self.labels: dict[str, schema.Label] = {}

    def fault(self, key: str, cause: str) -> None:
        self.faults.add(f"{self.source}: {key}: {cause}")

    def section(self, kind: type[Section], raw: Any, key: str) -> Any:
        return validated(kind, raw, self.source, key, self.faults)

    def within_limit(self, key: str, size: int, limit: int, things: str, remedy: str) -> None:
        if size > limit:
            self.fault(key, f"{size:,} {things} are more than the limit of {limit:,}; {remedy}")
            self.faults.raise_any()

    def plan(self, header: schema.Document, document: dict[str, Any], origin: Origin) -> Plan:
        parameters = {name: self.number(value, f"parameters.{name}") for name, value in header.parameters.items()}
        self.shared |= self.definitions(parameters, "parameters", "parameters")
        states = tuple(self.state(name, raw) for name, raw in header.states.items())
        size = math.prod(len(state.grid) for state in states)
        self.within_limit("states", size, limits.GRID_STATES, "grid states", "use a larger `step` in a `grid`")
        for name, raw in header.noise.items():
            if not isinstance(raw, Mapping):
                self.fault(f"noise.{name}", "must be a distribution, such as { normal = { mean = 0, sd = 1 } }")
        self.shared |= self.definitions(header.noise, "noise", "noise")
        self.shared |= self.definitions(header.equations, "equations", "equations")
        size = math.prod(map(len, header.hypotheses.values()))
        self.within_limit("hypotheses", size, limits.MODELS, "models", "use fewer groups or hypotheses")
        groups = {
            group: tuple(self.hypothesis(group, name, raw) for name, raw in members.items())
            for group, members in header.hypotheses.items()
        }
        regulations: list[Regulation] = []
        for name, raw in header.regulations.items():
            regulations += self.regulations(name, raw, len(regulations))
        self.within_limit("equations", len(self.owners), limits.VARIABLES, "variables", "merge some equations")
        objective = self.objective(header.objective)
        for name, raw in header.labels.items():
            label = self.section(schema.Label, {"label": raw} if isinstance(raw, str) else raw, f"labels.{name}")
            if label:
                unit = label.unit or self.labels.get(name, label).unit
                self.labels[name] = schema.Label(label=label.label, unit=unit)
        settings = header.monitoring if isinstance(header.monitoring, Mapping) else {"file": header.monitoring}
        return Plan(
            origin=origin,
            document=document,
            name=header.name or (origin.path.stem if origin.path else "Harvest plan"),
            description=" ".join(header.description.split()),
            sources=tuple(header.sources),
            parameters=parameters,
            states=states,
            shared=self.shared,
            groups=groups,
            models=self.models(groups, header.models, parameters),
            regulations=tuple(regulations),
            objective=objective,
            decision_lag=header.decision_lag,
            monitoring=self.section(TableSettings, settings, "monitoring"),
            summary=self.section(schema.Summary, header.summary, "summary"),
            labels=self.labels,
        )

    def number(self, value: Any, key: str) -> float:
        if isinstance(value, _NUMBER) and not isinstance(value, bool):
            return float(self.expression(value, key).constant or 0)
        self.fault(key, "must be a number, without quotes; an expression belongs under [equations]")
        return 1.0

    def expression(self, raw: Any, key: str, expectations: dict[str, Expression] | None = None) -> Expression:
        with self.faults.collecting():
            return compile_expression(raw, f"{self.source}: {key}", expectations)
        return compile_expression(1, f"{self.source}: {key}")

    def declare(self, name: str, key: str, owner: str) -> None:
        if not name.isidentifier() or name in ("and", "or", "not") or unicodedata.normalize("NFKC", name) != name:
            self.fault(key, "a variable's name is plain letters, digits and underscores, and starts with a letter")
        elif self.owners.setdefault(name, owner) != owner:
            self.fault(key, f"{name!r} is already defined under {self.owners[name]}")

    def definitions(self, table: Mapping[str, Any], key: str, owner: str) -> dict[str, Definition]:
        found: dict[str, Definition] = {}
        for name, raw in table.items():
            self.declare(name, f"{key}.{name}", owner)
            if isinstance(raw, Mapping):
                found[name] = self.distribution(name, raw, f"{key}.{name}") or self.expression(1, f"{key}.{name}")
            else:
                found[name] = self.expression(raw, f"{key}.{name}")
        return found

    def distribution(self, name: str, raw: Mapping[str, Any], key: str) -> RandomVariable | None:
        kind = next(iter(raw), "")
        if len(raw) != 1:
            self.fault(key, "must name one distribution, such as { normal = { mean = 0, sd = 1 } }")
            return None
        if kind not in schema.DISTRIBUTIONS:
            self.fault(key, f"unknown distribution {kind!r}{suggestion(kind, schema.DISTRIBUTIONS)}")
            return None
        spec = self.section(schema.DISTRIBUTIONS[kind], raw[kind], f"{key}.{kind}")
        if spec is None:
            return None
        given = {part: value for part, value in spec if value is not None and part != "nodes"}
        probabilities: tuple[float, ...] = ()
        if kind == "discrete":
            given = {f"values.{index + 1}": value for index, value in enumerate(spec.values)}
            probabilities = tuple(np.array(spec.probabilities) / sum(spec.probabilities))
        parts = {part: self.expression(value, f"{key}.{kind}.{part}") for part, value in given.items()}
        numbers = {part: value for part, value in given.items() if isinstance(value, _NUMBER)}
        for part, value in numbers.items():
            if part in ("sd", "variance") and value < 0:
                self.fault(f"{key}.{kind}.{part}", "can't be negative")
            elif part in ("a", "b", "shape", "scale") and value <= 0:
                self.fault(f"{key}.{kind}.{part}", "must be above 0")
        if numbers.get("low", -math.inf) > numbers.get("high", math.inf):
            self.fault(f"{key}.{kind}", "`high` is below `low`")
        return RandomVariable(f"{self.source}: {key}", name, kind, parts, probabilities, spec.nodes)

    def error(self, raw: Mapping[str, Any] | None, key: str) -> RandomVariable | None:
        if raw is None:
            return None
        kind, spread = next(iter(raw.items()), ("", None))
        if len(raw) != 1 or kind not in ("normal", "lognormal") or not isinstance(spread, Mapping):
            self.fault(key, "must be normal or lognormal, such as { lognormal = { sd = 0.1 } }")
            return None
        if spread.get("mean", 0) != 0:
            self.fault(f"{key}.{kind}.mean", "an error has mean 0; put a bias in `next`")
        return self.distribution(key, {kind: {**spread, "mean": 0}}, key)

    def factors(self, raw: Mapping[str, Any] | None, key: str) -> RandomVariable | None:
        """An error of the kind `factors`, or None if it is of another."""
        if raw is None or set(raw) != {"factors"}:
            return None
        factors = (self.section(schema.Factors, raw, key) or schema.Factors(factors=[1, 1])).factors
        if abs(np.mean(factors) - 1) > 1e-3:
            self.fault(f"{key}.factors", f"their mean is {np.mean(factors):g}, not 1; put a bias in `next`")
        values = {str(number): self.expression(factor, key) for number, factor in enumerate(factors)}
        return RandomVariable(f"{self.source}: {key}", key, "factors", values, (1 / len(factors),) * len(factors))

    def grid(self, raw: Mapping[str, Any], key: str) -> tuple[dict[str, float], Array]:
        """The keys given, and their points. If a key is left out, two points stand in until the counts are read."""
        spec = self.section(schema.GridSection, raw, key) or schema.GridSection()
        declared = spec.model_dump(by_alias=True, exclude_none=True)
        low = declared.get("from", 0.0)
        high = declared.get("to", low + 1)
        if high <= low:
            self.fault(key, "`to` must be above `from`" if "from" in declared else "`to` must be above 0")
            return {}, np.array([0.0, 1.0])
        span = self.section(schema.Range, declared, key) if len(declared) == 3 else None
        return declared, span.grid() if span else np.array([low, high])

    def state(self, name: str, raw: Any) -> State:
        key = f"states.{name}"
        if name in ("year", "regulation", "value"):
            self.fault(key, f"{name!r} is a column of ahm's own tables; choose another name")
        self.declare(name, key, key)
        self.declare(f"next_{name}" if name.isidentifier() else "next_", key, key)
        spec = self.section(schema.StateSection, raw, key) or schema.StateSection(next=1)
        declared, grid = self.grid(spec.grid, f"{key}.grid")
        error = self.factors(spec.error, f"{key}.error") or self.error(spec.error, f"{key}.error")
        following = self.expression(spec.next, f"{key}.next")
        state = State(name, declared, grid, grid, following, error, self.error(spec.survey, f"{key}.survey"))
        if grid[0] < 0 and any(error and error.kind != "normal" for error in (state.error, state.survey)):
            self.fault(key, "an error that multiplies can't go with a grid below zero; use a normal one")
        self.shared[state.next_name] = floored_at_zero(following) if state.floor == 0 else following
        self.labels[name] = schema.Label(unit=spec.unit)
        return state

    def split(self, kind: type[Section], raw: Mapping[str, Any], key: str) -> tuple[Any, dict[str, Any]]:
        """A table's own keys, and the variables that it sets."""
        header = self.section(kind, {name: raw[name] for name in raw if name in kind.model_fields}, key)
        return header, {name: raw[name] for name in raw if name not in kind.model_fields}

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
        total, missing = sum(stated), len(given) - len(stated)
        if (missing and total > 1 + 1e-9) or (not missing and total == 0):
            self.fault(key, f"the priors sum to {total:g}; they should sum to 1")
            return [1 / len(given)] * len(given)
        if missing:
            return [max(0, 1 - total) / missing if prior is None else prior for prior in given]
        return [prior / total for prior in stated]

    def models(
        self, groups: dict[str, tuple[Hypothesis, ...]], tables: dict[str, schema.Table], parameters: dict[str, float]
    ) -> tuple[Model, ...]:
        combinations = {
            "/".join(hypothesis.name for hypothesis in members) or SINGLE_MODEL: members
            for members in itertools.product(*groups.values())
        }
        by_group = [self.priors([h.prior for h in members], f"hypotheses.{g}") for g, members in groups.items()]
        priors = [math.prod(shares) for shares in itertools.product(*by_group)]
        own_priors: dict[str, float] = {}
        own_values: dict[str, dict[str, Definition]] = {name: {} for name in combinations}
        for name, table in tables.items():
            if name not in combinations:
                self.fault(f"models.{name}", f"unknown model{suggestion(name, combinations)}")
                continue
            for entry, value in table.items():
                key = f'models."{name}".{entry}'
                if entry == "prior":
                    own_priors[name] = self.section(schema.HypothesisHeader, {entry: value}, f"models.{name}").prior
                elif entry in parameters:
                    own_values[name][entry] = self.expression(self.number(value, key), key)
                else:
                    self.fault(key, f"unknown parameter{suggestion(entry, ['prior', *parameters])}")
        if own_priors:
            if clash := [g for g, members in groups.items() if any(h.prior is not None for h in members)]:
                self.fault("models", f"priors are given here and under hypotheses.{listing(clash)}; keep one set")
            priors = self.priors([own_priors.get(name) for name in combinations], "models")
        return tuple(
            Model(name, members, prior, {k: v for h in members for k, v in h.definitions.items()} | own_values[name])
            for (name, members), prior in zip(combinations.items(), priors, strict=False)
        )

    def regulations(self, name: str, raw: Mapping[str, Any], so_far: int) -> list[Regulation]:
        key = f"regulations.{name}"
        header, variables = self.split(schema.RegulationHeader, raw, key)
        definitions = self.definitions(variables, key, "regulations")
        if header.allowed is not None:
            definitions[ALLOWED] = self.expression(header.allowed, f"{key}.allowed")
        span = None if header.levels is None else self.section(schema.Range, header.levels, f"{key}.levels")
        size = so_far + (span.size if span else 1)
        self.within_limit(key, size, limits.REGULATIONS, "regulations", "use fewer, or a larger `step` in `levels`")
        if header.levels is None:
            return [Regulation(name, name, None, header.description, definitions)]
        self.declare(name, key, "regulations")
        if name in definitions:
            self.fault(f"{key}.{name}", f"`levels` already sets {name!r}")
        return [
            Regulation(
                f"{name}={level:.12g}",
                name,
                level,
                header.description,
                definitions | {name: self.expression(level, f"{key}.levels")},
            )
            for level in (span.points().tolist() if span else [0.0])
        ]

    def objective(self, raw: Mapping[str, Any]) -> Objective:
        spec = self.section(schema.ObjectiveSection, raw, "objective") or schema.ObjectiveSection(maximize=1)
        terms: dict[str, Expression] = {}
        terms[REWARD] = self.expression(spec.maximize, "objective.maximize", terms)
        self.shared |= terms
        return Objective(tuple(terms), spec.discount, spec.horizon)
