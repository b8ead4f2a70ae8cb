"""The monitoring table as a record of surveys and seasons, one entry for every year."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ahm.plan.levers import levers_of
from ahm.plan.parts import Survey
from ahm.plan.plan import Plan
from ahm.plan.regulations import Regulation
from ahm.support.arrays import as_columns
from ahm.support.errors import keyword_fault
from ahm.tables.table import Usage


@dataclass(frozen=True)
class Year:
    """A survey and the season after it. `counts` are by column, and leave out what was missed.

    `measured` replaces variables, and `measured_errors` are their standard errors. `trials` are those of binomial
    surveys, by survey. `row` is as in "row 5", and `places` names the file, the row and the column of each value.
    """

    year: int
    row: str | None = None
    counts: dict[str, float] = field(default_factory=dict)
    standard_errors: dict[str, float] = field(default_factory=dict)
    regulation: int | None = None
    measured: dict[str, float] = field(default_factory=dict)
    trials: dict[str, float] = field(default_factory=dict)
    places: dict[str, str] = field(default_factory=dict)
    measured_errors: dict[str, float] = field(default_factory=dict)

    def sample_size(self, survey: Survey) -> float | None:
        """A binomial survey's trials, or all the animals of a multinomial one."""
        return self.trials.get(survey.sample[0] if survey.sample else survey.name)

    def as_shown(self, plan: Plan, column: str) -> float:
        """A count, or its share if it is out of so many. NaN if there is none."""
        survey = plan.survey(column)
        size = self.sample_size(survey) if survey else None
        return self.counts.get(column, np.nan) / (size or 1)

    def survey_inputs(self, plan: Plan) -> dict[str, float]:
        return {name: value for name, value in self.measured.items() if name in plan.survey_inputs}

    def before_its_season(self, plan: Plan) -> "Year":
        """Without the counts that wait for the season to end."""
        counts = {name: count for name, count in self.counts.items() if name not in plan.season_columns}
        return replace(self, counts=counts)

    def season(self, plan: Plan) -> Regulation | None:
        """As it was run, with its measured values."""
        if self.regulation is None:
            return None
        return plan.regulations[self.regulation].with_inputs(self.measured)

    def level(self, plan: Plan) -> dict[str, float]:
        """The season's true levels, by lever."""
        return {lever: self.measured[lever] for lever in levers_of(plan) if lever in self.measured}


@dataclass(frozen=True)
class Record:
    """`tables` says how each file or sheet was read, and `digests` gives each file's SHA-256 by its name.

    `earlier` holds a hunt that came before the first count, and so moves nothing. `doubts` are those of the warnings
    that put any advice in doubt.
    """

    years: tuple[Year, ...]
    tables: tuple[Usage, ...]
    digests: dict[Path | str, str]
    warnings: tuple[str, ...]
    doubts: tuple[str, ...] = ()
    earlier: tuple[Year, ...] = ()

    @property
    def source(self) -> str:
        return " and ".join(table.source for table in self.tables)

    @property
    def headings(self) -> dict[str, str]:
        return {name: heading for table in self.tables for name, heading in table.columns.items()}

    @property
    def ignored(self) -> list[str]:
        return [heading for table in self.tables for heading in table.ignored]

    def counted(self, plan: Plan) -> list[str]:
        """The columns that hold any count."""
        return [name for name in plan.columns if any(name in year.counts for year in self.years)]

    def counted_population(self, plan: Plan) -> dict[int, float]:
        """By year, with exact counts taken as they stand; NaN where it was not counted in full."""
        sizes = {}
        for year in self.years:
            if all(name in year.counts for name in plan.state_names):
                sizes[year.year] = float(np.ravel(plan.population_of(as_columns(year.counts)))[0])
            else:
                sizes[year.year] = year.counts.get(plan.population, np.nan)
        return sizes

    def has_its_last_season(self, plan: Plan) -> bool:
        """Whether the season after the last survey is already on record, by its levels or by its kill alone."""
        last = self.years[-1]
        return last.regulation is not None or not plan.season_columns.isdisjoint(last.counts)

    def as_decided(self, plan: Plan) -> "Record":
        """What is known when a season is chosen. With no lag that is the last row's own, so its counts are not."""
        if plan.decision_lag:
            return self
        return replace(self, years=(*self.years[:-1], self.years[-1].before_its_season(plan)))

    def until(self, year: int | None) -> "Record":
        if year is None:
            return self
        first, last = self.years[0].year, self.years[-1].year
        if not first <= year <= last:
            raise keyword_fault("year", f"{self.source} runs from {first} to {last}, and has no {year}")
        return replace(self, years=self.years[: year - first + 1])
