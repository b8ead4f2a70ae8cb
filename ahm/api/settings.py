"""What a form may change in a plan: its goals, its limits, its priors and its other numbers."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import StrEnum

from ahm.monitoring.draws import with_draws
from ahm.plan.area_goals import area_goals
from ahm.plan.editing import PlanText
from ahm.plan.plan import Plan
from ahm.plan.prior_ranges import range_of_prior
from ahm.reporting.text.beside_record import goal_in_words
from ahm.reporting.text.blocks import titled
from ahm.reporting.text.choices import risk_name, seasons_ahead
from ahm.support.phrases import capital, to_digits, trimmed
from ahm.tables.area_names import in_natural_order


class Kind(StrEnum):
    GOAL = "goal"
    AREA_GOAL = "area_goal"
    RISK = "risk"
    RISE = "rise"
    LAG = "lag"
    SKIP = "skip"
    PRIOR = "prior"
    NUMBER = "number"


@dataclass(frozen=True)
class Setting:
    """`keys` lead to it in the plan; for an area's goal they are "areas", the area and the parameter.

    `texts` are what its fields hold now: two for a prior, and otherwise one. It is `fixed` if it can only be shown.
    """

    kind: Kind
    keys: tuple[str, ...]
    label: str
    texts: list[str]
    hint: str = ""
    area: str | None = None
    is_fixed: bool = False

    @property
    def name(self) -> str:
        return ".".join(self.keys)


def settings_of(plan: Plan, text: PlanText) -> list[Setting]:
    goals = _goal_labels(plan)
    names = _parameters_in_force(plan, text)
    return [
        *_numbers(plan, text, names, goals),
        *_goals_of_areas(plan, goals),
        *_limits(plan),
        *_priors(plan, text, names),
    ]


def _parameters_in_force(plan: Plan, text: PlanText) -> list[str]:
    """Less any that an area's value, a model's own or a user's draws replace. To change one would do nothing."""
    replaced = set(plan.area_values.sources)
    for model in plan.document.get("models", {}).values():
        replaced.update(model)
    _, draws = with_draws(plan)
    if draws:
        replaced.update(draws.values)
    return [name for name in text.at(("parameters",)) or () if name not in replaced]


def _plain(value: float | None, times: float = 1) -> str:
    """As a form takes it back: with no thousands separators."""
    return "" if value is None else f"{times * value:.10g}"


def _goal_labels(plan: Plan) -> dict[str, str]:
    """By the fixed parameters that the goals rest on."""
    labels = {}
    for variable, ends in {plan.population: plan.goal_settings, **plan.summary.ranges}.items():
        subject = titled(plan, variable)
        for end, side in zip(ends, ("lower", "upper"), strict=False):
            if isinstance(end, str) and end in plan.parameters:
                labels[end] = f"{subject}: the goal's {side} end" if len(ends) == 2 else f"{subject}: the goal"
            elif isinstance(end, str):
                behind = [name for name in plan.parameters if name in plan.reach(end)]
                labels |= {
                    name: f"{subject}: {'the goal' if name == 'goal' else plan.labels.of(name)}" for name in behind
                }
    return {name: label for name, label in labels.items() if name not in plan.unknown_names}


def _numbers(plan: Plan, text: PlanText, names: list[str], goals: Mapping[str, str]) -> Iterator[Setting]:
    for name in names:
        if name in plan.unknown_names:
            continue
        keys = ("parameters", name)
        texts = [_plain(plan.parameters[name])]
        if name not in goals:
            yield Setting(Kind.NUMBER, keys, titled(plan, name), texts, capital(text.comment_at(keys)))
        else:
            yield Setting(Kind.GOAL, keys, goals[name], texts, _what_it_makes(plan, name))


def _what_it_makes(plan: Plan, name: str) -> str:
    """For a parameter from which the goal's ends are worked out."""
    if name in plan.goal_settings or not any(name in plan.reach(str(end)) for end in plan.goal_settings):
        return ""
    return f"A value of {trimmed(plan.parameters[name], 6)} makes the goal {goal_in_words(plan)}."


def _goals_of_areas(plan: Plan, goals: Mapping[str, str]) -> Iterator[Setting]:
    hints = {name: _what_it_makes(plan, name) for name in goals}
    for area, name, value, can_be_changed in sorted(
        area_goals(plan, list(goals)), key=lambda goal: in_natural_order(goal.area)
    ):
        keys = ("areas", area, name)
        yield Setting(Kind.AREA_GOAL, keys, goals[name], [_plain(value)], hints[name], area, not can_be_changed)


def _limits(plan: Plan) -> Iterator[Setting]:
    for risk in plan.risks:
        label = f"The chance of {risk_name(plan, risk)} {seasons_ahead(risk)}"
        yield Setting(Kind.RISK, ("risks", risk.name, "limit"), label, [_plain(risk.limit, 100)], risk.description)
    if any(family.levers for family in plan.families):
        label = "The most that a level may rise"
        hint = "Above the greatest of the last three seasons."
        yield Setting(Kind.RISE, ("decision", "max_rise"), label, [_plain(plan.change_limits.max_rise, 100)], hint)
    if plan.tables:
        yield Setting(Kind.LAG, ("decision_lag",), "The season to advise on", [str(plan.decision_lag)])
    if plan.areas:
        hint = "Each on a line. In the plan, this is skip under [areas]."
        yield Setting(
            Kind.SKIP, ("areas", "skip"), "The list of areas to leave out", ["\n".join(plan.areas.skip)], hint
        )


def _priors(plan: Plan, text: PlanText, names: list[str]) -> Iterator[Setting]:
    """Those that every model and every area share."""
    for name in names:
        prior, *others = (model.unknowns.get(name) for model in plan.models)
        if prior is None or any(other is None or other.text != prior.text for other in others):
            continue
        if prior.is_discrete or not prior.names.isdisjoint(plan.area_values.sources):
            continue
        low, high = range_of_prior(prior, plan.parameters)
        # Enough digits to tell the ends apart, and an end from its bound.
        bounds = () if prior.is_uniform else prior.support(plan.parameters)
        digits = next((n for n in range(2, 10) if _are_apart(low, high, bounds, n)), 10)
        # The comment's first sentence says what the parameter is. The rest is about how it is written.
        hint = text.comment_above(name).split(". ")[0].removesuffix(".")
        if prior.is_uniform:
            hint = f"{hint}. Anywhere between the two, and never outside".removeprefix(". ")
        texts = [_plain(to_digits(end, 10 if prior.is_uniform else digits)) for end in (low, high)]
        yield Setting(Kind.PRIOR, ("parameters", name), titled(plan, name), texts, hint)


def _are_apart(low: float, high: float, bounds: tuple[float, ...], digits: int) -> bool:
    is_near = all(abs(to_digits(end, digits) - end) < (high - low) / 20 for end in (low, high))
    return is_near and not any(to_digits(end, digits) in bounds for end in (low, high))
