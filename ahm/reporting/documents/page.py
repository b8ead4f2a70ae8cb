"""The report's parts: which words, tables and figures go where."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ahm.decide.by_count import ChoiceByCount
from ahm.decide.policy import Policy
from ahm.decide.recommend import Recommendation
from ahm.plan.levers import only_lever
from ahm.plan.naming import regulation_index
from ahm.plan.weights import by_hypothesis
from ahm.reporting.documents.files import without_folders
from ahm.reporting.documents.findings import Background, Findings
from ahm.reporting.documents.first_page import first_page, of_the_advice
from ahm.reporting.documents.lookup import lookup_data, table_data
from ahm.reporting.documents.methods import methods
from ahm.reporting.documents.parts import Document, Lookup, Picture, Section, Topic
from ahm.reporting.figures import assessment as assessment_figures
from ahm.reporting.figures import checks as check_figures
from ahm.reporting.figures import decisions as decision_figures
from ahm.reporting.figures import recommendation as advice_figures
from ahm.reporting.figures import simulations as simulation_figures
from ahm.reporting.figures.style import regulation_colour, regulation_colours
from ahm.reporting.text import assessment as assessment_text
from ahm.reporting.text import decisions as decision_text
from ahm.reporting.text import recommendation as advice_text
from ahm.reporting.text import simulations as simulation_text
from ahm.reporting.text import tuning as tuning_text
from ahm.reporting.text.beside_record import beside_the_record, change_limits_in_words
from ahm.reporting.text.blocks import TextTable, titled
from ahm.reporting.text.choices import choices_table, how_far_ahead
from ahm.reporting.text.common import assumptions
from ahm.reporting.text.levers import grid_table
from ahm.reporting.text.policy_grid import by_count_table, grid_of, slice_of
from ahm.support.phrases import capital, chance
from ahm.support.progress import Progress
from ahm.support.workers import run_all

# A table with more rows goes to the appendix.
_LONG = 16
# With more regulations, the policy is given only after the actual season before.
_MOST_POLICY_TABLES = 6
Part = Callable[[Background, Findings, list[Any]], list[Any]]
"""Gives a section's items, and adds its long tables to the appendix."""


def lay_out(background: Background, findings: Findings, needs_png: bool, progress: Progress) -> Document:
    plan = background.plan
    front, sections = _front_and_sections(background, findings, needs_png, progress)
    colours = regulation_colours(plan) if plan.lists_regulations else []
    headline = "No count, so no recommendation yet"
    meaning = "This plan has no survey. The policy below gives the regulation for any count."
    colour = None
    if result := findings.recommendation:
        headline = advice_text.headline(result)
        meaning = meaning_of(result)
        if result.regulation:
            colour = regulation_colour(plan, regulation_index(plan, result.regulation, "regulation"))
    return Document(
        title=plan.name,
        description=plan.description,
        headline=headline,
        meaning=meaning,
        colour=colour,
        front=front,
        sections=sections,
        colours=colours,
    )


def _front_and_sections(
    background: Background, findings: Findings, needs_png: bool, progress: Progress
) -> tuple[list[Any], list[Section]]:
    """The items of the first page, and each section that has any."""
    plan = background.plan
    claims_title = "What the hypotheses claim" if plan.groups else "What the model claims"
    outline: list[tuple[str, Topic, Part]] = [
        ("The choices compared", Topic.POLICY, _choices),
        ("The counts", Topic.ASSESSMENT, _counts),
        ("The assessment", Topic.ASSESSMENT, _assessment),
        ("The checks of the fit", Topic.ASSESSMENT, _checks),
        (claims_title, Topic.MODELS, _claims),
        ("What has been learned", Topic.MODELS, _learned),
        ("The policy", Topic.POLICY, _policy),
        ("The outlook", Topic.OTHER, _outlook),
        ("What the survey is worth", Topic.OTHER, _surveys),
        ("What research is worth", Topic.OTHER, _information),
    ]
    parts = [_front, *(part for _, _, part in outline)]
    tasks = [functools.partial(_drawn, part, background, findings, needs_png) for part in parts]
    (front, _), *drawn = run_all(tasks, True, "Drawing", progress)
    sections = []
    appendix = []
    for (title, topic, _), (items, tables) in zip(outline, drawn, strict=True):
        sections.append(Section(title, topic, items))
        appendix += tables
    on_the_front = of_the_advice(findings)
    other_warnings = [text for text in findings.warnings if text not in on_the_front]
    sections += [
        Section("Other warnings", Topic.OTHER, without_folders(plan, other_warnings)),
        Section("Tables", Topic.APPENDIX, appendix),
        Section("Methods", Topic.APPENDIX, methods(background, findings)),
    ]
    return front, [replace(each, items=list(filter(None, each.items))) for each in sections if any(each.items)]


def meaning_of(result: Recommendation) -> str:
    record = beside_the_record(result)
    if record and result.description:
        return f"{result.description.rstrip('.')}. {record}"
    return record or result.description


def _drawn(part: Part, background: Background, findings: Findings, needs_png: bool) -> tuple[list[Any], list[Any]]:
    """A part's items with their pictures rendered, and what it adds to the appendix."""
    appendix: list[Any] = []
    items = part(background, findings, appendix)
    for item in items:
        if isinstance(item, Picture):
            item.render(needs_png)
    return items, appendix


def _front(background: Background, findings: Findings, appendix: list[Any]) -> list[Any]:
    items = first_page(background.plan, background.record, findings)
    return [*items, *assumptions(background.plan)] if findings.recommendation else items


def _here_if_short(table: TextTable, appendix: list[Any]) -> TextTable | str:
    if len(table.rows) <= _LONG:
        return table
    appendix.append(table)
    return f'The appendix has the table "{table.title}".'


def _choices(background: Background, findings: Findings, appendix: list[Any]) -> list[Any]:
    if not (result := findings.recommendation):
        return []
    if result.lever_grid:
        caption = "The pairs that keep within the limits are green."
        return [
            Picture("levers", advice_figures.alternatives(result), caption),
            grid_table(result),
            advice_text.spread(result),
        ]
    caption = "The population that each regulation would leave"
    caption += f", and what it would lose {how_far_ahead(result.plan)}." if result.plan.objective.is_stated else "."
    items = []
    if result.risks:
        items.append(Picture("risks", advice_figures.risks(result), "How the risk grows with the harvest."))
    return [
        *items,
        _here_if_short(choices_table(result), appendix),
        Picture("alternatives", advice_figures.alternatives(result), caption),
        advice_text.spread(result),
    ]


def _assessment(background: Background, findings: Findings, appendix: list[Any]) -> list[Any]:
    if not (result := findings.assessment):
        return []
    appendix.append(assessment_text.numbers(result))
    items: list[Any] = [
        Picture("assessment", assessment_figures.assessment(result), "The true numbers, given all the counts."),
    ]
    if result.parameters:
        caption = "What was assumed of each parameter, and what the counts make of it."
        items += [
            assessment_text.parameters(result),
            Picture("parameters", assessment_figures.parameters(result), caption),
        ]
    return [*items, assessment_text.lessons(result)]


def _checks(background: Background, findings: Findings, appendix: list[Any]) -> list[Any]:
    if not (result := findings.assessment):
        return []
    items: list[Any] = [*assessment_text.checks(result, "Each check"), assessment_text.fit(result)]
    if result.residuals:
        caption = "Each count against its forecast of the year before. About 1 in 20 should lie outside the band."
        items.append(Picture("residuals", check_figures.residuals(result), caption))
    if result._peels:
        caption = "The last years' estimates as they were first made, with 95% intervals, and as they look now."
        items.append(Picture("retrospective", check_figures.retrospective(result), caption))
    return items


def _counts(background: Background, findings: Findings, appendix: list[Any]) -> list[Any]:
    if background.record is None:
        return []
    plan = background.plan
    years = background.record.years
    caption = "The strip at the foot shows the regulation that followed each survey."
    if plan.regulations.crossed:
        caption = "The surveys, and each season's levers. A quota is on record as its kill."
    elif decision_figures.kills_beside_counts(plan, background.record):
        caption = "The counts, and the kill of each season."
    elif any(year.level(plan) for year in years):
        caption += " A level has the colour of the plan's nearest."
    if any(year.standard_errors for year in years):
        caption += " Bars are 95% intervals, where a standard error is on record."
    if any(len(year.counts) < len(background.record.counted(plan)) for year in years):
        caption += " Grey years have no count."
    return [Picture("counts", decision_figures.counts_on_record(plan, background.record), caption)]


def _learned(background: Background, findings: Findings, appendix: list[Any]) -> list[Any]:
    items: list[Any] = []
    if findings.weights and len(findings.weights.weights) > 1 and background.plan.groups:
        caption = (
            "Each count moves weight to the hypotheses that predicted it best. "
            "A high weight means better than the rivals, not right."
        )
        items.append(Picture("weights", decision_figures.weights(findings.weights), caption))
        if background.has_given_weights:
            items.append("The rest of this report uses weights that were given, in place of these.")
    if findings.replay:
        if len(findings.replay.forecasts):
            caption = "Each count beside what was predicted from the survey before it."
            items.append(Picture("forecasts", decision_figures.forecasts(findings.replay), caption))
        items.append("The appendix scores these forecasts, and gives what the advice would have been in past years.")
        appendix += [*decision_text.scores(findings.replay), decision_text.decisions(findings.replay)]
        if background.plan.unknown_names and not findings.policy:
            appendix.append(
                "All but the last few years are from rough fits, and may be a step off. ahm replay refits each."
            )
        if (findings.policy and findings.policy.active) or background.has_given_weights or background.has_given_counts:
            appendix.append(
                "The last row is this report's own advice. The others are passive, and from the table alone."
            )
    return items


def _claims(background: Background, findings: Findings, appendix: list[Any]) -> list[Any]:
    plan = background.plan
    labels = plan.labels
    responses = background.responses
    weights = by_hypothesis(plan, background.weights)
    rows = [
        [f"{capital(labels.of(group))}: {labels.of(each.name)}", each.description, chance(weights[group][each.name])]
        for group, members in plan.groups.items()
        for each in members
    ]
    of_hunting = f"How hunting acts, starting from {labels.describe(responses.state)}."
    if len(plan.groups) > 1:
        of_hunting += " Each curve takes the other questions at their present weights."
    lightest = labels.of(responses.lightest.name)
    of_crowding = f"How crowding acts, under the regulation {lightest}. Above zero the population grows."
    return [
        TextTable("The hypotheses", ["Hypothesis", "Claim", "Weight"], rows, 2) if rows else None,
        Picture("hypotheses", decision_figures.harvest_response(responses), of_hunting),
        Picture("density", decision_figures.density_response(responses), of_crowding),
    ]


def _policy(background: Background, findings: Findings, appendix: list[Any]) -> list[Any]:
    items = []
    if findings.policy:
        items.append(_policy_by_state(background, findings.policy, appendix))
    if findings.policy and background.is_by_state:
        items.append(_lookup_by_state(background, findings.policy))
    elif background.by_count:
        items += _lookup_by_count(background, background.by_count, appendix)
    return items


def _policy_by_state(background: Background, policy: Policy, appendix: list[Any]) -> Any:
    plan = background.plan
    now = background.true_state
    before = background.season_before
    appendix.append(grid_of(slice_of(policy, now, before), now))
    if before and len(plan.regulations) <= _MOST_POLICY_TABLES:
        appendix += [grid_of(slice_of(policy, now, name), {}) for name in plan.regulation_names if name != before]
    caption = "The best regulation at each state"
    caption += "." if plan.counts_are_exact else ", were the true numbers known."
    if not only_lever(plan):
        caption += " Beyond the range shown, it stays as at the edge."
    if plan.change_limits.is_stated:
        caption += f" The advice also keeps to the limit on change: {change_limits_in_words(plan)}."
    caption += " The appendix has it as a table."
    return Picture("policy", decision_figures.policy(policy, now, before), caption)


def _lookup_by_state(background: Background, policy: Policy) -> Lookup | None:
    plan = background.plan
    data = lookup_data(policy, background.rule)
    if data is None:
        return None
    fields = [(name, titled(plan, name), f"{background.responses.state[name]:.10g}") for name in plan.state_names]
    seasons = []
    if plan.decision_lag:
        seasons = [plan.labels.of(name) for name in plan.regulation_names]
    chosen = background.nearest_running
    if background.running and "running" in (background.rule or {}):
        chosen = len(seasons)
        seasons.append(f"{plan.labels.of(background.running.name)} (actual)")
    return Lookup(data, fields, seasons, chosen)


def _lookup_by_count(background: Background, table: ChoiceByCount, appendix: list[Any]) -> list[Any]:
    plan = background.plan
    now = {name: background.counts.get(name, float(np.median(points))) for name, points in table.counts.items()}
    if not plan.lists_regulations:
        return [by_count_table(plan, table, background.counts)]
    fields = [(name, titled(plan, name), f"{count:.10g}") for name, count in now.items()]
    lookup = Lookup(table_data(plan, table), fields, [], None)
    if len(now) > 1:
        return [lookup]
    return [_here_if_short(by_count_table(plan, table, background.counts), appendix), lookup]


def _outlook(background: Background, findings: Findings, appendix: list[Any]) -> list[Any]:
    if not (result := findings.simulation):
        return []
    shown = [result]
    appendix += simulation_text.outcomes(result, learning=True)
    caption = "The range of simulated futures."
    if findings.comparison:
        shown.append(findings.comparison)
        appendix += simulation_text.outcomes(findings.comparison, learning=False)
        caption = "The range of simulated futures, with the advice followed each year, and with one season kept."
    items = [
        simulation_text.setting(result),
        Picture("outlook", simulation_figures.outlooks(shown), caption),
        simulation_text.outcomes_in_brief(shown),
    ]
    if len(result.plan.models) > 1 and not result.truth_plan:
        items.append(
            Picture("learning", simulation_figures.learning(result), "How soon monitoring finds the true model.")
        )
    return items


def _surveys(background: Background, findings: Findings, appendix: list[Any]) -> list[Any]:
    if findings.surveys:
        return [tuning_text.worth_of_counting(findings.surveys), tuning_text.survey_table(findings.surveys)]
    if findings.comparison and findings.comparison.plan.counts_are_exact:
        return [
            "This plan takes its counts as exact. What rougher or rarer ones would cost can be found with ahm surveys."
        ]
    return []


def _information(background: Background, findings: Findings, appendix: list[Any]) -> list[Any]:
    if not (result := findings.information):
        return []
    if len(result.plan.models) > 1:
        appendix.append(simulation_text.losses(result))
    items: list[Any] = [simulation_text.worth_of_knowing(result)]
    if len(result.evpi_by_group) + len(result.evpi_by_parameter) > 1:
        items.append(
            Picture("information", simulation_figures.information(result), "The most that research could be worth.")
        )
    return items
