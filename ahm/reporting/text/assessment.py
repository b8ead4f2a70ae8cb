"""An assessment in plain words."""

from collections.abc import Collection, Mapping

import numpy as np

from ahm.inference.assessment import Assessment
from ahm.inference.goodness_of_fit import FEWEST_COUNTS
from ahm.plan.plan import Plan
from ahm.reporting.text.amounts import range_of, sd_of, with_interval
from ahm.reporting.text.blocks import Block, Headline, TextTable, aligned, rows_of, titled
from ahm.reporting.text.common import hypotheses
from ahm.reporting.text.decisions import weight_error
from ahm.support.phrases import capital, counted, listing, to_precision, trimmed

_MOST_SURVEYS = 3
_FAULTS = {
    "higher": "have been higher than forecast",
    "lower": "have been lower than forecast",
    "more variable": "vary more than the plan allows for",
    "less variable": "vary less than the plan allows for",
    "in runs": "stay above or below their forecasts for years on end, as if something were missing from the model",
}


def headline(result: Assessment) -> str:
    plan = result.plan
    latest = result.states[result.year][plan.population]
    size = with_interval(plan, plan.population, latest["median"], latest)
    text = f"{capital(plan.labels.of(plan.population))} in {result.year}: {size}"
    return text if latest["lower"] < latest["upper"] else f"{text}, as counted"


def _median_and_range(summary: Mapping[str, float]) -> tuple[str, str]:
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
        rows.append([titled(plan, name), *_median_and_range(before), *_median_and_range(after)])
        if len(models) < len(plan.models_in_play):
            notes.append(f"{capital(plan.labels.of(name))} is for {_models_in_words(plan, models)}.")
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
        counts = f"counts of {result.plan.labels.of(column)}" if len(result.fit) > 1 else "counts"
        if found["counts"] < FEWEST_COUNTS:
            sentences.append(f"The {counts} are too few to check the model against.")
            continue
        faults = listing(_FAULTS[fault] for fault in found["faults"])
        if faults:
            verdict = f"do not look like what the model predicts: they {faults}"
        else:
            verdict = "look like what the model predicts"
        sentences.append(
            f"The {counts} {verdict}. Of {found['counts']}, {found['inside']} fell "
            "inside the 95% interval forecast a year before."
        )
    return " ".join(sentences)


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
        columns[capital(plan.labels.count_of(str(survey)))] = aligned(rows["count"].tail(most))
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
    blocks: list[Block] = [plan.name, Headline(headline(result))]
    if not plan.counts_are_exact:
        blocks.append("That is the median: the truth is as likely to be above it as below.")
    if result.parameters:
        blocks.append(parameters(result))
    blocks += [lessons(result), fit(result)]
    if plan.groups:
        blocks.append(hypotheses(plan, result.hypothesis_weights, "monitoring"))
    blocks += [numbers(result, most=40), precision(result)]
    return [block for block in blocks if block]
