"""Simulations and what follows from them, in plain words."""

import math

import pandas as pd

from ahm.decide.information import PRESENT_WEIGHTS, InformationValue
from ahm.plan.plan import Plan
from ahm.reporting.text.blocks import Block, TextTable, aligned, quantity, reward_label, rows_of, titled, with_error
from ahm.reporting.text.common import opening
from ahm.simulation.sensitivity import Sweep
from ahm.simulation.simulate import DRAWN, Simulation
from ahm.simulation.tradeoff import Tradeoff
from ahm.support.phrases import about, capital, chance, counted, listing, percent, rounded, trimmed

_STRATEGIES = {
    "passive": "Adaptive",
    "passive:exact": "Adaptive, solved yearly",
    "active": "Actively adaptive",
    "known": "Model known",
    "fixed": "Weights frozen",
    "face-value": "Counts at face value",
    "tuned": "The tuned rule",
}
_UNCERTAINTIES = {
    "environment": "environmental variation",
    "control": "variation in the harvest",
    "survey": "counting error",
    "model": "doubt about the model",
}
_STRATEGIES_A_TABLE = 3


def strategy_label(plan: Plan, name: str) -> str:
    if name.startswith("always:"):
        return f"Always {plan.labels.of(name.removeprefix('always:'))}"
    return f"{_STRATEGIES[name]} ({name})" if name in ("passive", "active") else _STRATEGIES.get(name, name)


def setting(result: Simulation) -> str:
    plan, truth, true_plan = result.plan, result.results["truth"].iloc[0], result.truth_plan
    among = f"the models of another plan, {true_plan}" if true_plan else "the present weights"
    text = f"{counted(result.runs, 'run')} of {counted(result.years, 'year')}, seed {result.seed}, "
    text += f"starting from {plan.labels.describe(result.state) or 'the priors'}"
    text += ". " if plan.counts_are_exact else ", with the true numbers drawn from what is known. "
    if truth == DRAWN:
        text += f"Each run draws its true model from {among}." if plan.groups or true_plan else ""
    else:
        text += f"The true model is {plan.labels.of(truth)}{f', of {true_plan}' if true_plan else ''}."
    if plan.unknown_names and not true_plan:
        text = text.strip() + " Each run draws its true parameters, and its manager goes on learning them."
    if result.survey_every > 1:
        text = text.strip() + f" There is a survey every {result.survey_every} years."
    if result.without:
        parts = [
            _UNCERTAINTIES[name] + (f" ({listing(names, most=6) or 'the plan has none'})" if name != "model" else "")
            for name, names in result.switched_off.items()
        ]
        text += f" Switched off: {listing(parts)}."
    if steps := sorted(set(result.results["weight_steps"].dropna())) if plan.groups else []:
        text += f" Adaptive policies are interpolated between weights in steps of {listing(f'1/{s}' for s in steps)}."
    return text.strip()


def outcomes_in_brief(results: list[Simulation]) -> TextTable:
    plan, years, columns = results[0].plan, results[0].years, []
    for result in results:
        for row in result.results.to_dict("records"):
            end = result.by_year[result.by_year["strategy"] == row["strategy"]].iloc[-1]
            ends = (about(end[f"population_{key}"]) for key in ("median", "lower", "upper"))
            columns.append(
                [
                    strategy_label(plan, row["strategy"]),
                    about(row["mean_harvest"]),
                    "{} ({} to {})".format(*ends),
                    chance(row["years_below_goal"] / years),
                    chance(row["regulation_changes"]) if row["regulation_changes"] else "none",
                    chance(row["extinction"]) if row["extinction"] else "none",
                ]
            )
    titles = [
        "",
        f"{titled(plan, plan.harvest or 'harvest')}, a year",
        f"{titled(plan, plan.population)} after {years} years",
    ]
    titles += ["Years below the goal", "Years with a new regulation", "Runs with extinction"]
    header, *rows = rows_of(titles, *columns)
    rows = [row for row in rows if not set(row[1:]) <= {"–", "none"}]
    return TextTable("The simulated futures", header, rows, note="The range in brackets holds 90% of the runs.")


def outcomes(result: Simulation, learning: bool = True) -> list[TextTable]:
    return outcome_tables(result.plan, result.results, result.years, learning=learning and not result.truth_plan)


def outcome_tables(plan: Plan, table: pd.DataFrame, years: int, learning: bool) -> list[TextTable]:
    results = table.to_dict("records")
    measures = {
        "mean_reward": f"{titled(plan, 'objective')}, a year" if plan.objective.is_stated else None,
        "reward_difference": "… less the first strategy's" if len(results) > 1 and plan.objective.is_stated else None,
        "discounted_reward": "… in all, discounted",
        "mean_harvest": f"{titled(plan, plan.harvest or 'harvest')}, a year",
        "mean_population": f"{titled(plan, plan.population)}, mean",
        "final_population": "… in the last year, mean",
        "years_below_goal": "Years below the goal",
        "years_below_floor": "Years below the floor",
    }
    shares = {"extinction": "Runs with extinction (%)", "regulation_changes": "Years with a new regulation (%)"}
    if plan.groups and learning:
        shares |= {"final_true_weight": "Last weight on the true model (%)", "learned": "Runs where it passed 0.95 (%)"}
    rows = [
        [title, *(with_error(scale * row[key], scale * row[f"{key}_se"]) for row in results)]
        for titles, scale in ((measures, 1), (shares, 100))
        for key, title in titles.items()
        if title and any(math.isfinite(row[key]) for row in results)
    ]
    place = 1 + next(index for index, row in enumerate(rows) if row[0] == measures["final_population"])
    ends = [[about(row[f"final_population_{end}"]) for end in ("lower", "upper")] for row in results]
    rows.insert(place, ["… in the last year, 90% of runs", *(" to ".join(pair) for pair in ends)])
    if plan.groups and learning:
        waits = [row["median_years_to_learn"] for row in results]
        rows.append(
            ["Years until it did, median", *(f"{w:.0f}" if math.isfinite(w) else f"over {years}" for w in waits)]
        )
    for risk in plan.risks:
        for key, title in (
            ("events", f"{capital(plan.labels.of(risk.name))}: came about"),
            ("stated_risks", "… as foretold"),
        ):
            if any(math.isfinite(row[key][risk.name]) for row in results):
                cells = (with_error(100 * row[key][risk.name], 100 * row[f"{key}_se"][risk.name]) for row in results)
                rows.append([f"{title} (% of years)", *cells])
    seasons = list(results[0]["regulation_use"])
    use = {name: max(row["regulation_use"][name] for row in results) for name in seasons}
    most_used = sorted((name for name in seasons if use[name]), key=lambda name: -use[name])[:6]
    used = seasons if len(seasons) <= 6 else most_used
    for key, names, scale in (
        ("regulation_use", [n for n in seasons if n in used], 100),
        ("tracked", results[0]["tracked"], 1),
    ):
        for name in names:
            title = f"Years of {plan.labels.of(name)} (%)" if scale == 100 else f"{titled(plan, name)}, mean"
            rows.append([title, *(with_error(scale * r[key][name], scale * r[f"{key}_se"][name]) for r in results)])
    header = ["", *(strategy_label(plan, row["strategy"]) for row in results)]
    parts = [slice(start, start + _STRATEGIES_A_TABLE) for start in range(1, len(header), _STRATEGIES_A_TABLE)]
    note = "± is the Monte Carlo standard error of a mean. Any one future may be far from that mean."
    if len(seasons) > 6:
        note += " Only the most used regulations are listed."
    return [
        TextTable("Simulated outcomes", ["", *header[p]], [[row[0], *row[p]] for row in rows], note=note) for p in parts
    ]


def of_simulation(result: Simulation) -> list[Block]:
    return [*opening(result), setting(result), *outcomes(result)]


def _gain(result: InformationValue, value: float) -> str:
    if result.value_uncertain > 0:
        return percent(value / result.value_uncertain)
    return (
        f"{quantity(result.plan, 'objective', value, 2)} {'a year' if result.plan.objective.is_average else 'in all'}"
    )


def worth_of_knowing(result: InformationValue) -> str:
    plan, most = result.plan, _gain(result, result.evpi).removeprefix("<")
    text = (
        f"Knowing the true model would raise the {reward_label(plan)} by at most {most}, "
        "compared with the best single policy found for the present doubt."
    )
    if len(plan.groups) > 1:
        parts = (
            f"{plan.labels.of(name)} alone would add {_gain(result, v)}" for name, v in result.evpi_by_group.items()
        )
        text += f" Settling {listing(parts)}."
    text = text if len(plan.models) > 1 or not result.evpi_by_parameter else ""
    ranked = sorted(result.evpi_by_parameter.items(), key=lambda pair: -pair[1])
    if ranked and ranked[0][1] > 1e-6 * abs(result.value_uncertain):
        gains = listing(
            f"{_gain(result, v)} for {plan.labels.of(name)}" for name, v in ranked if v > ranked[0][1] / 100
        )
        text += f" The parameter most worth knowing is {plan.labels.of(ranked[0][0])}. The gains are {gains}."
    elif ranked:
        text += " Knowing any one parameter would not change the policy."
    if not plan.counts_are_exact:
        text += " These gains are for a manager whose later counts are exact."
    return text.strip()


def losses(result: InformationValue) -> TextTable:
    plan, loss = result.plan, result.loss
    numbers = [str(number) for number in range(1, len(plan.models) + 1)]
    names = [f"{n}. {plan.labels.of(name)}" for n, name in zip(numbers, plan.model_names, strict=True)]
    cells = aligned(loss.to_numpy().ravel(), 2)
    rows = [
        [name, *cells[row * len(numbers) : (row + 1) * len(numbers)]]
        for row, name in enumerate([*names, capital(PRESENT_WEIGHTS.strip("()"))])
    ]
    note = f"{titled(plan, 'objective')} lost {'a year' if plan.objective.is_average else 'in all'}."
    return TextTable(
        "The loss from managing by one model (down) when another is true (across)", ["", *numbers], rows, note=note
    )


def of_information(result: InformationValue) -> list[Block]:
    has_rivals = len(result.plan.models) > 1 or not result.evpi_by_parameter
    period = "a year" if result.plan.objective.is_average else "in all"
    amount = f"Knowing the model is worth at most {quantity(result.plan, 'objective', result.evpi, 2)} {period}."
    of_rivals: list[Block] = [amount, losses(result)] if has_rivals else []
    return [*opening(result), worth_of_knowing(result), *of_rivals]


def of_sweep(result: Sweep) -> list[Block]:
    plan, table = result.plan, result.table
    label = plan.labels.of(result.parameter)
    flips = [
        f"The choice flips from {plan.labels.of(flip.before)} to {plan.labels.of(flip.after)} "
        f"at {label} {rounded(flip.value)}."
        for flip in result.flips.itertuples()
    ]
    choices = [plan.labels.of(row.regulation) + ("" if row.settled else " (not settled)") for row in table.itertuples()]
    rows = rows_of(map(trimmed, table["value"]), choices, aligned(table["lead"], 2))
    title = f"This year's choice by {label}, which is {trimmed(result.present_value)} in the plan"
    if result.parameter in plan.unknown_names:
        title = f"This year's choice if {label} were known; its estimate is {rounded(result.present_value)}"
    columns = [capital(label), "Regulation", "Lead over the next best"]
    return [
        *opening(result),
        TextTable(title, columns, rows, 2),
        "\n".join(flips) or "The choice is the same at every value tried.",
    ]


def option_label(result: Tradeoff, row: int) -> str:
    option, strategy = result.table.loc[row, ["option", "strategy"]]
    return strategy_label(result.plan, strategy) + option.removeprefix(strategy)


def of_tradeoff(result: Tradeoff) -> list[Block]:
    plan, table = result.plan, result.table
    rows = rows_of(
        (option_label(result, row) for row in table.index),
        map(with_error, table["mean_harvest"], table["mean_harvest_se"]),
        map(with_error, table["mean_population"], table["mean_population_se"]),
        table["dominated"].map({True: "dominated", False: "on the frontier"}),
    )
    title = f"Means over {counted(result.runs, 'run')} of {counted(result.years, 'year')}, seed {result.seed}"
    note = "Dominated: another option gives more of both. Gaps within the standard errors (±) may be chance."
    return [
        *opening(result),
        TextTable(title, ["", titled(plan, plan.harvest), titled(plan, plan.population), ""], rows, note=note),
    ]
