"""What a herd's first plan assumes, and what is doubtful in its table."""

import math
from collections.abc import Iterator

import numpy as np

from ahm.plan.levers import RECENT_SEASONS
from ahm.starting.facts import OTHER_UNITS
from ahm.starting.herd.draft import HerdDraft
from ahm.starting.herd.levers import Levers, success_by_year
from ahm.starting.herd.series import SEXES, WOUNDING_LOSS
from ahm.starting.herd.timing import DEATHS, TIMES, WINTERS
from ahm.starting.outdated import OF_NO_GOAL
from ahm.support.notices import Keyword, warning
from ahm.support.phrases import about, listing, percent, trimmed

# Recent success that is this far from the earlier years', on the log scale and in standard errors, has shifted.
_SHIFT = 0.2
_CLEAR = 3
_FEW_SEASONS = 6


def assumptions_of(draft: HerdDraft, levers: Levers) -> list[str]:
    """Without the goals' numbers, which would be untrue once those were changed."""
    return [
        _aim(draft),
        _biology(draft),
        *_surveys(draft),
        *_hunt(draft, levers),
        "Few animals move in or out, and the young grow up in a year, half into each sex. There are always males "
        "enough to breed.",
    ]


def _aim(draft: HerdDraft) -> str:
    held = [what for what, goal in (("the herd", draft.goal), ("its share of males", draft.goal_males)) if not goal]
    text = "The aim is to bring the herd and its males to the middle of their ranges, without sudden change."
    if held:
        text += f" {OF_NO_GOAL} for {listing(held, 'or')}, so the range is set about the present estimate."
    return text


def _biology(draft: HerdDraft) -> str:
    rates = draft.rates
    guess = (
        f"As a first guess, {percent(rates.female_survival)} of females and {percent(rates.young_survival)} of the "
        f"young survive a year with no hunting, and there are {about(100 * rates.young)} young for 100 females"
    )
    if rates.basis:
        return f"{guess}, going by studies of {rates.basis}."
    if rates.biology and rates.biology.basis:
        return f"{guess}. That is only worked out from the growth for {rates.biology.basis}."
    return f"{guess}. That is held loosely, because the kind of animal was not given."


def _surveys(draft: HerdDraft) -> Iterator[str]:
    times = draft.timing.times
    if "count" not in times:
        yield "There is no total. The size of the herd follows from the kill, the ratios and the guesses at survival."
    elif draft.share is None:
        yield f"A total is the whole herd, {TIMES[times['count']]}. If it misses animals, more could be taken."
    else:
        yield (
            f"A total is made {TIMES[times['count']]}. As a first guess, a count of 1 stands for "
            f"{about(1 / draft.share.median)} animals, {draft.share.margin_in_words}."
        )
    if "males_ratio" in times:
        seen, sd = draft.males_seen
        low, high = (percent(seen * math.exp(score * sd)) for score in (-2, 2))
        yield (
            f"The sexes are classified {TIMES[times['males_ratio']]}, and a male is {low} to {high} as likely to be "
            "seen as a female. The goal is for the true ratio."
        )
    else:
        yield "No males were classified, so their share follows from the kill and the guesses at survival alone."
    if "young_ratio" in times and times["young_ratio"] != times.get("males_ratio"):
        yield f"The young are classified {TIMES[times['young_ratio']]}."
    if "collared_young_survival" in times:
        yield f"The survival of collared young is for {WINTERS[times['collared_young_survival']]}, and without hunting."
    if any(f"collared_{sex}_survival" in draft.series for sex in SEXES):
        yield f"The survival of collared adults counts {DEATHS[draft.timing.collar_deaths]}."


def _hunt(draft: HerdDraft, levers: Levers) -> Iterator[str]:
    series = draft.series
    yield f"Wounding loss is {WOUNDING_LOSS:g} of the kill, and the rest is all reported."
    if levers.successes:
        yield "Hunters' success varies by year about its mean on record, whatever the number of tags or of animals."
    if len(levers.successes) < len(levers.levels):
        yield "A quota is a number of animals killed, and is filled."
    if "young_shot" in series:
        yield "The young are shot beside the females, in their recent proportion, and each is one more death."
    else:
        yield "No young are shot."
    if "other_kill" in series:
        yield "The kill that no lever controls falls on every class alike."


def settings_in_words(draft: HerdDraft, goal: list[float], goal_males: list[float]) -> list[str]:
    herd, males = (" to ".join(trimmed(end, 6) for end in ends) for ends in (goal, goal_males))
    sentences = [f"The goal is a herd of {herd}, with {males} males per 100 females."]
    if draft.max_rise is not None:
        sentences.append(f"Each level may be at most {draft.max_rise:.0%} above the greatest of its last three.")
    return sentences


def doubts_of(draft: HerdDraft, levers: Levers, herd_now: float) -> Iterator[str]:
    seasons = len(draft.series.hunted_years)
    if seasons < _FEW_SEASONS:
        yield warning("few_counts", f"{seasons} seasons are too few to say much. The advice will rest on the priors.")
    if draft.goal and not herd_now / OTHER_UNITS <= draft.goal[0] <= OTHER_UNITS * herd_now:
        text = f"The goal, {trimmed(draft.goal[0], 6)}, is far from the herd's size, about {about(herd_now)}."
        yield warning("goal_off_scale", f"{text} Check that it is on the same scale.")
    if draft.goal and "count" not in draft.series:
        yield warning(
            "goal_without_count",
            "The goal is a number of animals, and no total was counted. Whether it is met rests on the guesses at "
            "survival. If the table has a total, give ",
            Keyword("count", "HEADING"),
            ".",
        )
    for lever in ["either_tags"] if "either_tags" in levers.successes else levers.successes:
        yield from _doubts_of_success(draft, lever)


def _doubts_of_success(draft: HerdDraft, lever: str) -> Iterator[str]:
    heading = str(draft.columns.by_name[lever])
    by_year = success_by_year(draft.series, lever)
    if over := [year for year, success in by_year.items() if success > 1]:
        yield warning(
            "kill_above_tags",
            f"More were killed than {heading!r} allows in {listing(over, most=6)}. If other tags took some, give those "
            "too; the plan takes all of the kill to rise and fall with these.",
        )
    logs = np.log([success for success in by_year.values() if success])
    earlier = logs[:-RECENT_SEASONS]
    recent = logs[-RECENT_SEASONS:]
    if len(earlier) < RECENT_SEASONS:
        return
    standard_error = earlier.std(ddof=1) * math.sqrt(1 / len(earlier) + 1 / len(recent))
    if abs(recent.mean() - earlier.mean()) > max(_SHIFT, _CLEAR * standard_error):
        now, before = (percent(math.exp(each.mean())) for each in (recent, earlier))
        yield warning(
            "success_shifted",
            f"Success on {heading!r} was {now} in the last three seasons, and {before} before. The plan expects the "
            "mean of them all. If the change will last, empty the cells of the tags before it.",
        )
