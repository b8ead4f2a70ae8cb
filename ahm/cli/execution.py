"""The one path of every command: load, run, write and show."""

import inspect
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import ahm
from ahm.api.analysis import held_by, needs_an_area
from ahm.cli.commands import Command
from ahm.cli.options import Option
from ahm.cli.terminal import ask, is_attended, progress_bar, tell
from ahm.inference.areas import Areas
from ahm.monitoring.simulated import is_simulated
from ahm.reporting import views
from ahm.reporting.documents.excel import excel_bytes
from ahm.reporting.documents.files import (
    WORKBOOK_SUFFIXES,
    Kept,
    check_targets,
    csv_bytes,
    inputs_of,
    json_text,
    kept_as_inputs,
    resolved,
    write_files,
)
from ahm.reporting.text.screen import plain_console, print_blocks
from ahm.support.errors import InputError, keyword_fault
from ahm.support.notices import Keyword, phrase
from ahm.support.progress import Progress
from ahm.support.results import Result

if TYPE_CHECKING:
    import pandas as pd

# The exit status when some areas have a result and others don't.
_SOME_AREAS_FAILED = 3
Values = dict[str, Any]
# Outputs that are tables, each from the result and the other outputs' values.
_TABLES: dict[str, Callable[[Any, Values], "pd.DataFrame"]] = {
    "csv": lambda result, outputs: views.table_of(result),
    "by_weights": lambda result, outputs: result.by_weights,
    "draws_out": lambda result, outputs: result.draws,
    "monitoring": lambda result, outputs: result.monitoring(outputs["run"]),
}


def run_command(command: Command, given: list[tuple[Option, Any]]) -> None:
    values: dict[str, Values] = {"call": {}, "load": {}, "reading": {}, "output": {}}
    for option, value in given:
        if value in (None, []):
            continue
        if option.parse:
            value = option.parse(value, option.keyword)
        values[option.role][option.keyword] = value
    arguments = values["call"]
    outputs = values["output"]
    inputs = _load(values)
    kept = _kept(inputs, outputs)
    _check_outputs(outputs, arguments, kept)
    if outputs.get("show_reading") and values["load"]:
        arguments["plan"] = ahm.Analysis(arguments["plan"])
        _show_reading(arguments["plan"])
    result: Result
    report = None
    if command.call == "init":
        with progress_bar(after_questions=True) as progress:
            result = ahm.init(**arguments, ask=ask if is_attended() else None, progress=progress)
    else:
        with progress_bar() as progress:
            result, report = _run(command, arguments, outputs, progress)
    contents, warnings = _contents(result, outputs)
    if report and "report" in outputs:
        from ahm.api.report import saved

        report = saved(report, outputs["report"], outputs["export"], contents, kept)
    else:
        write_files(contents, kept)
    written = list(contents)
    if report:
        warnings += report.warnings
        written += report.files
    _show(result, outputs["json"], warnings)
    for file in written:
        tell(f"Wrote {file}")
    if getattr(result, "failed", None):
        sys.exit(_SOME_AREAS_FAILED)


def _show_reading(analysis: "ahm.Analysis") -> None:
    held = held_by(analysis)
    if isinstance(held, Areas):
        for usage in held.usage:
            tell(str(usage))
    elif held.record:
        for usage in held.record.tables:
            tell(str(usage))
    else:
        tell("The plan has no monitoring table.")


def _load(values: dict[str, Values]) -> list[Path]:
    """Put the plans and the reading options among the call's arguments, and return the files that are read."""
    arguments = values["call"]
    if values["reading"]:
        arguments["reading"] = values["reading"]
    if not values["load"]:
        return [arguments["data"]] if isinstance(arguments.get("data"), Path) else []
    arguments["plan"] = ahm.load_plan(**values["load"])
    if "truth_plan" in arguments:
        arguments["truth_plan"] = ahm.load_plan(arguments["truth_plan"])
    return inputs_of(*(arguments[name] for name in ("plan", "truth_plan") if name in arguments))


def _kept(inputs: list[Path], outputs: Values) -> Kept:
    kept = kept_as_inputs(inputs)
    # It is easy to take --monitoring for an input, and give it the real table.
    if "monitoring" in outputs and not is_simulated(resolved(outputs["monitoring"])):
        reason = phrase(
            "is not a simulated table, and won't be overwritten. To read counts from it, use ", Keyword("data")
        )
        kept.setdefault(outputs["monitoring"], reason)
    return kept


def _check_outputs(outputs: Values, arguments: Values, kept: Kept) -> None:
    """Before the work starts, so that a slip costs no wait."""
    if outputs.get("export") and "report" not in outputs:
        raise keyword_fault("export", "needs ", Keyword("report"))
    if "by_weights" in outputs and not arguments["active"]:
        raise keyword_fault("by_weights", "needs ", Keyword("active", True))
    if "plot" in outputs and outputs["plot"].suffix.lower() not in (".png", ".svg", ".pdf"):
        raise keyword_fault("plot", f"{outputs['plot']} must end in .png, .svg or .pdf")
    for path in (outputs[name] for name in _TABLES if name in outputs):
        if path.suffix.lower() in WORKBOOK_SUFFIXES:
            raise InputError(f"{path}: this is written as CSV; end the name in .csv, or for a workbook use --excel")
    if "excel" in outputs and outputs["excel"].suffix.lower() != ".xlsx":
        raise keyword_fault("excel", f"{outputs['excel']} must end in .xlsx")
    if "draws_out" in outputs and _is_of_all_areas(arguments):
        raise needs_an_area(Areas(arguments["plan"]), Keyword("draws_out"))
    check_targets([value for value in outputs.values() if isinstance(value, Path)], kept)
    if "report" in outputs:
        from ahm.api.report import check_report_targets

        check_report_targets(outputs["report"], outputs["export"], kept)


def _is_of_all_areas(arguments: Values) -> bool:
    plan = arguments["plan"]
    return "area" not in arguments and (held_by(plan).plan if isinstance(plan, ahm.Analysis) else plan).has_areas


def _run(command: Command, arguments: Values, outputs: Values, progress: Progress) -> tuple[Result, Any]:
    """The result, and the report if there is one. The two share one analysis."""
    call = getattr(ahm, command.call)
    if {"progress", "options"} & set(inspect.signature(call).parameters):
        arguments = arguments | {"progress": progress}
    if "report" not in outputs:
        result = call(**arguments)
        report = result if command.call == "report" else None
        return result, report
    if command.call == "recommend" and _is_of_all_areas(arguments):
        # No area's work is kept for a second call, so the advice is the report's own.
        report = ahm.report(**arguments)
        assert isinstance(report, ahm.AreaReport)
        return report._advice, report
    if not isinstance(arguments["plan"], ahm.Analysis):
        arguments = arguments | {"plan": ahm.Analysis(arguments["plan"])}
    result = call(**arguments)
    if command.call == "simulate":
        start = ("plan", "area", "year", "state", "weights", "current", "workers", "scheduler", "progress")
        arguments = {name: value for name, value in arguments.items() if name in start} | {"simulation": result}
    return result, ahm.report(**arguments)


def _contents(result: Result, outputs: Values) -> tuple[dict[Path, bytes], list[str]]:
    """The files that were asked for, and any warning about them."""
    contents = {outputs[name]: csv_bytes(table(result, outputs)) for name, table in _TABLES.items() if name in outputs}
    if "excel" in outputs:
        contents[outputs["excel"]] = excel_bytes(views.table_of(result))
    if "plot" not in outputs:
        return contents, []
    from ahm.reporting.figures.fonts import font_warnings
    from ahm.reporting.figures.style import figure_bytes

    figure = result.plot()
    kind = outputs["plot"].suffix.lower()[1:]
    contents[outputs["plot"]] = figure_bytes(figure, kind)
    if kind == "svg":
        return contents, []
    return contents, list(font_warnings([figure]))


def _show(result: Result, as_json: bool, more_warnings: Iterable[str]) -> None:
    if as_json:
        print(json_text(result.to_dict()))
    else:
        print_blocks(views.words_of(result), plain_console())
    sys.stdout.flush()
    for warning in dict.fromkeys([*result.warnings, *more_warnings]):
        tell(f"Warning: {warning}")
