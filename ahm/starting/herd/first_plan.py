"""A herd's first plan: females, males and young, with a lever for each sex and a range for the herd and its males."""

from typing import Any

import numpy as np

from ahm.belief.summaries import estimates_of
from ahm.inference.learned_plan import plan_given
from ahm.inference.work import Work
from ahm.plan.levers import RECENT_SEASONS
from ahm.starting.herd.assumptions import assumptions_of, doubts_of, settings_in_words
from ahm.starting.herd.draft import HerdDraft
from ahm.starting.herd.labels import labels_of
from ahm.starting.herd.levers import Levers, levers_for
from ahm.starting.herd.series import RATIOS, SURVEYS, WOUNDING_LOSS, HerdSeries
from ahm.starting.herd.timing import AFTER_HUNT
from ahm.starting.plan_text import FirstPlan, rendered, tables_at, unsaved_tables, work_on
from ahm.support.errors import InputError
from ahm.support.notices import warning
from ahm.support.phrases import to_digits

TEMPLATE = "herd_plan.toml"
# With no goal, the present herd and its share of males are held to within these shares.
_LEEWAY = (0.1, 0.15)
# The floors are these shares of the goal's lower end, or of the present figure if that is less.
_FLOORS = (0.7, 0.5)
# Animals are classified in groups of a kind, which makes a sample worth about this many times less.
_GROUPING = 3
_LEAST_VARIATION = 0.1


def herd_plan(draft: HerdDraft, paths: list[str], name: str) -> FirstPlan:
    """`paths` name each table's file from the plan's folder."""
    levers = levers_for(draft.series, draft.scale)
    warnings = list(draft.warnings)
    present = rough_present(draft)
    values: dict[str, Any] = template_values(draft, levers) | goals_of(draft, present)
    values |= {"name": name, "has_lag": False, "tables": []}
    work = work_on(rendered(TEMPLATE, values), draft.settings)
    assert work.record
    if needs_a_fit(draft):
        present = _fitted(work, present, warnings)
    warnings += doubts_of(draft, levers, present[0])
    goals = goals_of(draft, present)
    has_lag = work.record.has_its_last_season(work.plan)
    values |= goals | {"has_lag": has_lag, "tables": tables_at(paths, draft.settings)}
    notes = [*draft.notes, *moves_in_words(draft), *settings_in_words(draft, goals["goal"], goals["goal_males"])]
    if has_lag:
        season = work.plan.season_after(work.record.years[-1].year)
        notes.append(f"The season of {season} is on record, so the advice is for the one after it, {season + 1}.")
    return FirstPlan(
        text=rendered(TEMPLATE, values),
        unsaved_tables=unsaved_tables(paths, draft.settings),
        assumptions=values["assumptions"],
        notes=notes,
        warnings=[*work.record.warnings, *warnings],
        reading=work.record.tables,
    )


def rough_present(draft: HerdDraft) -> tuple[float, float]:
    """The herd and its males per 100 females, from the last surveys."""
    share_counted = draft.share.median if draft.share else 1
    return share_counted * draft.scale.recent_herd, 100 * draft.scale.recent_males


def needs_a_fit(draft: HerdDraft) -> bool:
    """Whether a goal or a floor must come from the fitted numbers."""
    is_surveyed = len(draft.series.of("count")) and len(draft.series.of("males_ratio"))
    return not (draft.goal and draft.goal_males and is_surveyed)


def _fitted(work: Work, rough: tuple[float, float], warnings: list[str]) -> tuple[float, float]:
    """The herd and its males per 100 females at the last survey."""
    assert work.record
    record = work.required_record(max(year.year for year in work.record.years if year.counts))
    try:
        belief = work.history(record).belief
    except InputError as error:
        text = f"The present numbers are taken from the last surveys, because the fit failed: {error}"
        warnings.append(warning("present_numbers_unfitted", text))
        return rough
    estimates = estimates_of(plan_given(work.plan, belief, record), belief)
    return estimates["herd"]["median"], estimates["males_per_100"]["median"]


def goals_of(draft: HerdDraft, present: tuple[float, float]) -> dict[str, Any]:
    ranges = []
    floors = []
    for stated, now, leeway, floor in zip((draft.goal, draft.goal_males), present, _LEEWAY, _FLOORS, strict=True):
        ends = stated or [to_digits(now * (1 - leeway), 3), to_digits(now * (1 + leeway), 3)]
        ranges.append(ends)
        floors.append(to_digits(floor * min(ends[0], now), 2))
    return {"goal": ranges[0], "goal_males": ranges[1], "floors": floors}


def moves_in_words(draft: HerdDraft) -> list[str]:
    if any("after_count" in each for each in draft.settings):
        return ["What is surveyed after a row's hunt is set beside the next row's total."]
    return []


def template_values(draft: HerdDraft, levers: Levers) -> dict[str, Any]:
    series = draft.series
    timing = draft.timing
    surveys = [survey for survey in SURVEYS if survey in series]
    with_zeros = [survey for survey in surveys if not series.of(survey).all()]
    is_all_after_hunt = timing.of_herd == timing.of_males == timing.of_young == AFTER_HUNT
    sample = next((each for each in ("classified", "females_classified") if each in series), None)
    with_errors = {column.rpartition("_")[0] for column in draft.columns.by_name if column not in series}
    of_sample = [ratio for ratio in RATIOS if _is_of_sample(draft, ratio, with_errors)]
    females_shot = series.recent(series.kill_of("female"))
    return {
        "assumptions": assumptions_of(draft, levers),
        "series": series,
        "timing": timing,
        "rates": draft.rates,
        "scale": draft.scale,
        "usual_herd": draft.scale.usual_herd,
        "share": draft.share,
        "males_seen": draft.males_seen,
        "wounding_loss": WOUNDING_LOSS,
        "young_with_females": to_digits(series.recent("young_shot") / females_shot, 2) if females_shot else 0,
        # Good and bad years are states only where a survey sees them before the hunt does.
        "sees_winter": "collared_young_survival" in series or not is_all_after_hunt,
        "sees_births": "before-hunt" in (timing.of_herd, timing.of_young),
        "with_errors": with_errors,
        "with_zeros": {survey: to_digits(series.of(survey).mean() or 1, 2) for survey in with_zeros},
        "sample": sample and {"name": sample, "usual": round(series.usual(sample)) or 1},
        "sampling": {ratio: _sampling_variance(draft, ratio) for ratio in of_sample},
        "other_kill": _future_of(series, "other_kill"),
        "levers": levers.levels,
        "successes": levers.successes,
        "tagged": levers.expected_kills,
        "shown_successes": levers.sexes_with_own_success,
        "max_rise": draft.max_rise,
        "free_levels": {lever: round(series.of(lever)[-RECENT_SEASONS:].max()) for lever in levers.levels},
        "shown": _shown(series, levers),
        "labels": labels_of(draft, levers),
    }


def _is_of_sample(draft: HerdDraft, ratio: str, with_errors: set[str]) -> bool:
    """Whether its error is to follow from the number of animals classified."""
    series = draft.series
    is_made_then = draft.timing.times.get(ratio) == draft.timing.times.get("males_ratio", draft.timing.of_young)
    has_sample = "classified" in series or "females_classified" in series
    return ratio in series and has_sample and is_made_then and ratio not in with_errors


def _sampling_variance(draft: HerdDraft, ratio: str) -> float:
    """Of the log of a ratio, times the size of the sample. With a and b animals of two classes, it is 1/a + 1/b."""
    scale = draft.scale
    for_each_female = scale.recent_males if ratio == "males_ratio" else scale.young
    times_the_females = 1 + scale.recent_males + scale.young if "classified" in draft.series else 1
    return to_digits(_GROUPING * times_the_females * (1 + 1 / for_each_female), 2)


def _future_of(series: HerdSeries, name: str) -> tuple[float, float] | None:
    """A median and a log sd: the recent level, and the usual change from year to year."""
    if name not in series:
        return None
    changes = np.diff(np.log(series.of(name) + 1))
    spread = np.sqrt(np.mean(changes**2) / 2) if len(changes) else 0
    return to_digits(max(series.recent(name), 0.1), 2), round(float(np.clip(spread, _LEAST_VARIATION, 1)), 2)


def _shown(series: HerdSeries, levers: Levers) -> list[str]:
    kills = ["males_shot", "females_shot", *(["young_shot"] if "young_shot" in series else [])]
    successes = [f"{sex}_percent" for sex in levers.sexes_with_own_success]
    return ["males_per_100", "young_per_100", *kills, "harvest", *levers.successes, *successes]
