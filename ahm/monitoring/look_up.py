"""Which area each hunting unit is in, from a file that lists them."""

from collections.abc import Callable

from ahm.plan.origin import Origin
from ahm.support.phrases import listing
from ahm.tables import dates
from ahm.tables.area_names import listed_in
from ahm.tables.settings import LookUpSettings
from ahm.tables.table import Table


class LookUp:
    """A cell may list several units. If the file has years, a unit is where the nearest year has it."""

    def __init__(self, settings: LookUpSettings, column: str, origin: Origin, area_named: Callable[[str], str]) -> None:
        column = settings.area_column or column
        settings = settings.model_copy(update={"area_column": column})
        self.table = Table(origin.beside(settings.file), {"year": ["year"]}, [], settings)
        self._areas: dict[str, dict[int, dict[str, str]]] = {}
        for row in self.table.rows:
            year = dates.year_or_none(self.table.cell(row, "year")) or 0
            area = self.table.label(row, column)
            if not area:
                continue
            for unit in listed_in(self.table.label(row, settings.units or settings.by)):
                self._areas.setdefault(unit, {}).setdefault(year, {}).setdefault(area_named(area), row.name)

    @property
    def units(self) -> list[str]:
        return list(self._areas)

    def areas_of(self, unit: str, year: int | None) -> dict[str, str]:
        """Each with the row that puts the unit there. There should be one."""
        by_year = self._areas.get(unit)
        if not by_year:
            return {}
        return by_year[min(by_year, key=lambda listed: abs(listed - (year or 0)))]

    def fault_of_rivals(self, unit: str, areas: dict[str, str]) -> str:
        places = listing(f"{area} ({row})" for area, row in areas.items())
        return f"{self.table.source}: puts {unit} in {places}; a hunting unit can be in one area only"
