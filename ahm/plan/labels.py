"""What prose calls the things in a plan."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from ahm.plan.schema import Label
from ahm.support.phrases import listing, trimmed

LEVEL = re.compile(r" *-?\d{1,20}(\.\d+)?(e[+-]?\d\d?)?")
_NAMES_A_COUNT = re.compile(r"\b(counts?|estimate|index|survey|census|cpue|kill|per 100|survival)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Labels:
    """`given` are the plan's own. `hypotheses` has the names of each model's, and `levers` those of the levers."""

    given: dict[str, Label]
    hypotheses: dict[str, list[str]]
    levers: frozenset[str]

    def of(self, name: str) -> str:
        """A variable, group, hypothesis, model or regulation."""
        if name in self.given and self.given[name].label:
            return self.given[name].label
        if len(self.hypotheses.get(name, ())) > 1:
            return " / ".join(map(self.of, self.hypotheses[name]))
        settings = [part.rpartition("=") for part in name.split(",")]
        if all(lever in self.levers and LEVEL.fullmatch(level) for lever, _, level in settings):
            return listing(f"{self.of(lever)} {trimmed(float(level), 10)}" for lever, _, level in settings)
        return name.replace("_", " ")

    def count_of(self, column: str) -> str:
        """A survey: "count of deer", but "spring estimate" for a label that already names a count."""
        label = self.of(column)
        return label if _NAMES_A_COUNT.search(label) else f"count of {label}"

    def counts_of(self, column: str) -> str:
        """Many of them: "counts of deer", but "figures for the spring estimate"."""
        label = self.of(column)
        return f"figures for the {label}" if _NAMES_A_COUNT.search(label) else f"counts of {label}"

    def unit(self, name: str) -> str:
        return self.given[name].unit if name in self.given else ""

    def amount(self, name: str, value: float) -> str:
        return f"{trimmed(value)} {self.unit(name)}".strip()

    def describe(self, state: Mapping[str, float]) -> str:
        """As in "ponds 4.2 million, 600 deer". A label is left out where the unit already says it."""
        parts = []
        for name, value in state.items():
            amount = self.amount(name, value)
            is_in_unit = self.of(name) in self.unit(name).split()
            parts.append(amount if is_in_unit else f"{self.of(name)} {amount}")
        return ", ".join(parts)
