"""The keywords of `init` that ask for a plan of many areas."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ahm.support.errors import keyword_fault
from ahm.support.notices import Keyword


@dataclass(frozen=True)
class AreaOptions:
    """None stands for what is still to be found or asked. `init` describes each."""

    by: str | Sequence[str] | None = None
    add_up: str | Sequence[str] | None = None
    same_areas: str | bool | None = None
    area_names: Mapping[str, str] | None = None

    @property
    def headings(self) -> list[str]:
        return _as_list(self.by)

    @property
    def parts(self) -> list[str]:
        return _as_list(self.add_up)

    def refuse_without_areas(self) -> None:
        for keyword, value in vars(self).items():
            if value is not None:
                raise keyword_fault(keyword, "is for a plan of many areas; name their column with ", Keyword("by"))


def _as_list(one_or_several: str | Sequence[str] | None) -> list[str]:
    return [one_or_several] if isinstance(one_or_several, str) else list(one_or_several or ())
