"""An assessment in plain words."""

from collections.abc import Collection, Mapping

import numpy as np

from ahm.inference.assessment import Assessment
from ahm.inference.goodness_of_fit import FAULTS_IN_WORDS, FEWEST_COUNTS
from ahm.plan.plan import Plan
from ahm.reporting.text.amounts import range_of, sd_of, with_interval
from ahm.reporting.text.blocks import Block, Headline, TextTable, aligned, bullets, rows_of, titled
from ahm.reporting.text.borrowing import borrowed_in_words
from ahm.reporting.text.common import NOT_RELIABLE, hypotheses
from ahm.reporting.text.decisions import weight_error
from ahm.support.phrases import about, capital, chance, counted, listing, to_precision, trimmed

_MOST_SURVEYS = 3
_CHECKS = {
    "residuals": "Counts against their forecasts",
    "priors": "Priors against the counts",
    "other_areas": "This area against the others",
    "intervals": "How well the numbers are known",
    "retrospective": "Past estimates against today's",
    "other_starts": "Other starting values",
    "convergence": "The calculation",
}


def headline(result: Assessment) -> str:
    plan = result.plan
    latest = result.states[result.year][plan.population]
    size = with_interval(plan, plan.population, latest["median"], latest)
    text = f"{capital(plan.labels.of(plan.population))} in {result.year}: {size}"
    return text if latest["lower"] < latest["upper"] else f"{text}, as counted"


def median_and_range(summary: Mapping[str, float]) -> tuple[str, str]:
    """A long upper tail should not round the median and the lower end away."""
    sd = min(sd_of(summary), summary["median"] - summary["lower"]) or sd_of(summary)
    return to_precision(summary["median"], sd), range_of(summary, sd)


def _models_in_words(plan: Plan, names: Collection[str]) -> str:
    """By the hypotheses that they share, if they share any."""
    held = [{hypothesis.name for hypothesis in model.hypotheses} for model in plan.models if model.name in names]
    shared = sorted(set.intersection(*held))
    return listing(map(plan.labels.of, shared or names))


def parameters(result: Assessment) -> TextTable:
    plan = result.plan
    rows = []
    notes = []
    for name, after in result.parameters.items():
        before = result.priors[name]
        models = result.parameter_models[name]
        rows.append([titled(plan, name), *median_and_range(before), *median_and_range(after)])
        if len(models) < len(plan.models_in_play):
            notes.append(f"{capital(plan.labels.of(name))} is for {_models_in_words(plan, models)}.")
    if plan.pooled_names:
        notes.append(f"For {listing(map(plan.labels.of, plan.pooled_names))}, the prior is what the other areas imply.")
    before_title = "Your draws" if plan.draws else "Prior"
    columns = ["Parameter", before_title, "95% interval", "Given the counts", "95% interval"]
    return TextTable("The parameters: medians before and after the counts", columns, rows, note=" ".join(notes))


def lessons(result: Assessment) -> str:
    label = result.plan.labels.of
    sentences = []
    if result.unlearned:
        counts = "later counts" if result.plan.draws else "counts"
        sentences.append(
            f"The {counts} taught next to nothing about {listing(map(label, result.unlearned))}: what was assumed "
            "still stands."
        )
    for name, found in result.two_answers.items():
        sentences.append(
            f"The counts allow two different answers for {label(name)}: there is a chance of "
            f"{chance(found['chance_below'])} that it is below {about(found['divide'])}, or else it is well above."
        )
    for first, second, correlation in result.trade_offs:
        sentences.append(
            f"{capital(label(first))} and {label(second)} trade off: the counts fit about as well with more of one and "
            f"{'less' if correlation < 0 else 'more'} of the other (correlation {correlation:.2f})."
        )
    sentences += [
        f"{capital(label(name))} presses against its prior's bound of {trimmed(bound)}."
        for name, bound in result.pressed_bounds.items()
    ]
    return " ".join(sentences)


def fit(result: Assessment) -> str:
    sentences = []
    for column, found in result.fit.items():
        counts = result.plan.labels.counts_of(column) if len(result.fit) > 1 else "counts"
        if found["counts"] < FEWEST_COUNTS:
            sentences.append(f"The {counts} are too few to check the model against.")
            continue
        faults = listing(FAULTS_IN_WORDS[fault] for fault in found["faults"])
        if faults:
            verdict = f"do not look like what the model predicts: they {faults}"
        else:
            verdict = "look like what the model predicts"
        sentences.append(
            f"The {counts} {verdict}. Of {found['counts']}, {found['inside']} fell "
            "inside the 95% interval forecast a year before."
        )
    return " ".join(sentences)


def checks(result: Assessment, title: str) -> list[Block]:
    items = [
        f"{_CHECKS[check['name']]}: {'passed' if check['passed'] else 'FAILED'}. {check['finding']}"
        for check in result.checks
    ]
    return bullets(title, items)


def retrospective(result: Assessment) -> TextTable | None:
    if not result.retrospective:
        return None
    plan = result.plan
    rows = []
    for year, by_year in result.retrospective["peels"].items():
        then = by_year[year]
        now = result.states[year][plan.population]
        change = f"{then['median'] / now['median'] - 1:+z.0%}" if now["median"] else "–"
        rows.append([str(year), *median_and_range(then), to_precision(now["median"], sd_of(then)), change])
    columns = ["Year", "From the counts to then", "95% interval", "From all the counts", "Difference"]
    return TextTable(f"{titled(plan, plan.population)}: as it was first estimated, and now", columns, rows)


def numbers(result: Assessment, most: int = 5000) -> TextTable:
    plan = result.plan
    name = plan.population
    table = result.table.loc[lambda table: table["state"] == name].tail(most)
    sd = float(np.median(sd_of(table)))
    columns = {
        "Year": table["year"],
        titled(plan, name): [to_precision(value, sd) for value in table["median"]],
    }
    if (table["lower"] < table["upper"]).any():
        columns["95% interval"] = [range_of(row, sd) for row in table.to_dict("records")]
    for survey, rows in list(result.surveys.groupby("survey", sort=False))[:_MOST_SURVEYS]:
        counts = rows.set_index("year")["count"].reindex(table["year"])
        columns[capital(plan.labels.count_of(str(survey)))] = aligned(counts)
    note = "These are the latest years; the full results have them all." if len(result.states) > most else ""
    return TextTable("The true numbers, given all the counts", list(columns), rows_of(*columns.values()), note=note)


def precision(result: Assessment) -> str:
    if result.effective_draws is None:
        return "The plan has no priors and no counting error, so the counts are taken as the truth."
    draws = int(float(f"{result.effective_draws:.2g}"))
    text = f"These results are as precise as {counted(draws, 'independent draw')}"
    return f"{text} would give. {weight_error(result.weight_errors)}".strip()


def of_assessment(result: Assessment) -> list[Block]:
    plan = result.plan
    blocks: list[Block | None] = [plan.name]
    if not result.reliable:
        blocks += [Headline(NOT_RELIABLE), *(check["finding"] for check in result.checks if not check["passed"])]
    blocks.append(Headline(headline(result)))
    if not plan.counts_are_exact:
        blocks.append("That is the median: the truth is as likely to be above it as below.")
    if result.parameters:
        blocks.append(parameters(result))
    blocks += [borrowed_in_words(result), lessons(result), fit(result)]
    blocks += [*checks(result, "The checks of the fit"), retrospective(result)]
    if plan.groups:
        blocks.append(hypotheses(plan, result.hypothesis_weights, "monitoring"))
    blocks += [numbers(result, most=40), precision(result)]
    return [block for block in blocks if block]
