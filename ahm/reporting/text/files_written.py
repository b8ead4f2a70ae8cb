"""What `init` and `report` say of the files that they write."""

import re
from dataclasses import replace
from typing import TYPE_CHECKING

from ahm.reporting.text.beside_record import beside_the_record
from ahm.reporting.text.blocks import Block, Headline, Verbatim, bullets
from ahm.reporting.text.recommendation import headline
from ahm.tables.table import Usage

if TYPE_CHECKING:
    from ahm.api.init import Scaffold
    from ahm.api.report import Report

_ROLES = {
    "year": "the year",
    "count": "the count",
    "quota": "the kill",
    "shot": "the kill",
    "effort": "the effort",
    "count_se": "its standard error",
    "count_cv": "its CV",
    "count_lower": "its lower limit",
    "count_upper": "its upper limit",
    "male_quota": "the kill of males",
    "males_shot": "the kill of males",
    "male_kill": "the kill of males",
    "female_quota": "the kill of females",
    "females_shot": "the kill of females",
    "female_kill": "the kill of females",
    "young_shot": "the kill of young",
    "other_kill": "a kill that no lever controls",
    "either_tags": "either-sex tags",
    "males_ratio": "males beside females",
    "young_ratio": "young beside females",
    "classified": "the animals classified",
}


def of_scaffold(result: "Scaffold") -> list[Block]:
    # Double quotes mean the same in every shell.
    plan = result.plan if re.fullmatch(r"[\w./\\:-]+", result.plan) else f'"{result.plan}"'
    lines = [
        *(f"Wrote {file}" for file in result.files),
        "",
        f"Next: ahm {'recommend' if result.reading else 'check'} {plan}",
    ]
    return [
        *map(_reading, result.reading),
        *bullets("The plan assumes:", result.assumptions),
        Verbatim("\n".join(lines)),
    ]


def _reading(usage: Usage) -> str:
    """In the user's words, and not by the plan's names for the columns."""
    columns = {_ROLES.get(name, name.replace("_", " ")): heading for name, heading in usage.columns.items()}
    return str(replace(usage, columns=columns))


def of_report(result: "Report") -> list[Block]:
    advice = result.recommendation
    if not advice:
        doubts = result.policy.unsettled if result.policy else ()
        return [Headline("No count, so no recommendation yet"), *doubts]
    blocks: list[Block] = [Headline(headline(advice))]
    if record := beside_the_record(advice):
        blocks.append(record)
    return [*blocks, *advice.failed_checks, *advice.unsettled]
