"""What every public call does on the way in and on the way out."""

import functools
import inspect
import warnings
from collections.abc import Callable
from contextvars import ContextVar
from typing import ParamSpec, TypeVar

from ahm.support.arguments import blaming_misfits
from ahm.support.docstrings import documented
from ahm.support.errors import ResultWarning
from ahm.support.plain import as_argument
from ahm.support.progress import no_progress, reporting_to
from ahm.support.results import Result
from ahm.support.workers import working_with

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result", bound=Result)
_inside_call = ContextVar("inside_call", default=False)


def public(call: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Make a call public: it takes NumPy's and pandas' values, and raises its result's warnings, once.

    Its `workers` and `scheduler`, if it has them, say where all of its tasks are run.
    """
    signature = inspect.signature(call)

    @functools.wraps(call)
    def announcing(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        token = _inside_call.set(True)
        try:
            bound = signature.bind(*args, **kwargs)
            for name, value in bound.arguments.items():
                bound.arguments[name] = as_argument(value, signature.parameters[name].annotation)
            with (
                blaming_misfits(call, bound.arguments),
                working_with(bound.kwargs.get("workers"), bound.kwargs.get("scheduler")),
                reporting_to(bound.kwargs.get("progress", no_progress)),
            ):
                result = call(*bound.args, **bound.kwargs)
        finally:
            _inside_call.reset(token)
        if not _inside_call.get():
            for warning in result.warnings:
                warnings.warn(warning, ResultWarning, stacklevel=2)
        return result

    return documented(announcing)
