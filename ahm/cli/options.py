"""Options that several commands share, and how they are read."""

import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import ahm
from ahm.errors import InputError

if TYPE_CHECKING:
    from ahm.plan.plan import Plan

PlanFile = Annotated[Path, Argument(metavar="PLAN", help="The plan's TOML file.", show_default=False)]
Data = Annotated[Path | None, Option("--data", metavar="FILE", help="A monitoring table in place of the plan's.")]
Set = Annotated[list[str] | None, Option("--set", metavar="NAME=N,...", help="Replace parameters.")]
Discount = Annotated[float | None, Option(help="Each year's worth beside the one before, such as 0.98.")]
Horizon = Annotated[int | None, Option(help="Plan for this many years.")]
Year = Annotated[int | None, Option(help="Use only what was known in this year.")]
State = Annotated[str | None, Option(metavar="X=1,Y=2", help="Counts in place of the survey's; X_se gives an error.")]
Weights = Annotated[
    str | None, Option(metavar="prior|NAME=W,...", help="Weights by model or hypothesis, in place of the latest.")
]
Current = Annotated[str | None, Option(metavar="REGULATION", help="The season now running, with decision_lag = 1.")]
Solver = Annotated[str, Option(metavar="NAME", help="native or mdptoolbox.")]
Active = Annotated[bool, Option("--active", help="Value what a season will teach. Needs a discount or a horizon.")]
WeightSteps = Annotated[int | None, Option(help="Steps from 0 to 1 on the grid of weights; chosen for you by default.")]
Years = Annotated[int, Option(help="Years in each simulated run.")]
Runs = Annotated[int, Option(help="Simulated runs.")]
Seed = Annotated[int, Option(help="The same seed gives the same numbers.")]
Truth = Annotated[str | None, Option(metavar="MODEL", help="The true model; by default each run draws one by weight.")]
Strategy = Annotated[
    list[str] | None,
    Option(
        metavar="NAME",
        help="passive, passive:exact, active, known, fixed, always:REGULATION or rule:EXPRESSION. May be repeated.",
    ),
]
Workers = Annotated[int | None, Option(help="Processes to use; by default every core, for long work.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
Csv = Annotated[Path | None, Option("--csv", metavar="FILE", help="Write the table as CSV.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Write the figure as .png, .svg or .pdf.")]
Report = Annotated[Path | None, Option(metavar="FILE.html", help="Also write the management report.")]
Export = Annotated[bool, Option("--export", help="Write the report's tables, figures and results beside it.")]


def parameters(settings: list[str] | None) -> dict[str, float] | None:
    from ahm.plan.weights import parse_assignments

    return parse_assignments(",".join(settings), "--set") if settings else None


def load(
    plan: Path, data: Path | None, settings: list[str] | None, discount: float | None = None, horizon: int | None = None
) -> "Plan":
    return ahm.load_plan(plan, data=data, parameters=parameters(settings), discount=discount, horizon=horizon)


def numbers(text: str | None, option: str) -> list[float] | None:
    """`1,2,5` or `FROM:TO:STEP`."""
    from ahm import limits

    if text is None:
        return None
    try:
        parts = [float(part) for part in text.split(":" if ":" in text else ",")]
        if not all(map(math.isfinite, parts)) or re.search(r",0\d", text):
            raise ValueError
        if ":" not in text:
            return parts
        start, stop, step = parts
        count = math.floor((stop - start) / step + 1e-9) + 1
    except (ValueError, ArithmeticError):
        raise InputError(
            f"{option}: can't read {text!r}; write 6,7,8 or FROM:TO:STEP, with no thousands separators"
        ) from None
    limits.require_between(f"{option} (their number)", count, 1, limits.SWEEP_VALUES)
    return [float(f"{start + index * step:.12g}") for index in range(count)]


def pairs(texts: list[str] | None, option: str) -> dict[str, Any]:
    for text in texts or ():
        if "=" not in text:
            raise InputError(f"{option}: can't read {text!r}; write NAME=VALUE")
    return {name.strip(): value.strip() for name, _, value in (text.partition("=") for text in texts or ())}
