"""Numbers of animals, to the precision with which they are known."""

from collections.abc import Iterable, Mapping

from ahm.plan.plan import Plan
from ahm.support.phrases import to_precision


def sd_of(interval: Mapping[str, float]) -> float:
    """Roughly, from a 95% interval."""
    return (interval["upper"] - interval["lower"]) / 4


def with_unit(plan: Plan, name: str, number: str) -> str:
    return f"{number} {plan.labels.unit(name)}".strip()


def range_of(interval: Mapping[str, float], sd: float | None = None) -> str:
    return " to ".join(to_precision(interval[end], sd or sd_of(interval)) for end in ("lower", "upper"))


def with_interval(plan: Plan, name: str, value: float, interval: Mapping[str, float]) -> str:
    text = with_unit(plan, name, to_precision(value, sd_of(interval)))
    return f"{text} (95% interval {range_of(interval)})" if interval["lower"] < interval["upper"] else text


def harvests(values: Iterable[float]) -> list[str]:
    """Quotas stay as they are. Expectations get two or three digits."""
    values = list(values)
    if all(abs(value - round(value, 0)) < 1e-6 * max(abs(value), 1) for value in values):
        return [f"{value:,.0f}" for value in values]
    largest = max(map(abs, values))
    return [to_precision(value, largest / 10) for value in values]
