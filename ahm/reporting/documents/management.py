"""The management report: one file for a regulations committee."""

from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import pandas as pd

from ahm import limits
from ahm.belief.analysis import PlanOrAnalysis, work_of
from ahm.belief.situation import Situation, StateLike, situate
from ahm.decide.solved import decide
from ahm.errors import InputError
from ahm.plan.weights import WeightsLike
from ahm.reporting.documents.files import PathLike, check_targets, csv_bytes, inputs_of, json_text, write_files
from ahm.reporting.documents.findings import Findings, find
from ahm.reporting.documents.page import Picture, lay_out, render, without_folders
from ahm.reporting.figures.style import Chart, figure_bytes
from ahm.results import NOT_IN_JSON, Progress, no_progress, public
from ahm.simulation.simulate import Simulation, simulate


@dataclass(frozen=True, kw_only=True, eq=False)
class Report(Findings):
    """The results behind a report, its `html` and its `figures` by name, and the `files` written."""

    files: list[str]
    html: str = field(repr=False, metadata=NOT_IN_JSON)
    figures: dict[str, Chart] = field(repr=False, metadata=NOT_IN_JSON)


@public
def report(
    plan: PlanOrAnalysis,
    out: PathLike | None = None,
    *,
    export: bool = False,
    simulation: Simulation | None = None,
    years: int = 30,
    runs: int = 400,
    seed: int = 1,
    year: int | None = None,
    state: StateLike = None,
    weights: WeightsLike = None,
    current: str | None = None,
    solver: str = "native",
    active: bool = False,
    weight_steps: int | None = None,
    face_value: bool = False,
    progress: Progress = no_progress,
) -> Report:
    """Make the management report, as one HTML page.

    Parameters
    ----------
    out
        The file to write. With none, nothing is written.
    export
        Also write a folder of the tables, figures and results beside it.
    simulation
        A result of `simulate` to show as the outlook. By default, the report's own policy is simulated.

    Examples
    --------
    >>> ahm.report(ahm.init("herd").plan, "report.html", runs=10, years=5).files
    ['report.html']
    """
    work = work_of(plan)
    plan = work.plan
    check_targets([out], inputs_of(plan))
    limits.require_simulation_size(years, runs, seed)
    if export and out is None:
        raise InputError("export: needs `out`, beside which the files go")
    situation = situate(work, year, state, weights, current, face_value)
    if situation.state or not plan.objective.is_stated:
        situation.require_state()
    decision = decide(situation, solver, active, weight_steps, progress)
    start: dict[str, Any] = {"year": year, "state": state, "weights": weights, "current": current}
    try:
        outlook: Simulation | InputError = simulation or simulate(
            work,
            strategies="face-value" if face_value else "active" if active else "passive",
            years=years,
            runs=runs,
            seed=seed,
            weight_steps=weight_steps,
            progress=progress,
            **start,
        )
    except InputError as error:
        outlook = error
    findings = find(decision, outlook, progress)
    progress("Drawing", 0, 1)
    sections = lay_out(decision, findings)
    pictures = [item for items in sections.values() for item in items if isinstance(item, Picture)]
    result = Report(
        **{part.name: getattr(findings, part.name) for part in fields(findings)},
        files=[],
        html=render(situation, findings, sections),
        figures={picture.name: picture.chart for picture in pictures},
    )
    if out is None:
        return result
    contents = {Path(out): result.html.encode()}
    if export:
        folder = Path(out).with_name(f"{Path(out).stem}-files")
        contents |= {folder / name: content for name, content in _exports(situation, findings, pictures).items()}
    write_files(contents, inputs_of(plan))
    return replace(result, files=list(map(str, contents)))


def _exports(situation: Situation, findings: Findings, pictures: list[Picture]) -> dict[str, bytes]:
    tables: dict[str, pd.DataFrame] = {}
    for part, names in (
        (findings.policy, {"policy": "table"}),
        (findings.recommendation, {"alternatives": "table"}),
        (findings.assessment, {"assessment": "table"}),
        (findings.weights, {"weights": "weights"}),
        (findings.replay, {"decisions": "decisions", "forecasts": "forecasts", "scores": "scores"}),
        (findings.simulation, {"simulation": "results", "outlook": "by_year"}),
        (findings.information, {"loss": "loss"}),
    ):
        tables |= {name: getattr(part, attribute) for name, attribute in names.items() if part}
    return {
        **{f"{name}.csv": csv_bytes(table) for name, table in tables.items()},
        **{f"{picture.name}.svg": picture.svg for picture in pictures},
        **{f"{picture.name}.png": figure_bytes(picture.chart, "png") for picture in pictures},
        "results.json": without_folders(situation, json_text(findings.to_dict())).encode(),
    }
