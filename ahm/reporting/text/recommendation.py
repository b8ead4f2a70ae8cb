"""A recommendation in plain words."""

import math

import numpy as np

from ahm.decide.recommend import Recommendation
from ahm.inference.scores import MODEL_SET, NO_CHANGE
from ahm.plan.levers import only_lever
from ahm.reporting.text import beside_record
from ahm.reporting.text.amounts import harvests, sd_of, with_interval, with_unit
from ahm.reporting.text.blocks import Block, Headline, bullets
from ahm.reporting.text.borrowing import borrowed_in_words
from ahm.reporting.text.choices import advised_row, choices_table, forecast_year, how_far_ahead, risk_name, verdict
from ahm.reporting.text.common import NOT_RELIABLE, aim, assumptions, hypotheses
from ahm.reporting.text.levers import grid_table, side_by_side_table
from ahm.reporting.text.no_count import with_no_count
from ahm.support.phrases import about, capital, chance, counted, listing, percent, to_precision, trimmed
from ahm.support.quantiles import weighted_quantiles
from ahm.support.results import Row

# A call is close with this chance that survey error flipped it.
_CLOSE_FLIP = 0.1
# Smaller changes in a year are not worth a committee's time.
_SMALL_CHANGE = 0.02
_SMALL_SHIFT = 0.05
# A smaller share of the doubt would print as 0%.
_LEAST_SHARE = 0.005
_MOST_ASSUMPTIONS = 3
_MOST_SURVEYS = 2
_SOURCES = {
    "count": "doubt about the present numbers",
    "parameters": "the parameters",
    "models": "the rival models",
    "weather": "the weather and other chance",
}


def headline(result: Recommendation) -> str:
    return _choice(result) if result.reliable else f"{NOT_RELIABLE} {_choice(result)}"


def _choice(result: Recommendation) -> str:
    when = "" if result.season is None else f" for {result.season}"
    if result.regulation is None:
        return f"The risks of each regulation{when}. The plan has no objective and no limit, so none is recommended."
    choice = result.plan.labels.of(result.regulation)
    if not result.meets_limits:
        return f"No choice meets the limit{when}. The least risky regulation: {choice}"
    if not result.settled:
        return f"Recommended regulation{when}: the choice is not settled ({choice} leads)"
    return f"Recommended regulation{when}: {choice}"


def survey(result: Recommendation) -> str:
    plan = result.plan
    sentences = []
    openings = {
        "survey": f"The {result.year}",
        "predicted": f"With no count in {result.year}, the predicted",
        "given": "The given",
    }
    for source, start in openings.items():
        names = [name for name in result.state if result.state_sources[name] == source]
        if not names:
            continue
        first, *others = names
        parts = [f"{plan.labels.count_of(first)} is {_count(result, first)}"]
        parts += [_other_count(result, name) for name in others]
        sentences.append(f"{start} {listing(parts)}.")
    sentences += _estimate(result)
    # Beside the kills, the goals have been given already.
    if plan.goal is not None and not (result.other_goals and result.past_harvests):
        of_what = "" if len(result.state) == 1 else f" for {plan.labels.of(plan.population)}"
        sentences.append(f"The goal{of_what} is {beside_record.goal_in_words(plan)}.")
    if result.current_regulation and not _is_a_past_kill(result, result.current_regulation):
        sentences.append(f"{capital(_season_before(result))} is taken as {plan.labels.of(result.current_regulation)}.")
    return " ".join(sentences)


def _other_count(result: Recommendation, name: str) -> str:
    label = result.plan.labels.of(name)
    if result.plan.labels.count_of(name) == label:
        return f"the {label} {_count(result, name)}"
    return f"of {label} {_count(result, name)}"


def _season_before(result: Recommendation) -> str:
    return "the season before" if result.season is None else f"the {result.season - 1} season"


def _is_a_past_kill(result: Recommendation, name: str) -> bool:
    """Whether the season before is just its kill, which the headline gives."""
    kill = result.past_harvests.get((result.season or 0) - 1)
    return kill is not None and name.endswith(f"={kill:.12g}")


def _count(result: Recommendation, name: str) -> str:
    plan = result.plan
    value = result.state[name]
    error = result.standard_errors.get(name)
    is_whole_or_half = value * 2 % 1 == 0
    if result.state_sources[name] != "predicted" and abs(value) < 1000 and is_whole_or_half:
        # A count of a few hundred is given as it was made.
        number = trimmed(value, 6)
    else:
        sd = sd_of(result.estimate[name]) if name in result.estimate else 0
        number = to_precision(value, error or sd)
    text = with_unit(plan, name, number)
    return f"{text} (standard error {about(error)})" if error else text


def _estimate(result: Recommendation) -> list[str]:
    plan = result.plan
    estimate = result.estimate[plan.population]
    if estimate["lower"] == estimate["upper"]:
        return []
    grounds = "With the earlier counts" if result.state or not plan.season_columns else "From the table"
    sentences = [
        f"{grounds} and the biology, the best estimate of {plan.labels.of(plan.population)} is "
        f"{with_interval(plan, plan.population, estimate['median'], estimate)}. That is the median."
    ]
    if animals := plan.summary.animals:
        behind = result.estimate[animals]
        sentences.append(
            f"It stands for {about(behind['lower'])} to {about(behind['upper'])} {plan.labels.of(animals)}."
        )
    on_belief = plan.labels.of(result.belief_regulation or "")
    on_counts = plan.labels.of(result.face_value_regulation or "")
    if result.face_value:
        other = "the same" if on_belief == on_counts else on_belief
        taken = "count" if _has_a_count(result) else "prediction"
        sentences.append(f"This advice takes the {taken} at face value; allowing for its error, it would be {other}.")
    elif on_belief != on_counts and _has_a_count(result):
        sentences.append(f"Taken at face value, the count would lead to {on_counts}; the advice allows for its error.")
    return sentences


def _has_a_count(result: Recommendation) -> bool:
    return any(source != "predicted" for source in result.state_sources.values())


def reasons(result: Recommendation) -> str:
    plan = result.plan
    sentences = [*_how_chosen(result), *_limits(result), *beside_record.risk_of_the_recent_kill(result)]
    # Under a limit that binds, the next best is only the next lower level.
    if result.without_change_limits == result.regulation:
        sentences += _next_best(result)
    sentences += beside_record.change_limits(result)
    if plan.goal_top is not None and not result.past_harvests:
        sentences.append(beside_record.standing(result))
    if not result.past_harvests:
        sentences += beside_record.other_standings(result)
    if result.active:
        same = result.passive_regulation == result.regulation
        passive = "the same" if same else plan.labels.of(result.passive_regulation or "")
        sentences.append(f"This values what the season will teach; without that, the choice would be {passive}.")
    return " ".join(sentences)


def _how_chosen(result: Recommendation) -> list[str]:
    if not result.hold_years or result.regulation is None or not result.meets_limits:
        return []
    return [
        f"It was chosen as the regulation that would do best {how_far_ahead(result.plan)}, and by no long-run policy."
    ]


def _limits(result: Recommendation) -> list[str]:
    plan = result.plan
    if result.regulation is None or not result.meets_limits:
        return []
    value = advised_row(result)["value"]
    better = [
        row for row in result.alternatives.to_dict("records") if not row["within_limits"] and row["value"] > value
    ]
    if plan.regulations.crossed:
        better = [row for row in better if row["within_change_limits"]]
    subject = "it" if plan.regulations.crossed else plan.labels.of(result.regulation)
    sentences = [
        f"With {subject}, the chance of {risk_name(plan, risk)} is "
        f"{chance(result.risks[result.regulation][risk.name])}, within the limit of {percent(risk.limit or 0)}."
        for risk in plan.limited_risks
    ]
    if better:
        nearest = min(better, key=lambda row: row["value"])["regulation"]
        gain = "do better" if plan.objective.is_stated else "yield more"
        sentences.append(f"{capital(plan.labels.of(nearest))} would {gain}, but its risk is over the limit.")
    return sentences


def _next_best(result: Recommendation) -> list[str]:
    plan = result.plan
    # Among crossed levers, the next best is only one step away.
    if not plan.objective.is_stated or plan.regulations.crossed:
        return []
    rows = result.alternatives.to_dict("records")
    others = [row for row in rows if row["regulation"] != result.regulation and not math.isnan(row["shortfall"])]
    if not others:
        is_limited = plan.limited_risks or plan.change_limits.is_stated
        return [] if is_limited else ["No other regulation is allowed at this state."]
    second = min(others, key=lambda row: row["shortfall"])
    words = verdict(result, second["shortfall"])
    is_close = words == verdict(result, 0)
    as_good = [
        row["regulation"] for row in rows if row["shortfall"] >= 0 and verdict(result, row["shortfall"]) == words
    ]
    if only_lever(plan) and is_close and len(as_good) > 2:
        first, last = plan.labels.of(as_good[0]), plan.labels.of(as_good[-1])
        return [f"{capital(how_far_ahead(plan))}, {first} to {last} are about as good this year."]
    trade = _trade(advised_row(result), second) if plan.harvest else ""
    runner_up = (
        f"The next best is {plan.labels.of(second['regulation'])}, which{trade} is {words} {how_far_ahead(plan)}."
    )
    if is_close:
        return ["The call is close.", runner_up]
    if (result.flip_probability or 0) > _CLOSE_FLIP:
        return [runner_up, "Yet the call is close, because a truer count could change it."]
    return [runner_up]


def _trade(best: Row, other: Row) -> str:
    """A clause for a regulation that gains harvest at the cost of animals, or the reverse."""
    extra_harvest = other["harvest"] - best["harvest"]
    extra_animals = other["predicted"] - best["predicted"]
    if extra_harvest > 0 > extra_animals:
        return " takes more now and leaves fewer, and"
    if extra_harvest < 0 < extra_animals:
        return " takes less now and leaves more, and"
    return ""


def expectation(result: Recommendation) -> str:
    plan = result.plan
    name = plan.population
    sentences = []
    if running := result.running_forecast:
        when = f"for {running['year'] or 'next year'}"
        size = with_interval(plan, name, running["median"], running)
        text = f"After {_season_before(result)}, the forecast {when} is {size}"
        chances = [
            f"{chance(running['risks'][risk.name])} of {risk_name(plan, risk)}"
            for risk in plan.risks
            if risk.years == 1
        ]
        sentences.append(f"{text}, with a chance of {listing(chances)}." if chances else f"{text}.")
    if result.regulation:
        row = advised_row(result)
        harvest = ""
        if plan.harvest:
            harvest = f", after a harvest of about {with_unit(plan, plan.harvest, harvests([row['harvest']])[0])}"
        size = with_interval(plan, name, row["median"], row)
        sentences.append(f"Under this advice, the forecast {forecast_year(result)} is {size}{harvest}.")
        for other, goal in result.other_goals.items():
            size = with_interval(plan, other, goal["forecast"]["median"], goal["forecast"])
            sentences.append(f"For {plan.labels.of(other)} it is {size}.")
    return " ".join(sentences)


def changes(result: Recommendation, last_advice: str | None = None) -> str:
    """Since the survey before. `last_advice` is what was recommended then, if that has been worked out."""
    plan = result.plan
    last = result.since_last_year
    if last is None:
        return ""
    sentences = _numbers_moved(result)
    if plan.groups:
        sentences += _weights_moved(result)
    if last["last_season"] and not plan.decision_lag and not _is_a_past_kill(result, last["last_season"]):
        sentences.append(f"The season then was {plan.labels.of(last['last_season'])}.")
    if last_advice:
        sentences.append(f"The advice then would have been {plan.labels.of(last_advice)}.")
    if (unmoved := last["at_its_numbers"]) is not None:
        if last_advice and unmoved != last_advice:
            sentences.append(f"What has been learned since moves that to {plan.labels.of(unmoved)}.")
        cause = "new numbers and the latest season" if plan.decision_lag else "new numbers"
        if unmoved == result.regulation:
            sentences.append(f"The {cause} do not change the advice.")
        else:
            advised = plan.labels.of(result.regulation or "")
            sentences.append(f"The {cause} move the advice from {plan.labels.of(unmoved)} to {advised}.")
    return " ".join(sentences)


def _numbers_moved(result: Recommendation) -> list[str]:
    """Both years as they look now, so that the words agree with the figure of all the years."""
    assert result.since_last_year
    plan = result.plan
    last = result.since_last_year
    name = plan.population
    now = result.estimate[name]
    then = last["revised"]
    first_thought = last["estimate"]
    size_then, size_now, size_first_thought = (
        to_precision(each["median"], sd_of(now)) for each in (then, now, first_thought)
    )
    text = f"Since {last['year']}, the {'count' if now['lower'] == now['upper'] else 'estimate'} has "
    if size_then == size_now or _is_near(now, then):
        sentences = [f"{text}hardly changed."]
    else:
        way = "risen" if now["median"] > then["median"] else "fallen"
        sentences = [f"{text}{way} from {size_then} to {with_unit(plan, name, size_now)}."]
    if size_then != size_first_thought and not _is_near(then, first_thought) and _has_a_count(result):
        sentences.append(f"The new count has revised {last['year']} itself, from {size_first_thought} to {size_then}.")
    return sentences


def _is_near(one: dict[str, float], other: dict[str, float]) -> bool:
    return abs(one["median"] - other["median"]) < _SMALL_CHANGE * abs(other["median"])


def _weights_moved(result: Recommendation) -> list[str]:
    assert result.since_last_year
    last_weights = result.since_last_year["hypothesis_weights"]
    moves = [
        (name, last_weights[group][name], weight)
        for group, members in result.hypothesis_weights.items()
        for name, weight in members.items()
    ]
    name, before, after = max(moves, key=lambda move: move[2] - move[1])
    if after - before < _SMALL_SHIFT:
        return ["The weights of the hypotheses have hardly moved."]
    return [f"The weight on {result.plan.labels.of(name)} has gone from {chance(before)} to {chance(after)}."]


def doubts(result: Recommendation) -> list[str]:
    """What could make the advice wrong, apart from the warnings."""
    plan = result.plan
    label = plan.labels.of
    items = []
    has_counting_error = result.flip_probability is not None and not result.without_a_count
    if has_counting_error and only_lever(plan):
        items += _levels_with_a_perfect_count(result)
    elif has_counting_error:
        flip = chance(result.flip_probability or 0)
        items.append(f"Counting error: the chance that a perfect count would change the advice is {flip}.")
    elif "survey" in result.state_sources.values() and not plan.surveys and not result.standard_errors:
        items.append(f"Counting error: the {result.year} count has no standard error, and is taken as exact.")
    for row in result.what_matters[:_MOST_ASSUMPTIONS]:
        choices = (f"{label(choice)} if it is {words}" for words, choice in row["choices"].items())
        items.append(f"{capital(label(row['assumption']))}: the advice would be {listing(choices, 'or')}.")
    return [*items, f"The models: all may be wrong. {track_record(result)}".strip()]


def _levels_with_a_perfect_count(result: Recommendation) -> list[str]:
    """Among many levels, nearly any count would change the advice by a step. What matters is by how much."""
    rows = result.alternatives.to_dict("records")
    chances = np.array([row["chance_best"] for row in rows])
    places = weighted_quantiles(np.arange(len(rows)), chances, (0.1, 0.9))
    ends = dict.fromkeys(result.plan.labels.of(rows[place]["regulation"]) for place in places)
    if list(ends) == [result.plan.labels.of(result.regulation or "")]:
        return []
    return [f"Counting error: with a perfect count, the advice would probably be {' to '.join(ends)}."]


def track_record(result: Recommendation) -> str:
    plan = result.plan
    sentences = []
    scores = {(row["state"], row["forecaster"]): row for row in result.scores.to_dict("records")}
    # A herd has many surveys, and the report's appendix scores them all.
    told = list(dict.fromkeys(column for column, _ in scores))[: _MOST_SURVEYS if result.side_by_side else None]
    for (column, forecaster), ours in scores.items():
        if forecaster != MODEL_SET or column not in told:
            continue
        no_change = scores.get((column, NO_CHANGE))
        naive = f", against {about(no_change['typical_miss'])} for assuming no change" if no_change else ""
        sentences.append(
            f"Their past forecasts of the {plan.labels.count_of(column)} typically missed by "
            f"{with_unit(plan, column, about(ours['typical_miss']))}{naive}, and "
            f"{ours['coverage'] * ours['years']:.0f} of {counted(ours['years'], 'count')} fell inside the 95% interval."
        )
    return " ".join(sentences)


def spread(result: Recommendation) -> str:
    plan = result.plan
    shares = sorted(((share, name) for name, share in result.spread.items() if share >= _LEAST_SHARE), reverse=True)
    if len(shares) < 2:
        return ""
    parts = listing(f"{share:.0%} from {_SOURCES[name]}" for share, name in shares)
    text = f"The doubt about {plan.labels.of(plan.population)} {forecast_year(result)} comes {parts}."
    share, name = max(((share, name) for name, share in result.spread_by_parameter.items()), default=(0, ""))
    if share >= _LEAST_SHARE:
        text += f" The parameter most worth knowing is {plan.labels.of(name)}, which would remove {share:.0%} of it"
        is_more = round(share, 2) > round(result.spread["parameters"], 2)
        text += ", since it also bears on the present numbers." if is_more else "."
    return text


def of_recommendation(result: Recommendation) -> list[Block]:
    plan = result.plan
    table = grid_table(result) if result.lever_grid else choices_table(result, most=15, with_curves=True)
    beside = side_by_side_table(result)
    blocks: list[Block] = [
        plan.name,
        Headline("\n".join(filter(None, [headline(result), result.description]))),
        *result.failed_checks,
        beside_record.beside_the_record(result),
        *result.unsettled,
        with_no_count(result),
        *([beside] if beside else beside_record.kills_chart(result)),
    ]
    grounds = [survey(result), f"{reasons(result)} {expectation(result)}".strip(), changes(result)]
    if plan.risks:
        blocks += [table, *grounds]
    else:
        blocks += [*grounds, table]
    blocks.append(borrowed_in_words(result))
    blocks += bullets("What could make it wrong", doubts(result))
    blocks += assumptions(plan)
    blocks.append(spread(result))
    if plan.groups:
        blocks.append(hypotheses(plan, result.hypothesis_weights, result.weights_source))
    if plan.objective.is_stated:
        blocks.append(aim(result))
    return [block for block in blocks if block]
