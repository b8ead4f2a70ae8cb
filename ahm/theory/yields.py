"""Sustained yield: of textbook growth curves, and of each model of a plan."""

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
from ahm.support.arrays import Columns, clipped, in_shape
from ahm.support.errors import InputError, keyword_fault
from ahm.support.phrases import listing
from ahm.support.results import PlanResult, Progress, Result
from ahm.support.workers import run_all

# Pressures half a percent of their range apart, each run for up to 25 rounds of 120 years.
_LEVELS = 201
_ROUNDS = 25
_YEARS_A_ROUND = 120
# An equilibrium below this share of the usual numbers is a floor in the equations, as in max(1, ...).
_REMNANT = 0.02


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
    warnings = ["With r above 2, a population that breeds once a year is unstable. Write 25% as 0.25."] if r > 2 else []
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
    plan = given.plan if isinstance(given, Work) else given
    if plan.harvest is None:
        raise InputError(f"{plan.source}: a yield curve needs a variable `harvest`, or `harvest` under [summary]")
    has_unknowns = plan.unknown_names or plan.draws
    if not has_unknowns and all(state.has_range for state in plan.states):
        plan = with_first_grids(plan, None)
    else:
        work = given if isinstance(given, Work) else Work.read(plan)
        plan = situate(work).plan if has_unknowns else with_first_grids(plan, work.record)
    middle = {state.name: state.middle for state in plan.states}
    pressure = pressure_of(plan, middle)
    if up_to is not None:
        limits.require_above("up_to", up_to, 0)
        if pressure is None:
            raise keyword_fault("up_to", f"{plan.source} has no one variable for pressure; name it under [summary]")
    tasks = [functools.partial(_judged_curve, plan, model, pressure, up_to) for model in plan.models]
    curves = run_all(tasks, len(tasks) > 2, "Finding equilibria", progress)
    peaks = pd.DataFrame([curve.loc[curve["harvest"].fillna(-np.inf).idxmax()] for curve in curves])
    peaks["at_last_pressure"] = [peak == len(curve) - 1 for peak, curve in zip(peaks.index, curves, strict=True)]
    # With nothing to check its growth, a population has no surplus that a constant pressure could hold steady.
    is_unchecked = [
        (curve["outcome"] == "grows").any() and not curve["population"].max() > _REMNANT * plan.population_of(middle)
        for curve in curves
    ]
    peaks.loc[is_unchecked, ["harvest", "population", "outcome", "at_last_pressure"]] = np.nan, np.nan, "grows", False
    peaks["pressure"] = peaks["pressure"].mask(is_unchecked) if pressure else peaks["pressure"]
    table = pd.concat(curves, ignore_index=True)
    is_checked = ~table["model"].isin(peaks["model"][is_unchecked])
    troubles = {
        "either grows without limit or collapses, so it has no greatest yield": peaks["model"][is_unchecked],
        "grows without limit at some pressures, which have no equilibrium": table["model"][
            is_checked & (table["outcome"] == "grows")
        ],
        "cycles at some pressures, where the mean is given": table["model"][table["outcome"] == "cycles"],
        "gives its greatest yield at the last pressure tried, so the peak may lie beyond": peaks["model"][
            peaks["at_last_pressure"]
        ],
    }
    in_play = [model.name for model in plan.models_in_play]
    warnings = [
        f"Under {listing(models[models.isin(in_play)].unique(), most=4)} the population {text}."
        for text, models in troubles.items()
        if models.isin(in_play).any()
    ]
    if plan.unknown_names:
        warnings.append("The unknown parameters are held at their medians, so these curves leave out their doubt.")
    return YieldCurves(
        plan=plan,
        pressure_variable=pressure.name if pressure else None,
        table=peaks[["model", "pressure", "harvest", "population", "outcome"]].reset_index(drop=True),
        curves=table[["model", "pressure", "harvest", "population", "outcome", "pareto_optimal", "overharvest"]],
        warnings=(*plan_warnings(plan), *phantom_harvest_warnings(plan), *warnings),
    )


def _judged_curve(plan: Plan, model: Model, pressure: Pressure | None, up_to: float | None) -> pd.DataFrame:
    """One model's curve, marked where it is Pareto optimal and where it is overharvest."""
    if pressure is None:
        curve = pd.concat([_equilibria(plan, model, r, {}, 1, _ROUNDS) for r in plan.regulations], ignore_index=True)
        curve.insert(0, "pressure", plan.regulation_names)
    else:
        curve = _curve(plan, model, pressure.name, up_to or float(pressure.typical.max()) or 1.0, up_to is None)
    harvest, population = curve["harvest"].to_numpy(), curve["population"].to_numpy()
    optimal = pareto_optimal(harvest, population)
    # Where compensation holds the population level, too little harvest isn't optimal either.
    is_depleted = population < np.min(population[optimal & (harvest >= 0)], initial=np.inf)
    return curve.assign(model=model.name, pareto_optimal=optimal, overharvest=is_depleted)


def _curve(plan: Plan, model: Model, pressure: str, top: float, may_widen: bool) -> pd.DataFrame:
    # What the regulations keep below 1 is taken for a rate, which can't pass it.
    ceiling = 1.0 if top <= 1 else 16 * top

    def up_to(top: float, rounds: int) -> pd.DataFrame:
        levels = np.linspace(0, top, _LEVELS)
        curve = _equilibria(plan, model, plan.regulations[-1], {pressure: levels[:, None]}, _LEVELS, rounds)
        return curve.assign(pressure=levels)

    while may_widen and top < ceiling:
        harvests = up_to(top, rounds=1)["harvest"]
        if harvests.iloc[-1] <= 0.1 * harvests.max():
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
    caps = {state.name: 1000 * np.abs(state.first_grid).max() for state in plan.states}
    size, harvest, shocks = abs(float(plan.population_of(states)[0, 0])), str(plan.harvest), no_shocks(plan)
    dynamics = StateSpaceModel(plan, model)
    # Each year's population and harvest.
    years = np.empty((_YEARS_A_ROUND, cases, 2))
    for _ in range(rounds):
        for year in range(_YEARS_A_ROUND):
            following, values = dynamics.transition({**states, **given}, regulation, shocks, harvest)
            years[year, :, :1], years[year, :, 1:] = plan.population_of(states), np.reshape(values[harvest], (-1, 1))
            states = {n: clipped(in_shape(v, (cases, 1)), -caps[n], caps[n]) for n, v in following.items()}
        populations = years[:, :, 0]
        if np.ptp(populations, axis=0).max() < 1e-7 * size:
            break
    steps = np.diff(populations, axis=0)
    cycles = (steps.max(axis=0) > 1e-4 * size) & (steps.min(axis=0) < -1e-4 * size)
    grows = np.any([np.abs(states[name][:, 0]) >= cap / 10 for name, cap in caps.items()], axis=0)
    means = np.where(cycles[:, None], np.mean(years, axis=0), years[-1])
    extinct = means[:, 0] <= max(1e-6 * size, plan.number(plan.summary.extinction) or 0)
    means = np.where(grows[:, None], np.nan, means * ~extinct[:, None])
    outcome = np.select([grows, extinct, cycles], ["grows", "extinct", "cycles"], "settles")
    return pd.DataFrame({"population": means[:, 0], "harvest": means[:, 1], "outcome": outcome})
