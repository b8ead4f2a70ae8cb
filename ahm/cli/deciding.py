"""Commands of the yearly cycle. Each imports what it needs when it runs, so that help is instant."""

import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

import ahm
from ahm.cli import options as o
from ahm.cli.terminal import Outputs, announce, progress_bar, show
from ahm.errors import InputError

commands = typer.Typer()


@commands.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write; made if need be.")],
    example: Annotated[
        str | None, typer.Option(metavar="NAME", help="mallard, mallard-2012, goose or season-dates.")
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Start an analysis from a starter plan or an example."""
    from ahm.report.blocks import Verbatim

    def describe(made: Any) -> list[Any]:
        lines = [*(f"Wrote {file}" for file in made.files), "", f"Next: ahm check {shlex.quote(made.plan)}"]
        return [Verbatim("\n".join(lines))]

    show(ahm.init(folder, example=example), describe, as_json)


@commands.command()
def check(
    plan: o.PlanFile,
    data: o.Data = None,
    settings: o.Set = None,
    discount: o.Discount = None,
    horizon: o.Horizon = None,
    as_json: o.Json = False,
) -> None:
    """List every fault in a plan and its table."""
    from ahm.report.decision_text import of_check

    with progress_bar():
        result = ahm.check(plan, data=data, parameters=o.parameters(settings), discount=discount, horizon=horizon)
    show(result, of_check, as_json)


@commands.command()
def recommend(
    plan: o.PlanFile,
    year: o.Year = None,
    state: o.State = None,
    weights: o.Weights = None,
    current: o.Current = None,
    data: o.Data = None,
    settings: o.Set = None,
    discount: o.Discount = None,
    horizon: o.Horizon = None,
    solver: o.Solver = "native",
    active: o.Active = False,
    weight_steps: o.WeightSteps = None,
    report: o.Report = None,
    export: o.Export = False,
    as_json: o.Json = False,
) -> None:
    """Recommend this year's regulation."""
    from ahm.decide.situation import situate
    from ahm.report.decision_text import of_recommendation

    loaded = o.load(plan, data, settings, discount, horizon)
    start: dict[str, Any] = {"year": year, "state": state, "weights": weights, "current": current}
    method: dict[str, Any] = {"solver": solver, "active": active, "weight_steps": weight_steps}
    if export and not report:
        raise InputError("--export: needs --report")
    with progress_bar() as progress:
        if report:
            situate(loaded, **start).require_state()
        made = ahm.report(loaded, report, export=export, progress=progress, **start, **method) if report else None
        result = made.recommendation if made else ahm.recommend(loaded, progress=progress, **start, **method)
    show(result, of_recommendation, as_json, made.warnings if made else ())
    announce(made.files if made else ())


@commands.command()
def weights(
    plan: o.PlanFile,
    year: o.Year = None,
    prior: Annotated[
        str | None, typer.Option("--weights", metavar="NAME=W,...", help="Start from these, not the priors.")
    ] = None,
    data: o.Data = None,
    settings: o.Set = None,
    csv: o.Csv = None,
    plot: o.Plot = None,
    as_json: o.Json = False,
) -> None:
    """Show the model weights, year by year."""
    from ahm.report.decision_text import of_weights
    from ahm.report.files import inputs_of

    loaded = o.load(plan, data, settings)
    outputs = Outputs(inputs_of(loaded), plot, csv)
    result = ahm.weights(loaded, year=year, prior=prior)
    outputs.write(result, "weights", {csv: lambda: result.weights})
    show(result, of_weights, as_json)


@commands.command()
def policy(
    plan: o.PlanFile,
    year: o.Year = None,
    weights: o.Weights = None,
    data: o.Data = None,
    settings: o.Set = None,
    discount: o.Discount = None,
    horizon: o.Horizon = None,
    solver: o.Solver = "native",
    active: o.Active = False,
    weight_steps: o.WeightSteps = None,
    csv: o.Csv = None,
    by_weights: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write an active policy at all weights as CSV.")
    ] = None,
    plot: o.Plot = None,
    as_json: o.Json = False,
) -> None:
    """Show the best regulation at every state."""
    from ahm.report.decision_text import of_policy
    from ahm.report.files import inputs_of

    if by_weights and not active:
        raise InputError("--by-weights: needs --active")
    loaded = o.load(plan, data, settings, discount, horizon)
    outputs = Outputs(inputs_of(loaded), plot, csv, by_weights)
    with progress_bar() as progress:
        result = ahm.policy(
            loaded,
            year=year,
            weights=weights,
            solver=solver,
            active=active,
            weight_steps=weight_steps,
            progress=progress,
        )
    outputs.write(result, "policy", {csv: lambda: result.table, by_weights: lambda: result.by_weights})
    show(result, of_policy, as_json)


@commands.command()
def report(
    plan: o.PlanFile,
    out: Annotated[Path, typer.Option(metavar="FILE.html", help="Where to write the report.")],
    export: o.Export = False,
    year: o.Year = None,
    state: o.State = None,
    weights: o.Weights = None,
    current: o.Current = None,
    data: o.Data = None,
    settings: o.Set = None,
    discount: o.Discount = None,
    horizon: o.Horizon = None,
    active: o.Active = False,
    weight_steps: o.WeightSteps = None,
    years: o.Years = 30,
    runs: o.Runs = 400,
    seed: o.Seed = 1,
    as_json: o.Json = False,
) -> None:
    """Write the management report as one HTML file."""
    from ahm.report.decision_text import headline

    with progress_bar() as progress:
        result = ahm.report(
            o.load(plan, data, settings, discount, horizon),
            out,
            export=export,
            years=years,
            runs=runs,
            seed=seed,
            year=year,
            state=state,
            weights=weights,
            current=current,
            active=active,
            weight_steps=weight_steps,
            progress=progress,
        )
    show(
        result,
        lambda made: (
            [headline(made.recommendation), *made.policy.unsettled] if made.recommendation else [*made.policy.unsettled]
        ),
        as_json,
    )
    announce(result.files)


@commands.command()
def replay(
    plan: o.PlanFile,
    year: o.Year = None,
    data: o.Data = None,
    settings: o.Set = None,
    discount: o.Discount = None,
    horizon: o.Horizon = None,
    csv: o.Csv = None,
    plot: o.Plot = None,
    as_json: o.Json = False,
) -> None:
    """Replay past decisions, and score the forecasts."""
    from ahm.report.decision_text import of_replay
    from ahm.report.files import inputs_of

    loaded = o.load(plan, data, settings, discount, horizon)
    outputs = Outputs(inputs_of(loaded), plot, csv)
    with progress_bar() as progress:
        result = ahm.replay(loaded, year=year, progress=progress)
    outputs.write(result, "forecasts", {csv: lambda: result.forecasts})
    show(result, of_replay, as_json)
