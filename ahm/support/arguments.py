"""An argument of the wrong kind, named in place of whatever error it led to deep inside a call."""

import contextlib
import reprlib
import types
import typing
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ahm.support.errors import InputError, keyword_fault


@contextlib.contextmanager
def blaming_misfits(call: Any, arguments: Mapping[str, Any]) -> Iterator[None]:
    """The kinds are looked at only after a failure, so that any value which works is still taken."""
    try:
        yield
    except InputError:
        raise
    except (TypeError, ValueError, AttributeError, LookupError) as error:
        for name, value in arguments.items():
            if not _fits(value, call.__annotations__.get(name, Any)):
                raise keyword_fault(
                    name, f"can't be {reprlib.repr(value)}; help(ahm.{call.__name__}) says what it takes"
                ) from error
        raise


def _fits(value: Any, annotation: Any) -> bool:
    kind = typing.get_origin(annotation) or annotation
    parts = typing.get_args(annotation)
    if kind in (typing.Union, types.UnionType):
        return any(_fits(value, part) for part in parts)
    if kind is Any or not isinstance(kind, type):
        return True
    # Tuples have been made lists, and a whole number is a float too.
    kinds: Any = {tuple: (list, tuple), float: (int, float)}.get(kind, kind)
    if not isinstance(value, kinds):
        return False
    if isinstance(value, Mapping) and len(parts) == 2:
        return all(_fits(key, parts[0]) and _fits(item, parts[1]) for key, item in value.items())
    if isinstance(value, Iterable) and not isinstance(value, Iterator) and parts:
        return all(_fits(item, parts[0]) for item in value)
    return True
