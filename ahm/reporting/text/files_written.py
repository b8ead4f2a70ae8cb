"""What `init` and `report` say of the files that they write."""

import re
from dataclasses import replace
from typing import TYPE_CHECKING

from ahm.reporting.text.beside_record import beside_the_record
from ahm.reporting.text.blocks import Block, Headline, Verbatim, bullets
from ahm.reporting.text.recommendation import headline
from ahm.starting.roles import role_in_a_sentence, role_of
from ahm.tables.table import Usage

if TYPE_CHECKING:
    from ahm.api.init import Scaffold
    from ahm.api.report import Report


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
    columns = {role_in_a_sentence(role_of(name, usage.columns)): heading for name, heading in usage.columns.items()}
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
