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
        if sheet is not None and not (_listed(sheet) and all(map(_is_plain, _listed(sheet)))):
            raise ValueError("must be a sheet's name in quotes, or its number")
        return sheet

    @field_validator("columns", "filter")
    @classmethod
    def _one_or_several(cls, table: dict[str, Any]) -> dict[str, Any]:
        for name, value in table.items():
            if not _listed(value) or not all(map(_is_plain, _listed(value))):
                raise ValueError(f"{name} must be text in quotes, or a list of such in square brackets")
        return table

    @field_validator("ignore")
    @classmethod
    def _headings_or_others(cls, ignore: Any) -> Any:
        if not all(isinstance(heading, str) for heading in _listed(ignore)):
            raise ValueError('must be a list of headings, or "others" for all that `columns` does not name')
        return ignore

    @field_validator("missing")
    @classmethod
    def _words(cls, missing: list[Any]) -> list[Any]:
        """As the cells' text, which is what they are compared with, and which any plan can hold."""
        return list(map(text_of, missing))

    def ignores(self, heading: str) -> bool:
        return self.ignore == "others" or key_of(heading) in map(key_of, _listed(self.ignore))

    def heading(self, name: str) -> str:
        return " + ".join(map(str, _listed(self.columns.get(name, name))))

    def kept(self, heading: str) -> list[Any]:
        return _listed(self.filter[heading])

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


class MonitoringSettings(TableSettings):
    scale: dict[str, Annotated[float, Field(gt=0)]] = {}
    confidence: float | None = Field(default=None, ge=0.5, lt=1)
    before_count: list[str] = []
    after_count: list[str] = []
    per_100: dict[str, str] = {}
    first_year: int | None = None
    zero_is_missing: list[str] = []

    def spelt(self, key: str, example: Any = None) -> Wording:
        return _in_a_plan("monitoring", key, example)

    def one_for_each_table(self) -> list["MonitoringSettings"]:
        files = [] if self.file is None else _listed(self.file)
        return [self.model_copy(update={"file": f, "sheet": s}) for f in files for s in _listed(self.sheet)]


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


def _listed(value: Any) -> list[Any]:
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
    return [dict(each) if isinstance(each, Mapping) else {"file": each} for each in _listed(monitoring)]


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
