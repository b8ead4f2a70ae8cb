"""The management report: one file for a regulations committee."""

from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from ahm.api.analysis import PlanOrAnalysis, held_by, one_or_all
from ahm.api.area_report import AreaReport, report_of_all
from ahm.api.areas import Asking, refuse_for_all
from ahm.api.findings import Outlook, find
from ahm.api.public import public
from ahm.decide.situation import StateLike, situate
from ahm.decide.solved import decide
from ahm.inference.areas import Areas
from ahm.plan.plan import Plan
from ahm.plan.weights import WeightsLike
from ahm.reporting.documents.exports import RESULTS, earlier_exports, export_folder, exports_of, kept_from_export
from ahm.reporting.documents.files import (
    WORKBOOK_SUFFIXES,
    Kept,
    PathLike,
    check_targets,
    inputs_of,
    kept_as_inputs,
    write_files,
)
from ahm.reporting.documents.findings import Background, Findings
from ahm.simulation.simulate import Simulation
from ahm.support import limits
from ahm.support.errors import InputError, keyword_fault
from ahm.support.progress import Progress, no_progress
from ahm.support.results import NOT_IN_JSON
from ahm.support.workers import will_share

# What draws is imported late, because Matplotlib is slow to import and a helper can work meanwhile.
if TYPE_CHECKING:
    from ahm.reporting.documents.parts import Document
    from ahm.reporting.figures.style import Chart

# About how many of a report's analyses take long.
_LONG_PARTS = 4
_SLOW_MODULES = ("scipy.stats", "ahm.api.findings", "ahm.reporting.documents.page")
# Years and runs. A simulated manager who searches takes several times as long.
_USUAL_OUTLOOK = (30, 400)
_SEARCHED_OUTLOOK = (15, 200)


@dataclass(frozen=True, kw_only=True, eq=False)
class Report(Findings):
    """The results behind a report, its `html` and its `figures` by name, and the `files` written."""

    files: list[str]
    html: str = field(repr=False, metadata=NOT_IN_JSON)
    figures: dict[str, "Chart"] = field(repr=False, metadata=NOT_IN_JSON)
    _document: "Document" = field(repr=False, metadata=NOT_IN_JSON)
    _plan: Plan = field(repr=False, metadata=NOT_IN_JSON)


_Report = TypeVar("_Report", Report, AreaReport)


@public
def report(
    plan: PlanOrAnalysis,
    out: PathLike | None = None,
    *,
    area: str | None = None,
    export: bool = False,
    brief: bool = False,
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
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> Report | AreaReport:
    """Make the management report, as one HTML page or as a Word file.

    For a plan with areas it has the table of them all, and then a page for each. Nothing is simulated for that.

    Parameters
    ----------
    out
        The file to write, ending in .html or .docx. With none, nothing is written.
    export
        Also write a folder of the tables, figures and results beside it.
    brief
        Leave out what takes longest: the outlook, the replay of past years, and the worth of surveys and research.
    simulation
        A result of `simulate` to show as the outlook. By default, the report's own policy is simulated: if
        its advice is found by a search, as a herd's is, for 15 `years` and 200 `runs` unless either is changed.

    Examples
    --------
    >>> ahm.report(ahm.init("herd").plan, "report.html", runs=10, years=5).files
    ['report.html']
    """
    held = held_by(plan)
    plan = held.plan
    kept = kept_as_inputs(inputs_of(plan))
    if out is not None:
        check_report_targets(Path(out), export, kept)
    limits.require_simulation_size(years, runs, seed)
    if plan.is_searched and (years, runs) == _USUAL_OUTLOOK:
        years, runs = _SEARCHED_OUTLOOK
    if export and out is None:
        raise keyword_fault("export", "needs `out`, beside which the files go")
    work = one_or_all(held, area, year)
    if isinstance(work, Areas):
        refuse_for_all(work, state=state, simulation=simulation)
        # A page keeps no chart to draw again, and with no `out` it may yet be saved for Word.
        needs_png = out is None or _is_word(Path(out))
        of_all = report_of_all(
            work, year, Asking(weights, current, face_value, solver, active, weight_steps), needs_png
        )
        return of_all if out is None else saved(of_all, Path(out), export, {}, kept)
    # Asked now, so that the helpers start while the plan is solved.
    will_share(_LONG_PARTS, True, _SLOW_MODULES)
    situation = situate(work, year, state, weights, current, face_value)
    if situation.state or not plan.objective.is_optimised:
        situation.require_state()
    decision = decide(situation, solver, active, weight_steps, progress)
    start = {"year": year, "state": state, "weights": weights, "current": current}
    outlook = simulation or Outlook(_strategy(face_value, active), years, runs, seed, weight_steps, start)
    findings, background = find(decision, outlook, brief, progress)
    needs_png = out is not None and _needs_png(Path(out), export)
    result = _laid_out(background, findings, needs_png, progress)
    if out is None:
        return result
    return saved(result, Path(out), export, {}, kept)


def _strategy(face_value: bool, active: bool) -> str:
    if face_value:
        return "face-value"
    return "active" if active else "passive"


def _laid_out(background: Background, findings: Findings, needs_png: bool, progress: Progress) -> Report:
    from ahm.reporting.documents.page import lay_out
    from ahm.reporting.documents.templating import filled

    document = lay_out(background, findings, needs_png, progress)
    return Report(
        **{part.name: getattr(findings, part.name) for part in fields(findings)},
        files=[],
        html=filled("report.html", document=document),
        figures={picture.name: picture.chart for picture in document.pictures},
        _document=document,
        _plan=background.written,
    )


def check_report_targets(out: Path, export: bool, kept: Kept) -> None:
    """Before the work starts, so that a file left open costs no wait."""
    if out.suffix.lower() in (".pdf", ".doc", ".odt", ".rtf"):
        raise InputError(f"{out}: a report is written as .html or .docx. A browser or Word can then save it as PDF")
    if out.suffix.lower() in WORKBOOK_SUFFIXES:
        raise InputError(f"{out}: a report must end in .html or .docx")
    check_targets([out], kept)
    if export:
        earlier = earlier_exports(out)
        check_targets(earlier or [export_folder(out) / RESULTS], {**kept_from_export(out, earlier), **kept})


def saved(result: _Report, out: Path, export: bool, beside: dict[Path, bytes], kept: Kept) -> _Report:
    """Write the report, its exports and any other files `beside` it: all of them, or none."""
    from ahm.reporting.figures.fonts import font_warnings

    contents: dict[Path, bytes]
    if _is_word(out):
        from ahm.reporting.documents.word import word_bytes

        contents = {out: word_bytes(result._document)}
    else:
        contents = {out: result.html.encode()}
    stale = []
    if export:
        contents |= exports_of(result, out)
        earlier = earlier_exports(out)
        check_targets(contents, kept_from_export(out, earlier))
        stale = [path for path in earlier if path not in contents | beside and not path.is_symlink()]
    check_targets([*contents, *beside], kept)
    write_files(contents | beside, kept, stale)
    warnings = list(result.warnings)
    if _needs_png(out, export):
        warnings += font_warnings(list(result.figures.values()))
    return replace(result, files=list(map(str, contents)), warnings=tuple(warnings))


def _is_word(out: Path) -> bool:
    return out.suffix.lower() == ".docx"


def _needs_png(out: Path, export: bool) -> bool:
    return export or _is_word(out)
