"""A plan after a form has changed some of its settings."""

import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from ahm.api.analysis import held_by
from ahm.api.settings import Kind, Setting, settings_of
from ahm.plan.area_goals import with_area_goals
from ahm.plan.assumptions import states_value
from ahm.plan.compiler import compile_plan
from ahm.plan.editing import PlanText
from ahm.plan.loading import load_plan
from ahm.plan.plan import Plan
from ahm.plan.prior_ranges import prior_between
from ahm.starting.outdated import after_change
from ahm.support.errors import Faults, InputError, keyword_fault
from ahm.support.phrases import lines_of, listing, trimmed
from ahm.tables.cells import typed_number

_SINCE = "since changed to"
_OUTRANKS = ", whatever else is said of it."


@dataclass(frozen=True)
class Revision:
    """The new `plan`, and the `changes` in words. Other goals for areas are in a new file of their `numbers`."""

    plan: bytes
    numbers: bytes | None
    changes: list[str]


def settings_in(path: Path) -> list[Setting]:
    return settings_of(load_plan(path), PlanText(path.read_bytes(), str(path)))


def revised(path: Path, typed: Mapping[str, list[str]]) -> Revision:
    """`typed` has the fields' texts by the name of the setting, which is also the `field` of any fault in them."""
    plan = load_plan(path)
    text = PlanText(path.read_bytes(), str(path))
    faults = Faults()
    changes = []
    of_areas = {}
    touched = set()
    before = settings_of(plan, text)
    for setting in before:
        texts = [each.strip().replace("\r\n", "\n") for each in typed.get(setting.name, setting.texts)]
        if texts == setting.texts or len(texts) != len(setting.texts) or setting.is_fixed:
            continue
        try:
            if setting.kind is Kind.AREA_GOAL:
                of_areas[setting.keys[1], setting.keys[2]] = typed_number(texts[0])
            else:
                _change(plan, text, setting, texts)
        except InputError as error:
            faults.add(keyword_fault(setting.name, *error.faults).faults[0])
            continue
        _restate_assumptions(plan, text, setting, texts)
        changes.append(_in_words(setting, texts))
        touched.add(setting.name)
    _check_goals_of_areas(plan, of_areas, faults)
    faults.raise_any()
    changed = compile_plan(tomllib.loads(text.content.decode()), plan.origin)
    if changed.areas != plan.areas:
        # Only the table can tell a misspelt name.
        held_by(changed)
    changes += _priors_moved(before, settings_of(changed, text), touched)
    return Revision(text.content, with_area_goals(plan, of_areas) if of_areas else None, changes)


def _priors_moved(before: list[Setting], after: list[Setting], touched: set[str]) -> Iterator[str]:
    """Those that rest on a parameter which was changed."""
    texts = {setting.name: setting.texts for setting in after}
    for setting in before:
        if setting.kind is Kind.PRIOR and setting.name not in touched and texts[setting.name] != setting.texts:
            yield f"{_in_words(setting, texts[setting.name])} The plan has it follow from what you changed."


def _change(plan: Plan, text: PlanText, setting: Setting, texts: list[str]) -> None:
    if setting.kind is Kind.PRIOR:
        _change_prior(plan, text, setting, *map(typed_number, texts))
    elif setting.kind in (Kind.RISK, Kind.RISE):
        text.set(setting.keys, _share(texts[0], most=100 if setting.kind is Kind.RISK else 1000))
    elif setting.kind is Kind.SKIP:
        text.set(setting.keys, lines_of(texts[0]))
    elif setting.kind is Kind.GOAL and typed_number(texts[0]) <= 0 < plan.parameters[setting.keys[-1]]:
        raise InputError(f"must be a number above 0, not {texts[0]}")
    else:
        text.set(setting.keys, typed_number(texts[0]))


def _share(typed: str, most: float) -> float | None:
    """From a percentage. An empty field is no limit."""
    if not typed:
        return None
    percentage = typed_number(typed.removesuffix("%"))
    if 0 < percentage < 1 and not typed.endswith("%"):
        raise InputError(f"is in percent; write {100 * percentage:g}% as {100 * percentage:g}, or else write {typed}%")
    if not 0 <= percentage <= most:
        raise InputError(f"must be between 0 and {most:,}, not {percentage:g}")
    return round(percentage / 100, 10)


def _change_prior(plan: Plan, text: PlanText, setting: Setting, low: float, high: float) -> None:
    name = setting.keys[-1]
    prior = plan.models[0].unknowns[name]
    for key, value in prior_between(prior, plan.parameters, low, high).items():
        text.set((*setting.keys, prior.label, key), value)
    # Its comments stay, and may give the old range or its source.
    comment = text.comment_at(setting.keys).partition(_SINCE)[0].removesuffix("; ")
    text.set_comment(setting.keys, f"{comment}; {_SINCE} between {low:g} and {high:g}".removeprefix("; "))
    if text.at(("labels", name, "basis")):
        # A warning would otherwise blame the kind of animal for the user's own range.
        text.set(("labels", name, "basis"), "the range that was given")


def _check_goals_of_areas(plan: Plan, goals: Mapping[tuple[str, str], float], faults: Faults) -> None:
    ranges = [ends for ends in (plan.goal_settings, *plan.summary.ranges.values()) if len(ends) == 2]
    for (area, name), value in goals.items():
        own = plan.area_values.by_area[area].numbers | {key: each for (at, key), each in goals.items() if at == area}
        is_upside_down = any(
            name in ends and own.keys() >= set(ends) and own[str(ends[0])] >= own[str(ends[1])] for ends in ranges
        )
        if value <= 0 or is_upside_down:
            cause = "a goal must be above 0, and a range needs a low end and a higher one"
            faults.add(keyword_fault(f"areas.{area}.{name}", cause).faults[0])


def _restate_assumptions(plan: Plan, text: PlanText, setting: Setting, texts: list[str]) -> None:
    """They are prose, which the advice shows, and which must not contradict the change."""
    assumptions = text.at(("assumptions",))
    if not assumptions:
        return
    name = setting.keys[-1]
    is_goal = setting.kind in (Kind.GOAL, Kind.AREA_GOAL)
    opening = f"{setting.label} is taken to be "
    for index in reversed(range(len(assumptions))):
        old = str(assumptions[index])
        new = after_change(old, "goal" if is_goal else setting.name)
        if old.startswith(opening) or (setting.kind is Kind.GOAL and states_value(old, name, plan.parameters[name])):
            new = ""
        if not new:
            del assumptions[index]
        elif new != old:
            assumptions[index] = new
    if setting.kind in (Kind.PRIOR, Kind.NUMBER):
        assumptions.append(f"{opening}{_value_in_words(setting, texts)}{_OUTRANKS}")


def _value_in_words(setting: Setting, texts: list[str]) -> str:
    if setting.kind is Kind.LAG:
        return "the one after the next" if texts == ["1"] else "the next"
    if setting.kind is Kind.SKIP:
        return listing(lines_of(texts[0])) or "none"
    if setting.kind in (Kind.RISK, Kind.RISE):
        return f"{texts[0].removesuffix('%').strip()}%" if texts[0] else "no limit"
    numbers = [trimmed(typed_number(each), 10) for each in texts]
    return f"between {numbers[0]} and {numbers[1]}" if setting.kind is Kind.PRIOR else numbers[0]


def _in_words(setting: Setting, texts: list[str]) -> str:
    label = f"{setting.area}. {setting.label}" if setting.area else setting.label
    return f"{label} is now {_value_in_words(setting, texts)}, in place of {_value_in_words(setting, setting.texts)}."
