"""Commands for the questions behind a plan."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

import ahm
from ahm.cli import options as o
from ahm.cli.terminal import Outputs, progress_bar, show
from ahm.errors import InputError

harvest = typer.Typer(no_args_is_help=True, help="Explore compensation, yield and timing.")
estimate = typer.Typer(no_args_is_help=True, help="Estimate survival from field data.")

TableFile = Annotated[Path, typer.Argument(metavar="FILE", help="A CSV, TSV, xlsx, xls or ods table.")]
Sheet = Annotated[str | None, Option(metavar="NAME", help="The worksheet to read.")]
Column = Annotated[list[str] | None, Option(metavar="NAME=HEADING", help="Your heading for a column. May be repeated.")]
Filter = Annotated[
    list[str] | None, Option("--filter", metavar="HEADING=VALUE", help="Keep these rows. May be repeated.")
]
Decimal = Annotated[str | None, Option(metavar=".|,", help="The decimal mark, if it is in doubt.")]
NaturalSurvival = Annotated[float, Option("--s0", help="Survival with no hunting.")]
CripplingLoss = Annotated[float, Option(help="The share of kills that are not retrieved.")]


def _reading(
    sheet: str | None, column: list[str] | None, rows: list[str] | None, decimal: str | None
) -> dict[str, Any]:
    return {
        "sheet": sheet,
        "columns": o.pairs(column, "--column"),
        "filter": o.pairs(rows, "--filter"),
        "decimal": decimal,
    }


def _deliver(
    result: Any, name: str, table: Any, inputs: list[Path], csv: Path | None, plot: Path | None, as_json: bool
) -> None:
    """`name` is that of the result's figure, and of its text."""
    from ahm.report import estimate_text

    Outputs(inputs, plot, csv).write(result, name, {csv: lambda: table})
    show(result, getattr(estimate_text, f"of_{name}"), as_json)


@harvest.command()
def curves(
    function: Annotated[
        list[str] | None, Option(metavar="EXPRESSION", help="Such as 'partial(kill, 0.6, b=0.3)'. May be repeated.")
    ] = None,
    s0: NaturalSurvival = 0.6,
    b: Annotated[float, Option("--b", help="The partial function's slope.")] = 0.5,
    crippling_loss: CripplingLoss = 0.0,
    csv: o.Csv = None,
    plot: o.Plot = None,
    as_json: o.Json = False,
) -> None:
    """Survival and natural mortality against kill rate."""
    result = ahm.compensation_curves(function or (), s0=s0, b=b, crippling_loss=crippling_loss)
    _deliver(result, "compensation", result.curves, [], csv, plot, as_json)


@harvest.command()
def msy(
    r: Annotated[float, Option("--r", help="The growth rate at low numbers.")],
    capacity: Annotated[float, Option(help="The population with no harvest.")],
    theta: Annotated[float, Option(help="1 is logistic growth.")] = 1.0,
    csv: o.Csv = None,
    plot: o.Plot = None,
    as_json: o.Json = False,
) -> None:
    """Maximum sustained yield of theta-logistic growth."""
    result = ahm.sustained_yield(r, capacity, theta)
    _deliver(result, "sustained_yield", result.curve, [], csv, plot, as_json)


@harvest.command("yield")
def yields(
    plan: o.PlanFile,
    up_to: Annotated[float | None, Option(help="The greatest pressure to try.")] = None,
    settings: o.Set = None,
    csv: o.Csv = None,
    plot: o.Plot = None,
    as_json: o.Json = False,
) -> None:
    """The equilibrium yield curve of each model of a plan."""
    from ahm.report.files import inputs_of

    with progress_bar():
        result = ahm.yield_curves(o.load(plan, None, settings), up_to=up_to)
    _deliver(result, "yield_curves", result.curves, inputs_of(result.plan), csv, plot, as_json)


@harvest.command()
def seasons(
    growth: Annotated[float, Option(help="What breeding multiplies the survivors by.")] = 5.0,
    mu: Annotated[float, Option(help="How strongly crowding lowers winter survival.")] = 0.005,
    quota: Annotated[float, Option(help="Animals taken each year.")] = 50.0,
    csv: o.Csv = None,
    plot: o.Plot = None,
    as_json: o.Json = False,
) -> None:
    """A quota taken in autumn against the same in spring."""
    result = ahm.seasonal_harvest(growth=growth, mu=mu, quota=quota)
    _deliver(result, "seasonal_harvest", result.curves, [], csv, plot, as_json)


@harvest.command()
def timing(
    s0: NaturalSurvival = 0.6,
    kill: Annotated[float, Option(help="The bag, as a share of the initial population.")] = 0.3,
    opens: Annotated[float | None, Option(help="The opening day of a 300-day winter.")] = None,
    closes: Annotated[float | None, Option(help="The closing day.")] = None,
    extend: Annotated[float, Option(help="Days by which to lengthen the season.")] = 30,
    csv: o.Csv = None,
    plot: o.Plot = None,
    as_json: o.Json = False,
) -> None:
    """What a season's dates and length cost, day by day."""
    result = ahm.season_timing(s0=s0, kill=kill, opens=opens, closes=closes, extend=extend)
    _deliver(result, "season_timing", result.table, [], csv, plot, as_json)


@estimate.command()
def telemetry(
    file: TableFile,
    sheet: Sheet = None,
    column: Column = None,
    rows: Filter = None,
    decimal: Decimal = None,
    csv: o.Csv = None,
    plot: o.Plot = None,
    as_json: o.Json = False,
) -> None:
    """Kaplan-Meier survival, and deaths by cause.

    FILE has a row for each animal (exit, status; optionally entry, cause) or for each period (at_risk, dead;
    optionally censored, added, hunting).
    """
    result = ahm.telemetry_survival(file, reading=_reading(sheet, column, rows, decimal))
    _deliver(result, "telemetry", result.table, [file], csv, plot, as_json)


@estimate.command()
def bands(
    file: TableFile,
    reporting_rate: Annotated[float | None, Option(help="The share of recovered bands that are reported.")] = None,
    crippling_loss: CripplingLoss = 0.2,
    adults: Annotated[
        str | None, Option(metavar="AGE", help="The adults' rows. Alone, it leaves the young out.")
    ] = None,
    young: Annotated[str | None, Option(metavar="AGE", help="The young's rows.")] = None,
    years: Annotated[str | None, Option(metavar="FIRST-LAST", help="Keep these years.")] = None,
    seed: o.Seed = 1,
    sheet: Sheet = None,
    column: Column = None,
    rows: Filter = None,
    decimal: Decimal = None,
    csv: o.Csv = None,
    plot: o.Plot = None,
    as_json: o.Json = False,
) -> None:
    """Survival from band recoveries, and whether hunting adds to it.

    FILE has the columns year, released, and rec_YEAR for each year of recovery; optionally age and reporting_rate.
    """
    span = re.fullmatch(r"(\d{1,4})[-:–](\d{1,4})", years or "")
    if years is not None and not span:
        raise InputError(f"--years: can't read {years!r}; write FIRST-LAST, such as 2002-2020")
    result = ahm.band_recoveries(
        file,
        reporting_rate=reporting_rate,
        crippling_loss=crippling_loss,
        adults=adults,
        young=young,
        years=(int(span[1]), int(span[2])) if span else None,
        seed=seed,
        reading=_reading(sheet, column, rows, decimal),
    )
    _deliver(result, "bands", result.rates, [file], csv, plot, as_json)


@estimate.command()
def density(
    file: TableFile,
    sheet: Sheet = None,
    column: Column = None,
    rows: Filter = None,
    decimal: Decimal = None,
    csv: o.Csv = None,
    plot: o.Plot = None,
    as_json: o.Json = False,
) -> None:
    """Logistic-theta survival from survival by density.

    FILE has the columns density and survival; optionally kill, animals and year.
    """
    result = ahm.density_survival(file, reading=_reading(sheet, column, rows, decimal))
    _deliver(result, "density_survival", result.table, [file], csv, plot, as_json)


def fit(
    plan: o.PlanFile,
    parameter: Annotated[list[str] | None, Option(metavar="NAME,...", help="Parameters to estimate.")] = None,
    errors: Annotated[bool, Option(help="Estimate the error variances too.")] = True,
    year: o.Year = None,
    data: o.Data = None,
    settings: o.Set = None,
    csv: o.Csv = None,
    plot: o.Plot = None,
    as_json: o.Json = False,
) -> None:
    """Estimate a plan's parameters from its counts."""
    from ahm.report.files import inputs_of

    with progress_bar() as progress:
        result = ahm.fit(o.load(plan, data, settings), parameter or (), errors=errors, year=year, progress=progress)
    _deliver(result, "fit", result.estimates, inputs_of(result.plan), csv, plot, as_json)
