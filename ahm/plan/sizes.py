"""The ends and steps of levels and grids, which may be expressions of the fixed parameters, such as an area's size."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ahm.plan import schema
from ahm.plan.entries import Entries


def with_sizes_worked_out(entries: Entries, header: schema.Document, fixed: Mapping[str, float]) -> schema.Document:
    def worked_out(table: Any, key: str, parent: str) -> Any:
        """The table, with the expressions in its entry `key` as numbers."""
        if not isinstance(table, Mapping) or not isinstance(table.get(key), Mapping):
            return table
        numbers = {name: _number(entries, raw, f"{parent}.{key}.{name}", fixed) for name, raw in table[key].items()}
        return {**table, key: numbers}

    states = {name: worked_out(each, "grid", f"states.{name}") for name, each in header.states.items()}
    regulations = {name: worked_out(each, "levels", f"regulations.{name}") for name, each in header.regulations.items()}
    decision = worked_out(header.decision, "free_up_to", "decision")
    return header.model_copy(update={"states": states, "regulations": regulations, "decision": decision})


def _number(entries: Entries, raw: Any, key: str, fixed: Mapping[str, float]) -> Any:
    """Anything else is left as it is, for its section to fault."""
    if not isinstance(raw, str):
        return raw
    expression = entries.expression(raw, key)
    if strangers := sorted(expression.names.difference(fixed)):
        entries.fault(key, f"must be a number, or an expression of fixed parameters; {strangers[0]!r} is not one")
        # No stand-in would suit the range's other numbers.
        entries.faults.raise_any()
    with np.errstate(all="ignore"):
        return float(expression(dict(fixed)))
