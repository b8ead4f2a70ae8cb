"""The results of a plan with areas: each one's usual result, and what can be said of them all."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ahm.belief.summaries import Summary
from ahm.decide.areas.advised import Advised, main_risk
from ahm.decide.areas.attention import LARGE_CHANGE, Reason, reasons_to_look, urgency
from ahm.decide.areas.totals import total_of, yearly_correlation
from ahm.decide.check import Check
from ahm.decide.recommend import Recommendation
from ahm.inference.areas import Areas
from ahm.inference.assessment import Assessment
from ahm.inference.pooling.pool import Pool
from ahm.monitoring.areas import RowsUsed
from ahm.support.errors import InputError
from ahm.support.notices import as_notice, warning
from ahm.support.phrases import listing
from ahm.support.results import NOT_IN_JSON, PlanResult, Result

_MANY = 10
Failures = Mapping[str, InputError]


@dataclass(frozen=True, kw_only=True, eq=False)
class AreaResults(PlanResult):
    """Each area is among the `areas`, or is `failed`, with the cause. `rows_used` says where each table's rows went.

    What the areas share was learned from so many `pooled_areas`. `parameters` are those that are the same in all, and
    `hypothesis_weights` are for the groups that are. Each that is `alike` has its value in a `typical` area, and the
    `spread` between areas: 0 if they are the same, and 1 if they are unrelated.

    The `warnings` are those of the whole. An area's own are in its result.
    """

    failed: dict[str, str]
    rows_used: list[RowsUsed]
    pooled_areas: int
    parameters: dict[str, Summary]
    alike: dict[str, dict[str, Summary]]
    hypothesis_weights: dict[str, dict[str, float]]


@dataclass(frozen=True, kw_only=True, eq=False)
class AreaAdvice(AreaResults):
    """`areas` has a `Recommendation` for each, and the `table` a row, with those that most need a `look` first.

    The table's `risk` is the chance of the `main_risk`. `totals` are over the areas that are advised for the `season`,
    and name those that they are `lacking`. They have the `estimate`, any `animals` behind it and the `forecast`, each
    with a 95% interval; the `recent_kill`, the `advised_kill` and the `levels`; and the `yearly_correlation` between
    the areas' errors.
    """

    areas: dict[str, Recommendation]
    season: int | None
    main_risk: str | None
    totals: dict[str, Any]
    table: pd.DataFrame


@dataclass(frozen=True, kw_only=True, eq=False)
class AreaAssessments(AreaResults):
    """`areas` has an `Assessment` for each, with only 500 `draws`. The `table` has each one's latest figures."""

    areas: dict[str, Assessment]
    table: pd.DataFrame = field(repr=False, metadata=NOT_IN_JSON)


@dataclass(frozen=True, kw_only=True, eq=False)
class AreaChecks(AreaResults):
    """`areas` has a `Check` for each."""

    areas: dict[str, Check]


def fields_in_common(areas: Areas, pool: Pool, results: Mapping[str, Result], failed: Failures) -> dict[str, Any]:
    """Those of `AreaResults`."""
    shared = pool.shared
    warnings = [*_failure_warnings(areas, failed), *areas.warnings, *pool.warnings, *_warnings_of_all(results)]
    return {
        "plan": areas.plan,
        "failed": {name: str(error) for name, error in failed.items()},
        "rows_used": areas.used,
        "pooled_areas": shared.lenders if shared else 0,
        "parameters": shared.same if shared else {},
        "alike": shared.alike if shared else {},
        "hypothesis_weights": shared.hypothesis_weights if shared else {},
        "warnings": tuple(warnings),
    }


def _failure_warnings(areas: Areas, failed: Failures) -> Iterator[str]:
    assert areas.plan.areas
    if failed:
        names = areas.plan.areas.in_words(failed)
        yield warning("areas_failed", f"There is no result for {names}. Each is listed with its cause.")


def _codes_of_all(results: Mapping[str, Result]) -> set[str]:
    """The kinds of warning that every area has, which are then the plan's and single none out."""
    if len(results) < 2:
        return set()
    return set.intersection(*({_code_of(text) for text in result.warnings} for result in results.values()))


def _code_of(text: str) -> str:
    return as_notice(text, "warning").code


def _warnings_of_all(results: Mapping[str, Result]) -> Iterator[str]:
    codes = _codes_of_all(results)
    name, first = next(iter(results.items()))
    for text in first.warnings:
        if len(results) > 1 and all(text in result.warnings for result in results.values()):
            yield text
        elif _code_of(text) in codes:
            yield warning(_code_of(text), f"Every area has a warning like this one, of {name}. ", text)


def advice_of(areas: Areas, pool: Pool, advised: Mapping[str, Advised], failed: Failures) -> AreaAdvice:
    results = {name: each.recommendation for name, each in advised.items()}
    seasons = Counter(result.season for result in results.values())
    season = max(seasons, key=lambda each: (seasons[each], each or 0))
    added = {name: each for name, each in advised.items() if each.recommendation.season == season}
    totals = _totals(list(added.values())) | {"lacking": [name for name in areas.names if name not in added]}
    common = fields_in_common(areas, pool, results, failed)
    common["warnings"] += (*_other_seasons(results, season), *_change_in_all(totals))
    risk = main_risk(areas.plan)
    return AreaAdvice(
        areas=results,
        season=season,
        main_risk=risk.name if risk else None,
        totals=totals,
        table=_table_of_advice(advised, failed, season),
        **common,
    )


def _other_seasons(results: Mapping[str, Recommendation], season: int | None) -> Iterator[str]:
    if others := [f"{name} ({result.season})" for name, result in results.items() if result.season != season]:
        text = f"The advice is for {season}, but not in {listing(others)}, whose rows end in another year."
        yield warning("other_seasons", text)


def _totals(advised: list[Advised]) -> dict[str, Any]:
    correlation = yearly_correlation([each.residuals for each in advised])
    totals: dict[str, Any] = {"areas": len(advised)}
    for name in advised[0].addends:
        totals[name] = total_of([each.addends[name] for each in advised], correlation)
    rows = pd.DataFrame([each.row for each in advised])
    for name in ("recent_kill", "advised_kill"):
        totals[name] = None if rows[name].isna().any() else float(rows[name].sum())
    levels = pd.DataFrame([each.recommendation.levels for each in advised])
    return totals | {"levels": levels.sum().to_dict(), "yearly_correlation": correlation}


def _change_in_all(totals: dict[str, Any]) -> Iterator[str]:
    """Chance can move one area's advice far, but not that of many the same way."""
    if totals["areas"] < _MANY or totals["advised_kill"] is None or not totals["recent_kill"]:
        return
    change = totals["advised_kill"] / totals["recent_kill"] - 1
    if abs(change) > LARGE_CHANGE:
        yield warning(
            "total_change_large",
            f"In all, the advice is {abs(change):.0%} {'above' if change > 0 else 'below'} the recent kill. Unless the "
            "goals explain that, look for a cause that the areas share, such as new hunting rules, a new survey or one "
            "of the plan's assumptions, before using it.",
        )


def _table_of_advice(advised: Mapping[str, Advised], failed: Failures, season: int | None) -> pd.DataFrame:
    of_all = _codes_of_all({name: each.recommendation for name, each in advised.items()})
    ranked = []
    for name, each in advised.items():
        warnings = each.recommendation.warnings
        own = [text for text in warnings if _code_of(text) not in of_all]
        reasons = reasons_to_look(each.recommendation, each.row, season, own)
        row = {"area": name, "look": "; ".join(reasons), **each.row, "warnings": " ".join(warnings)}
        ranked.append((urgency(each.row, reasons), row))
    for name, error in failed.items():
        row = {"area": name, "look": str(Reason.FAILED), "warnings": " ".join(error.faults)}
        ranked.append((urgency({}, [Reason.FAILED]), row))
    columns = dict.fromkeys(column for _, row in ranked for column in row if column != "warnings")
    rows = [row for _, row in sorted(ranked, key=lambda pair: pair[0])]
    return pd.DataFrame(rows, columns=[*columns, "warnings"]).astype({"season": "Int64"})


def assessments_of(areas: Areas, pool: Pool, results: dict[str, Assessment], failed: Failures) -> AreaAssessments:
    rows = []
    for name, result in results.items():
        latest = result.states[result.year][result.plan.population]
        rows.append(
            {
                "area": name,
                "year": result.year,
                "estimate": latest["median"],
                "lower": latest["lower"],
                "upper": latest["upper"],
                "reliable": result.reliable,
                **{f"median:{parameter}": summary["median"] for parameter, summary in result.parameters.items()},
                "warnings": " ".join(result.warnings),
            }
        )
    rows += [{"area": name, "warnings": " ".join(error.faults)} for name, error in failed.items()]
    table = pd.DataFrame(rows).astype({"year": "Int64"})
    return AreaAssessments(areas=results, table=table, **fields_in_common(areas, pool, results, failed))
