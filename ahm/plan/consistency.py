"""Faults that lie between a plan's entries: unknown names, cycles, and variables in the wrong role."""

import graphlib
from collections.abc import Iterable, Iterator

from ahm.plan.distributions import Spread
from ahm.plan.equations import Definition
from ahm.plan.levers import levers_of
from ahm.plan.parts import ALLOWED
from ahm.plan.plan import Plan, plan_fault
from ahm.plan.process_errors import ErrorWithSpread
from ahm.support import limits
from ahm.support.errors import Faults
from ahm.support.notices import Notice
from ahm.support.phrases import listing, suggestion

_SETTINGS = {
    "decision_lag": "to the top of the file, above every [table]",
    "discount": "under [objective]",
    "horizon": "under [objective]",
}
_MOST_UNKNOWN_NAMES = 20
# A nearest name costs a pass over all names, which a plan full of unknown ones would multiply.
_MOST_SUGGESTIONS = 50
_Rivals = dict[str, dict[str, Definition]]


def _fault_of(plan: Plan, definition: Definition | Spread, cause: str) -> Notice:
    return plan_fault(plan, definition.place.removeprefix(f"{plan.source}: "), cause)


def _rival_sets(plan: Plan) -> dict[str, _Rivals]:
    """Each hypothesis group, and the regulations, by the key that holds them."""
    rival_sets = {}
    for group, members in plan.groups.items():
        rival_sets[f"hypotheses.{group}"] = {hypothesis.name: hypothesis.definitions for hypothesis in members}
    rival_sets["regulations"] = {family.name: family.definitions for family in plan.families}
    return rival_sets


def _errors(plan: Plan) -> Iterator[Definition | Spread]:
    """What must be the same every year: the errors' parameters, and the first year's distributions."""
    for state in plan.states:
        if isinstance(state.error, ErrorWithSpread):
            yield state.error.spread
        if state.initial:
            yield state.initial
    for survey in plan.surveys:
        if survey.spread:
            yield survey.spread
        yield from survey.parameters.values()


def _used_by(definitions: Iterable[Definition | Spread]) -> set[str]:
    return {name for definition in definitions for name in definition.names}


def _changing_yearly(plan: Plan) -> frozenset[str]:
    return plan.regulation_variables.union(plan.random_names, plan.covariates, plan.state_names)


def check_names(plan: Plan, faults: Faults) -> None:
    rival_sets = _rival_sets(plan)
    tables = [table for rivals in rival_sets.values() for table in rivals.values()]
    definitions = [*plan.shared.values(), *_errors(plan)]
    known = {*plan.state_names, *plan.shared}
    for table in tables:
        definitions += table.values()
        known.update(table)
    known |= {f"now_{name}" for risk in plan.risks for name in risk.now if name in known}
    _check_known(plan, definitions, known, faults)
    _check_misplaced_settings(plan, _used_by(definitions), faults)
    for key, rivals in rival_sets.items():
        own = {definition for table in rivals.values() for definition in table.values()}
        used_outside = _used_by(definition for definition in definitions if definition not in own)
        _check_rivals(plan, key, rivals, used_outside, faults)
    _check_acyclic(plan, faults)


def _check_known(plan: Plan, definitions: Iterable[Definition | Spread], known: set[str], faults: Faults) -> None:
    spellable = sorted(filter(str.isidentifier, known))
    for definition in definitions:
        for name in sorted(definition.names - known)[:_MOST_UNKNOWN_NAMES]:
            hint = suggestion(name, spellable) if len(faults.found) < _MOST_SUGGESTIONS else ""
            faults.add(_fault_of(plan, definition, f"unknown name {name!r}{hint}"))


def _check_misplaced_settings(plan: Plan, used: set[str], faults: Faults) -> None:
    for name, home in _SETTINGS.items():
        for table in ("parameters", "equations"):
            if name in plan.shared and name in plan.document.get(table, {}) and name not in used:
                faults.add(plan_fault(plan, f"{table}.{name}", f"has no effect here; move it {home}"))


def _check_rivals(plan: Plan, key: str, rivals: _Rivals, used_outside: set[str], faults: Faults) -> None:
    """All rivals define a variable, unless it is a helper that only its own table uses."""
    used_inside = {rival: _used_by(table.values()) for rival, table in rivals.items()}
    for name in dict.fromkeys(name for table in rivals.values() for name in table if name != ALLOWED):
        having = [rival for rival, table in rivals.items() if name in table]
        lacking = [rival for rival in rivals if rival not in having]
        is_level = key.endswith("regulations") and len(having) == 1 and name in having[0].split(",")
        is_helper = name not in used_outside and (is_level or any(name in used_inside[rival] for rival in having))
        if is_helper:
            lacking = [rival for rival in lacking if name in used_inside[rival]]
        if lacking:
            cause = (
                f"{name!r} is defined by {listing(having)} but not by {listing(lacking, 'or')}; define it in each, or "
                "check its spelling"
            )
            faults.add(plan_fault(plan, f"{key}.{lacking[0]}", cause))


def _check_acyclic(plan: Plan, faults: Faults) -> None:
    """Only the first cycle is told."""
    for equations in plan.every_equations():
        definitions = equations.definitions
        graph = {name: sorted(definition.names) for name, definition in definitions.items()}
        try:
            graphlib.TopologicalSorter(graph).prepare()
        except graphlib.CycleError as error:
            cycle = error.args[1][::-1]
            cause = f"a cycle of equations, each using the next: {' -> '.join(cycle)}"
            faults.add(_fault_of(plan, definitions[cycle[0]], cause))
            return


def check_roles(plan: Plan, faults: Faults) -> None:
    unknown_to_manager = plan.model_variables.difference(plan.unknown_names).union(plan.random_names, plan.covariates)
    _check_allowed(plan, unknown_to_manager, faults)
    _check_errors_are_constant(plan, faults)
    _check_now(plan, faults)
    _check_futures(plan, faults)
    _check_few_unknowns(plan, faults)
    _check_something_to_maximise(plan, faults)
    _check_change_limits(plan, faults)
    _check_summary(plan, unknown_to_manager | plan.regulation_variables, faults)
    _check_goal_rises(plan, faults)
    _check_labels(plan, faults)


def _check_allowed(plan: Plan, unknown_to_manager: frozenset[str], faults: Faults) -> None:
    for regulation in map(plan.regulations.highest, plan.families):
        if ALLOWED not in regulation.definitions:
            continue
        reach = plan.equations(plan.models[0], regulation).reach([ALLOWED])
        if hidden := sorted(reach & unknown_to_manager):
            cause = (
                f"rests on {hidden[0]!r}, which is random or differs between models; it must follow from the survey "
                "and the parameters"
            )
            faults.add(_fault_of(plan, regulation.definitions[ALLOWED], cause))


def _check_errors_are_constant(plan: Plan, faults: Faults) -> None:
    """A survey's may rest on a covariate, such as its effort."""
    of_surveys = {part for survey in plan.surveys for part in (survey.spread, *survey.parameters.values())}
    for error in _errors(plan):
        changing = _changing_yearly(plan)
        if error in of_surveys:
            changing = changing.difference(plan.covariates)
        moving = sorted(plan.reach(*error.names) & changing)
        if not moving:
            continue
        if error.place.endswith(".initial"):
            cause = f"can use only numbers and parameters, but rests on {moving[0]!r}"
        else:
            cause = f"its spread must be constant, but rests on {moving[0]!r}; use [noise] for that"
        faults.add(_fault_of(plan, error, cause))


def _check_labels(plan: Plan, faults: Faults) -> None:
    named = [
        *plan.variables,
        *plan.groups,
        *(hypothesis.name for members in plan.groups.values() for hypothesis in members),
        *plan.model_names,
        *(regulation.name for regulation in plan.regulations.sample),
        "objective",
        *(survey.name for survey in plan.surveys),
        *(risk.name for risk in plan.risks),
        *sorted(filter(str.isidentifier, plan.model_variables | plan.regulation_variables)),
    ]
    for name in plan.labels.given:
        if name not in named:
            cause = f"the plan has nothing of this name{suggestion(name, named)}"
            faults.add(plan_fault(plan, f"labels.{name}", cause))


def _check_now(plan: Plan, faults: Faults) -> None:
    nows = {f"now_{name}" for risk in plan.risks for name in risk.now}
    for name in sorted(nows & plan.reach(*plan.next_names, *plan.objective.terms, *plan.variables)):
        faults.add(plan_fault(plan, "equations", f"{name!r} has a meaning only in a risk's `event`"))


def _check_futures(plan: Plan, faults: Faults) -> None:
    for name in plan.covariates:
        if moving := sorted(plan.reach(*plan.shared[name].names) & _changing_yearly(plan)):
            cause = f"can use only numbers and parameters, but rests on {moving[0]!r}"
            faults.add(_fault_of(plan, plan.shared[name], cause))


def _check_few_unknowns(plan: Plan, faults: Faults) -> None:
    if len(plan.unknown_names) > limits.UNKNOWN_PARAMETERS and not plan.draws:
        cause = f"more than {limits.UNKNOWN_PARAMETERS} have priors; fix some, or use [draws]"
        faults.add(plan_fault(plan, "parameters", cause))


def _check_something_to_maximise(plan: Plan, faults: Faults) -> None:
    if not plan.objective.is_stated and plan.harvest is None and plan.limited_risks:
        cause = "with limits and no objective, the plan needs a variable `harvest` to maximise"
        faults.add(plan_fault(plan, "objective", cause))


def _check_summary(plan: Plan, unobserved: frozenset[str], faults: Faults) -> None:
    summary = plan.summary
    variables: dict[str, list] = {
        key: [getattr(summary, key)] for key in ("population", "animals", "harvest", "pressure")
    }
    variables |= {"ranges": list(summary.ranges), "show": summary.show}
    numbers: dict[str, list] = {
        "goal": plan.goal_settings,
        "floor": [summary.floor],
        "extinction": [summary.extinction],
    }
    numbers |= {f"ranges.{name}": ends for name, ends in summary.ranges.items()}
    for key, names in numbers.items():
        _check_choices(plan, key, names, "parameter", _fixed_names(plan), faults)
    for key, names in variables.items():
        _check_choices(plan, key, names, "variable", plan.variables, faults)

    def rests_on(key: str, hidden: frozenset[str]) -> bool:
        return not plan.reach(*(name for name in variables[key] if name in plan.variables)).isdisjoint(hidden)

    for key in ("animals", "ranges"):
        if rests_on(key, unobserved):
            faults.add(plan_fault(plan, f"summary.{key}", "must follow from the states and parameters alone"))
    if rests_on("population", plan.model_variables.difference(plan.unknown_names)):
        cause = "must follow from the states, the parameters and the season, and be the same under every model"
        faults.add(plan_fault(plan, "summary.population", cause))


def _check_choices(plan: Plan, key: str, given: list, kind: str, choices: list[str], faults: Faults) -> None:
    for name in given:
        if isinstance(name, str) and name not in choices:
            faults.add(plan_fault(plan, f"summary.{key}", f"unknown {kind} {name!r}{suggestion(name, choices)}"))


def _check_goal_rises(plan: Plan, faults: Faults) -> None:
    # An end may be an equation, which can't be worked out in a plan that has faults.
    if faults.found:
        return
    for name, (low, high) in plan.ranges.items():
        if high <= low:
            key = f"ranges.{name}" if name in plan.summary.ranges else "goal"
            faults.add(plan_fault(plan, f"summary.{key}", f"the range must rise, and runs from {low:g} to {high:g}"))


def _fixed_names(plan: Plan) -> list[str]:
    """The parameters, and any end of a goal that is an equation of them alone."""
    equations = plan.document.get("equations", {})
    varying = plan.model_variables | _changing_yearly(plan)
    ends = [*plan.goal_settings, *(end for ends in plan.summary.ranges.values() for end in ends)]
    named = [name for name in ends if name in equations and plan.reach(str(name)).isdisjoint(varying)]
    return [*plan.parameters, *map(str, named)]


def _check_change_limits(plan: Plan, faults: Faults) -> None:
    levels = [each.min() for family in plan.families for each in family.levers.values()]
    for key in ("max_rise", "max_fall"):
        if getattr(plan.change_limits, key) is None:
            continue
        if not levels:
            cause = "needs a regulation with `levels`; named seasons take max_steps"
            faults.add(plan_fault(plan, f"decision.{key}", cause))
        elif min(levels) < 0:
            faults.add(plan_fault(plan, f"decision.{key}", "is a share of a level, so no level can be below zero"))
    levers = levers_of(plan)
    for name in plan.change_limits.free_up_to:
        if name not in levers:
            faults.add(plan_fault(plan, f"decision.free_up_to.{name}", f"is no lever{suggestion(name, levers)}"))
