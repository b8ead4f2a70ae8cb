"""A telemetry table's columns, and which layout they show."""

from typing import Any

from ahm.estimate.collars.animals import by_animal
from ahm.estimate.collars.fates import Codes
from ahm.estimate.collars.periods import by_period
from ahm.estimate.collars.risk_sets import RiskSets
from ahm.support.errors import InputError
from ahm.tables.studies import Reading, open_study
from ahm.tables.table import Table


def _dated(*events: str) -> list[str]:
    """Headings such as capture_day, date_captured and date_of_capture."""
    forms = ("{0}_day", "{0}_date", "{0}date", "{0}_time", "date_{0}", "day_{0}", "date_of_{0}")
    return [form.format(event) for event in events for form in forms]


_ENTRIES = ("entry", "start", "enter", "tagged", "capture", "captured", "collared", "deployed", "marked", "released")
_HEADINGS = {
    "entry": [*_ENTRIES, *_dated(*_ENTRIES, "collar", "deploy", "deployment", "release", "tagging")],
    "exit": [
        *("exit", "exit_day", "exit_date", "time", "end", "days", "last_seen", "stop", "last_alive", "last_heard"),
        *_dated("exit", "end", "fate", "last", "last_seen", "last_alive", "censor", "stop"),
    ],
    "death": _dated("death", "mortality", "mort", "died", "dead"),
    "duration": [
        *("duration", "survival_time", "survival_days"),
        *(f"days_{word}" for word in ("tracked", "monitored", "followed", "alive", "survived", "collared", "on_air")),
    ],
    "status": ["status", "fate", "event", "dead", "died", "outcome", "fate_code", "mortality"],
    "cause": ["cause", "cause_of_death", "death_cause", "mortality_cause", "mort_cause", "cod"],
    "period": ["period", "week", "month", "day", "time", "interval", "occasion"],
    "at_risk": ["at_risk", "atrisk", "n_at_risk", "number_at_risk", "no_at_risk", "n_risk"],
    "dead": ["dead", "deaths", "died", "n_dead", "number_dead", "no_dead", "mortalities", "n_event"],
    "censored": ["censored", "n_censor", "number_censored"],
    "added": ["added", "new", "number_added"],
    "hunting": ["hunting", "shot", "harvested"],
}
_BY_PERIOD = ("period", "at_risk", "dead", "censored", "added", "hunting")


def read_telemetry(file: Any, reading: Reading, codes: Codes, end: Any) -> tuple[RiskSets, Table]:
    table = open_study(file, _HEADINGS, [], reading)
    is_by_period = "at_risk" in table.columns
    table.columns = {
        name: index
        for name, index in table.columns.items()
        if name not in _HEADINGS or (name in _BY_PERIOD) == is_by_period
    }
    # Each thing that is needed, and the columns that can give it.
    needed = {"exit": ["exit", "death", "duration"], "status": ["status", "death"]}
    if is_by_period:
        needed = {"dead": ["dead"]}
    absent = {name: name for name, columns in needed.items() if table.columns.keys().isdisjoint(columns)}
    if absent:
        layouts = (
            ". A table needs a row for each animal (exit, status, and optionally entry and cause) or for each period "
            "(at_risk, dead)"
        )
        raise InputError(table.lacks(absent, layouts))
    sets = by_period(table) if is_by_period else by_animal(table, codes, end)
    return sets, table
