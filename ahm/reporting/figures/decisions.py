"""Figures of the counts, the weights, the hypotheses and the policy."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from ahm.decide.policy import Policy
from ahm.decide.replay import Replay
from ahm.decide.responses import Responses
from ahm.inference.scores import MODEL_SET
from ahm.inference.weights import Weights
from ahm.monitoring.kills import kills_on_record
from ahm.monitoring.record import Record
from ahm.plan.levers import only_lever
from ahm.plan.plan import Plan
from ahm.reporting.figures.kills import draw_kills
from ahm.reporting.figures.style import (
    GREY,
    INK,
    PALE,
    PALETTE,
    Chart,
    hypothesis_style,
    in_house_style,
    label_axes,
    legend_above,
    new_chart,
    plain,
    regulation_colours,
    styled,
)
from ahm.reporting.text.blocks import titled
from ahm.reporting.text.policy_grid import PolicySlice, slice_of
from ahm.support.arrays import Array
from ahm.support.errors import keyword_fault
from ahm.support.phrases import capital, listing, percent

_MOST_KEYS = 8


def mark_goal(axes: Axes, plan: Plan) -> None:
    if plan.goal is not None:
        axes.axhline(plan.goal, color=GREY, linestyle="--", linewidth=1.2, label="Goal")
    if plan.goal_top is not None:
        axes.axhline(plan.goal_top, color=GREY, linestyle="--", linewidth=1.2, label="_")


def name_regulations(axes: Axes, plan: Plan) -> None:
    """Label an x axis of regulation numbers, with as many names as fit."""
    names, families = plan.regulation_names, {regulation.family for regulation in plan.regulations}
    if len(families) == 1 and plan.regulations[0].level is not None:
        places = range(0, len(names), -(-len(names) // 11))
        axes.set_xticks(places, [f"{plan.regulations[index].level:g}" for index in places])
        steps = np.diff([regulation.level or 0 for regulation in plan.regulations])
        spacing = "" if np.allclose(steps, steps[:1]) else ", in uneven steps"
        axes.set_xlabel(plain(titled(plan, families.pop())) + spacing)
    else:
        places = range(0, len(names), -(-len(names) // 6))
        axes.set_xticks(places, [plain(plan.labels.of(names[index]), 64 // len(places)) for index in places])
        axes.set_xlabel("Regulation")


def _regulation_key(chart: Chart, axes: Axes, plan: Plan, used: Array, others: list[Any]) -> None:
    colours, shown = regulation_colours(plan), np.unique(used)
    if len(shown) <= _MOST_KEYS:
        keys = [Patch(color=colours[index], label=plan.labels.of(plan.regulation_names[index])) for index in shown]
        legend_above(axes, [*others, *keys])
        return
    bar = chart.colorbar(ScalarMappable(Normalize(-0.5, len(colours) - 0.5), ListedColormap(colours)), ax=axes)
    places = range(0, len(colours), -(-len(colours) // 7))
    bar.set_ticks(places, labels=[plain(plan.labels.of(plan.regulation_names[index]), 16) for index in places])
    if others:
        legend_above(axes, others)


@in_house_style
def counts_on_record(plan: Plan, table: Record) -> Chart:
    record = table.years
    years = np.array([entry.year for entry in record])
    series = {
        name: np.array([entry.counts.get(name, np.nan) / entry.trials.get(name, 1) for entry in record])
        for name in table.counted(plan)
    }
    if plan.population not in series and list(series) == list(plan.state_names):
        series[plan.population] = np.array(list(table.counted_population(plan).values()))
    names = sorted(series, key=lambda name: not plan.counts_population(name))
    kills = {kill.season: kill.size for kill in kills_on_record(plan, table)}
    alt = f"The {listing(map(plan.labels.count_of, names))} from {years[0]} to {years[-1]}"
    alt += ", with the kills." if kills else ", with the regulations used."
    count = len(names) + bool(kills)
    chart, panels = new_chart(alt, count, 2.4 if count > 1 else 3.4, sharex=True)
    for axes, name in zip(panels, names, strict=False):
        errors = 1.96 * np.array([entry.standard_errors.get(name, np.nan) for entry in record])
        axes.vlines(years, series[name] - errors, series[name] + errors, color=GREY, linewidth=1.2)
        axes.plot(years, series[name], "o-", color=INK, markersize=3.5, linewidth=1.2, label="Count")
        for missed in years[np.isnan(series[name])]:
            axes.axvspan(missed - 0.5, missed + 0.5, color=PALE, alpha=0.6, linewidth=0)
        label_axes(axes, "Year" if axes is panels[-1] else "", titled(plan, name))
    top, colours = panels[0], regulation_colours(plan)
    if plan.counts_population(names[0]):
        mark_goal(top, plan)
    if kills:
        draw_kills(panels[-1], kills)
        legend_above(top)
        return chart
    low, high = top.get_ylim()
    top.set_ylim(low - 0.1 * (high - low), high)
    seasons = {plan.season_after(entry.year): entry.regulation for entry in record if entry.regulation is not None}
    for season, regulation in seasons.items():
        top.axvspan(season - 0.45, season + 0.45, ymax=0.06, color=colours[regulation], linewidth=0)
    _regulation_key(chart, top, plan, np.array(list(seasons.values()), int), top.get_legend_handles_labels()[0])
    return chart


@styled
def weights(result: Weights) -> Chart:
    """The weight on each hypothesis through the years.

    Examples
    --------
    >>> figure = ahm.figures.weights(ahm.weights(ahm.init("herd").plan))
    """
    plan = result.plan
    groups = result.hypotheses or {"": result.weights}
    leaders = [f"{plan.labels.of(t.iloc[-1].idxmax())} at {percent(t.iloc[-1].max())}" for t in groups.values()]
    chart, panels = new_chart(
        f"Weights by year. The latest leaders: {listing(leaders)}.", len(groups), 2.2, sharex=True
    )
    for axes, (group, table) in zip(panels, groups.items(), strict=True):
        for name in table:
            axes.plot(table.index, table[name], **hypothesis_style(plan, group, name, "o" if len(table) < 2 else ""))
        axes.set_ylim(-0.03, 1.03)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        label_axes(axes, "Year" if axes is panels[-1] else "", "Weight", capital(plan.labels.of(group)))
        legend_above(axes)
    return chart


@styled
def forecasts(result: Replay) -> Chart:
    """Each count beside its prediction by all models together, and by each.

    Examples
    --------
    >>> figure = ahm.figures.forecasts(ahm.replay(ahm.init("herd").plan, year=2014))
    """
    plan = result.plan
    states = list(result.forecasts["state"].unique()) or [plan.population]
    alt = f"Predicted and counted {listing(map(plan.labels.of, states))} by year, with 95% intervals."
    chart, panels = new_chart(alt, len(states), sharex=True)
    for axes, state in zip(panels, states, strict=True):
        rows = result.forecasts[result.forecasts["state"] == state]
        pooled, each = rows[rows["forecaster"] == MODEL_SET], rows[rows["forecaster"].isin(plan.model_names)]
        axes.plot(pooled["year"], pooled["count"], "o", color=INK, markersize=4.5, zorder=4, label="Count")
        if plan.groups:
            axes.plot(each["year"], each["predicted"], "_", color=GREY, markersize=7, zorder=3, label="Each model")
        axes.vlines(pooled["year"], pooled["lower"], pooled["upper"], color=PALE, linewidth=6, label="95% interval")
        if not plan.groups:
            axes.plot(pooled["year"], pooled["predicted"], "_", color=GREY, markersize=7, zorder=3, label="Prediction")
        if plan.unknown_names and len(pooled):
            # The first forecasts are as wide as the priors, and would flatten all the others.
            reach = (pooled["upper"] - pooled["lower"]).median()
            low, high = axes.get_ylim()
            axes.set_ylim(max(low, pooled["count"].min() - reach), min(high, pooled["count"].max() + reach))
        label_axes(axes, "Year" if axes is panels[-1] else "", titled(plan, state))
        legend_above(axes)
    return chart


def _hypothesis_panels(
    plan: Plan, curves: pd.DataFrame, alt: str, x: str, y: str, marker: str = ""
) -> tuple[Chart, list[Axes]]:
    groups = list(dict.fromkeys(group for group, _ in curves.columns))
    chart, panels = new_chart(alt, len(groups), 2.2 if len(groups) > 1 else 2.9, sharex=True)
    for axes, group in zip(panels, groups, strict=True):
        for name, curve in curves[group].items():
            axes.plot(curves.index, curve, **hypothesis_style(plan, group, name, marker))
        label_axes(axes, x if axes is panels[-1] else "", y, capital(plan.labels.of(group)))
        if plan.groups:
            legend_above(axes)
    return chart, panels


@in_house_style
def harvest_response(responses: Responses) -> Chart:
    plan = responses.plan
    pressure = responses.pressure
    curves = responses.to_harvest
    x, y = titled(plan, pressure.name) if pressure else "", titled(plan, plan.population, "a year on")
    alt = f"{y} against {x.lower() or 'the regulation'}, with a curve for each hypothesis."
    chart, panels = _hypothesis_panels(plan, curves, alt, x, y, "" if pressure else "o")
    if pressure is None:
        name_regulations(panels[-1], plan)
    return chart


@in_house_style
def density_response(responses: Responses) -> Chart:
    plan = responses.plan
    curves = responses.to_density
    alt = f"The yearly change in {plan.labels.of(plan.population)} against their number, with a curve for each hypothesis."
    chart, panels = _hypothesis_panels(plan, curves, alt, titled(plan, plan.population), "Change in a year")
    for axes in panels:
        axes.axhline(0, color=GREY, linewidth=0.8)
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    return chart


@styled
def policy(result: Policy, state: Mapping[str, float] | None = None, current: str | None = None) -> Chart:
    """The policy as a map.

    Parameters
    ----------
    state
        Counts to mark on the map, by state.
    current
        With a decision lag, the running season whose policy is drawn.

    Examples
    --------
    >>> figure = ahm.figures.policy(ahm.policy(ahm.init("herd").plan), {"population": 90})
    """
    plan, part = result.plan, slice_of(result, state or {}, current)
    if missing := [s.name for s in (part.down, part.across) if s and state and s.name not in state]:
        raise keyword_fault("state", f"to mark a place on the map, give {listing(missing)} too")
    if (lever := only_lever(plan)) and not part.across:
        return _level_by_size(part, lever, state[part.down.name] if state else None)
    by = listing(plan.labels.of(s.name) for s in (part.down, part.across) if s)
    chart, (axes,) = new_chart(
        f"The best regulation by {by} {part.setting}".strip() + ".", height=3.8 if part.across else 2
    )
    colours = ListedColormap(regulation_colours(plan))
    options: dict[str, Any] = {"cmap": colours, "vmin": -0.5, "vmax": colours.N - 0.5, "rasterized": True}
    if part.across:
        axes.pcolormesh(_edges(part.grid[part.across.name]), _edges(part.grid[part.down.name]), part.chosen, **options)
        label_axes(axes, titled(plan, part.across.name), titled(plan, part.down.name), capital(part.setting))
        place = state and (state[part.across.name], state[part.down.name])
    else:
        axes.pcolormesh(_edges(part.grid[part.down.name]), np.array([0, 1]), part.chosen.T, **options)
        label_axes(axes, titled(plan, part.down.name), title=capital(part.setting))
        axes.set_yticks([])
        place = state and (state[part.down.name], 0.5)
    changing = _where_it_changes(part.grid[part.down.name], part.chosen, state[part.down.name] if state else None)
    axes.set(**{"ylim" if part.across else "xlim": changing})
    axes.grid(False)
    marks = axes.plot(*place, "*", color="white", markeredgecolor="black", markersize=16, label="Now") if place else []
    _regulation_key(chart, axes, plan, part.chosen, marks)
    return chart


def _level_by_size(part: PolicySlice, lever: str, now: float | None) -> Chart:
    """With one state and one lever, the policy is a curve."""
    plan, grid = part.plan, part.grid[part.down.name]
    alt = f"The best {plan.labels.of(lever)} by {plan.labels.of(part.down.name)} {part.setting}".strip() + "."
    chart, (axes,) = new_chart(alt, height=2.9)
    levels = np.array([regulation.level for regulation in plan.regulations])[part.chosen[:, 0]]
    axes.step(grid, levels, where="mid", color=PALETTE[0], label="Policy")
    goals = plan.goal_ends if part.down.name == plan.population else []
    for index, end in enumerate(goals):
        axes.axvline(end, color=GREY, linestyle="--", linewidth=1.2, label="_" if index else "Goal")
    if now is not None:
        axes.axvline(now, color=INK, linewidth=1, label="Now")
    low, high = _where_it_changes(grid, part.chosen, now)
    if goals:
        high = min(high, 2 * max(*goals, now or 0))
    axes.set_xlim(min(low, *goals) if goals else low, max(high, *goals) if goals else high)
    label_axes(axes, titled(plan, part.down.name), titled(plan, lever), capital(part.setting))
    legend_above(axes)
    return chart


def _where_it_changes(grid: Array, chosen: Array, now: float | None) -> tuple[float, float]:
    """The stretch of the grid in which the choice changes, with the present state and a margin."""
    steps = np.flatnonzero((chosen[1:] != chosen[:-1]).any(axis=1))
    if not len(steps):
        return grid[0], grid[-1]
    shown = np.r_[grid[steps], grid[steps + 1], [] if now is None else [now]]
    margin = max(np.ptp(shown) / 5, np.ptp(grid) / 25)
    return min(shown.min(), max(shown.min() - margin, grid[0])), max(shown.max(), min(shown.max() + margin, grid[-1]))


def _edges(grid: Array) -> Array:
    return np.r_[grid[0], (grid[1:] + grid[:-1]) / 2, grid[-1]]
