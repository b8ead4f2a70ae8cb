"""Weights, policies, replays and checks in plain words."""

import re
from collections.abc import Sequence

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
from ahm.reporting.text.common import aim, criterion, opening
from ahm.reporting.text.policy_grid import grid_of, slice_of
from ahm.support.phrases import capital, counted, listing, percent, rounded, trimmed


def solution(result: SolvedResult) -> str:
    plan, text = result.plan, aim(result)
    if not plan.objective.is_stated:
        return text
    if result.average_reward is not None:
        text += f" It earns {quantity(plan, 'objective', result.average_reward)} a year."
    unconverged = f"did NOT converge: its values may be off by {rounded(result.error_bound, 2)}"
    text += f" The optimiser {'converged' if result.converged else unconverged}."
    held = {name: sum(sides.values()) for name, sides in result.edge_probability.items()}
    if edges := [
        f"{plan.labels.of(name)} in {percent(share)} of years" for name, share in held.items() if share >= 0.001
    ]:
        text += f" The grid's edge holds back {listing(edges)}."
    chosen = [
        f"{plan.labels.of(name)} on {grid['points']:,} points from {trimmed(grid['from'])} to {trimmed(grid['to'])}"
        for state, (name, grid) in zip(plan.states, result.grids.items(), strict=True)
        if len(state.declared) < 3
    ]
    if chosen:
        text += f" The grid was chosen from the counts and the dynamics: {listing(chosen)}."
    if result.weight_steps:
        text += f" The weights lie on a grid with steps of 1/{result.weight_steps}."
    return text


def of_weights(result: Weights) -> list[Block]:
    plan, latest = result.plan, result.weights.iloc[-1]
    years = [f"{year}{'*' if year in result.missed else ''}" for year in result.weights.index]
    note = (
        "* No survey: the weights stay, and the next count is judged by a longer prediction." if result.missed else ""
    )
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
    stride = -(-len(seasons) // 6)
    blocks = opening(result)
    for season in seasons[::stride]:
        part = slice_of(result, {}, season)
        starred = part.chosen != slice_of(result, {}, season, "passive").chosen if result.active else None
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
    weights = listing(f"{name} {weight:.3f}" for name, weight in result.weights.items() if weight >= 0.0005)
    return [*blocks, *([f"Weights: {weights}."] if plan.groups else []), solution(result)]


def forecaster_label(plan: Plan, name: str) -> str:
    return {MODEL_SET: "All models, by weight", NO_CHANGE: "Next year equals this year"}.get(name) or capital(
        plan.labels.of(name)
    )


def scores(result: Replay) -> list[TextTable]:
    plan, table = result.plan, result.scores
    # A single model's row would be that of them all.
    table = table[table["forecaster"] != MODEL_SET] if len(plan.models) == 1 else table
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


def decisions(result: Replay) -> TextTable:
    plan, table = result.plan, result.decisions
    name = main_column(plan, [name for name in plan.columns if name in table])
    forecasts = result.forecasts.set_index("year")
    forecasts = forecasts[(forecasts["forecaster"] == MODEL_SET) & (forecasts["state"] == name)]
    choices = [[plan.labels.of(r) if isinstance(r, str) else "–" for r in table[c]] for c in ("recommended", "actual")]
    if lever := kill_lever(plan):
        choices[1] = [re.sub(f"^{re.escape(plan.labels.of(lever))} ", "kill ", name) for name in choices[1]]
    choices[0] = [
        name if settled else f"{name} (not settled)" for name, settled in zip(choices[0], table["settled"], strict=True)
    ]
    predicted = aligned(forecasts["predicted"].reindex(table["year"]).astype(float))
    note = "In the first few years the advice rests mostly on the priors." if plan.unknown_names else ""
    if (result.forecasts["year"] <= table["year"].min()).any():
        note = "These are the latest years. The command ahm replay gives them all."
    return TextTable(
        "What would have been recommended, from what was known then",
        ["Season", "Advice", "Done", f"{titled(plan, name)}, as used", "Had been predicted"],
        rows_of(table["season"], *choices, aligned(table[name]), predicted),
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


def of_check(result: Check) -> list[Block]:
    plan, table = result.plan, result.monitoring
    grids = [
        [titled(plan, n), trimmed(g["from"]), trimmed(g["to"]), f"{g['points']:,}"] for n, g in result.states.items()
    ]
    monitoring = (
        "There is no monitoring table, so the weights are the priors and a recommendation needs a state to be given."
    )
    if table:
        monitoring = f"The monitoring runs from {table['first_year']} to {table['last_year']}."
        monitoring += "".join(f" {usage}" for usage in table["tables"])
        if table["incomplete_years"]:
            monitoring += f" Counts are missing in {listing(table['incomplete_years'])}."
    lag = " Each season is set a year ahead." if plan.decision_lag else ""
    risks = [plan.labels.of(r.name) + ("" if r.limit is None else f" (limit {percent(r.limit)})") for r in plan.risks]
    aim = f"The policy maximises {criterion(plan)}." if plan.chooses else "The plan gives risks, and chooses nothing."
    change = result.finer_grid_change
    return [
        Headline(f"{plan.name}: no faults, {counted(len(result.warnings), 'warning')}"),
        *opening(result)[1:],
        TextTable("States", ["State", "From", "To", "Grid points"], grids),
        TextTable("Models", ["Model", "Prior"], rows_of(result.priors, map(percent, result.priors.values()))),
        *(
            [f"Learned from the counts: {listing(map(plan.labels.of, plan.unknown_names))}."]
            if plan.unknown_names
            else []
        ),
        *([f"Surveys: {listing(f'{s.name}, {s.text}' for s in plan.surveys)}."] if plan.surveys else []),
        *([f"Risks: {listing(risks)}."] if plan.risks else []),
        *([f"Limits on change: {change_limits_in_words(plan)}."] if plan.change_limits.is_stated else []),
        f"Regulations: {listing(result.regulations)}. {aim}{lag}",
        monitoring,
        *(
            []
            if change is None
            else [f"Halving the grid's steps changes the policy at {percent(change)} of the states, near-ties aside."]
        ),
    ]
