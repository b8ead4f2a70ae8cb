"""A recommendation in plain words."""

import math

from ahm.belief.scores import MODEL_SET, NO_CHANGE
from ahm.decide.recommend import Recommendation
from ahm.phrases import about, chance, counted, listing, percent, to_precision, trimmed
from ahm.reporting.text.amounts import harvests, sd_of, with_interval, with_unit
from ahm.reporting.text.blocks import Block, Headline, bullets, capital
from ahm.reporting.text.choices import choices_table, forecast_year, risk_name, verdict
from ahm.reporting.text.common import aim, hypotheses
from ahm.results import Row, rows_in

# A call is close with this chance that survey error flipped it.
_CLOSE_FLIP = 0.1
# Smaller changes in a year are not worth a committee's time.
_SMALL_CHANGE, _SMALL_SHIFT = 0.02, 0.05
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
        "survey": f"The {result.year} count of",
        "predicted": f"With no count in {result.year}, the prediction of",
        "given": "The given count of",
    }
    for source, start in openings.items():
        names = [name for name in result.state if result.state_sources[name] == source]
        parts = [
            f"{'of ' if index else ''}{plan.label(n)} {'' if index else 'is '}{_count(result, n)}"
            for index, n in enumerate(names)
        ]
        sentences += [f"{start} {listing(parts)}."] if parts else []
    sentences += _estimate(result)
    if plan.goal is not None:
        of_what = "" if len(result.state) == 1 else f" for {plan.label(plan.population)}"
        sentences.append(f"The goal{of_what} is {plan.amount(plan.population, plan.goal)}.")
    if result.current_regulation:
        sentences.append(f"The season now running is {plan.label(result.current_regulation)}.")
    return " ".join(sentences)


def _count(result: Recommendation, name: str) -> str:
    plan, value, error = result.plan, result.state[name], result.standard_errors.get(name)
    # A count of a few hundred is given as it was made.
    is_as_made = result.state_sources[name] != "predicted" and abs(value) < 1000 and value * 2 % 1 == 0
    sd = error or (sd_of(result.estimate[name]) if name in result.estimate else 0)
    text = with_unit(plan, name, trimmed(value, 6) if is_as_made else to_precision(value, sd))
    return text + (f" (standard error {about(error)})" if error else "")


def _estimate(result: Recommendation) -> list[str]:
    plan, estimate = result.plan, result.estimate[result.plan.population]
    if estimate["lower"] == estimate["upper"]:
        return []
    sentences = [
        f"With the earlier counts and the biology, the best estimate of {plan.label(plan.population)} is "
        f"{with_interval(plan, plan.population, estimate['mean'], estimate)}."
    ]
    on_belief, on_counts = (plan.label(name or "") for name in (result.belief_regulation, result.face_value_regulation))
    if result.face_value:
        other = "the same" if on_belief == on_counts else on_belief
        sentences.append(f"This advice takes the count at face value; allowing for its error, it would be {other}.")
    elif on_belief != on_counts:
        sentences.append(f"Taken at face value, the count would lead to {on_counts}; the advice allows for its error.")
    return sentences


def reasons(result: Recommendation) -> str:
    plan, sentences = result.plan, [*_limits(result), *_next_best(result)]
    if result.active:
        same = result.passive_regulation == result.regulation
        passive = "the same" if same else plan.label(result.passive_regulation or "")
        sentences.append(f"This values what the season will teach; without that, the choice would be {passive}.")
    return " ".join(sentences)


def _advised(result: Recommendation) -> Row:
    return next(row for row in rows_in(result, "alternatives") if row["regulation"] == result.regulation)


def _limits(result: Recommendation) -> list[str]:
    plan = result.plan
    if result.regulation is None or not result.meets_limits:
        return []
    value = _advised(result)["value"]
    better = [row for row in rows_in(result, "alternatives") if not row["within_limits"] and row["value"] > value]
    sentences = [
        f"With {plan.label(result.regulation)}, the chance of {risk_name(plan, risk)} is "
        f"{chance(result.risks[result.regulation][risk.name])}, within the limit of {percent(risk.limit or 0)}."
        for risk in plan.limited_risks
    ]
    if better:
        nearest = min(better, key=lambda row: row["value"])["regulation"]
        sentences.append(f"{capital(plan.label(nearest))} would yield more, but passes a limit.")
    return sentences


def _next_best(result: Recommendation) -> list[str]:
    plan = result.plan
    if not plan.objective.is_stated:
        return []
    best, rows = _advised(result), rows_in(result, "alternatives")
    others = [row for row in rows if row["regulation"] != result.regulation and not math.isnan(row["shortfall"])]
    if not others:
        return [] if plan.limited_risks else ["No other regulation is allowed at this state."]
    second = min(others, key=lambda row: row["shortfall"])
    words, trade = verdict(result, second["shortfall"]), ""
    if plan.harvest and (second["harvest"] - best["harvest"]) * (second["predicted"] - best["predicted"]) < 0:
        trade = (
            "takes more now and leaves fewer"
            if second["harvest"] > best["harvest"]
            else "takes less now and leaves more"
        )
        trade = f" {trade}, and"
    is_close = words == verdict(result, 0) or (result.flip_probability or 0) > _CLOSE_FLIP
    return [
        *(["The call is close."] if is_close else []),
        f"The next best is {plan.label(second['regulation'])}, which{trade} is {words} in the long run.",
    ]


def expectation(result: Recommendation) -> str:
    plan, name, sentences = result.plan, result.plan.population, []
    if running := result.running_forecast:
        when = f"for {running['year'] or 'next year'}"
        size = with_interval(plan, name, running["mean"], running)
        text = f"After the season now running, the forecast {when} is {size}"
        chances = [
            f"{chance(running['risks'][risk.name])} of {risk_name(plan, risk)}"
            for risk in plan.risks
            if risk.years == 1
        ]
        sentences.append(f"{text}, with a chance of {listing(chances)}." if chances else f"{text}.")
    if result.regulation:
        row = _advised(result)
        harvest = ""
        if plan.harvest:
            harvest = f", after a harvest of about {with_unit(plan, plan.harvest, harvests([row['harvest']])[0])}"
        size = with_interval(plan, name, row["predicted"], row)
        sentences.append(f"Under this advice, the forecast {forecast_year(result)} is {size}{harvest}.")
    return " ".join(sentences)


def changes(result: Recommendation, last_advice: str | None = None) -> str:
    """Since the survey before. `last_advice` is what was recommended then, if that has been worked out."""
    plan, last, name = result.plan, result.since_last_year, result.plan.population
    if last is None:
        return ""
    now, then = result.estimate[name], last["estimate"]
    sizes = [to_precision(each["mean"], sd_of(now)) for each in (then, now)]
    text = f"Since {last['year']}, the {'count' if now['lower'] == now['upper'] else 'estimate'} has "
    if sizes[0] == sizes[1] or abs(now["mean"] - then["mean"]) < _SMALL_CHANGE * abs(then["mean"]):
        sentences = [f"{text}hardly changed."]
    else:
        way = "risen" if now["mean"] > then["mean"] else "fallen"
        sentences = [f"{text}{way} from {sizes[0]} to {with_unit(plan, name, sizes[1])}."]
    sentences += _weights_moved(result) if plan.groups else []
    if last["last_season"] and not plan.decision_lag:
        sentences.append(f"The season then was {plan.label(last['last_season'])}.")
    sentences += [f"The advice then would have been {plan.label(last_advice)}."] if last_advice else []
    if (unmoved := last["at_its_numbers"]) is not None:
        if last_advice and unmoved != last_advice:
            sentences.append(f"What has been learned since moves that to {plan.label(unmoved)}.")
        cause = "new numbers and the season now running" if plan.decision_lag else "new numbers"
        sentences.append(
            f"The {cause} do not change the advice."
            if unmoved == result.regulation
            else f"The {cause} move the advice from {plan.label(unmoved)} to {plan.label(result.regulation or '')}."
        )
    return " ".join(sentences)


def _weights_moved(result: Recommendation) -> list[str]:
    assert result.since_last_year
    pairs = [
        (name, result.since_last_year["hypothesis_weights"][group][name], weight)
        for group, members in result.hypothesis_weights.items()
        for name, weight in members.items()
    ]
    name, before, after = max(pairs, key=lambda pair: pair[2] - pair[1])
    if after - before < _SMALL_SHIFT:
        return ["The weights of the hypotheses have hardly moved."]
    return [f"The weight on {result.plan.label(name)} has gone from {chance(before)} to {chance(after)}."]


def doubts(result: Recommendation) -> list[str]:
    """What could make the advice wrong, apart from the warnings."""
    plan, label, items = result.plan, result.plan.label, []
    if result.flip_probability is not None:
        flip = chance(result.flip_probability)
        items.append(f"Counting error: the chance that a perfect count would change the advice is {flip}.")
    elif "survey" in result.state_sources.values() and not plan.surveys and not result.standard_errors:
        items.append(f"Counting error: the {result.year} count has no standard error, and is taken as exact.")
    for row in result.what_matters[:3]:
        choices = (f"{label(choice)} if it is {words}" for words, choice in row["choices"].items())
        items.append(f"{capital(label(row['assumption']))}: the advice would be {listing(choices, 'or')}.")
    return [*items, f"The models: all may be wrong. {track_record(result)}".strip()]


def track_record(result: Recommendation) -> str:
    plan, sentences = result.plan, []
    scores = {(row["state"], row["forecaster"]): row for row in rows_in(result, "scores")}
    for column in (column for column, forecaster in scores if forecaster == MODEL_SET):
        ours, walk = scores[column, MODEL_SET], scores.get((column, NO_CHANGE))
        naive = f", against {about(walk['typical_miss'])} for assuming no change" if walk else ""
        sentences.append(
            f"Their past forecasts of {plan.label(column)} typically missed by "
            f"{with_unit(plan, column, about(ours['typical_miss']))}{naive}, and "
            f"{ours['coverage'] * ours['years']:.0f} of {counted(ours['years'], 'count')} fell inside the 95% interval."
        )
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
        is_more = round(share, 2) > round(result.spread["parameters"], 2)
        text += ", since it also bears on the present numbers." if is_more else "."
    return text


def of_recommendation(result: Recommendation) -> list[Block]:
    plan = result.plan
    table = choices_table(result, most=15, with_curves=True)
    blocks: list[Block] = [
        plan.name,
        Headline(headline(result) + (f"\n{result.description}" if result.description else "")),
        *result.unsettled,
        *([table] if plan.risks else []),
        survey(result),
        f"{reasons(result)} {expectation(result)}".strip(),
        changes(result),
        *([] if plan.risks else [table]),
        *bullets("What could make it wrong", doubts(result)),
        *bullets("What the plan assumes", plan.assumptions),
        spread(result),
        *([hypotheses(plan, result.hypothesis_weights, result.weights_source)] if plan.groups else []),
        aim(result) if plan.objective.is_stated else "",
    ]
    return [block for block in blocks if block]
