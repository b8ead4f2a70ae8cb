"""What became of each animal, from the usual words or from a study's own codes."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from ahm.support.errors import keyword_fault
from ahm.support.notices import Keyword
from ahm.support.phrases import listing
from ahm.tables import cells
from ahm.tables.table import Row, Table

UNKNOWN = "unknown"
_HUNTING = ["hunting", "hunted", "hunt", "hunter", "shot", "harvest", "harvested", "hunter_harvest", "hunter_kill"]
_HUNTING += ["legal_harvest", "crippled", "crippling_loss", "wounding_loss"]
_NATURAL = ("natural", "predation", "predator", "predated", "disease", "starvation", "weather")
_DEAD = ("1", "dead", "died", "death", "yes", "true", "mortality", "mort")
_ALIVE = ["0", "alive", "censored", "censor", "cens", "lost", "survived", "no", "false", "live", "active", "on_air"]
_ALIVE += ["collar_failure", "collar_failed", "slipped_collar", "dropped_collar", "collar_dropped"]


def _code(cell: object) -> str:
    sign = "-" if cells.text_of(cell).startswith("-") else ""
    return sign + cells.key_of(cell).removesuffix("_0").removesuffix("_00")


def _codes_in(given: object) -> frozenset[str]:
    """From text with commas, a list, or a single code."""
    if isinstance(given, str):
        given = given.split(",")
    listed = given if isinstance(given, Iterable) else [given]
    return frozenset(filter(None, map(_code, listed)))


@dataclass(frozen=True)
class Codes:
    """A study's own codes for a death, for an animal alive when last seen, and for a death by hunting."""

    dead: frozenset[str]
    alive: frozenset[str]
    hunting: frozenset[str]

    @classmethod
    def of(cls, *given: str | Iterable[object]) -> "Codes":
        codes = cls(*map(_codes_in, given))
        if both := codes.alive & (codes.dead | codes.hunting):
            raise keyword_fault("alive", f"{listing(sorted(both))} is also given as a death")
        return codes

    def cause(self, code: str) -> str | None:
        if code in self.hunting or code in _HUNTING:
            return "hunting"
        return "natural" if code in _NATURAL else None

    def is_dead(self, code: str) -> bool | None:
        """None for a code that is not known. The study's own come first, so that its 1 may mean alive."""
        for codes, answer in ((self.alive, False), (self.dead | self.hunting, True), (_ALIVE, False), (_DEAD, True)):
            if code in codes:
                return answer
        return True if self.cause(code) else None


def fates_of(table: Table, codes: Codes) -> list[str]:
    """By row: the cause of death, or "" for an animal that was alive when last seen."""
    unknown = [
        row
        for row in table.rows
        if table.text(row, "status") and codes.is_dead(_code(table.cell(row, "status"))) is None
    ]
    if unknown:
        tally = Counter(table.text(row, "status")[:40] for row in unknown)
        what = listing(f"{code!r} ({rows} rows)" if rows > 1 else repr(code) for code, rows in tally.items())
        cause = f"{what} is no fate that ahm knows. List your codes with "
        table.fault(unknown[0], "status", cause, Keyword("dead"), " and ", Keyword("alive"))
    used = {_code(table.cell(row, name)) for row in table.rows for name in ("status", "cause")}
    if idle := sorted((codes.dead | codes.alive | codes.hunting) - used):
        table.warn("unused_fate_code", f"No row of {table.source} has the code {listing(map(repr, idle), 'or')}.")
    fates = [_fate(table, row, codes) for row in table.rows]
    if len(fates) > 1 and all(fates) and (codes.dead or codes.hunting) and not unknown:
        table.warn("every_animal_died", "With these codes every animal died. If one means alive, list it as such.")
    return fates


def _fate(table: Table, row: Row, codes: Codes) -> str:
    status = _code(table.cell(row, "status"))
    has_died = not table.is_missing(row, "death")
    cause = "" if cells.is_missing(table.cell(row, "cause")) else table.text(row, "cause").casefold()
    is_dead = codes.is_dead(status) if status else has_died
    if not table.text(row, "status") and "death" not in table.columns:
        table.fault(row, "status", "is empty; write 1 or dead, or 0 or censored")
    elif is_dead is False and codes.cause(_code(cause)):
        table.fault(row, "cause", f"{cause!r} is a cause of death, but the animal's status is alive or censored")
    elif is_dead is False and has_died:
        table.fault(row, "death", "has a day of death, but the animal's status is alive or censored")
    if not is_dead:
        return ""
    return codes.cause(_code(cause)) or cause or codes.cause(status) or UNKNOWN
