"""How a user's file is laid out."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypeVar

from pydantic import Field, field_validator

from ahm.support.errors import Faults
from ahm.support.notices import Keyword, Wording
from ahm.support.sections import Section, validated
from ahm.tables.cells import key_of, text_of


class PlanSetting(str):
    """The words that name a setting in a plan. They keep its `key`, for a caller that has no plan to point to."""

    key: str


def _is_plain(value: Any) -> bool:
    return isinstance(value, str | int | float) and not isinstance(value, bool)


class TableSettings(Section):
    """A value of `columns` is a heading, or several to add up. One of `filter` is a value, or several to keep."""

    file: Any = None
    sheet: Any = None
    columns: dict[str, Any] = {}
    filter: dict[str, Any] = {}
    ignore: Any = []
    missing: list[Any] = []
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None

    @field_validator("sheet")
    @classmethod
    def _named(cls, sheet: Any) -> Any:
        if sheet is not None and not (listed(sheet) and all(map(_is_plain, listed(sheet)))):
            raise ValueError("must be a sheet's name in quotes, or its number")
        return sheet

    @field_validator("columns", "filter")
    @classmethod
    def _one_or_several(cls, table: dict[str, Any]) -> dict[str, Any]:
        for name, value in table.items():
            if not listed(value) or not all(map(_is_plain, listed(value))):
                raise ValueError(f"{name} must be text in quotes, or a list of such in square brackets")
        return table

    @field_validator("ignore")
    @classmethod
    def _headings_or_others(cls, ignore: Any) -> Any:
        if not all(isinstance(heading, str) for heading in listed(ignore)):
            raise ValueError('must be a list of headings, or "others" for all that `columns` does not name')
        return ignore

    @field_validator("missing")
    @classmethod
    def _words(cls, missing: list[Any]) -> list[Any]:
        """As the cells' text, which is what they are compared with, and which any plan can hold."""
        return list(map(text_of, missing))

    def ignores(self, heading: str) -> bool:
        return self.ignore == "others" or key_of(heading) in map(key_of, listed(self.ignore))

    def heading(self, name: str) -> str:
        return " + ".join(map(str, listed(self.columns.get(name, name))))

    def kept(self, heading: str) -> list[Any]:
        return listed(self.filter[heading])

    @property
    def labels(self) -> list[str]:
        """The headings of columns that say whose a row is."""
        return []

    @property
    def splits(self) -> dict[str, str]:
        """By heading, the column by whose values it is split into several."""
        return {}

    def spelt(self, key: str, example: Any = None) -> Wording:
        """A setting as a message names it. Pass it as a part of a notice, and not inside an f-string."""
        return Keyword(key)


class StudySettings(TableSettings):
    """`groups` is the number of groups in a file for Program MARK. `dates` settles 03/04/2024."""

    groups: int | None = Field(default=None, ge=1)
    dates: Literal["day-first", "month-first"] | None = None


class DrawsSettings(TableSettings):
    def spelt(self, key: str, example: Any = None) -> Wording:
        return _in_a_plan("draws", key, example)


class AreaFileSettings(TableSettings):
    """A file that says something of each area. `area_column` is its heading for them, if that is not the plan's."""

    file: Any
    area_column: str | None = None

    @property
    def labels(self) -> list[str]:
        return [self.area_column] if self.area_column else []

    def spelt(self, key: str, example: Any = None) -> Wording:
        return _in_a_plan("areas", key, example)


class LookUpSettings(AreaFileSettings):
    """The file's column of `units` says which area each hunting unit is in. The table names them in its column `by`."""

    by: str
    units: str | None = None

    @property
    def labels(self) -> list[str]:
        return [*super().labels, self.units or self.by]


class MonitoringSettings(TableSettings):
    """The rows of a year that differ in the columns of `add_up` are added up, but for any labelled as `totals`."""

    area_column: str | None = None
    look_up: LookUpSettings | None = None
    add_up: list[str] = []
    totals: list[str] = []
    split: dict[str, str] = {}
    scale: dict[str, Annotated[float, Field(gt=0)]] = {}
    confidence: float | None = Field(default=None, ge=0.5, lt=1)
    before_count: list[str] = []
    after_count: list[str] = []
    per_100: dict[str, str] = {}
    first_year: int | None = None
    zero_is_missing: list[str] = []

    @property
    def parts(self) -> list[str]:
        """The headings that tell apart the rows which are added up."""
        units = [self.look_up.by] if self.look_up else []
        return list(dict.fromkeys([*units, *self.add_up, *self.split.values()]))

    @property
    def moved_earlier(self) -> list[str]:
        """The columns that go with the count of the year before. A season's name goes where its level does."""
        return [*self.before_count, "regulation"] if self.before_count else []

    @property
    def labels(self) -> list[str]:
        return [*filter(None, [self.area_column]), *self.parts]

    @property
    def splits(self) -> dict[str, str]:
        return self.split

    def spelt(self, key: str, example: Any = None) -> Wording:
        return _in_a_plan("monitoring", key, example)

    def one_for_each_table(self) -> list["MonitoringSettings"]:
        files = [] if self.file is None else listed(self.file)
        return [self.model_copy(update={"file": f, "sheet": s}) for f in files for s in listed(self.sheet)]


_Settings = TypeVar("_Settings", bound=TableSettings)


def settings_from_options(kind: type[_Settings], reading: Mapping[str, Any] | None, faults: Faults) -> _Settings:
    """A call's `reading`, less any option that is faulted."""
    settings = validated(kind, dict(reading or {}), "the reading options", "", faults, "bad_reading_option")
    return settings or kind()


def _in_a_plan(section: str, key: str, example: Any) -> PlanSetting:
    written = key if example is None else f"{key} = {as_toml(example)}"
    setting = PlanSetting(f"{written} under [{section}]")
    setting.key = key
    return setting


def listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def as_toml(value: Any) -> str:
    """A value as a plan has it, on one line."""
    import tomlkit

    if isinstance(value, dict):
        pairs = (f"{tomlkit.key(key).as_string()} = {as_toml(each)}" for key, each in value.items())
        return "{ " + ", ".join(pairs) + " }"
    return tomlkit.item(value).as_string()


def table_settings(monitoring: Any) -> list[dict[str, Any]]:
    """A plan's `monitoring` as a list of unchecked settings. It may be a file, its settings, or a list of either."""
    return [dict(each) if isinstance(each, Mapping) else {"file": each} for each in listed(monitoring)]


def merged_settings(monitoring: Any) -> dict[str, Any]:
    """The settings for one table that stands in place of them all."""
    merged: dict[str, Any] = {}
    for settings in reversed(table_settings(monitoring)):
        for key, value in settings.items():
            if key in ("columns", "scale") and isinstance(value, Mapping):
                merged[key] = {**merged.get(key, {}), **value}
            else:
                merged[key] = value
    return {key: value for key, value in merged.items() if key != "sheet" or not isinstance(value, list)}
