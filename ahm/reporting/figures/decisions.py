"""Figures of the counts, the weights, the hypotheses and the policy."""

import math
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
from ahm.plan.levers import along_the_offer, levers_of, only_lever
from ahm.plan.plan import Plan
from ahm.reporting.figures.kills import draw_kills
from ahm.reporting.figures.style import (
    GREY,
    INK,
    PALE,
    PALETTE,
    Z_95,
    Chart,
    hypothesis_style,
    in_house_style,
    label_axes,
    legend_above,
    line_style,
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

# With more regulations than this, a colour bar takes the place of the legend.
_MOST_KEYS = 8
# How many labels fit: of levels or of names along an axis, and of names along a colour bar.
_MOST_LEVEL_TICKS = 11
_MOST_NAME_TICKS = 6
_MOST_BAR_TICKS = 7
_CHARACTERS_ACROSS = 64
# In inches, by the number of panels.
_PANEL_HEIGHTS = {1: 3.4, 2: 2.4, 3: 2.4}
_LOWEST_PANEL = 1.9


def mark_goal(axes: Axes, plan: Plan) -> None:
    if plan.goal is not None:
        axes.axhline(plan.goal, color=GREY, linestyle="--", linewidth=1.2, label="Goal")
    if plan.goal_top is not None:
        axes.axhline(plan.goal_top, color=GREY, linestyle="--", linewidth=1.2, label="_")


def _ticks(count: int, most: int) -> range:
    return range(0, count, math.ceil(count / most))


def name_regulations(axes: Axes, plan: Plan) -> None:
    """Label an x axis of regulation numbers, with as many names as fit."""
    seasons = along_the_offer(plan)
    names = [season.name for season in seasons]
    if lever := only_lever(plan):
        places = _ticks(len(names), _MOST_LEVEL_TICKS)
        axes.set_xticks(places, [f"{seasons[index].level:g}" for index in places])
        steps = np.diff([season.level or 0 for season in seasons])
        spacing = "" if np.allclose(steps, steps[:1]) else ", in uneven steps"
        axes.set_xlabel(plain(titled(plan, lever)) + spacing)
    elif family := plan.regulations.crossed:
        stacked = ["\n".join(f"{level:,g}" for level in season.levels.values()) for season in seasons]
        axes.set_xticks(range(len(seasons)), stacked)
        axes.set_xlabel(plain(capital(", over ".join(map(plan.labels.of, family.levers)))))
    else:
        places = _ticks(len(names), _MOST_NAME_TICKS)
        width = _CHARACTERS_ACROSS // len(places)
        axes.set_xticks(places, [plain(plan.labels.of(names[index]), width) for index in places])
        axes.set_xlabel("Regulation")


def _regulation_key(chart: Chart, axes: Axes, plan: Plan, used: Array, others: list[Any]) -> None:
    colours = regulation_colours(plan)
    shown = np.unique(used)
    if len(shown) <= _MOST_KEYS:
        keys = [Patch(color=colours[index], label=plan.labels.of(plan.regulation_names[index])) for index in shown]
        legend_above(axes, [*others, *keys])
        return
    bar = chart.colorbar(ScalarMappable(Normalize(-0.5, len(colours) - 0.5), ListedColormap(colours)), ax=axes)
    places = _ticks(len(colours), _MOST_BAR_TICKS)
    bar.set_ticks(places, labels=[plain(plan.labels.of(plan.regulation_names[index]), 16) for index in places])
    if others:
        legend_above(axes, others)


@in_house_style
def counts_on_record(plan: Plan, table: Record) -> Chart:
    years = np.array([entry.year for entry in table.years])
    series = _counted_series(plan, table)
    names = sorted(series, key=lambda name: not plan.counts_population(name))
    kills = kills_beside_counts(plan, table)
    alt = f"The {listing(map(plan.labels.count_of, names))} from {years[0]} to {years[-1]}"
    alt += ", with the kills." if kills and not plan.regulations.crossed else ", with the regulations used."
    count = len(names) + bool(kills or plan.regulations.crossed)
    chart, panels = new_chart(alt, count, _PANEL_HEIGHTS.get(count, _LOWEST_PANEL), sharex=True)
    for axes, name in zip(panels, names, strict=False):
        errors = Z_95 * np.array([entry.standard_errors.get(name, np.nan) for entry in table.years])
        dated = years + plan.years_moved(name)
        axes.vlines(dated, series[name] - errors, series[name] + errors, color=GREY, linewidth=1.2)
        axes.plot(dated, series[name], "o-", color=INK, markersize=3.5, linewidth=1.2, label="Count")
        for missed in dated[np.isnan(series[name]) & (dated <= years[-1])]:
            axes.axvspan(missed - 0.5, missed + 0.5, color=PALE, alpha=0.6, linewidth=0)
        label_axes(axes, "Year" if axes is panels[-1] else "", titled(plan, name))
    top = panels[0]
    if plan.counts_population(names[0]):
        mark_goal(top, plan)
    if plan.regulations.crossed:
        _draw_levers(panels[-1], plan, table)
        legend_above(top)
    elif kills:
        draw_kills(panels[-1], kills)
        legend_above(top)
    else:
        _draw_regulation_strip(chart, top, plan, table)
    return chart


def _draw_levers(axes: Axes, plan: Plan, table: Record) -> None:
    years = [*table.earlier, *table.years]
    seasons = [plan.season_after(year.year) for year in years]
    for index, lever in enumerate(levers_of(plan)):
        levels = [year.measured.get(lever, np.nan) for year in years]
        axes.plot(seasons, levels, markersize=3.5, **line_style(index, titled(plan, lever), marker="o"))
    axes.set_ylim(bottom=0)
    label_axes(axes, "Year", "On record")
    legend_above(axes)


def kills_beside_counts(plan: Plan, table: Record) -> dict[int, float]:
    """By season. There are none where the kill is itself drawn as a count."""
    if any(survey.name in table.counted(plan) and plan.counts_harvest(survey) for survey in plan.surveys):
        return {}
    return {kill.season: kill.size for kill in kills_on_record(plan, table)}


def _counted_series(plan: Plan, table: Record) -> dict[str, Array]:
    """By column and year. A count out of so many trials is shown as a share."""
    series = {name: np.array([entry.as_shown(plan, name) for entry in table.years]) for name in table.counted(plan)}
    if plan.population not in series and list(series) == list(plan.state_names):
        series[plan.population] = np.array(list(table.counted_population(plan).values()))
    return series


def _draw_regulation_strip(chart: Chart, axes: Axes, plan: Plan, table: Record) -> None:
    """Each season's colour, in room made at the foot of the axes."""
    low, high = axes.get_ylim()
    axes.set_ylim(low - 0.1 * (high - low), high)
    colours = regulation_colours(plan)
    seasons = {plan.season_after(entry.year): entry.regulation for entry in table.years if entry.regulation is not None}
    for season, regulation in seasons.items():
        axes.axvspan(season - 0.45, season + 0.45, ymax=0.06, color=colours[regulation], linewidth=0)
    handles, _ = axes.get_legend_handles_labels()
    _regulation_key(chart, axes, plan, np.array(list(seasons.values()), int), handles)


@styled
def weights(result: Weights) -> Chart:
    """The weight on each hypothesis through the years.

    Examples
    --------
    >>> figure = ahm.figures.weights(ahm.weights(ahm.init("herd").plan))
    """
    plan = result.plan
    groups = result.hypotheses or {"": result.weights}
    latest = [table.iloc[-1] for table in groups.values()]
    leaders = [f"{plan.labels.of(row.idxmax())} at {percent(row.max())}" for row in latest]
    alt = f"Weights by year. The latest leaders: {listing(leaders)}."
    chart, panels = new_chart(alt, len(groups), 2.2, sharex=True)
    for axes, (group, table) in zip(panels, groups.items(), strict=True):
        marker = "o" if len(table) < 2 else ""
        for name in table:
            axes.plot(table.index, table[name], **hypothesis_style(plan, group, name, marker))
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
        pooled = rows[rows["forecaster"] == MODEL_SET]
        each = rows[rows["forecaster"].isin(plan.model_names)]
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
    x = titled(plan, pressure.name) if pressure else ""
    y = titled(plan, plan.population, "a year on")
    alt = f"{y} against {x.lower() or 'the regulation'}, with a curve for each hypothesis."
    chart, panels = _hypothesis_panels(plan, curves, alt, x, y, "" if pressure else "o")
    if pressure is None:
        name_regulations(panels[-1], plan)
    return chart


@in_house_style
def density_response(responses: Responses) -> Chart:
    plan = responses.plan
    curves = responses.to_density
    animals = plan.labels.of(plan.population)
    alt = f"The yearly change in {animals} against their number, with a curve for each hypothesis."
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
    state = state or {}
    part = slice_of(result, state, current)
    shown = [each.name for each in (part.down, part.across) if each]
    missing = [name for name in shown if name not in state]
    if state and missing:
        raise keyword_fault("state", f"to mark a place on the map, give {listing(missing)} too")
    lever = only_lever(result.plan)
    if lever and not part.across:
        return _level_by_size(part, lever, state.get(part.down.name))
    return _policy_map(part, state)


def _policy_map(part: PolicySlice, state: Mapping[str, float]) -> Chart:
    """With one state, the map is a strip that lies along the x axis."""
    plan = part.plan
    by = listing(plan.labels.of(each.name) for each in (part.down, part.across) if each)
    alt = f"The best regulation by {by} {part.setting}".strip() + "."
    chart, (axes,) = new_chart(alt, height=3.8 if part.across else 2)
    colours = ListedColormap(regulation_colours(plan))
    options: dict[str, Any] = {"cmap": colours, "vmin": -0.5, "vmax": colours.N - 0.5, "rasterized": True}
    points = part.grid[part.down.name]
    now = state.get(part.down.name)
    changing = _where_it_changes(points, part.chosen, now)
    if part.across:
        axes.pcolormesh(_edges(part.grid[part.across.name]), _edges(points), part.chosen, **options)
        label_axes(axes, titled(plan, part.across.name), titled(plan, part.down.name), capital(part.setting))
        axes.set_ylim(changing)
    else:
        axes.pcolormesh(_edges(points), np.array([0, 1]), part.chosen.T, **options)
        label_axes(axes, titled(plan, part.down.name), title=capital(part.setting))
        axes.set_yticks([])
        axes.set_xlim(changing)
    axes.grid(False)
    marks = []
    if now is not None:
        place = (state[part.across.name], now) if part.across else (now, 0.5)
        marks = axes.plot(*place, "*", color="white", markeredgecolor="black", markersize=16, label="Now")
    _regulation_key(chart, axes, plan, part.chosen, marks)
    return chart


def _level_by_size(part: PolicySlice, lever: str, now: float | None) -> Chart:
    """With one state and one lever, the policy is a curve."""
    plan = part.plan
    grid = part.grid[part.down.name]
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
        # The goal is always in view, and numbers far above it are not.
        far_above = 2 * max(*goals, now or 0)
        low = min(low, *goals)
        high = max(min(high, far_above), *goals)
    axes.set_xlim(low, high)
    label_axes(axes, titled(plan, part.down.name), titled(plan, lever), capital(part.setting))
    legend_above(axes)
    return chart


def _where_it_changes(grid: Array, chosen: Array, now: float | None) -> tuple[float, float]:
    """The stretch of the grid in which the choice changes, with the present state and a margin."""
    steps = np.flatnonzero((chosen[1:] != chosen[:-1]).any(axis=1))
    if not len(steps):
        return grid[0], grid[-1]
    shown = np.r_[grid[steps], grid[steps + 1]]
    if now is not None:
        shown = np.append(shown, now)
    first, last = shown.min(), shown.max()
    margin = max((last - first) / 5, np.ptp(grid) / 25)
    # The margin stops at the grid's edge, but a state beyond that is still shown.
    low = max(first - margin, grid[0])
    high = min(last + margin, grid[-1])
    return min(first, low), max(last, high)


def _edges(grid: Array) -> Array:
    return np.r_[grid[0], (grid[1:] + grid[:-1]) / 2, grid[-1]]
