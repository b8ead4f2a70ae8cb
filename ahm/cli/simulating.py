"""Commands that ask what if."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

import ahm
from ahm.cli import options as o
from ahm.cli.terminal import Outputs, announce, progress_bar, show
from ahm.errors import InputError

commands = typer.Typer()


@commands.command()
def simulate(
    plan: o.PlanFile,
    strategy: o.Strategy = None,
    truth: o.Truth = None,
    truth_plan: Annotated[Path | None, Option(metavar="PLAN", help="Draw the truth from this plan's models.")] = None,
    years: o.Years = 50,
    runs: o.Runs = 500,
    seed: o.Seed = 1,
    without: Annotated[
        list[str] | None, Option(metavar="NAME,...", help="Switch off environment, control, survey or model.")
    ] = None,
    track: Annotated[list[str] | None, Option(metavar="NAME,...", help="Plan variables to record.")] = None,
    year: o.Year = None,
    state: o.State = None,
    weights: o.Weights = None,
    current: o.Current = None,
    data: o.Data = None,
    settings: o.Set = None,
    discount: o.Discount = None,
    horizon: o.Horizon = None,
    weight_steps: o.WeightSteps = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    csv: Annotated[Path | None, Option("--csv", metavar="FILE", help="Write every trajectory as CSV.")] = None,
    monitoring: Annotated[Path | None, Option(metavar="FILE", help="Write one run as a monitoring table.")] = None,
    run: Annotated[int, Option(help="The run that --monitoring writes.")] = 1,
    plot: o.Plot = None,
    report: o.Report = None,
    export: o.Export = False,
    as_json: o.Json = False,
) -> None:
    """Simulate strategies side by side."""
    from ahm.report.files import inputs_of
    from ahm.report.simulation_text import of_simulation

    if export and not report:
        raise InputError("--export: needs --report")
    loaded = o.load(plan, data, settings, discount, horizon)
    other = ahm.load_plan(truth_plan) if truth_plan else None
    outputs = Outputs(inputs_of(loaded, other or loaded), plot, csv, monitoring, report)
    start: dict[str, Any] = {"year": year, "state": state, "weights": weights, "current": current}
    with progress_bar() as progress:
        result = ahm.simulate(
            loaded,
            strategies=strategy or "passive",
            truth=truth,
            truth_plan=other,
            years=years,
            runs=runs,
            seed=seed,
            without=without or (),
            track=track or (),
            weight_steps=weight_steps,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
            **start,
        )
        made = (
            ahm.report(loaded, report, export=export, simulation=result, progress=progress, **start) if report else None
        )
    outputs.write(result, "outlook", {csv: lambda: result.trajectories, monitoring: lambda: result.monitoring(run)})
    show(result, of_simulation, as_json, made.warnings if made else ())
    announce(made.files if made else ())


@commands.command()
def information(
    plan: o.PlanFile,
    year: o.Year = None,
    state: o.State = None,
    weights: o.Weights = None,
    current: o.Current = None,
    data: o.Data = None,
    settings: o.Set = None,
    discount: o.Discount = None,
    horizon: o.Horizon = None,
    csv: o.Csv = None,
    plot: o.Plot = None,
    as_json: o.Json = False,
) -> None:
    """Put a value on knowing the true model."""
    from ahm.report.files import inputs_of
    from ahm.report.simulation_text import of_information

    loaded = o.load(plan, data, settings, discount, horizon)
    outputs = Outputs(inputs_of(loaded), plot, csv)
    with progress_bar() as progress:
        result = ahm.value_of_information(
            loaded, year=year, state=state, weights=weights, current=current, progress=progress
        )
    outputs.write(result, "information", {csv: lambda: result.loss})
    show(result, of_information, as_json)


@commands.command()
def sweep(
    plan: o.PlanFile,
    parameter: Annotated[str, typer.Argument(metavar="PARAMETER", help="One of the plan's parameters.")],
    values: Annotated[str | None, Option(metavar="A,B,...|FROM:TO:STEP", help="By default, 25% either side.")] = None,
    year: o.Year = None,
    state: o.State = None,
    weights: o.Weights = None,
    current: o.Current = None,
    data: o.Data = None,
    settings: o.Set = None,
    discount: o.Discount = None,
    horizon: o.Horizon = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    csv: o.Csv = None,
    plot: o.Plot = None,
    as_json: o.Json = False,
) -> None:
    """Find where a parameter flips this year's choice."""
    from ahm.report.files import inputs_of
    from ahm.report.simulation_text import of_sweep

    loaded = o.load(plan, data, settings, discount, horizon)
    outputs = Outputs(inputs_of(loaded), plot, csv)
    with progress_bar() as progress:
        result = ahm.sweep(
            loaded,
            parameter,
            o.numbers(values, "--values"),
            year=year,
            state=state,
            weights=weights,
            current=current,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    outputs.write(result, "sweep", {csv: lambda: result.table})
    show(result, of_sweep, as_json)


@commands.command()
def tradeoff(
    plan: o.PlanFile,
    strategy: o.Strategy = None,
    goals: Annotated[str | None, Option(metavar="A,B,...|FROM:TO:STEP", help="Compare these population goals.")] = None,
    truth: o.Truth = None,
    years: o.Years = 50,
    runs: o.Runs = 500,
    seed: o.Seed = 1,
    year: o.Year = None,
    state: o.State = None,
    weights: o.Weights = None,
    current: o.Current = None,
    data: o.Data = None,
    settings: o.Set = None,
    discount: o.Discount = None,
    horizon: o.Horizon = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    csv: o.Csv = None,
    plot: o.Plot = None,
    as_json: o.Json = False,
) -> None:
    """Set harvest against population size."""
    from ahm.report.files import inputs_of
    from ahm.report.simulation_text import of_tradeoff

    loaded = o.load(plan, data, settings, discount, horizon)
    outputs = Outputs(inputs_of(loaded), plot, csv)
    with progress_bar() as progress:
        result = ahm.tradeoff(
            loaded,
            strategies=strategy,
            goals=o.numbers(goals, "--goals"),
            truth=truth,
            years=years,
            runs=runs,
            seed=seed,
            year=year,
            state=state,
            weights=weights,
            current=current,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    outputs.write(result, "tradeoff", {csv: lambda: result.table})
    show(result, of_tradeoff, as_json)
