"""A recommendation in plain words."""

from collections.abc import Mapping

import numpy as np

from ahm.belief.scores import MODEL_SET, NO_CHANGE
from ahm.decide.recommend import Recommendation
from ahm.phrases import counted, listing, percent, rounded, trimmed
from ahm.reporting.text.blocks import (
    Block,
    Headline,
    TextTable,
    aligned,
    bullets,
    capital,
    quantity,
    reward_label,
    rows_of,
    span,
    titled,
)
from ahm.reporting.text.decisions import hypotheses, solution
from ahm.reporting.text.risks import forecast_year, risk_name, risk_table

# A call is close within this share of a year's reward, or with this chance that survey error flipped it.
_CLOSE_SHARE = 0.01
_CLOSE_FLIP = 0.1
_SOURCES = {
    "count": "doubt about the present numbers",
    "parameters": "the parameters",
    "models": "the rival models",
    "weather": "the weather and other chance",
}


def headline(result: Recommendation) -> str:
    when = "" if result.season is None else f" for {result.season}"
    if result.regulation is None:
        return f"The risks of each regulation{when}. The plan has no objective and no limit, so none is recommended."
    choice = result.plan.label(result.regulation)
    if not result.meets_limits:
        return f"No choice meets the limit{when}. The least risky regulation: {choice}"
    return f"Recommended regulation{when}: " + (
        choice if result.settled else f"the choice is not settled ({choice} leads)"
    )


def survey(result: Recommendation) -> str:
    plan, sentences = result.plan, []
    openings = {
        "survey": f"The {result.year} survey found",
        "predicted": f"With no count in {result.year}, the models predict",
        "given": "The state given is" if plan.counts_are_exact else "The count given is",
    }
    for source, start in openings.items():
        parts = [
            f"{plan.label(name)} at {plan.amount(name, value)}"
            + (f" (standard error {trimmed(result.standard_errors[name])})" if name in result.standard_errors else "")
            for name, value in result.state.items()
            if result.state_sources[name] == source
        ]
        sentences += [f"{start} {listing(parts)}."] if parts else []
    sentences += _estimate(result)
    if plan.goal is not None:
        sentences.append(f"The goal for {plan.label(plan.population)} is {plan.amount(plan.population, plan.goal)}.")
    if result.current_regulation:
        sentences.append(f"The season now running is {plan.label(result.current_regulation)}.")
    return " ".join(sentences)


def _estimate(result: Recommendation) -> list[str]:
    plan, estimate = result.plan, result.estimate[result.plan.population]
    if estimate["lower"] == estimate["upper"]:
        return []
    sentences = [
        f"All that is known puts {plan.label(plan.population)} at {quantity(plan, plan.population, estimate['mean'])} "
        f"(95% interval {rounded(estimate['lower'])} to {rounded(estimate['upper'])})."
    ]
    on_belief, on_counts = (plan.label(name or "") for name in (result.belief_regulation, result.face_value_regulation))
    if result.face_value:
        other = "the same" if on_belief == on_counts else on_belief
        sentences.append(f"This advice takes the count at face value; allowing for its error, it would be {other}.")
    elif on_belief != on_counts:
        sentences.append(f"Taken at face value, the count would lead to {on_counts}; the advice allows for its error.")
    return sentences


def _yearly_reward(result: Recommendation) -> float:
    if result.average_reward is not None:
        return abs(result.average_reward)
    years = np.sum(result.discount ** np.arange(result.horizon)) if result.horizon else 1 / (1 - result.discount)
    return abs(result.alternatives["value"].max()) / years


def closeness(result: Recommendation) -> str:
    plan, sentences = result.plan, [*_limits(result), *_next_best(result)]
    if result.flip_probability is not None:
        chance = percent(max(result.flip_probability, 1e-4))
        sentences.append(
            f"The chance that a perfect count would lead to another choice is {chance}."
            if plan.surveys
            else f"The chance that survey error has changed the choice is {chance}."
        )
    elif "survey" in result.state_sources.values() and not plan.surveys and not result.standard_errors:
        sentences.append(f"The {result.year} survey has no standard error, so the effect of its error is not known.")
    if result.active:
        same = result.passive_regulation == result.regulation
        passive = "the same" if same else plan.label(result.passive_regulation or "")
        sentences.append(f"This values what the season will teach; without that, the choice would be {passive}.")
    return " ".join(sentences)


def _limits(result: Recommendation) -> list[str]:
    plan, table = result.plan, result.alternatives.set_index("regulation")
    if result.regulation is None or not result.meets_limits:
        return []
    better = table.loc[~table["within_limits"] & (table["value"] > table["value"][result.regulation]), "value"]
    sentences = [
        f"With {plan.label(result.regulation)}, the chance of {risk_name(plan, risk)} is "
        f"{percent(result.risks[result.regulation][risk.name])}, within the limit of {percent(risk.limit or 0)}."
        for risk in plan.limited_risks
    ]
    if len(better):
        sentences.append(f"{capital(plan.label(better.idxmin()))} would yield more, but passes a limit.")
    return sentences


def _next_best(result: Recommendation) -> list[str]:
    plan, table = result.plan, result.alternatives
    others = table[table["shortfall"].notna() & (table["regulation"] != result.regulation)]
    if not plan.objective.is_stated or (others.empty and plan.limited_risks):
        return []
    if others.empty:
        return ["No other regulation is allowed at this state."]
    second = others.loc[others["shortfall"].idxmin()]
    share = second["shortfall"] / (_yearly_reward(result) or np.nan)
    is_close = share < _CLOSE_SHARE or second["shortfall"] == 0 or (result.flip_probability or 0) > _CLOSE_FLIP
    cost = f"would cost {quantity(plan, 'objective', second['shortfall'], 2)} of {reward_label(plan)} over time"
    cost += f", {percent(share)} of an average year's" if np.isfinite(share) else ""
    return (["The call is close."] if is_close else []) + [
        f"The next best is {plan.label(second['regulation'])}, which "
        + ("is just as good." if second["shortfall"] <= max(1e-12, 1e-9 * _yearly_reward(result)) else f"{cost}.")
    ]


def expectation(result: Recommendation) -> str:
    plan, name, sentences = result.plan, result.plan.population, []

    def expect(when: str, mean: float, ends: Mapping[str, float]) -> str:
        return (
            f"{when}, expect {plan.label(name)} at {quantity(plan, name, mean)} "
            f"(95% interval {rounded(ends['lower'])} to {rounded(ends['upper'])})"
        )

    if running := result.running_forecast:
        when = f"In {running['year']}" if running["year"] else "Next year"
        chances = [
            f"{percent(running['risks'][risk.name])} of {risk_name(plan, risk)}"
            for risk in plan.risks
            if risk.years == 1
        ]
        text = expect(f"{when}, after the season now running", running["mean"], running)
        sentences.append(f"{text}, with a chance of {listing(chances)}." if chances else f"{text}.")
    if result.regulation:
        row = result.alternatives.set_index("regulation").loc[result.regulation]
        harvest = f", after a harvest of about {quantity(plan, plan.harvest, row['harvest'])}" if plan.harvest else ""
        sentences.append(f"{expect(capital(forecast_year(result)), row['predicted'], row)}{harvest}.")
    return " ".join(sentences)


def spread(result: Recommendation) -> str:
    plan = result.plan
    shares = sorted(((share, name) for name, share in result.spread.items() if share >= 0.005), reverse=True)
    if len(shares) < 2:
        return ""
    parts = listing(f"{share:.0%} from {_SOURCES[name]}" for share, name in shares)
    text = f"The doubt about {plan.label(plan.population)} {forecast_year(result)} comes {parts}."
    share, name = max(((share, name) for name, share in result.spread_by_parameter.items()), default=(0, ""))
    if share >= 0.005:
        text += f" The parameter most worth knowing is {plan.label(name)}, which would remove {share:.0%} of it"
        text += ", since it also bears on the present numbers." if share > result.spread["parameters"] + 0.005 else "."
    return text


def what_matters(result: Recommendation) -> list[str]:
    label = result.plan.label
    return [
        f"{capital(label(row['assumption']))}: "
        + "; ".join(f"{label(choice)} if it is {words}" for words, choice in row["choices"].items())
        + "."
        for row in result.what_matters[:3]
    ]


def track_record(result: Recommendation) -> str:
    sentences = []
    for column, rows in result.scores.groupby("state", sort=False):
        rows = rows.set_index("forecaster")
        years, score, coverage = rows.loc[MODEL_SET, ["years", "log_score", "coverage"]]
        naive = f', against {rounded(rows["log_score"][NO_CHANGE])} for "no change"' if NO_CHANGE in rows.index else ""
        sentences.append(
            f"Of {counted(int(years), 'past count')} of {result.plan.label(str(column))}, {coverage * years:.0f} fell "
            f"inside the 95% interval forecast a year before. The forecasts' log score (higher is better) is "
            f"{rounded(score)}{naive}."
        )
    return " ".join(sentences)


def alternatives(result: Recommendation, most: int = 1000) -> TextTable:
    plan, table = result.plan, result.alternatives
    shown = table.loc[table["shortfall"].fillna(np.inf).nsmallest(most).index].sort_index()
    barred = np.where(shown["allowed"], "over a limit", "not allowed")
    shortfalls = [
        "best" if name == result.regulation else rounded(shortfall, 2) if np.isfinite(shortfall) else why
        for name, shortfall, why in zip(shown["regulation"], shown["shortfall"], barred, strict=True)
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


def of_recommendation(result: Recommendation) -> list[Block]:
    plan, is_optimised = result.plan, result.plan.objective.is_stated
    blocks: list[Block] = [
        plan.name,
        Headline(headline(result) + (f"\n{result.description}" if result.description else "")),
        *result.unsettled,
        *([risk_table(result, most=25, with_curves=True)] if plan.risks else []),
        survey(result),
        f"{closeness(result)} {expectation(result)}".strip(),
        *bullets("The advice depends most on:", what_matters(result)),
        *bullets("It assumes:", plan.assumptions),
        spread(result),
        *([alternatives(result, most=9)] if is_optimised else []),
        *([hypotheses(plan, result.hypothesis_weights, result.weights_source)] if plan.groups else []),
        track_record(result),
        solution(result) if is_optimised else "",
    ]
    return [block for block in blocks if block]
