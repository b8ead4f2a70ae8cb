"""The report's parts: which words, tables and figures go where."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ahm.belief.projection import estimates_of
from ahm.decide.by_count import choice_by_count
from ahm.decide.decision import Decision
from ahm.decide.policy import Policy
from ahm.decide.recommend import Recommendation
from ahm.decide.situation import Situation
from ahm.decide.solved import Solved
from ahm.monitoring.kills import kills_on_record
from ahm.plan.levers import only_lever
from ahm.plan.weights import by_hypothesis
from ahm.reporting.documents.files import without_folders
from ahm.reporting.documents.findings import Findings
from ahm.reporting.documents.first_page import first_page, of_the_advice
from ahm.reporting.documents.lookup import lookup_data, table_data
from ahm.reporting.documents.methods import methods
from ahm.reporting.documents.parts import Document, Lookup, Picture
from ahm.reporting.figures import assessment as assessment_figures
from ahm.reporting.figures import decisions as decision_figures
from ahm.reporting.figures import recommendation as advice_figures
from ahm.reporting.figures import simulations as simulation_figures
from ahm.reporting.figures.style import regulation_colours
from ahm.reporting.text import assessment as assessment_text
from ahm.reporting.text import decisions as decision_text
from ahm.reporting.text import recommendation as advice_text
from ahm.reporting.text import simulations as simulation_text
from ahm.reporting.text import tuning as tuning_text
from ahm.reporting.text.beside_record import beside_the_record, change_limits_in_words
from ahm.reporting.text.blocks import TextTable, titled
from ahm.reporting.text.choices import choices_table
from ahm.reporting.text.policy_grid import by_count_table, grid_of, slice_of
from ahm.support.phrases import capital, chance
from ahm.support.results import Progress
from ahm.support.workers import run_all
from ahm.theory.responses import lightest_regulation

# A table with more rows goes to the appendix.
_LONG = 16
Part = Callable[[Decision, Findings, list[Any]], list[Any]]
"""Gives a section's items, and adds its long tables to the appendix."""


def lay_out(decision: Decision, findings: Findings, needs_png: bool, progress: Progress) -> Document:
    situation, plan, result = decision.situation, decision.situation.plan, findings.recommendation
    parts: dict[str, Part] = {
        "": _front,
        "The choices compared": _choices,
        "The counts": _counts,
        "The assessment": _assessment,
        "What the hypotheses claim" if plan.groups else "What the model claims": _claims,
        "What has been learned": _learned,
        "The policy": _policy,
        "The outlook": _outlook,
        "What the survey is worth": _surveys,
        "What research is worth": _information,
    }
    # The policy's look-up can take longest, so it goes first.
    order = sorted(parts, key=lambda title: parts[title] is not _policy)
    tasks = [functools.partial(_drawn, parts[title], decision, findings, needs_png) for title in order]
    drawn = dict(zip(order, run_all(tasks, True, "Drawing", progress), strict=True))
    on_the_front = of_the_advice(findings)
    sections = {title: drawn[title][0] for title in parts if title} | {
        "Other warnings": without_folders(plan, [w for w in findings.warnings if w not in on_the_front]),
        "Appendix: tables": [table for title in parts for table in drawn[title][1]],
        "Appendix: methods": methods(situation, findings),
    }
    colours = regulation_colours(plan)
    no_survey = "This plan has no survey. The policy below gives the regulation for any count."
    return Document(
        title=plan.name,
        description=plan.description,
        headline=advice_text.headline(result) if result else "No count, so no recommendation yet",
        meaning=_meaning(result) if result else no_survey,
        colour=colours[plan.regulation_names.index(result.regulation)] if result and result.regulation else None,
        front=drawn[""][0],
        sections={title: kept for title, items in sections.items() if (kept := list(filter(None, items)))},
        colours=colours,
    )


def _meaning(result: Recommendation) -> str:
    record = beside_the_record(result)
    return (
        f"{result.description.rstrip('.')}. {record}" if record and result.description else record or result.description
    )


def _drawn(part: Part, decision: Decision, findings: Findings, needs_png: bool) -> tuple[list[Any], list[Any]]:
    """A part's items with their pictures rendered, and what it adds to the appendix."""
    appendix: list[Any] = []
    items = part(decision, findings, appendix)
    for picture in (item for item in items if isinstance(item, Picture)):
        picture.render(needs_png)
    return items, appendix


def _front(decision: Decision, findings: Findings, appendix: list[Any]) -> list[Any]:
    return first_page(decision.situation, findings)


def _here_if_short(table: TextTable, appendix: list[Any]) -> TextTable | str:
    if len(table.rows) <= _LONG:
        return table
    appendix.append(table)
    return f'The appendix has the table "{table.title}".'


def _choices(decision: Decision, findings: Findings, appendix: list[Any]) -> list[Any]:
    if not (result := findings.recommendation):
        return []
    caption = "The population that each regulation would leave"
    caption += ", and what it would lose in the long run." if result.plan.objective.is_stated else "."
    return [
        Picture("risks", advice_figures.risks(result), "How the risk grows with the harvest.")
        if result.risks
        else None,
        _here_if_short(choices_table(result), appendix),
        Picture("alternatives", advice_figures.alternatives(result), caption),
        advice_text.spread(result),
    ]


def _assessment(decision: Decision, findings: Findings, appendix: list[Any]) -> list[Any]:
    if not (result := findings.assessment):
        return []
    appendix.append(assessment_text.numbers(result))
    items: list[Any] = [
        Picture("assessment", assessment_figures.assessment(result), "The true numbers, given all the counts."),
        assessment_text.fit(result),
    ]
    if result.parameters:
        caption = "What was assumed of each parameter, and what the counts make of it."
        items += [
            assessment_text.parameters(result),
            Picture("parameters", assessment_figures.parameters(result), caption),
        ]
    return [*items, assessment_text.lessons(result)]


def _counts(decision: Decision, findings: Findings, appendix: list[Any]) -> list[Any]:
    situation = decision.situation
    if situation.record is None:
        return []
    plan, years = situation.plan, situation.record.years
    caption = "The strip at the foot shows the regulation that followed each survey."
    if kills_on_record(plan, situation.record):
        caption = "The counts, and the kill of each season."
    elif any(year.level(plan) for year in years):
        caption += " A level has the colour of the plan's nearest."
    if any(year.standard_errors for year in years):
        caption += " Bars are 95% intervals, where a standard error is on record."
    if any(len(year.counts) < len(situation.record.counted(plan)) for year in years):
        caption += " Grey years have no count."
    return [Picture("counts", decision_figures.counts(situation.work, year=situation.year), caption)]


def _learned(decision: Decision, findings: Findings, appendix: list[Any]) -> list[Any]:
    situation = decision.situation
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
        items.append("The appendix scores these forecasts, and gives what the advice would have been in past years.")
        appendix += [*decision_text.scores(findings.replay), decision_text.decisions(findings.replay)]
        if (findings.policy and findings.policy.active) or "given" in (
            situation.weights_source,
            *situation.sources.values(),
        ):
            appendix.append(
                "The last row is this report's own advice. The others are passive, and from the table alone."
            )
    return items


def _claims(decision: Decision, findings: Findings, appendix: list[Any]) -> list[Any]:
    situation = decision.situation
    start, plan = situation.with_assumed_start(), situation.plan
    weights = by_hypothesis(plan, situation.weights)
    rows = [
        [f"{capital(plan.label(group))}: {plan.label(h.name)}", h.description, chance(weights[group][h.name])]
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


def _policy(decision: Decision, findings: Findings, appendix: list[Any]) -> list[Any]:
    situation, plan, items = decision.situation, decision.situation.plan, []
    if findings.policy:
        items += _policy_by_state(situation, findings.policy, appendix)
    has_limits = plan.limited_risks or plan.change_limits.is_stated
    if isinstance(decision, Solved) and findings.policy and plan.is_certain and not has_limits:
        return items + _exact_lookup(decision, findings.policy)
    start = situation.with_assumed_start()
    if plan.chooses and (table := choice_by_count(decision, start)):
        now = {name: start.counts.get(name, float(np.median(points))) for name, points in table.counts.items()}
        fields = [(name, titled(plan, name), f"{count:.10g}") for name, count in now.items()]
        items += [
            *([_here_if_short(by_count_table(plan, table, now), appendix)] if len(now) == 1 else []),
            Lookup(table_data(plan, table), fields, [], None),
        ]
    return items


def _policy_by_state(situation: Situation, policy: Policy, appendix: list[Any]) -> list[Any]:
    start, plan = situation.with_assumed_start(), situation.plan
    now = situation.state
    if now and not plan.counts_are_exact:
        # The policy is for true numbers, which the estimate is nearer to than the count.
        estimates = estimates_of(plan, situation.belief)
        now = {name: estimates[name]["median"] for name in now}
    caption = "The best regulation at each state" + ("." if plan.counts_are_exact else ", were the true numbers known.")
    current = plan.regulation_names[start.layer] if plan.remembers_season else None
    others = (
        [name for name in plan.regulation_names if name != current] if current and len(plan.regulations) <= 6 else []
    )
    appendix.append(grid_of(slice_of(policy, now, current), now))
    appendix += [grid_of(slice_of(policy, now, name), {}) for name in others]
    if not only_lever(plan):
        caption += " Beyond the range shown, it stays as at the edge."
    if plan.change_limits.is_stated:
        caption += f" The advice also keeps to the limit on change: {change_limits_in_words(plan)}."
    caption += " The appendix has it as a table."
    return [Picture("policy", decision_figures.policy(policy, now, current), caption)]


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


def _outlook(decision: Decision, findings: Findings, appendix: list[Any]) -> list[Any]:
    if not (result := findings.simulation):
        return []
    both = [result, *filter(None, [findings.comparison])]
    appendix += [table for each in both for table in simulation_text.outcomes(each, learning=each is result)]
    caption = "The range of simulated futures"
    caption += ", with the advice followed each year, and with one season kept." if findings.comparison else "."
    items = [
        simulation_text.setting(result),
        Picture("outlook", simulation_figures.outlooks(both), caption),
        simulation_text.outcomes_in_brief(both),
    ]
    if len(result.plan.models) > 1 and not result.truth_plan:
        items.append(
            Picture("learning", simulation_figures.learning(result), "How soon monitoring finds the true model.")
        )
    return items


def _surveys(decision: Decision, findings: Findings, appendix: list[Any]) -> list[Any]:
    if findings.surveys:
        return [tuning_text.worth_of_counting(findings.surveys), tuning_text.survey_table(findings.surveys)]
    if findings.comparison and findings.comparison.plan.counts_are_exact:
        return [
            "This plan takes its counts as exact. What rougher or rarer ones would cost can be found with ahm surveys."
        ]
    return []


def _information(decision: Decision, findings: Findings, appendix: list[Any]) -> list[Any]:
    if not (result := findings.information):
        return []
    appendix += [simulation_text.losses(result)] if len(result.plan.models) > 1 else []
    items: list[Any] = [simulation_text.worth_of_knowing(result)]
    if len(result.evpi_by_group) + len(result.evpi_by_parameter) > 1:
        items.append(
            Picture("information", simulation_figures.information(result), "The most that research could be worth.")
        )
    return items
