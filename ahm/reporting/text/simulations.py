"""Simulations and what follows from them, in plain words."""

import math
from collections.abc import Iterable

import pandas as pd

from ahm.decide.information import PRESENT_WEIGHTS, InformationValue
from ahm.plan.plan import Plan
from ahm.reporting.text.blocks import Block, TextTable, aligned, quantity, reward_label, rows_of, titled, with_error
from ahm.reporting.text.common import opening, reward_period
from ahm.simulation.sensitivity import Sweep
from ahm.simulation.simulate import DRAWN, Simulation
from ahm.simulation.tradeoff import Tradeoff
from ahm.support.phrases import about, capital, chance, counted, listing, percent, rounded, trimmed
from ahm.support.results import Row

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
_MOST_REGULATIONS = 6


def strategy_label(plan: Plan, name: str) -> str:
    if name.startswith("always:"):
        return f"Always {plan.labels.of(name.removeprefix('always:'))}"
    return f"{_STRATEGIES[name]} ({name})" if name in ("passive", "active") else _STRATEGIES.get(name, name)


def _truth(result: Simulation) -> list[str]:
    plan = result.plan
    truth = result.results["truth"].iloc[0]
    true_plan = result.truth_plan
    sentences = []
    if truth != DRAWN:
        source = f", of {true_plan}" if true_plan else ""
        sentences.append(f"The true model is {plan.labels.of(truth)}{source}.")
    elif true_plan:
        sentences.append(f"Each run draws its true model from the models of another plan, {true_plan}.")
    elif plan.groups:
        sentences.append("Each run draws its true model from the present weights.")
    if plan.unknown_names and not true_plan:
        sentences.append("Each run draws its true parameters, and its manager goes on learning them.")
    return sentences


def _switched_off(uncertainty: str, names: Iterable[str]) -> str:
    if uncertainty == "model":
        return _UNCERTAINTIES[uncertainty]
    return f"{_UNCERTAINTIES[uncertainty]} ({listing(names, most=6) or 'the plan has none'})"


def setting(result: Simulation) -> str:
    plan = result.plan
    size = f"{counted(result.runs, 'run')} of {counted(result.years, 'year')}"
    start = plan.labels.describe(result.state) or "the priors"
    if not plan.counts_are_exact:
        start += ", with the true numbers drawn from what is known"
    sentences = [f"{size}, seed {result.seed}, starting from {start}.", *_truth(result)]
    if result.survey_every > 1:
        sentences.append(f"There is a survey every {result.survey_every} years.")
    if result.without:
        parts = listing(_switched_off(uncertainty, names) for uncertainty, names in result.switched_off.items())
        sentences.append(f"Switched off: {parts}.")
    if plan.groups and (steps := set(result.results["weight_steps"].dropna())):
        fractions = listing(f"1/{step}" for step in sorted(steps))
        sentences.append(f"Adaptive policies are interpolated between weights in steps of {fractions}.")
    return " ".join(sentences)


def outcomes_in_brief(results: list[Simulation]) -> TextTable:
    plan = results[0].plan
    years = results[0].years
    columns = []
    for result in results:
        for row in result.results.to_dict("records"):
            end = result.by_year[result.by_year["strategy"] == row["strategy"]].iloc[-1]
            median, lower, upper = (about(end[f"population_{key}"]) for key in ("median", "lower", "upper"))
            columns.append(
                [
                    strategy_label(plan, row["strategy"]),
                    about(row["mean_harvest"]),
                    f"{median} ({lower} to {upper})",
                    chance(row["years_below_goal"] / years),
                    chance(row["regulation_changes"]) if row["regulation_changes"] else "none",
                    chance(row["extinction"]) if row["extinction"] else "none",
                ]
            )
    titles = [
        "",
        f"{titled(plan, plan.harvest or 'harvest')}, a year",
        f"{titled(plan, plan.population)} after {years} years",
        "Years below the goal",
        "Years with a new regulation",
        "Runs with extinction",
    ]
    header, *rows = rows_of(titles, *columns)
    rows = [row for row in rows if not set(row[1:]) <= {"–", "none"}]
    return TextTable("The simulated futures", header, rows, note="The range in brackets holds 90% of the runs.")


def outcomes(result: Simulation, learning: bool = True) -> list[TextTable]:
    return outcome_tables(result.plan, result.results, result.years, learning=learning and not result.truth_plan)


def _measure_rows(results: list[Row], titles: dict[str, str], scale: int = 1) -> list[list[str]]:
    """A row for each measure that some strategy has."""
    return [
        [title, *(with_error(scale * row[key], scale * row[f"{key}_se"]) for row in results)]
        for key, title in titles.items()
        if any(math.isfinite(row[key]) for row in results)
    ]


def _cells(results: list[Row], key: str, name: str, scale: int = 1) -> list[str]:
    """For a measure that is kept by name: of a risk, a regulation or a tracked variable."""
    return [with_error(scale * row[key][name], scale * row[f"{key}_se"][name]) for row in results]


def _main_rows(plan: Plan, results: list[Row]) -> list[list[str]]:
    means = {}
    if plan.objective.is_stated:
        means["mean_reward"] = f"{titled(plan, 'objective')}, a year"
        if len(results) > 1:
            means["reward_difference"] = "… less the first strategy's"
    means |= {
        "discounted_reward": "… in all, discounted",
        "mean_harvest": f"{titled(plan, plan.harvest or 'harvest')}, a year",
        "mean_population": f"{titled(plan, plan.population)}, mean",
        "final_population": "… in the last year, mean",
    }
    ranges = [f"{about(row['final_population_lower'])} to {about(row['final_population_upper'])}" for row in results]
    low_years = {"years_below_goal": "Years below the goal", "years_below_floor": "Years below the floor"}
    shares = {"extinction": "Runs with extinction (%)", "regulation_changes": "Years with a new regulation (%)"}
    return [
        *_measure_rows(results, means),
        ["… in the last year, 90% of runs", *ranges],
        *_measure_rows(results, low_years),
        *_measure_rows(results, shares, scale=100),
    ]


def _learning_rows(results: list[Row], years: int) -> list[list[str]]:
    shares = {"final_true_weight": "Last weight on the true model (%)", "learned": "Runs where it passed 0.95 (%)"}
    waits = [row["median_years_to_learn"] for row in results]
    cells = [f"{wait:.0f}" if math.isfinite(wait) else f"over {years}" for wait in waits]
    return [*_measure_rows(results, shares, scale=100), ["Years until it did, median", *cells]]


def _risk_rows(plan: Plan, results: list[Row]) -> list[list[str]]:
    rows = []
    for risk in plan.risks:
        titles = {"events": f"{capital(plan.labels.of(risk.name))}: came about", "stated_risks": "… as foretold"}
        for key, title in titles.items():
            if any(math.isfinite(row[key][risk.name]) for row in results):
                rows.append([f"{title} (% of years)", *_cells(results, key, risk.name, scale=100)])
    return rows


def _regulations_to_list(results: list[Row]) -> list[str]:
    """All of a few, or the most used of many, in the plan's order."""
    names = list(results[0]["regulation_use"])
    if len(names) <= _MOST_REGULATIONS:
        return names
    use = {name: max(row["regulation_use"][name] for row in results) for name in names}
    by_use = sorted((name for name in names if use[name]), key=lambda name: -use[name])
    return [name for name in names if name in by_use[:_MOST_REGULATIONS]]


def outcome_tables(plan: Plan, table: pd.DataFrame, years: int, learning: bool) -> list[TextTable]:
    results = table.to_dict("records")
    rows = _main_rows(plan, results)
    if plan.groups and learning:
        rows += _learning_rows(results, years)
    rows += _risk_rows(plan, results)
    # Crossed levers are tracked, and their means say more than any few combinations.
    for name in () if plan.regulations.crossed else _regulations_to_list(results):
        rows.append([f"Years of {plan.labels.of(name)} (%)", *_cells(results, "regulation_use", name, scale=100)])
    for name in results[0]["tracked"]:
        rows.append([f"{titled(plan, name)}, mean", *_cells(results, "tracked", name)])
    note = "± is the Monte Carlo standard error of a mean. Any one future may be far from that mean."
    if len(results[0]["regulation_use"]) > _MOST_REGULATIONS and not plan.regulations.crossed:
        note += " Only the most used regulations are listed."
    header = ["", *(strategy_label(plan, row["strategy"]) for row in results)]
    parts = [slice(start, start + _STRATEGIES_A_TABLE) for start in range(1, len(header), _STRATEGIES_A_TABLE)]
    return [
        TextTable("Simulated outcomes", ["", *header[part]], [[row[0], *row[part]] for row in rows], note=note)
        for part in parts
    ]


def of_simulation(result: Simulation) -> list[Block]:
    return [*opening(result), setting(result), *outcomes(result)]


def _gain(result: InformationValue, value: float) -> str:
    if result.value_uncertain > 0:
        return percent(value / result.value_uncertain)
    return f"{quantity(result.plan, 'objective', value, 2)} {reward_period(result.plan)}"


def _speaks_of_models(result: InformationValue) -> bool:
    return len(result.plan.models) > 1 or not result.evpi_by_parameter


def _worth_of_the_model(result: InformationValue) -> str:
    plan = result.plan
    most = _gain(result, result.evpi).removeprefix("<")
    text = (
        f"Knowing the true model would raise the {reward_label(plan)} by at most {most}, "
        "compared with the best single policy found for the present doubt."
    )
    if len(plan.groups) > 1:
        parts = (
            f"{plan.labels.of(name)} alone would add {_gain(result, value)}"
            for name, value in result.evpi_by_group.items()
        )
        text += f" Settling {listing(parts)}."
    return text


def _worth_of_the_parameters(result: InformationValue) -> str:
    label = result.plan.labels.of
    ranked = sorted(result.evpi_by_parameter.items(), key=lambda pair: -pair[1])
    best, most = ranked[0]
    if most > 1e-6 * abs(result.value_uncertain):
        gains = listing(f"{_gain(result, value)} for {label(name)}" for name, value in ranked if value > most / 100)
        return f"The parameter most worth knowing is {label(best)}. The gains are {gains}."
    return "Knowing any one parameter would not change the policy."


def worth_of_knowing(result: InformationValue) -> str:
    sentences = []
    if _speaks_of_models(result):
        sentences.append(_worth_of_the_model(result))
    if result.evpi_by_parameter:
        sentences.append(_worth_of_the_parameters(result))
    if not result.plan.counts_are_exact:
        sentences.append("These gains are for a manager whose later counts are exact.")
    return " ".join(sentences)


def losses(result: InformationValue) -> TextTable:
    plan = result.plan
    loss = result.loss
    numbers = [str(number) for number in range(1, len(plan.models) + 1)]
    names = [f"{number}. {plan.labels.of(name)}" for number, name in zip(numbers, plan.model_names, strict=True)]
    cells = aligned(loss.to_numpy().ravel(), 2)
    rows = [
        [name, *cells[row * len(numbers) : (row + 1) * len(numbers)]]
        for row, name in enumerate([*names, capital(PRESENT_WEIGHTS.strip("()"))])
    ]
    note = f"{titled(plan, 'objective')} lost {reward_period(plan)}."
    return TextTable(
        "The loss from managing by one model (down) when another is true (across)", ["", *numbers], rows, note=note
    )


def of_information(result: InformationValue) -> list[Block]:
    plan = result.plan
    blocks = [*opening(result), worth_of_knowing(result)]
    if _speaks_of_models(result):
        amount = quantity(plan, "objective", result.evpi, 2)
        blocks += [f"Knowing the model is worth at most {amount} {reward_period(plan)}.", losses(result)]
    return blocks


def of_sweep(result: Sweep) -> list[Block]:
    plan = result.plan
    table = result.table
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
        TextTable(title, columns, rows, left=2),
        "\n".join(flips) or "The choice is the same at every value tried.",
    ]


def option_label(result: Tradeoff, row: int) -> str:
    option, strategy = result.table.loc[row, ["option", "strategy"]]
    return strategy_label(result.plan, strategy) + option.removeprefix(strategy)


def of_tradeoff(result: Tradeoff) -> list[Block]:
    plan = result.plan
    table = result.table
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
