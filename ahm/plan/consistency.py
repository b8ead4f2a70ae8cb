"""Faults that lie between a plan's entries: unknown names, cycles, and variables in the wrong role."""

import graphlib
from collections.abc import Iterable, Iterator, Mapping

from ahm.plan.distributions import Spread
from ahm.plan.equations import Definition
from ahm.plan.parts import ALLOWED
from ahm.plan.plan import Plan
from ahm.plan.process_errors import GaussianProcessError
from ahm.support import limits
from ahm.support.errors import Faults
from ahm.support.phrases import listing, suggestion

_SETTINGS = {
    "decision_lag": "to the top of the file, above every [table]",
    "discount": "under [objective]",
    "horizon": "under [objective]",
}
_Rivals = dict[str, dict[str, Definition]]


def _rival_sets(plan: Plan) -> dict[str, _Rivals]:
    """Each hypothesis group, and the regulations, by the key that holds them."""
    groups = {f"hypotheses.{g}": {h.name: h.definitions for h in members} for g, members in plan.groups.items()}
    return groups | {"regulations": {regulation.family: regulation.definitions for regulation in plan.regulations}}


def _errors(plan: Plan) -> Iterator[Definition | Spread]:
    """What must be the same every year: the errors' parameters, and the first year's distributions."""
    for state in plan.states:
        if isinstance(state.error, GaussianProcessError):
            yield state.error.spread
        if state.initial:
            yield state.initial
    for survey in plan.surveys:
        if survey.spread:
            yield survey.spread
        yield from survey.parameters.values()


def _used_by(definitions: Iterable[Definition | Spread]) -> set[str]:
    return {name for definition in definitions for name in definition.names}


def check_names(plan: Plan, faults: Faults) -> None:
    rival_sets = _rival_sets(plan)
    tables = [table for rivals in rival_sets.values() for table in rivals.values()]
    definitions: list[Definition | Spread] = [
        *plan.shared.values(),
        *_errors(plan),
        *(d for table in tables for d in table.values()),
    ]
    known = {*plan.state_names, *plan.shared, *(name for table in tables for name in table)}
    known |= {f"now_{name}" for risk in plan.risks for name in risk.now if name in known}
    spellable = sorted(filter(str.isidentifier, known))
    for definition in definitions:
        for name in sorted(definition.names - known)[:20]:
            # A nearest name costs a pass over all names, which a plan full of unknown ones would multiply.
            hint = suggestion(name, spellable) if len(faults.found) < 50 else ""
            faults.add(f"{definition.place}: unknown name {name!r}{hint}")
    for name, home in _SETTINGS.items():
        for table in ("parameters", "equations"):
            if name in plan.shared and name in plan.document.get(table, {}) and name not in _used_by(definitions):
                faults.add(f"{plan.source}: {table}.{name}: has no effect here; move it {home}")
    for key, rivals in rival_sets.items():
        own = {definition for table in rivals.values() for definition in table.values()}
        _check_rivals(f"{plan.source}: {key}", rivals, _used_by(d for d in definitions if d not in own), faults)
    for equations in plan.every_equations():
        if not _check_acyclic(equations.definitions, faults):
            break


def _check_rivals(place: str, rivals: _Rivals, used_outside: set[str], faults: Faults) -> None:
    """All rivals define a variable, unless it is a helper that only its own table uses."""
    used_inside = {rival: _used_by(table.values()) for rival, table in rivals.items()}
    for name in dict.fromkeys(name for table in rivals.values() for name in table if name != ALLOWED):
        having = [rival for rival, table in rivals.items() if name in table]
        is_level = place.endswith("regulations") and having == [name]
        is_helper = name not in used_outside and (is_level or any(name in used_inside[rival] for rival in having))
        lacking = [r for r in rivals if r not in having and (not is_helper or name in used_inside[r])]
        if lacking:
            faults.add(
                f"{place}.{lacking[0]}: {name!r} is defined by {listing(having)} but not by {listing(lacking, 'or')}; "
                "define it in each, or check its spelling"
            )


def _check_acyclic(definitions: Mapping[str, Definition], faults: Faults) -> bool:
    try:
        graphlib.TopologicalSorter({name: sorted(d.names) for name, d in definitions.items()}).prepare()
    except graphlib.CycleError as error:
        cycle = error.args[1][::-1]
        faults.add(f"{definitions[cycle[0]].place}: a cycle of equations, each using the next: {' -> '.join(cycle)}")
        return False
    return True


def check_roles(plan: Plan, faults: Faults) -> None:
    unknown_to_manager = plan.model_variables.difference(plan.unknown_names) | set(plan.random_names)
    for regulation in {regulation.family: regulation for regulation in plan.regulations}.values():
        if ALLOWED in regulation.definitions:
            reach = plan.equations(plan.models[0], regulation).reach([ALLOWED])
            if hidden := sorted(reach & unknown_to_manager):
                faults.add(
                    f"{regulation.definitions[ALLOWED].place}: rests on {hidden[0]!r}, which is random or differs "
                    "between models; it must follow from the survey and the parameters"
                )
    varying = plan.regulation_variables | {*plan.state_names, *plan.random_names}
    for error in _errors(plan):
        if moving := sorted(plan.reach(*error.names) & varying):
            if error.place.endswith(".initial"):
                faults.add(f"{error.place}: can use only numbers and parameters, but rests on {moving[0]!r}")
            else:
                faults.add(
                    f"{error.place}: its spread must be constant, but rests on {moving[0]!r}; use [noise] for that"
                )
    _check_at_survey(plan, faults)
    _check_change_limits(plan, faults)
    _check_summary(plan, unknown_to_manager | plan.regulation_variables, faults)
    hypotheses = [hypothesis.name for members in plan.groups.values() for hypothesis in members]
    named = [*plan.variables, *plan.groups, *hypotheses, *plan.model_names, *plan.regulation_names, "objective"]
    named += [*(survey.name for survey in plan.surveys), *(risk.name for risk in plan.risks)]
    named += sorted(filter(str.isidentifier, plan.model_variables | plan.regulation_variables))
    for name in plan.labels.given:
        if name not in named:
            faults.add(f"{plan.source}: labels.{name}: the plan has nothing of this name{suggestion(name, named)}")


def _check_at_survey(plan: Plan, faults: Faults) -> None:
    """A survey and a risk are judged at one moment, when the season's kill and noise have no value."""
    of_season = plan.regulation_variables | set(plan.random_names)
    judged = [(survey.measure, [survey.measure]) for survey in plan.surveys if survey.state is None]
    for variable, names in [*judged, *((risk.variable, [risk.variable, *risk.now]) for risk in plan.risks)]:
        if passing := sorted(plan.reach(*names) & of_season):
            faults.add(
                f"{plan.shared[variable].place}: must follow from the states and parameters, but rests on "
                f"{passing[0]!r}, which belongs to a season; keep it in a state of its own"
            )
    nows = {f"now_{name}" for risk in plan.risks for name in risk.now}
    for name in sorted(nows & plan.reach(*plan.next_names, *plan.objective.terms, *plan.variables)):
        faults.add(f"{plan.source}: equations: {name!r} has a meaning only in a risk's `event`")
    if len(plan.unknown_names) > limits.UNKNOWN_PARAMETERS and not plan.draws:
        faults.add(
            f"{plan.source}: parameters: more than {limits.UNKNOWN_PARAMETERS} have priors; fix some, or use [draws]"
        )
    if not plan.objective.is_stated and plan.harvest is None and any(risk.limit is not None for risk in plan.risks):
        faults.add(
            f"{plan.source}: objective: with limits and no objective, the plan needs a variable `harvest` to maximise"
        )


def _check_summary(plan: Plan, unobserved: frozenset[str], faults: Faults) -> None:
    for key, setting in plan.summary:
        is_variable = key in ("population", "animals", "harvest", "pressure")
        choices = plan.variables if is_variable else _fixed_names(plan)
        for name in setting if isinstance(setting, list) else [setting]:
            if isinstance(name, str) and name not in choices:
                kind = "variable" if is_variable else "parameter"
                faults.add(f"{plan.source}: summary.{key}: unknown {kind} {name!r}{suggestion(name, choices)}")
            elif key in ("population", "animals") and name and plan.reach(name) & unobserved:
                faults.add(f"{plan.source}: summary.{key}: must follow from the states and parameters alone")
    # An end may be an equation, which can't be worked out in a plan that has faults.
    if not faults.found and plan.goal is not None and plan.goal_top is not None and plan.goal_top <= plan.goal:
        faults.add(
            f"{plan.source}: summary.goal: the range must rise, and runs from {plan.goal:g} to {plan.goal_top:g}"
        )


def _fixed_names(plan: Plan) -> list[str]:
    """The parameters, and any end of the goal that is an equation of them alone."""
    equations = plan.document.get("equations", {})
    varying = plan.model_variables | plan.regulation_variables | {*plan.state_names, *plan.random_names}
    named = [name for name in plan.goal_settings if name in equations and plan.reach(str(name)).isdisjoint(varying)]
    return [*plan.parameters, *map(str, named)]


def _check_change_limits(plan: Plan, faults: Faults) -> None:
    levels = [regulation.level for regulation in plan.regulations if regulation.level is not None]
    for key in ("max_rise", "max_fall"):
        if getattr(plan.change_limits, key) is None:
            continue
        if not levels:
            faults.add(f"{plan.source}: decision.{key}: needs a regulation with `levels`; named seasons take max_steps")
        elif min(levels) < 0:
            faults.add(f"{plan.source}: decision.{key}: is a share of a level, so no level can be below zero")
