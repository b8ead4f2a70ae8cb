"""A first plan for a user's own table, with weak priors that are scaled to its numbers."""

import math
import re
from dataclasses import dataclass
from typing import Any

import jinja2
import numpy as np

from ahm import limits
from ahm.errors import InputError
from ahm.monitoring.first_look import Ask, FirstLook
from ahm.monitoring.reading import read_record
from ahm.monitoring.record import Record
from ahm.phrases import percent, trimmed
from ahm.plan.loading import load_plan
from ahm.tables.settings import as_toml

HUNTS = {
    "after-breeding": "The count comes first, then the births, then the hunt (as with a spring count)",
    "before-breeding": "The count comes first, then the hunt, then the births (as with an autumn count)",
    "before-count": "The births come first, then the hunt, then that row's count (as with a winter count)",
}
_WHOLE, _INDEX = "Yes, the whole population, give or take counting error", "No, only a part of it, or an index"
# Few hunted populations bear a greater kill for long, so a count that implies one has missed animals.
_MOST_KILLED = 0.35
_USUAL_KILLED = 0.15
_GOAL_SHARE = 0.8
# Below this mean, chance in who is seen explains a zero. Below a third of it, that is most of the counting error.
_SMALL_COUNT = 15
_LEVELS = 20


@dataclass(frozen=True)
class Answers:
    """What the user has said. None stands for what is still to be asked, or assumed."""

    goal: float | None
    counted: str | float | None
    hunt: str | None


def read_with(settings: list[dict[str, Any]]) -> Record:
    """The counts and the kill, by the same reader that the plan will use."""
    bare = {
        "monitoring": settings,
        "states": {"count": {"next": "count - quota"}},
        "regulations": {"quota": {"levels": {"from": 0, "to": 10, "step": 10}}},
        "objective": {"maximize": "quota"},
    }
    try:
        record = read_record(load_plan(bare))
    except InputError as error:
        # There is no plan yet in which to write a setting.
        setting = r"\b(missing|decimal|filter)\b( = .*)? under \[monitoring\]"
        raise InputError(*(re.sub(setting, r"`\1=`", fault) for fault in error.faults)) from None
    assert record
    return record


def first_plan(look: FirstLook, paths: list[str], name: str, given: Answers, ask: Ask | None) -> tuple[str, list[str]]:
    """The plan's text, and what was taken or assumed. `paths` name each table's file from the plan's folder."""
    hunt = _hunt(given.hunt, ask)
    settings = [each | ({"before_count": ["quota"]} if hunt == "before-count" else {}) for each in look.settings]
    record = read_with(settings)
    years, notes = [year for year in record.years if year.counts or year.measured], []
    first = next((year.year for year in years if year.counts and "quota" in year.measured), None)
    if first is None:
        raise InputError(f"{record.source}: no year has both a count in {look.count!r} and a kill in {look.kill!r}")
    if first > record.years[0].year:
        settings, years = [each | {"first_year": first} for each in settings], [y for y in years if y.year >= first]
        notes.append(f"The rows before {first} are left out, because they lack the count or the kill.")
    counts = np.array([year.counts["count"] for year in years if year.counts])
    kills = np.array([year.measured["quota"] for year in years if year.measured])
    if not counts.any():
        raise InputError(f"{record.source}: every count in {look.count!r} is 0, so there is nothing to plan for")
    has_lag = "quota" in record.years[-1].measured
    if has_lag:
        last = record.years[-1].year
        notes.append(f"The kill of {last} is on record, so the advice is for the season after it, {last + 1}.")
    share = _share_counted(given.counted, counts, kills, ask)
    goal = _goal(given.goal, counts, ask)
    is_goal_made_up = goal is None
    goal = goal or _two_digits(_GOAL_SHARE * counts.mean())
    assumptions = _assumptions(goal, is_goal_made_up, share, hunt)
    scale = 1 if share is None else share[0]
    step = _round_step(max(1.5 * kills.max(), 0.4 * counts[-3:].mean() / scale, 0.1 * counts.mean() / scale) / _LEVELS)
    step = max(step, 1) if not (kills % 1).any() and (kills.any() or counts.max() > _SMALL_COUNT) else step
    top = max(1.5 * kills.max(), 0.4 * counts[-3:].mean() / scale, 5 * step)
    text = _template().render(
        name=name,
        tables=[
            {"file": path} | {k: v for k, v in each.items() if k != "file"}
            for path, each in zip(paths, settings, strict=True)
        ],
        assumptions=assumptions,
        has_lag=has_lag,
        goal=goal,
        share=share,
        mean_count=_two_digits(counts.mean()),
        start=_two_digits(max(counts[:2].mean(), counts.mean() / 4)),
        error=_survey_error(record, look, counts),
        is_hunt_first=hunt == "before-breeding",
        step=step,
        top=float(f"{step * math.ceil(top / step):.6g}"),
        count_label=(look.count.lower() if look.count[1:].islower() else look.count).replace("_", " "),
    )
    return text, notes


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("ahm.reporting.documents"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"toml": as_toml, "number": lambda value: f"{value:.10g}"}
    return environment.get_template("first_plan.toml")


def _hunt(given: str | None, ask: Ask | None) -> str:
    if given is None and ask:
        answer = ask("When is the kill in a row taken?", list(HUNTS.values()), HUNTS["after-breeding"])
        given = next((key for key, words in HUNTS.items() if words == answer), answer)
    if given is not None and given not in HUNTS:
        raise InputError(f"hunt: must be {', '.join(HUNTS)}; not {given!r}")
    return given or "after-breeding"


def _share_counted(
    given: str | float | None, counts: np.ndarray, kills: np.ndarray, ask: Ask | None
) -> tuple[float, float] | None:
    """The median and the log sd of the prior for the share of the animals that is counted; None if all are."""
    seems_whole = kills.mean() <= _MOST_KILLED * counts.mean()
    if given is None and ask:
        question = "Are the counts the whole population? If you know the share that is counted, type it, as 0.6."
        answer = ask(question, [_WHOLE, _INDEX], _WHOLE if seems_whole else _INDEX)
        given = {_WHOLE: "whole", _INDEX: "index"}.get(answer, answer)
    given = given if given is not None else "whole" if seems_whole else "index"
    if given == "whole":
        return None
    if given == "index":
        return _two_digits(min(0.5, _USUAL_KILLED * counts.mean() / (kills.mean() or math.nan))), 0.7
    try:
        share = float(given)
    except ValueError:
        raise InputError(f"counted: must be whole, index or a share such as 0.6; not {given!r}") from None
    limits.require_between("counted", share, 1e-9, 1)
    return None if share == 1 else (share, 0.2)


def _goal(given: float | None, counts: np.ndarray, ask: Ask | None) -> float | None:
    if given is None and ask:
        question = f"What is the lowest count that you would accept? They have averaged {trimmed(counts.mean(), 3)}."
        answer = ask(question, [], "no goal yet")
        try:
            given = None if answer == "no goal yet" else float(answer)
        except ValueError:
            raise InputError(f"goal: can't read {answer!r}; write a number with no thousands separator") from None
    if given is not None:
        limits.require_above("goal", given, 0)
    return given


def _assumptions(goal: float, is_made_up: bool, share: tuple[float, float] | None, hunt: str) -> list[str]:
    made_up = f" That is a stand-in, at {percent(_GOAL_SHARE)} of the average count: put in your own."
    counted = "The counts are the whole population. If they miss animals, the population bears more than this says."
    if share:
        counted = (
            f"The counts are an index. As a first guess they are {trimmed(share[0], 2)} times the animals that the "
            f"kill is taken from, within a factor of {math.exp(2 * share[1]):.2g}."
        )
    return [
        f"The goal is a count of {trimmed(goal, 6)}." + (made_up if is_made_up else ""),
        "A one-in-four chance of being below the goal after three seasons is acceptable.",
        counted,
        f"{HUNTS[hunt]}.",
        "All animals are alike, none moves in or out, and every kill is reported.",
    ]


def _survey_error(record: Record, look: FirstLook, counts: np.ndarray) -> str:
    has_errors = look.has_errors and any(year.standard_errors for year in record.years)
    if has_errors and counts.min() > 0:
        return "standard_errors"
    if counts.min() > 0 and (counts.mean() >= _SMALL_COUNT / 3 or np.any(counts * 4 % 1)):
        return "lognormal"
    return "poisson" if counts.mean() < _SMALL_COUNT else "negative_binomial"


def _two_digits(value: float) -> float:
    return float(f"{value:.2g}")


def _round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return float(f"{next(step * power for step in (1, 2, 5, 10) if step * power >= least):.1g}")
