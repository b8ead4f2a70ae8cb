"""The report's page: which words, tables and figures go where."""

import base64
import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from ahm.belief.situation import Situation
from ahm.decide.by_count import choice_by_count
from ahm.decide.decision import Decision
from ahm.decide.policy import Policy
from ahm.decide.solved import Solved
from ahm.phrases import percent
from ahm.plan.weights import by_hypothesis
from ahm.reporting.documents.files import inputs_of
from ahm.reporting.documents.findings import Findings
from ahm.reporting.documents.lookup import lookup_data, table_data
from ahm.reporting.documents.methods import methods
from ahm.reporting.documents.templating import filled
from ahm.reporting.figures import assessment as assessment_figures
from ahm.reporting.figures import decisions as decision_figures
from ahm.reporting.figures import recommendation as advice_figures
from ahm.reporting.figures import simulations as simulation_figures
from ahm.reporting.figures.style import Chart, figure_bytes, ink_on, regulation_colours
from ahm.reporting.text import assessment as assessment_text
from ahm.reporting.text import decisions as decision_text
from ahm.reporting.text import recommendation as advice_text
from ahm.reporting.text import simulations as simulation_text
from ahm.reporting.text.blocks import TextTable, capital, titled
from ahm.reporting.text.policy_grid import by_count_table, grid_of, slice_of
from ahm.reporting.text.risks import risk_table
from ahm.theory.responses import lightest_regulation

Sections = dict[str, list[Any]]


@dataclass(frozen=True, eq=False)
class Picture:
    name: str
    chart: Chart
    caption: str

    @functools.cached_property
    def svg(self) -> bytes:
        return figure_bytes(self.chart, "svg")

    @property
    def encoded(self) -> str:
        return base64.b64encode(self.svg).decode()


@dataclass(frozen=True, eq=False)
class Lookup:
    data: dict[str, Any]
    fields: list[tuple[str, str, str]]
    seasons: list[str]
    current: int | None


def lay_out(decision: Decision, findings: Findings) -> Sections:
    situation = decision.situation
    sections = {
        "The risks": _risks(findings),
        "The counts": _counts(situation),
        "The assessment": _assessment(findings),
        "What has been learned": _learned(situation, findings),
        "What the hypotheses claim" if situation.plan.groups else "What the model claims": _claims(situation),
        "The policy": _policy(decision, findings),
        "The alternatives": _alternatives(findings),
        "The outlook": _outlook(findings),
        "The value of information": _information(findings),
        "Methods": methods(situation, findings),
    }
    return {title: items for title, items in sections.items() if items}


def render(situation: Situation, findings: Findings, sections: Sections) -> str:
    plan, colours = situation.plan, regulation_colours(situation.plan)
    return filled(
        "report.html",
        plan=plan,
        answer=_answer(situation, findings, colours),
        warnings=[without_folders(situation, warning) for warning in findings.warnings],
        sections=sections,
        colours=[(colour, ink_on(colour)) for colour in colours],
    )


def without_folders(situation: Situation, text: str) -> str:
    """A report is passed on, and must not depend on where its inputs lay."""
    for path in inputs_of(situation.plan):
        text = text.replace(str(path), path.name)
    return text


def _answer(situation: Situation, findings: Findings, colours: list[str]) -> dict[str, Any]:
    result = findings.recommendation
    if result is None:
        meaning = "This plan has no survey. The policy below gives the regulation for any count."
        unsettled = findings.policy.unsettled if findings.policy else ()
        doubts = {"Not settled": without_folders(situation, " ".join(unsettled))} if unsettled else {}
        return {"headline": "No count, so no recommendation yet", "meaning": meaning, "colour": None, "points": doubts}
    return {
        "headline": advice_text.headline(result),
        "meaning": result.description,
        "colour": result.regulation and colours[result.plan.regulation_names.index(result.regulation)],
        "points": {
            **(
                {"Why it is not settled": without_folders(situation, " ".join(result.unsettled))}
                if result.unsettled
                else {}
            ),
            "The survey": advice_text.survey(result),
            "How close": advice_text.closeness(result),
            "What to expect": f"{advice_text.expectation(result)} {advice_text.spread(result)}".strip(),
            **({"What matters most": " ".join(advice_text.what_matters(result))} if result.what_matters else {}),
            **({"What is assumed": " ".join(result.plan.assumptions)} if result.plan.assumptions else {}),
        },
    }


def _risks(findings: Findings) -> list[Any]:
    if not (result := findings.recommendation) or not result.risks:
        return []
    return [risk_table(result), Picture("risks", advice_figures.risks(result), "How the risk grows with the harvest.")]


def _assessment(findings: Findings) -> list[Any]:
    if not (result := findings.assessment):
        return []
    items: list[Any] = [
        Picture("assessment", assessment_figures.assessment(result), "The true numbers, given all the counts.")
    ]
    if result.parameters:
        caption = "What was assumed of each parameter, and what the counts make of it."
        items += [
            assessment_text.parameters(result),
            Picture("parameters", assessment_figures.parameters(result), caption),
        ]
    return [*items, *filter(None, [assessment_text.lessons(result), assessment_text.fit(result)])]


def _counts(situation: Situation) -> list[Any]:
    if situation.record is None:
        return []
    plan, years = situation.plan, situation.record.years
    caption = "The strip at the foot shows the regulation that followed each survey."
    if any(year.level(plan) for year in years):
        caption += " A level has the colour of the plan's nearest."
    if any(year.standard_errors for year in years):
        caption += " Bars are 95% intervals, where a standard error is on record."
    if any(len(year.counts) < len(situation.record.counted(plan)) for year in years):
        caption += " Grey years have no count."
    return [Picture("counts", decision_figures.counts(situation.work, year=situation.year), caption)]


def _learned(situation: Situation, findings: Findings) -> list[Any]:
    items: list[Any] = []
    if findings.weights and findings.replay and situation.plan.groups:
        caption = "Each count moves weight to the hypotheses that predicted it best. A high weight means better than "
        items.append(Picture("weights", decision_figures.weights(findings.weights), caption + "the rivals, not right."))
        if situation.weights_source == "given":
            items.append("The rest of this report uses weights that were given, in place of these.")
    if findings.replay:
        if len(findings.replay.forecasts):
            caption = "Each count beside what was predicted from the survey before it."
            items.append(Picture("forecasts", decision_figures.forecasts(findings.replay), caption))
        items += [*decision_text.scores(findings.replay), decision_text.decisions(findings.replay)]
        if (findings.policy and findings.policy.active) or "given" in (
            situation.weights_source,
            *situation.sources.values(),
        ):
            items.append("The last row is this report's own advice. The others are passive, and from the table alone.")
    return items


def _claims(situation: Situation) -> list[Any]:
    start, plan = situation.with_assumed_start(), situation.plan
    weights = by_hypothesis(plan, situation.weights)
    rows = [
        [f"{capital(plan.label(group))}: {plan.label(h.name)}", h.description, percent(weights[group][h.name])]
        for group, members in plan.groups.items()
        for h in members
    ]
    lightest = plan.label(lightest_regulation(start).name)
    others = " Each curve takes the other questions at their present weights." if len(plan.groups) > 1 else ""
    return [
        *([TextTable("The hypotheses", ["Hypothesis", "Claim", "Weight"], rows, 2)] if rows else []),
        Picture(
            "hypotheses",
            decision_figures.harvest_response(start),
            f"How hunting acts, starting from {plan.describe(start.state)}.{others}",
        ),
        Picture(
            "density",
            decision_figures.density_response(start),
            f"How crowding acts, under the regulation {lightest}. Above zero the population grows.",
        ),
    ]


def _policy(decision: Decision, findings: Findings) -> list[Any]:
    situation, plan, items = decision.situation, decision.situation.plan, []
    if findings.policy:
        items += _policy_by_state(situation, findings.policy)
    if isinstance(decision, Solved) and findings.policy and plan.is_certain and not plan.limited_risks:
        return items + _exact_lookup(decision, findings.policy)
    start = situation.with_assumed_start()
    if plan.chooses and (table := choice_by_count(decision, start)):
        now = {name: start.counts.get(name, float(np.median(points))) for name, points in table.counts.items()}
        fields = [(name, titled(plan, name), f"{count:.10g}") for name, count in now.items()]
        items += [
            *([by_count_table(plan, table, now)] if len(now) == 1 else []),
            Lookup(table_data(plan, table), fields, [], None),
        ]
    return items


def _policy_by_state(situation: Situation, policy: Policy) -> list[Any]:
    start, plan = situation.with_assumed_start(), situation.plan
    caption = "The best regulation at each state" + ("." if plan.counts_are_exact else ", were the true numbers known.")
    current = None if start.current is None else plan.regulation_names[start.current]
    others = (
        [name for name in plan.regulation_names if name != current] if current and len(plan.regulations) <= 6 else []
    )
    return [
        Picture("policy", decision_figures.policy(policy, situation.state, current), caption),
        grid_of(slice_of(policy, situation.state, current), situation.state),
        *(grid_of(slice_of(policy, situation.state, name), {}) for name in others),
    ]


def _exact_lookup(solved: Solved, policy: Policy) -> list[Any]:
    situation, items = solved.situation, []
    start, plan = situation.with_assumed_start(), situation.plan
    if data := lookup_data(situation, solved, policy):
        fields = [(name, titled(plan, name), f"{start.state[name]:.10g}") for name in plan.state_names]
        seasons = list(map(plan.label, plan.regulation_names)) if plan.decision_lag else []
        chosen = start.current
        if situation.running and "running" in data.get("rule", {}):
            seasons, chosen = [*seasons, f"{plan.label(situation.running.name)} (actual)"], len(seasons)
        items.append(Lookup(data, fields, seasons, chosen))
    return items


def _alternatives(findings: Findings) -> list[Any]:
    if not (result := findings.recommendation):
        return []
    caption = "What each regulation would lose beside the best, and the population that it would leave."
    if not result.plan.objective.is_stated:
        return [Picture("alternatives", advice_figures.alternatives(result), "What each regulation would leave.")]
    return [advice_text.alternatives(result), Picture("alternatives", advice_figures.alternatives(result), caption)]


def _outlook(findings: Findings) -> list[Any]:
    if not (result := findings.simulation):
        return []
    items = [
        simulation_text.setting(result),
        Picture("outlook", simulation_figures.outlook(result), "The range of simulated futures."),
        *simulation_text.outcomes(result),
    ]
    if len(result.plan.models) > 1 and not result.truth_plan:
        items.append(
            Picture("learning", simulation_figures.learning(result), "How soon monitoring finds the true model.")
        )
    return items


def _information(findings: Findings) -> list[Any]:
    if not (result := findings.information):
        return []
    picture = Picture("information", simulation_figures.information(result), "The most that research could be worth.")
    return [
        simulation_text.worth_of_knowing(result),
        *([picture] if len(result.evpi_by_group) + len(result.evpi_by_parameter) > 1 else []),
        *([simulation_text.losses(result)] if len(result.plan.models) > 1 else []),
    ]
