"""The advice beside the kills on record, the goal and the limits on change, in plain words."""

from typing import Any

from ahm.decide.arrival import HORIZON
from ahm.decide.recommend import Recommendation
from ahm.plan.levers import RECENT_SEASONS, only_lever
from ahm.plan.plan import Plan
from ahm.reporting.text.amounts import sd_of, with_unit
from ahm.reporting.text.blocks import Block, TextTable, rows_of
from ahm.reporting.text.choices import advised_row, risk_name
from ahm.starting.outdated import of_no_goal
from ahm.support.phrases import about, chance, listing, to_precision, trimmed

_CHARTED_SEASONS = 5
_BAR_LETTERS = 30


def goal_in_words(plan: Plan) -> str:
    ends = []
    for setting in plan.goal_settings:
        # An end that is computed, such as a tenth above the goal, is known no better than its source.
        digits = 3 if isinstance(setting, str) and setting not in plan.parameters else 6
        ends.append(about(plan.number(setting) or 0, digits))
    return with_unit(plan, plan.population, " to ".join(ends))


def beside_the_record(result: Recommendation) -> str:
    """What stands under the headline, where there are kills to set the advice beside."""
    if not result.past_harvests:
        return ""
    sentences = [_recent_kills(result), steady_kill(result), standing(result), *other_standings(result)]
    # To be within a goal that was set about the estimate is no good news.
    sentences += of_no_goal(result.plan.assumptions)
    return " ".join(filter(None, sentences))


def _recent_kills(result: Recommendation) -> str:
    recent = list(result.past_harvests.items())[-RECENT_SEASONS:]
    return f"The kill was {listing(f'{trimmed(kill, 5)} in {season}' for season, kill in recent)}."


def steady_kill(result: Recommendation) -> str:
    plan = result.plan
    kill = result.steady_harvest
    if kill is None:
        return ""
    if kill == 0:
        return f"Even with no hunt, a fall in {plan.labels.of(plan.population)} is likelier than a rise."
    size = with_unit(plan, plan.harvest or "", about(kill))
    return f"A kill of about {size} would hold {plan.labels.of(plan.population)} steady."


def standing(result: Recommendation) -> str:
    plan = result.plan
    if result.standing is None:
        return ""
    is_estimated = sd_of(result.estimate[plan.population])
    subject = "The estimate" if is_estimated else "The count"
    goal = {
        "ends": plan.goal_ends,
        "words": goal_in_words(plan),
        "standing": result.standing,
        "goal_year": result.goal_year,
    }
    return _against_goal(result, plan.population, subject, goal)


def other_standings(result: Recommendation) -> list[str]:
    plan = result.plan
    sentences = []
    for name, goal in result.other_goals.items():
        ends = [goal["low"], goal["high"]]
        words = with_unit(plan, name, " to ".join(about(end, 4) for end in ends))
        subject = f"The estimate of {plan.labels.of(name)}"
        sentences.append(_against_goal(result, name, subject, goal | {"ends": ends, "words": words}))
    return sentences


def _against_goal(result: Recommendation, name: str, subject: str, goal: dict[str, Any]) -> str:
    """`goal` has its `ends`, those in `words`, the variable's `standing` and the `goal_year`."""
    now = result.estimate[name]
    size = to_precision(now["median"], sd_of(now))
    is_range = len(goal["ends"]) == 2
    # Rounded, an estimate that is just off the goal could show as on its other side.
    is_at_goal = any(abs(now["median"] - end) < sd_of(now) / 4 for end in goal["ends"])
    place = goal["standing"]
    if is_at_goal:
        place = "at the edge of" if is_range else "about at"
    text = f"{subject}, {size}, is {place} the goal of {goal['words']}"
    if not is_range or goal["standing"] == "within" or result.regulation is None or is_at_goal:
        return f"{text}."
    how = "with this regulation kept"
    if result.plan.objective.is_stated:
        how = "if the advice is followed each year" if result.hold_years else "under this policy"
    if goal["goal_year"] is None:
        return f"{text}, which is not likely to be reached within {HORIZON} years {how}."
    when = f"in {goal['goal_year']}" if result.year else f"in year {goal['goal_year']} from now"
    return f"{text}, which is likely to be reached {when} {how}."


def kills_chart(result: Recommendation) -> list[Block]:
    """The last few kills and the advice, as bars of letters."""
    if not result.past_harvests or result.regulation is None:
        return []
    sizes = {str(season): kill for season, kill in list(result.past_harvests.items())[-_CHARTED_SEASONS:]}
    texts = [trimmed(kill, 5) for kill in sizes.values()]
    advised = advised_row(result)["harvest"]
    sizes[f"{result.season}, advised"] = advised
    level = sum(result.levels.values())
    if level and abs(advised - level) < 0.01 * level:
        texts.append(trimmed(level, 5))
    else:
        texts.append(about(advised))
    longest = max(sizes.values()) or 1
    bars = [("#" * round(_BAR_LETTERS * size / longest)).ljust(_BAR_LETTERS) for size in sizes.values()]
    rows = rows_of(sizes, texts, bars)
    return [TextTable("The advice beside the recent kills", ["Season", "Kill", ""], rows, marked=len(rows) - 1)]


def change_limits_in_words(plan: Plan) -> str:
    limits = plan.change_limits
    parts = []
    if limits.max_rise is not None:
        parts.append(f"at most {limits.max_rise:.0%}, or one step, above the greatest of the last three seasons")
        if free := [plan.labels.of(f"{lever}={level:.12g}") for lever, level in limits.free_up_to.items()]:
            parts[-1] += f" (or up to {listing(free)})"
    if limits.max_fall is not None:
        parts.append(f"at most {limits.max_fall:.0%} below last season's")
    if limits.max_steps is not None:
        parts.append(f"at most {limits.max_steps} place{'s' * (limits.max_steps > 1)} from last season's")
    return ("each lever " if plan.regulations.crossed else "") + "; ".join(parts)


def change_limits(result: Recommendation) -> list[str]:
    plan = result.plan
    free = result.without_change_limits
    if not plan.change_limits.is_stated or free is None:
        return []
    rule = change_limits_in_words(plan)
    sentences = []
    if not result.meets_change_limits:
        is_for_risk = bool(plan.limited_risks)
        cause = "the limit on risk outranks it" if is_for_risk else "no regulation within it is allowed"
        sentences.append(f"This breaks the limit on change ({rule}), because {cause}.")
    elif free != result.regulation:
        sentences.append(f"The limit on change binds: {rule}.")
    if free == result.regulation:
        return [*sentences, "Without the limit on change, the advice would be the same."]
    is_highest = only_lever(plan) and free == plan.regulation_names[-1]
    return [*sentences, f"Without it, the advice would be {plan.labels.of(free)}{' or more' if is_highest else ''}."]


def risk_of_the_recent_kill(result: Recommendation) -> list[str]:
    """Where no choice meets a limit, how much of the risk is the hunt's."""
    plan = result.plan
    if result.meets_limits or result.regulation is None or not result.recent_harvest or not result.recent_risks:
        return []
    least_risky = "no hunt" if advised_row(result)["harvest"] == 0 else plan.labels.of(result.regulation)
    sentences = []
    for risk in plan.limited_risks:
        least = result.risks[result.regulation][risk.name]
        recent = result.recent_risks[risk.name]
        if least > (risk.limit or 0):
            points = round(100 * recent) - round(100 * least)
            added = f"adds {points} percentage point{'s' * (points > 1)}" if points > 0 else "adds next to nothing"
            sentences.append(
                f"Even with {least_risky}, the chance of {risk_name(plan, risk)} is {chance(least)}. The recent kill "
                f"of about {about(result.recent_harvest)} a year {added} to that, and makes it {chance(recent)}."
            )
    return sentences
