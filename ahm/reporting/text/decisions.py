"""Weights, policies, replays and checks in plain words."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from ahm.decide.check import Check
from ahm.decide.decision import SolvedResult
from ahm.decide.policy import Policy
from ahm.decide.replay import Replay
from ahm.inference.scores import MODEL_SET, NO_CHANGE
from ahm.inference.weights import Weights
from ahm.plan.levers import kill_lever
from ahm.plan.plan import Plan
from ahm.reporting.text.beside_record import change_limits_in_words
from ahm.reporting.text.blocks import Block, Headline, TextTable, aligned, quantity, rows_of, titled
from ahm.reporting.text.common import aim, criterion, limit_in_brackets, opening
from ahm.reporting.text.policy_grid import grid_of, slice_of
from ahm.support.phrases import capital, counted, listing, percent, rounded, trimmed

_MOST_POLICY_TABLES = 6
# Smaller shares would print as zero.
_LEAST_EDGE_SHARE = 0.001
_LEAST_WEIGHT = 0.0005


def solution(result: SolvedResult) -> str:
    plan = result.plan
    text = aim(result)
    if not plan.objective.is_stated:
        return text
    if result.average_reward is not None:
        text += f" It earns {quantity(plan, 'objective', result.average_reward)} a year."
    unconverged = f"did NOT converge: its values may be off by {rounded(result.error_bound, 2)}"
    text += f" The optimiser {'converged' if result.converged else unconverged}."
    held = {name: sum(sides.values()) for name, sides in result.edge_probability.items()}
    edges = [
        f"{plan.labels.of(name)} in {percent(share)} of years"
        for name, share in held.items()
        if share >= _LEAST_EDGE_SHARE
    ]
    if edges:
        text += f" The grid's edge holds back {listing(edges)}."
    chosen = [
        f"{plan.labels.of(name)} on {grid['points']:,} points from {trimmed(grid['from'])} to {trimmed(grid['to'])}"
        for state, (name, grid) in zip(plan.states, result.grids.items(), strict=True)
        if not state.has_whole_grid
    ]
    if chosen:
        text += f" The grid was chosen from the counts and the dynamics: {listing(chosen)}."
    if result.weight_steps:
        text += f" The weights lie on a grid with steps of 1/{result.weight_steps}."
    return text


def of_weights(result: Weights) -> list[Block]:
    plan = result.plan
    latest = result.weights.iloc[-1]
    years = [f"{year}{'*' if year in result.missed else ''}" for year in result.weights.index]
    note = ""
    if result.missed:
        note = "* No survey: the weights stay, and the next count is judged by a longer prediction."
    blocks: list[Block] = [
        TextTable(
            f"Weights on {plan.labels.of(group)}",
            ["Year", *map(plan.labels.of, table.columns)],
            rows_of(years, *(table[name].map("{:.3f}".format) for name in table)),
            note=note,
        )
        for group, table in result.hypotheses.items()
    ]
    by_model = rows_of(latest.index, latest.map("{:.3f}".format))
    title = f"Weights by model in {latest.name}"
    return [
        plan.name,
        *blocks,
        TextTable(title, ["Model", "Weight"], by_model, note=weight_error(result.weight_errors)),
    ]


def weight_error(errors: dict[str, float]) -> str:
    most = max(errors.values())
    return f"The weights are simulated, to within about {max(2 * most, 0.001):.3f}." if most > 0 else ""


def of_policy(result: Policy) -> list[Block]:
    plan = result.plan
    seasons = plan.regulation_names if plan.remembers_season else [None]
    stride = math.ceil(len(seasons) / _MOST_POLICY_TABLES)
    blocks = opening(result)
    for season in seasons[::stride]:
        part = slice_of(result, {}, season)
        starred = None
        if result.active:
            starred = part.chosen != slice_of(result, {}, season, "passive").chosen
        blocks.append(grid_of(part, {}, starred).table)
    if not plan.counts_are_exact:
        blocks.append("This is the policy if the true numbers were known. A recommendation allows for the doubt.")
    if plan.change_limits.max_rise is not None or plan.change_limits.max_fall is not None:
        blocks.append(f"A recommendation is also held to the limit on change: {change_limits_in_words(plan)}.")
    if stride > 1 or len(plan.states) > 2:
        blocks.append("This is part of the policy. The full table has all of it.")
    if result.active:
        differs = result.table["regulation"] != result.table["passive"]
        blocks.append(
            f"At these weights the active policy differs from the passive one (*) at {differs.sum():,} of "
            f"{len(differs):,} states."
        )
    if plan.groups:
        weights = listing(f"{name} {weight:.3f}" for name, weight in result.weights.items() if weight >= _LEAST_WEIGHT)
        blocks.append(f"Weights: {weights}.")
    return [*blocks, solution(result)]


def forecaster_label(plan: Plan, name: str) -> str:
    if name == MODEL_SET:
        return "All models, by weight"
    if name == NO_CHANGE:
        return "Next year equals this year"
    return capital(plan.labels.of(name))


def scores(result: Replay) -> list[TextTable]:
    plan = result.plan
    table = result.scores
    if len(plan.models) == 1:
        # A single model's row would be that of them all.
        table = table[table["forecaster"] != MODEL_SET]
    return [
        TextTable(
            f"Forecasts of the {plan.labels.count_of(str(state))}, "
            f"scored on {counted(int(rows['years'].max()), 'count')}",
            ["Forecast", "Typical miss", "Counts inside the 95% interval", "Score"],
            rows_of(
                (forecaster_label(plan, name) for name in rows["forecaster"]),
                aligned(rows["typical_miss"], 2),
                map(percent, rows["coverage"]),
                aligned(rows["log_score"]),
            ),
            marked=int(np.argmax(rows["log_score"])),
            note="Half the forecasts missed by less than the typical miss. About 95% of counts should fall inside the "
            "interval. The score rewards forecasts that are both near and sure; the highest is in bold (it is the mean "
            "log density at the count).",
        )
        for state, rows in table.groupby("state", sort=False)
    ]


def main_column(plan: Plan, columns: Sequence[str]) -> str:
    free = [state.name for state in plan.free_states]
    return min(columns, key=lambda name: (not plan.counts_population(name), name in free))


def _regulation_labels(plan: Plan, names: Iterable[object]) -> list[str]:
    return [plan.labels.of(name) if isinstance(name, str) else "–" for name in names]


def decisions(result: Replay) -> TextTable:
    plan = result.plan
    table = result.decisions
    name = main_column(plan, [name for name in plan.columns if name in table])
    forecasts = result.forecasts.set_index("year")
    forecasts = forecasts[(forecasts["forecaster"] == MODEL_SET) & (forecasts["state"] == name)]
    advised = [
        label if settled else f"{label} (not settled)"
        for label, settled in zip(_regulation_labels(plan, table["recommended"]), table["settled"], strict=True)
    ]
    done = _regulation_labels(plan, table["actual"])
    if lever := kill_lever(plan):
        done = [re.sub(f"^{re.escape(plan.labels.of(lever))} ", "kill ", label) for label in done]
    predicted = aligned(forecasts["predicted"].reindex(table["year"]).astype(float))
    note = "In the first few years the advice rests mostly on the priors." if plan.unknown_names else ""
    if (result.forecasts["year"] <= table["year"].min()).any():
        note = "These are the latest years. The command ahm replay gives them all."
    return TextTable(
        "What would have been recommended, from what was known then",
        ["Season", "Advice", "Done", f"{titled(plan, name)}, as used", "Had been predicted"],
        rows_of(table["season"], advised, done, aligned(table[name]), predicted),
        left=3,
        note=note,
    )


def of_replay(result: Replay) -> list[Block]:
    return [
        *opening(result),
        decisions(result),
        *scores(result),
        "The full table has each model's prediction of each count.",
    ]


def _monitoring(result: Check) -> str:
    table = result.monitoring
    if not table:
        return (
            "There is no monitoring table, so the weights are the priors and a recommendation needs a state to be "
            "given."
        )
    sentences = [f"The monitoring runs from {table['first_year']} to {table['last_year']}.", *map(str, table["tables"])]
    if table["incomplete_years"]:
        sentences.append(f"Counts are missing in {listing(table['incomplete_years'])}.")
    return " ".join(sentences)


def _optional_parts(plan: Plan) -> list[str]:
    sentences = []
    if plan.unknown_names:
        sentences.append(f"Learned from the counts: {listing(map(plan.labels.of, plan.unknown_names))}.")
    if plan.surveys:
        surveys = listing(f"{survey.name}, {survey.text}" for survey in plan.surveys)
        sentences.append(f"Surveys: {surveys}.")
    if plan.risks:
        risks = listing(plan.labels.of(risk.name) + limit_in_brackets(risk) for risk in plan.risks)
        sentences.append(f"Risks: {risks}.")
    if plan.change_limits.is_stated:
        sentences.append(f"Limits on change: {change_limits_in_words(plan)}.")
    return sentences


def _regulations(result: Check) -> str:
    plan = result.plan
    if not plan.regulations.crossed:
        return f"Regulations: {listing(result.regulations)}."
    levers = listing(
        f"{lever} at {counted(len(levels), 'level')} from {trimmed(levels[0], 6)} to {trimmed(levels[-1], 6)}"
        for lever, levels in result.levers.items()
    )
    named = [family.name for family in plan.families if not family.levers]
    return f"Regulations: {listing([*named, f'every combination of {levers}'])}."


def of_check(result: Check) -> list[Block]:
    plan = result.plan
    grids = [
        [titled(plan, name), trimmed(grid["from"]), trimmed(grid["to"]), f"{grid['points']:,}"]
        for name, grid in result.states.items()
    ]
    purpose = (
        f"The policy maximises {criterion(plan)}." if plan.chooses else "The plan gives risks, and chooses nothing."
    )
    lag = " Each season is set a year ahead." if plan.decision_lag else ""
    blocks: list[Block] = [
        Headline(f"{plan.name}: no faults, {counted(len(result.warnings), 'warning')}"),
        *opening(result)[1:],
        TextTable("States", ["State", "From", "To", "Grid points"], grids),
        TextTable("Models", ["Model", "Prior"], rows_of(result.priors, map(percent, result.priors.values()))),
        *_optional_parts(plan),
        f"{_regulations(result)} {purpose}{lag}",
        _monitoring(result),
    ]
    if result.finer_grid_change is not None:
        share = percent(result.finer_grid_change)
        blocks.append(f"Halving the grid's steps changes the policy at {share} of the states, near-ties aside.")
    return blocks
