"""What the page's look-up is given."""

from typing import Any

from ahm.decide.by_count import ChoiceByCount
from ahm.decide.policy import Policy
from ahm.plan.plan import Plan
from ahm.support.arrays import packed

# This keeps the look-up's part of a page to about a megabyte.
_MOST_CELLS = 400_000


def lookup_data(policy: Policy, rule: dict[str, Any] | None) -> dict[str, Any] | None:
    """The exact `rule` if there is one; or else the policy's grid, for the nearest point; or else None."""
    plan = policy.plan
    shared = {
        "regulations": _regulations(plan),
        "states": [
            {"grid": packed(policy._grid[state.name]), "nonNegative": state.floor == 0} for state in plan.states
        ],
    }
    if rule:
        return shared | {"rule": rule}
    if len(policy.table) > _MOST_CELLS:
        return None
    numbers = {name: number for number, name in enumerate(plan.regulation_names)}
    return shared | {"cells": packed(policy.table["regulation"].map(numbers).to_numpy(), "<u2")}


def table_data(plan: Plan, table: ChoiceByCount) -> dict[str, Any]:
    """For a choice that rests on a belief or on limits, which the page can't work out."""
    return {
        "regulations": _regulations(plan),
        "states": [{"grid": packed(points), "nonNegative": bool(points[0] >= 0)} for points in table.counts.values()],
        "cells": packed(table.choices, "<u2"),
        "byCount": True,
    }


def _regulations(plan: Plan) -> list[dict[str, str]]:
    return [{"name": r.name, "label": plan.labels.of(r.name), "description": r.description} for r in plan.regulations]
