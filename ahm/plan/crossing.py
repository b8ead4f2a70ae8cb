"""Tables under [regulations] whose levers are set together, such as a quota for each sex."""

import functools
from collections.abc import Sequence

from ahm.plan.entries import Entries
from ahm.plan.equations import Definition
from ahm.plan.expressions import derived
from ahm.plan.functions import both
from ahm.plan.parts import ALLOWED
from ahm.plan.regulations import Family
from ahm.support import limits


def with_levers_crossed(entries: Entries, families: Sequence[Family]) -> list[Family]:
    """The tables with `levels` as one family, in the place of the first. Two that set one variable are rivals."""
    with_levels = [family for family in families if family.levers]
    variables = [name for family in with_levels for name in family.definitions if name != ALLOWED]
    if len(with_levels) < 2 or len(set(variables)) < len(variables):
        return list(families)
    entries.within_limit("regulations", len(with_levels), limits.LEVERS, "crossed levers", "hold some at one level")
    first, *others = with_levels
    return [_crossed(with_levels) if family is first else family for family in families if family not in others]


def _crossed(families: list[Family]) -> Family:
    """A combination is allowed where each of its levels is."""
    definitions: dict[str, Definition] = {}
    laws = {}
    for family in families:
        definitions |= family.definitions
        if ALLOWED in family.definitions:
            laws[f"(allowed {family.name})"] = family.definitions[ALLOWED]
    if len(laws) > 1:
        text = " and ".join(f"({law.text})" for law in laws.values())
        definitions |= laws
        definitions[ALLOWED] = derived(_all_of, list(laws), definitions[ALLOWED].place, text)
    name = ",".join(family.name for family in families)
    descriptions = dict.fromkeys(family.description.rstrip(".") for family in families if family.description)
    levers = {family.name: family.levers[family.name] for family in families}
    return Family(name, ". ".join(descriptions), definitions, levers)


def _all_of(*conditions: object) -> object:
    return functools.reduce(both, conditions)
