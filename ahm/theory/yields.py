"""Sustained yield: of textbook growth curves, and of each model of a plan.

A theta-logistic population of N can spare r N (1 - (N / K)^theta) a year, which is greatest at
N = K / (1 + theta)^(1 / theta). A plan's models have no such formula, so each is run at constant pressures, with no
randomness, until it settles.
"""

import functools
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ahm.decide.situation import situate
from ahm.inference.work import Work
from ahm.plan.doubts import plan_warnings
from ahm.plan.parts import Model
from ahm.plan.plan import Plan
from ahm.plan.regulations import Regulation
from ahm.population.biology import phantom_harvest_warnings
from ahm.population.first_grid import with_first_grids
from ahm.population.model import StateSpaceModel
from ahm.population.pressure import Pressure, pressure_of
from ahm.population.shocks import no_shocks
from ahm.science.growth import maximum_sustained_yield, pareto_optimal, theta_logistic_growth
from ahm.support import limits
from ahm.support.arrays import Array, Columns, Numeric, clipped, in_shape
from ahm.support.errors import file_fault, keyword_fault
from ahm.support.notices import Notice, warning
from ahm.support.phrases import listing
from ahm.support.progress import Progress
from ahm.support.results import PlanResult, Result
from ahm.support.workers import run_all

# Pressures half a percent of their range apart, each run for up to 25 rounds of 120 years.
_LEVELS = 201
_ROUNDS = 25
_YEARS_A_ROUND = 120
# An equilibrium below this share of the usual numbers is a floor in the equations, as in max(1, ...).
_REMNANT = 0.02
# The range of pressures is doubled until its top yields under this share of the peak, but only up to so many times.
_PAST_THE_PEAK = 0.1
_WIDEST = 16
# States are capped at so many times their grid, against overflow. One that passes a tenth of its cap grows for ever.
_CAP = 1000
# Shares of the first population: the most that it moves once settled, the least swing of a cycle, and as good as none.
_SETTLED = 1e-7
_LEAST_SWING = 1e-4
_EXTINCT = 1e-6
# Above this growth rate, the yearly logistic cycles.
_LARGEST_STABLE_R = 2
_COLUMNS = ["model", "pressure", "harvest", "population", "outcome"]


@dataclass(frozen=True, kw_only=True, eq=False)
class SustainedYield(Result):
    """The maximum sustained yield, with its `population` and `harvest_rate`, and the whole `curve`."""

    msy: float
    population: float
    harvest_rate: float
    curve: pd.DataFrame


def theta_logistic_yield(r: float, capacity: float, theta: float) -> SustainedYield:
    for option, value in (("r", r), ("capacity", capacity), ("theta", theta)):
        limits.require_above(option, value, 0)
    msy, population, harvest_rate = maximum_sustained_yield(r, capacity, theta)
    sizes = np.sort(np.r_[np.linspace(0, capacity, 101), population])
    curve = pd.DataFrame({"population": sizes, "harvest": theta_logistic_growth(sizes, r, capacity, theta)})
    curve = curve.assign(harvest_rate=r * (1 - (sizes / capacity) ** theta), overharvest=sizes < population)
    warnings = []
    if r > _LARGEST_STABLE_R:
        text = "With r above 2, a population that breeds once a year is unstable. Write 25% as 0.25."
        warnings.append(warning("unstable_growth_rate", text))
    return SustainedYield(
        msy=msy, population=population, harvest_rate=harvest_rate, curve=curve, warnings=tuple(warnings)
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class YieldCurves(PlanResult):
    """`curves` has each model's equilibrium `population` and `harvest` at a constant `pressure`, with no randomness.

    `outcome` is "settles", "cycles" (the mean is given), "extinct" or "grows" (no equilibrium). `overharvest` is
    what isn't `pareto_optimal` and leaves fewer animals than the peak. `table` has each model's greatest yield. With
    no `pressure_variable`, the pressure is a regulation's name.
    """

    pressure_variable: str | None
    table: pd.DataFrame
    curves: pd.DataFrame


def yield_curves_of(given: Work | Plan, up_to: float | None, progress: Progress) -> YieldCurves:
    plan = _plan_to_run(given)
    middle = {state.name: state.middle for state in plan.states}
    pressure = pressure_of(plan, middle)
    if up_to is not None:
        limits.require_above("up_to", up_to, 0)
        if pressure is None:
            raise keyword_fault("up_to", f"{plan.source} has no one variable for pressure; name it under [summary]")
    tasks = [functools.partial(_judged_curve, plan, model, pressure, up_to) for model in plan.models]
    curves = run_all(tasks, len(tasks) > 2, "Finding equilibria", progress)
    peaks = _peaks(curves, _REMNANT * plan.population_of(middle))
    if pressure:
        peaks["pressure"] = peaks["pressure"].mask(peaks["unchecked"])
    points = pd.concat(curves, ignore_index=True)
    return YieldCurves(
        plan=plan,
        pressure_variable=pressure.name if pressure else None,
        table=peaks[_COLUMNS],
        curves=points[[*_COLUMNS, "pareto_optimal", "overharvest"]],
        warnings=(*plan_warnings(plan), *phantom_harvest_warnings(plan), *_curve_warnings(plan, points, peaks)),
    )


def _plan_to_run(given: Work | Plan) -> Plan:
    """With its first grids, and a value for each unknown. The monitoring table is read only if those need it."""
    plan = given.plan if isinstance(given, Work) else given
    if plan.harvest is None:
        raise file_fault(plan.source, "a yield curve needs a variable `harvest`, or `harvest` under [summary]")
    has_unknowns = plan.unknown_names or plan.draws
    if not has_unknowns and all(state.has_range for state in plan.states):
        return with_first_grids(plan, None)
    work = given if isinstance(given, Work) else Work.read(plan)
    if has_unknowns:
        return situate(work).plan
    return with_first_grids(plan, work.record)


def _peaks(curves: list[pd.DataFrame], remnant: Numeric) -> pd.DataFrame:
    """Each curve's row of greatest yield, and whether that is `at_last_pressure` or its growth is `unchecked`."""
    peaks = pd.DataFrame([curve.loc[curve["harvest"].fillna(-np.inf).idxmax()] for curve in curves])
    peaks["at_last_pressure"] = [peak == len(curve) - 1 for peak, curve in zip(peaks.index, curves, strict=True)]
    peaks = peaks.reset_index(drop=True)
    # With nothing to check its growth, a population has no surplus that a constant pressure could hold steady.
    unchecked = [(curve["outcome"] == "grows").any() and not curve["population"].max() > remnant for curve in curves]
    peaks.loc[unchecked, ["harvest", "population"]] = np.nan
    peaks.loc[unchecked, "outcome"] = "grows"
    peaks.loc[unchecked, "at_last_pressure"] = False
    return peaks.assign(unchecked=unchecked)


def _curve_warnings(plan: Plan, points: pd.DataFrame, peaks: pd.DataFrame) -> list[Notice]:
    unchecked = peaks["model"][peaks["unchecked"]]
    growing = points["model"][(points["outcome"] == "grows") & ~points["model"].isin(unchecked)]
    cycling = points["model"][points["outcome"] == "cycles"]
    rising = peaks["model"][peaks["at_last_pressure"]]
    troubles = [
        ("no_greatest_yield", unchecked, "either grows without limit or collapses, so it has no greatest yield"),
        ("no_equilibrium", growing, "grows without limit at some pressures, which have no equilibrium"),
        ("population_cycles", cycling, "cycles at some pressures, where the mean is given"),
        (
            "peak_beyond_range",
            rising,
            "gives its greatest yield at the last pressure tried, so the peak may lie beyond",
        ),
    ]
    in_play = [model.name for model in plan.models_in_play]
    warnings = []
    for code, models, trouble in troubles:
        names = models[models.isin(in_play)].unique()
        if len(names):
            warnings.append(warning(code, f"Under {listing(names, most=4)} the population {trouble}."))
    if plan.unknown_names:
        text = "The unknown parameters are held at their medians, so these curves leave out their doubt."
        warnings.append(warning("unknowns_at_medians", text))
    return warnings


def _judged_curve(plan: Plan, model: Model, pressure: Pressure | None, up_to: float | None) -> pd.DataFrame:
    """One model's curve, marked where it is Pareto optimal and where it is overharvest."""
    if pressure is None:
        rows = [_equilibria(plan, model, regulation, {}, 1, _ROUNDS) for regulation in plan.regulations.sample]
        curve = pd.concat(rows, ignore_index=True)
        curve.insert(0, "pressure", [regulation.name for regulation in plan.regulations.sample])
    else:
        top = up_to or float(pressure.typical.max()) or 1.0
        curve = _curve(plan, model, pressure.name, top, may_widen=up_to is None)
    harvest = curve["harvest"].to_numpy()
    population = curve["population"].to_numpy()
    optimal = pareto_optimal(harvest, population)
    # Where compensation holds the population level, too little harvest isn't optimal either.
    is_depleted = population < np.min(population[optimal & (harvest >= 0)], initial=np.inf)
    return curve.assign(model=model.name, pareto_optimal=optimal, overharvest=is_depleted)


def _curve(plan: Plan, model: Model, pressure: str, top: float, may_widen: bool) -> pd.DataFrame:
    # What the regulations keep below 1 is taken for a rate, which can't pass it.
    ceiling = 1.0 if top <= 1 else _WIDEST * top

    def up_to(top: float, rounds: int) -> pd.DataFrame:
        levels = np.linspace(0, top, _LEVELS)
        curve = _equilibria(plan, model, plan.regulations[-1], {pressure: levels[:, None]}, _LEVELS, rounds)
        return curve.assign(pressure=levels)

    while may_widen and top < ceiling:
        harvests = up_to(top, rounds=1)["harvest"]
        if harvests.iloc[-1] <= _PAST_THE_PEAK * harvests.max():
            break
        top = min(2 * top, ceiling)
    return up_to(top, _ROUNDS)


def _equilibria(
    plan: Plan, model: Model, regulation: Regulation, given: Columns, cases: int, rounds: int
) -> pd.DataFrame:
    """From three quarters of the way up the grid, so that a quota finds its upper equilibrium."""
    states = {
        state.name: np.full((cases, 1), state.first_grid[3 * len(state.first_grid) // 4]) for state in plan.states
    }
    caps = {state.name: _CAP * np.abs(state.first_grid).max() for state in plan.states}
    size = abs(float(plan.population_of(states)[0, 0]))
    harvest = str(plan.harvest)
    shocks = no_shocks(plan)
    dynamics = StateSpaceModel(plan, model)
    years = np.empty((_YEARS_A_ROUND, cases, 2))
    for _ in range(rounds):
        for year in range(_YEARS_A_ROUND):
            following, values = dynamics.transition({**states, **given}, regulation, shocks, harvest)
            years[year, :, :1] = plan.population_of(states)
            years[year, :, 1:] = np.reshape(values[harvest], (-1, 1))
            states = {
                name: clipped(in_shape(value, (cases, 1)), -caps[name], caps[name]) for name, value in following.items()
            }
        if np.ptp(years[:, :, 0], axis=0).max() < _SETTLED * size:
            break
    grows = np.any([np.abs(states[name][:, 0]) >= cap / 10 for name, cap in caps.items()], axis=0)
    return _outcomes(plan, years, grows, size)


def _outcomes(plan: Plan, years: Array, grows: Array, size: float) -> pd.DataFrame:
    """From the last round's years by cases by (population, harvest). `size` is the first population."""
    steps = np.diff(years[:, :, 0], axis=0)
    swing = _LEAST_SWING * size
    cycles = (steps.max(axis=0) > swing) & (steps.min(axis=0) < -swing)
    means = np.where(cycles[:, None], np.mean(years, axis=0), years[-1])
    extinct = means[:, 0] <= max(_EXTINCT * size, plan.number(plan.summary.extinction) or 0)
    means = np.where(grows[:, None], np.nan, means * ~extinct[:, None])
    outcome = np.select([grows, extinct, cycles], ["grows", "extinct", "cycles"], "settles")
    return pd.DataFrame({"population": means[:, 0], "harvest": means[:, 1], "outcome": outcome})
