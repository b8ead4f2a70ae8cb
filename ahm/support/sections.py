"""Tables of keys from a user, checked, with a message for each key that is wrong."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from ahm.support.errors import Faults
from ahm.support.notices import Notice
from ahm.support.phrases import suggestion

_CAUSES = {
    "missing": "is missing",
    "dict_type": "must be a table",
    "model_type": "must be a table",
    "list_type": "must be a list in square brackets",
    "float_type": "must be a number, without quotes",
    "int_type": "must be a whole number",
    "string_type": "must be text in quotes",
    "bool_type": "must be true or false, without quotes",
    "too_short": "is empty",
}


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, frozen=True, defer_build=True)


_Section = TypeVar("_Section", bound=Section)


def validated(
    section: type[_Section], raw: Any, source: str, key: str, faults: Faults, code: str = "bad_plan"
) -> _Section | None:
    """The section, with its faults recorded. Faulty keys are dropped if the rest can still be checked."""
    try:
        return section.model_validate(raw)
    except ValidationError as failure:
        errors = failure.errors()
    known = [field.alias or name for name, field in section.model_fields.items()]
    for error in errors:
        path = [str(part) for part in error["loc"] if part not in ("str", "int", "float", "constrained-float")]
        if error["type"] == "extra_forbidden":
            cause = f"unknown key{suggestion(path[-1], known)}"
        else:
            plain = error["msg"].removeprefix("Value error, ").replace("Input should", "must")
            cause = _CAUSES.get(error["type"], plain)
        dotted_key = ".".join(filter(None, [key, *path]))
        faults.add(Notice(code, dotted_key, cause, source=source))
    if not isinstance(raw, Mapping):
        return None
    faulty = {error["loc"][0] for error in errors if error["loc"]}
    try:
        return section.model_validate({name: value for name, value in raw.items() if name not in faulty})
    except ValidationError:
        return None
