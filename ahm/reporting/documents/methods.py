"""The report's account of how its numbers were made."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from ahm import __version__
from ahm.plan.equations import Definition
from ahm.plan.grid import Grid
from ahm.plan.parts import ALLOWED, REWARD
from ahm.plan.plan import Plan
from ahm.reporting.documents.findings import Background, Findings
from ahm.reporting.text import assessment as assessment_text
from ahm.reporting.text import decisions as decision_text
from ahm.reporting.text.blocks import Block, TextTable, rows_of, titled
from ahm.support.phrases import capital, listing, percent, trimmed


class Listing(TextTable):
    """A table whose last column is the plan's own notation."""


def methods(background: Background, findings: Findings) -> list[Block]:
    plan = background.plan
    changes = listing(f"{plan.labels.of(name)} at {trimmed(value, 8)}" for name, value in plan.origin.changes)
    weights = rows_of(
        map(plan.labels.of, plan.model_names), map(percent, plan.priors), map(percent, background.weights)
    )
    return [
        " ".join(_account(plan)),
        *([decision_text.solution(findings.policy)] if findings.policy else []),
        *([assessment_text.precision(findings.assessment)] if findings.assessment else []),
        *([f"This report departs from the plan's file, with {changes}."] if changes else []),
        *([TextTable("Models", ["Model", "Prior", "Weight now"], weights)] if plan.groups else []),
        *_listings(plan, background.written, findings.policy._grid if findings.policy else Grid.first(plan)),
        *([TextTable("Sources", [""], [[source] for source in plan.sources])] if plan.sources else []),
        Listing("To repeat this report", ["", ""], _provenance(background, findings), 2),
    ]


def _account(plan: Plan) -> Iterator[str]:
    if plan.groups:
        yield "The weights follow Bayes' rule: each count favours the models that predicted it best."
    if not plan.is_certain:
        yield "A Bayesian state-space model estimates the true numbers and any unknown parameters from the counts."
    if plan.objective.is_stated:
        start = "the exact counts" if plan.is_certain else "every state that the counts allow, and averages"
        yield (
            "The policy comes from stochastic dynamic programming on a grid of states, and the recommendation looks "
            f"one year ahead from {start}."
        )
    elif plan.chooses:
        yield "The recommendation is the greatest expected harvest within the limits on the risks."
    yield "Intervals allow for the plan's own variation and its rival models, and for nothing outside it."


def _definitions(owner: str, definitions: Mapping[str, Definition]) -> list[list[str]]:
    lines = [f"allowed when {d.text}" if name == ALLOWED else f"{name} = {d.text}" for name, d in definitions.items()]
    return [[owner if index == 0 else "", line] for index, line in enumerate(lines)]


def _listings(plan: Plan, written: Plan, grid: Grid) -> list[Listing]:
    """`written` is the plan with its priors."""
    states = []
    for state in plan.states:
        lines = [f"{state.next_name} = {plan.shared[state.next_name].text}"]
        lines += [
            f"{kind}: {e.text}" for kind, e in (("yearly error", state.error), ("first year", state.initial)) if e
        ]
        if plan.objective.is_stated:
            points = grid[state.name]
            lines.append(f"grid: {len(points):,} points from {points[0]:g} to {points[-1]:g}")
        states += [[titled(plan, state.name) if index == 0 else "", line] for index, line in enumerate(lines)]
    named = [*plan.document.get("noise", {}), *plan.document.get("equations", {})]
    rivals = [
        row
        for members in plan.groups.values()
        for h in members
        for row in _definitions(f"{capital(plan.labels.of(h.group))}: {plan.labels.of(h.name)}", h.definitions)
    ]
    priors = {name: prior for model in reversed(written.models) for name, prior in model.unknowns.items()}
    values = {name: f"= {value:.10g}" for name, value in written.parameters.items()}
    values |= {name: f"is unknown, with the prior {prior.text}" for name, prior in priors.items()}
    values |= {name: f"is drawn from the column {c}" for name, c in (plan.draws.columns if plan.draws else {}).items()}
    for model in written.models:
        own = {name: definition for name, definition in model.definitions.items() if name in plan.parameters}
        own |= {name: prior for name, prior in model.unknowns.items() if prior is not priors[name]}
        rivals += _definitions(capital(plan.labels.of(model.name)), own)
    regulations = []
    for family, last in {regulation.family: regulation for regulation in plan.regulations}.items():
        levels = [f"{r.level:g}" for r in plan.regulations if r.family == family and r.level is not None]
        rows = _definitions("", {name: d for name, d in last.definitions.items() if name != family or not levels})
        if levels:
            rows.insert(0, ["", f"{family} = {', '.join(levels)}"])
        regulations += [[capital(plan.labels.of(family)), rows[0][1]], *rows[1:]] if rows else []
    tables = {
        "States": states,
        "Equations": [[capital(plan.labels.of(name)), f"{name} = {plan.shared[name].text}"] for name in named]
        + ([["Objective", f"maximize {plan.shared[REWARD].text}"]] if plan.objective.is_stated else []),
        "Surveys": [
            [capital(plan.labels.of(s.name)), f"measures {s.state or plan.shared[s.measure].text}; error: {s.text}"]
            for s in plan.surveys
        ],
        "Risks": [[capital(plan.labels.of(risk.name)), plan.shared[risk.variable].text] for risk in plan.risks],
        "Hypotheses": rivals,
        "Regulations": regulations,
        "Parameters": [[capital(plan.labels.of(name)), f"{name} {values[name]}"] for name in plan.parameters],
    }
    return [Listing(title, ["", ""], rows, 2) for title, rows in tables.items() if rows]


def _provenance(background: Background, findings: Findings) -> list[list[str]]:
    origin, record = background.plan.origin, background.record
    rows = [["Version of ahm", __version__]]
    rows += [["Seed", str(findings.simulation.seed)]] if findings.simulation else []
    rows += [[f"SHA-256 of {Path(origin.source).name}", origin.sha256]] if origin.sha256 else []
    digests = record.digests if record else {}
    return rows + [[f"SHA-256 of {Path(file).name}", digest] for file, digest in digests.items()]
