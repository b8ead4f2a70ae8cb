"""Recommendations, weights, policies and checks in plain words."""

import numpy as np

from ahm.belief.scores import MODEL_SET, NO_CHANGE
from ahm.belief.weights import Weights
from ahm.decide.check import Check
from ahm.decide.policy import Policy
from ahm.decide.recommend import Recommendation
from ahm.decide.replay import Replay
from ahm.decide.solved import AdviceResult, SolvedResult
from ahm.phrases import counted, listing, percent, rounded, trimmed
from ahm.plan.plan import Plan
from ahm.reporting.text.blocks import (
    Block,
    Headline,
    TextTable,
    aligned,
    capital,
    quantity,
    reward_label,
    rows_of,
    span,
    titled,
)
from ahm.reporting.text.policy_grid import grid_of, slice_of

# A call is close within this share of a year's reward, or with this chance that survey error flipped it.
_CLOSE_SHARE = 0.01
_CLOSE_FLIP = 0.1
_WEIGHTS_SOURCES = {"monitoring": "from the counts", "prior": "the plan's priors", "given": "as given"}


def headline(result: Recommendation) -> str:
    when = "" if result.season is None else f" for {result.season}"
    choice = result.plan.label(result.regulation)
    return f"Recommended regulation{when}: " + (
        choice if result.settled else f"the choice is not settled ({choice} leads)"
    )


def opening(result: AdviceResult) -> list[Block]:
    """The plan's name, and before any number, whatever puts the numbers in doubt."""
    doubts = [Headline("These results are not settled."), *result.unsettled] if result.unsettled else []
    return [result.plan.name, *doubts]


def survey(result: Recommendation) -> str:
    plan, sentences = result.plan, []
    openings = {
        "survey": f"The {result.year} survey found",
        "predicted": f"With no count in {result.year}, the models predict",
        "given": "The state given is",
    }
    for source, start in openings.items():
        parts = [
            f"{plan.label(name)} at {plan.amount(name, value)}"
            + (f" (standard error {trimmed(result.standard_errors[name])})" if name in result.standard_errors else "")
            for name, value in result.state.items()
            if result.state_sources[name] == source
        ]
        sentences += [f"{start} {listing(parts)}."] if parts else []
    if plan.goal is not None:
        sentences.append(f"The goal for {plan.label(plan.population)} is {plan.amount(plan.population, plan.goal)}.")
    if result.current_regulation:
        sentences.append(f"The season now running is {plan.label(result.current_regulation)}.")
    return " ".join(sentences)


def _yearly_reward(result: Recommendation) -> float:
    if result.average_reward is not None:
        return abs(result.average_reward)
    years = np.sum(result.discount ** np.arange(result.horizon)) if result.horizon else 1 / (1 - result.discount)
    return abs(result.alternatives["value"].max()) / years


def closeness(result: Recommendation) -> str:
    plan, table = result.plan, result.alternatives
    others = table[table["allowed"] & (table["regulation"] != result.regulation)]
    if others.empty:
        sentences = ["No other regulation is allowed at this state."]
    else:
        second = others.loc[others["shortfall"].idxmin()]
        share = second["shortfall"] / (_yearly_reward(result) or np.nan)
        is_close = share < _CLOSE_SHARE or second["shortfall"] == 0 or (result.flip_probability or 0) > _CLOSE_FLIP
        cost = f"would cost {quantity(plan, 'objective', second['shortfall'], 2)} of {reward_label(plan)} over time"
        cost += f", {percent(share)} of an average year's" if np.isfinite(share) else ""
        sentences = (["The call is close."] if is_close else []) + [
            f"The next best is {plan.label(second['regulation'])}, which "
            + ("is just as good." if second["shortfall"] <= max(1e-12, 1e-9 * _yearly_reward(result)) else f"{cost}.")
        ]
    if result.flip_probability is not None:
        chance = percent(max(result.flip_probability, 1e-4))
        sentences.append(f"The chance that survey error has changed the choice is {chance}.")
    elif "survey" in result.state_sources.values():
        sentences.append("The counts have no standard errors, so the effect of survey error is not known.")
    if result.active:
        same = result.passive_regulation == result.regulation
        passive = "the same" if same else plan.label(result.passive_regulation)
        sentences.append(f"This values what the season will teach; without that, the choice would be {passive}.")
    return " ".join(sentences)


def forecast_year(result: Recommendation) -> str:
    if result.season is not None:
        return f"in {result.season + 1}"
    return "in two years" if result.plan.decision_lag else "next year"


def expectation(result: Recommendation) -> str:
    plan, name = result.plan, result.plan.population
    row = result.alternatives.set_index("regulation").loc[result.regulation]
    text = (
        f"{capital(forecast_year(result))}, expect {plan.label(name)} at {quantity(plan, name, row['predicted'])} "
        f"(95% interval {rounded(row['lower'])} to {rounded(row['upper'])})"
    )
    return text + (
        f", after a harvest of about {quantity(plan, plan.harvest, row['harvest'])}." if plan.harvest else "."
    )


def alternatives(result: Recommendation, most: int = 1000) -> TextTable:
    plan, table = result.plan, result.alternatives
    shown = table.loc[table["shortfall"].fillna(np.inf).nsmallest(most).index].sort_index()
    shortfalls = [
        "best" if row.regulation == result.regulation else rounded(row.shortfall, 2) if row.allowed else "not allowed"
        for row in shown.itertuples()
    ]
    columns = {
        "Regulation": map(plan.label, shown["regulation"]),
        "Falls short by": shortfalls,
        **({titled(plan, plan.harvest): aligned(shown["harvest"])} if plan.harvest else {}),
        titled(plan, plan.population, forecast_year(result)): aligned(shown["predicted"]),
        "95% interval": span(shown["lower"], shown["upper"]),
        **({"Chance of being best": map(percent, shown["chance_best"])} if result.flip_probability is not None else {}),
    }
    unit = plan.unit("objective")
    note = f"The shortfall is the {reward_label(plan)}{f' ({unit})' if unit else ''} lost over time by using a "
    note += "regulation for this one season, and the best policy after it."
    note += f" These are the best {most} of {len(table)}; the full results have them all." if len(table) > most else ""
    marked = list(shown["regulation"]).index(result.regulation)
    return TextTable("The regulations compared", list(columns), rows_of(*columns.values()), marked=marked, note=note)


def hypotheses(plan: Plan, weights: dict[str, dict[str, float]], source: str) -> TextTable:
    rows = [
        [capital(plan.label(group)) if index == 0 else "", plan.label(name), percent(weight)]
        for group, members in weights.items()
        for index, (name, weight) in enumerate(members.items())
    ]
    return TextTable(
        f"Weights by hypothesis ({_WEIGHTS_SOURCES[source]})", ["Question", "Hypothesis", "Weight"], rows, 2
    )


def criterion(plan: Plan) -> str:
    objective = plan.objective
    if objective.is_average:
        return f"the long-run average of yearly {reward_label(plan)}"
    over = f" over {counted(objective.horizon, 'year')}" if objective.horizon else ""
    discounted = f", with each year worth {objective.discount:g} of the one before" if objective.discount < 1 else ""
    return f"total {reward_label(plan)}{over}{discounted}"


def solution(result: SolvedResult) -> str:
    plan = result.plan
    text = f"The policy maximises {criterion(plan)}"
    text += (
        "." if result.average_reward is None else f", which is {quantity(plan, 'objective', result.average_reward)}."
    )
    outcome = "converged" if result.converged else "did NOT converge"
    text += f" The optimiser {outcome}, with an error bound of {rounded(result.error_bound, 2)} on its grid."
    edges = [f"{plan.label(name)} {percent(sum(held.values()))}" for name, held in result.edge_probability.items()]
    text += f" Yearly chance of being held at the grid's edge: {listing(edges)}."
    chosen = [
        f"{plan.label(name)} on {grid['points']:,} points from {trimmed(grid['from'])} to {trimmed(grid['to'])}"
        for state, (name, grid) in zip(plan.states, result.grids.items(), strict=True)
        if len(state.declared) < 3
    ]
    if chosen:
        text += f" The grid was chosen from the counts and the dynamics: {listing(chosen)}."
    if result.weight_steps:
        text += f" The weights lie on a grid with steps of 1/{result.weight_steps}."
    return text


def of_recommendation(result: Recommendation) -> list[Block]:
    plan = result.plan
    return [
        plan.name,
        Headline(headline(result) + (f"\n{result.description}" if result.description else "")),
        *result.unsettled,
        survey(result),
        f"{closeness(result)} {expectation(result)}",
        alternatives(result, most=9),
        *([hypotheses(plan, result.hypothesis_weights, result.weights_source)] if plan.groups else []),
        solution(result),
    ]


def of_weights(result: Weights) -> list[Block]:
    plan, latest = result.plan, result.weights.iloc[-1]
    years = [f"{year}{'*' if year in result.missed else ''}" for year in result.weights.index]
    note = (
        "* No survey: the weights stay, and the next count is judged by a longer prediction." if result.missed else ""
    )
    blocks: list[Block] = [
        TextTable(
            f"Weights on {plan.label(group)}",
            ["Year", *map(plan.label, table.columns)],
            rows_of(years, *(table[name].map("{:.3f}".format) for name in table)),
            note=note,
        )
        for group, table in result.hypotheses.items()
    ]
    by_model = rows_of(latest.index, latest.map("{:.3f}".format))
    return [plan.name, *blocks, TextTable(f"Weights by model in {latest.name}", ["Model", "Weight"], by_model)]


def of_policy(result: Policy) -> list[Block]:
    plan = result.plan
    seasons = plan.regulation_names if plan.decision_lag else [None]
    stride = -(-len(seasons) // 6)
    blocks = opening(result)
    for season in seasons[::stride]:
        part = slice_of(result, {}, season)
        starred = part.chosen != slice_of(result, {}, season, "passive").chosen if result.active else None
        blocks.append(grid_of(part, {}, starred).table)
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
        plan.label(name)
    )


def scores(result: Replay) -> list[TextTable]:
    plan = result.plan
    return [
        TextTable(
            f"Forecasts of {plan.label(str(state))}, scored on {counted(int(rows['years'].max()), 'count')}",
            ["Forecast", "Log score", "Counts inside the 95% interval"],
            rows_of(
                (forecaster_label(plan, name) for name in rows["forecaster"]),
                aligned(rows["log_score"]),
                map(percent, rows["coverage"]),
            ),
            marked=int(np.argmax(rows["log_score"])),
            note="A higher log score is better. About 95% of counts should fall inside the interval.",
        )
        for state, rows in result.scores.groupby("state", sort=False)
    ]


def decisions(result: Replay) -> TextTable:
    plan, table = result.plan, result.decisions
    name = plan.population if plan.population in plan.state_names else (plan.driven_states or plan.states)[0].name
    forecasts = result.forecasts.set_index("year")
    forecasts = forecasts[(forecasts["forecaster"] == MODEL_SET) & (forecasts["state"] == name)]
    choices = [[plan.label(r) if isinstance(r, str) else "–" for r in table[c]] for c in ("recommended", "actual")]
    choices[0] = [
        name if settled else f"{name} (not settled)" for name, settled in zip(choices[0], table["settled"], strict=True)
    ]
    predicted = aligned(forecasts["predicted"].reindex(table["year"]).astype(float))
    return TextTable(
        "What would have been recommended, from what was known then",
        ["Season", "Advice", "Done", f"{titled(plan, name)}: count used", "Had been predicted"],
        rows_of(table["season"], *choices, aligned(table[name]), predicted),
        left=3,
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
        monitoring = f"The table {table['source']} runs from {table['first_year']} to {table['last_year']}."
        monitoring += f" Columns used: {listing(table['columns'].values())}."
        if table["ignored_columns"]:
            monitoring += f" Ignored: {listing(table['ignored_columns'])}."
        if table["incomplete_years"]:
            monitoring += f" Counts are missing in {listing(table['incomplete_years'])}."
    lag = " Each season is set a year ahead." if plan.decision_lag else ""
    change = result.finer_grid_change
    return [
        Headline(f"{plan.name}: no faults, {counted(len(result.warnings), 'warning')}"),
        *opening(result)[1:],
        TextTable("States", ["State", "From", "To", "Grid points"], grids),
        TextTable("Models", ["Model", "Prior"], rows_of(result.priors, map(percent, result.priors.values()))),
        f"Regulations: {listing(result.regulations)}. The policy maximises {criterion(plan)}.{lag}",
        monitoring,
        *(
            []
            if change is None
            else [f"Halving the grid's steps changes the policy at {percent(change)} of the states, near-ties aside."]
        ),
    ]
