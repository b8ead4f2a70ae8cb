"""The report's account of how its numbers were made."""

import itertools
from collections.abc import Iterator, Mapping
from pathlib import Path

from ahm import __version__
from ahm.plan.equations import Definition
from ahm.plan.grid import Grid
from ahm.plan.parts import ALLOWED, REWARD
from ahm.plan.plan import Plan
from ahm.reporting.documents.findings import Background, Findings
from ahm.reporting.documents.parts import Listing
from ahm.reporting.text import assessment as assessment_text
from ahm.reporting.text import decisions as decision_text
from ahm.reporting.text.blocks import Block, TextTable, rows_of, titled
from ahm.reporting.text.common import criterion
from ahm.support.phrases import capital, listing, percent, trimmed

Rows = list[list[str]]


def methods(background: Background, findings: Findings) -> list[Block]:
    plan = background.plan
    blocks: list[Block] = [" ".join(account(plan))]
    if findings.policy:
        blocks.append(decision_text.solution(findings.policy))
    if findings.assessment:
        blocks.append(assessment_text.precision(findings.assessment))
    if plan.origin.changes:
        changes = listing(f"{plan.labels.of(name)} at {trimmed(value, 8)}" for name, value in plan.origin.changes)
        blocks.append(f"This report departs from the plan's file, with {changes}.")
    if plan.groups:
        names = map(plan.labels.of, plan.model_names)
        rows = rows_of(names, map(percent, plan.priors), map(percent, background.weights))
        blocks.append(TextTable("Models", ["Model", "Prior", "Weight now"], rows))
    grid = findings.policy._grid if findings.policy else Grid.first(plan)
    blocks += _listings(plan, background.written, grid)
    if plan.sources:
        blocks.append(TextTable("Sources", [""], [[source] for source in plan.sources]))
    digests = background.record.digests if background.record else {}
    return [*blocks, provenance(plan, digests, findings.simulation.seed if findings.simulation else None)]


def account(plan: Plan) -> Iterator[str]:
    if plan.groups:
        yield "The weights follow Bayes' rule: each count favours the models that predicted it best."
    if not plan.is_certain:
        yield "A Bayesian state-space model estimates the true numbers and any unknown parameters from the counts."
    if plan.areas and (plan.areas.alike or plan.areas.same):
        yield (
            f"For {listing(map(plan.labels.of, [*plan.areas.alike, *plan.areas.same]))}, an area starts from what the "
            "other areas' counts imply, by a hierarchical model, and not from the plan's priors alone."
        )
    if plan.objective.hold_years:
        yield (
            f"The recommendation has the most {criterion(plan)}, by projection from every state that the counts allow. "
            "No policy is solved, so it doesn't allow for changes in later seasons."
        )
    elif plan.objective.is_stated:
        start = "the exact counts" if plan.is_certain else "every state that the counts allow, and averages"
        yield (
            "The policy comes from stochastic dynamic programming on a grid of states, and the recommendation looks "
            f"one year ahead from {start}."
        )
    elif plan.chooses:
        yield "The recommendation is the greatest expected harvest within the limits on the risks."
    yield "Intervals allow for the plan's own variation and its rival models, and for nothing outside it."


def _label(plan: Plan, name: str) -> str:
    return capital(plan.labels.of(name))


def _under(heading: str, lines: list[str]) -> Rows:
    """Only the first line has the heading beside it."""
    return [[heading if index == 0 else "", line] for index, line in enumerate(lines)]


def _lines(definitions: Mapping[str, Definition]) -> list[str]:
    return [
        f"allowed when {definition.text}" if name == ALLOWED else f"{name} = {definition.text}"
        for name, definition in definitions.items()
    ]


def _listings(plan: Plan, written: Plan, grid: Grid) -> list[Listing]:
    """`written` is the plan with its priors."""
    # Where models differ in a prior, the first model's is listed with the parameters.
    priors = {name: prior for model in reversed(written.models) for name, prior in model.unknowns.items()}
    tables = {
        "States": _states(plan, grid),
        "Equations": _equations(plan),
        "Surveys": _surveys(plan),
        "Risks": [[_label(plan, risk.name), plan.shared[risk.variable].text] for risk in plan.risks],
        "Hypotheses": _hypotheses(plan, written, priors),
        "Regulations": _regulations(plan),
        "Parameters": _parameters(plan, written, priors),
    }
    return [Listing(title, ["", ""], rows, 2) for title, rows in tables.items() if rows]


def _states(plan: Plan, grid: Grid) -> Rows:
    rows = []
    for state in plan.states:
        lines = [f"{state.next_name} = {plan.shared[state.next_name].text}"]
        if state.error:
            lines.append(f"yearly error: {state.error.text}")
        if state.minimum is not None:
            lines.append(f"minimum: {state.minimum:g}")
        if state.initial:
            lines.append(f"first year: {state.initial.text}")
        if plan.objective.is_optimised:
            points = grid[state.name]
            lines.append(f"grid: {len(points):,} points from {points[0]:g} to {points[-1]:g}")
        rows += _under(titled(plan, state.name), lines)
    return rows


def _equations(plan: Plan) -> Rows:
    names = [*plan.document.get("noise", {}), *plan.document.get("equations", {})]
    rows = [[_label(plan, name), f"{name} = {plan.shared[name].text}"] for name in names]
    for name in plan.covariates:
        rows.append([_label(plan, name), f"{name} is read from the table, and otherwise {plan.shared[name].text}"])
    if plan.objective.is_stated:
        rows.append(["Objective", f"maximize {plan.shared[REWARD].text}"])
    return rows


def _surveys(plan: Plan) -> Rows:
    rows = []
    for survey in plan.surveys:
        measured = survey.state or plan.shared[survey.measure].text
        rows.append([_label(plan, survey.name), f"measures {measured}; error: {survey.text}"])
    return rows


def _hypotheses(plan: Plan, written: Plan, priors: Mapping[str, Definition]) -> Rows:
    """Each hypothesis's equations, then the values and priors that a model has of its own."""
    rows = []
    for members in plan.groups.values():
        for hypothesis in members:
            heading = f"{_label(plan, hypothesis.group)}: {plan.labels.of(hypothesis.name)}"
            rows += _under(heading, _lines(hypothesis.definitions))
    for model in written.models:
        own = {name: definition for name, definition in model.definitions.items() if name in plan.parameters}
        own |= {name: prior for name, prior in model.unknowns.items() if prior is not priors[name]}
        rows += _under(_label(plan, model.name), _lines(own))
    return rows


def _regulations(plan: Plan) -> Rows:
    """The levels of a family share their equations, so it is listed once."""
    rows = []
    for family in plan.families:
        lines = [f"{lever} = {', '.join(f'{level:g}' for level in levels)}" for lever, levels in family.levers.items()]
        is_own = [name == ALLOWED or (name.isidentifier() and name not in family.levers) for name in family.definitions]
        definitions = dict(itertools.compress(family.definitions.items(), is_own))
        heading = listing(map(plan.labels.of, family.levers or [family.name]))
        rows += _under(capital(heading), lines + _lines(definitions))
    return rows


def _parameters(plan: Plan, written: Plan, priors: Mapping[str, Definition]) -> Rows:
    values = {name: f"= {value:.10g}" for name, value in written.parameters.items()}
    values |= {name: f"is unknown, with the prior {prior.text}" for name, prior in priors.items()}
    if plan.draws:
        values |= {name: f"is drawn from the column {column}" for name, column in plan.draws.columns.items()}
    return [[_label(plan, name), f"{name} {values[name]}"] for name in plan.parameters]


def provenance(plan: Plan, digests: Mapping[Path | str, str], seed: int | None = None) -> Listing:
    origin = plan.origin
    rows = [["Version of ahm", __version__]]
    if seed is not None:
        rows.append(["Seed", str(seed)])
    if origin.sha256:
        rows.append([f"SHA-256 of {Path(origin.source).name}", origin.sha256])
    rows += [[f"SHA-256 of {Path(file).name}", digest] for file, digest in digests.items()]
    return Listing("To repeat this report", ["", ""], rows, 2)
