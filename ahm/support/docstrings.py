"""Help for the public calls. A parameter that several calls share is explained once, here."""

import inspect
import re
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

_SHARED = {
    "plan": "A plan's TOML file, a dictionary with the same keys, a `Plan`, or an `Analysis`.",
    "area": "One of a plan's areas, by name. It still learns from the others.",
    "year": "Use only the monitoring table's rows up to this year. By default, all.",
    "state": "Counts in place of the latest survey's, such as `{'deer': 600}` or `'deer=600'`. The key `deer_se` gives "
    "a standard error. A count keeps its survey's error. The weights don't move.",
    "weights": "Weights in place of those from the counts: by model or by hypothesis, as a dictionary or as text such "
    "as `'additive=0.7'`; or `'prior'`. Those not named share what is left.",
    "current": "With a decision lag, the season before the one to be chosen, such as `'liberal'`, `'quota=450'` or "
    "`{'quota': 450}`. By default, the table's last.",
    "solver": "`'native'`, or `'mdptoolbox'` for a second opinion.",
    "active": "Also value what a season will teach. This needs a discount or a horizon.",
    "weight_steps": "Steps from 0 to 1 on the grid of model weights. By default, chosen for you.",
    "face_value": "Take the counts as the truth, and leave their error out of the choice.",
    "truth": "The true model. By default each run draws one by weight.",
    "truth_plan": "Another plan with the same states and regulations, whose models are the truth.",
    "without": "Uncertainties to switch off: `'environment'`, `'control'`, `'survey'` or `'model'`.",
    "track": "Variables of the plan to record.",
    "survey_every": "Count only every so many years.",
    "progress": "A function to call with a stage's name, the steps done and the steps in all.",
    "years": "Years in each simulated run.",
    "runs": "How many futures to simulate.",
    "seed": "The same seed gives the same numbers.",
    "workers": "Processes to use. By default every core, if the work is long.",
    "scheduler": "The address of a Dask cluster to run on.",
    "reading": "How to read the file: a dictionary with any of `sheet`, `columns`, `filter`, `ignore`, `missing`, "
    "`decimal` and `encoding`, as under a plan's [monitoring].",
    "result": "The result to draw, from the call in the example.",
}
_SECTION = re.compile(r"^(\w+)\n-+\n", re.MULTILINE)
# A parameter's name on a line of its own, then its indented text.
_PARAMETER = re.compile(r"^(\w+)\n((?: +.*\n)+)", re.MULTILINE)
# `help` indents by four, which makes 80 columns.
_WIDTH = 76
_Call = TypeVar("_Call", bound=Callable[..., Any])


class _Named:
    """Stands for a default that is a function, which would otherwise show its address in memory."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)

    def __repr__(self) -> str:
        return self.function.__name__


def documented(call: _Call) -> _Call:
    """Complete a docstring's Parameters in the signature's order, and show the signature without its long types."""
    if call.__doc__ is None:
        # Python was started with -OO.
        return call
    signature = inspect.signature(call)
    call.__doc__ = _completed(call.__doc__, signature)
    call.__signature__ = _without_types(signature)  # type: ignore[attr-defined]
    return call


def _completed(docstring: str, signature: inspect.Signature) -> str:
    summary, *titles_and_texts = _SECTION.split(inspect.cleandoc(docstring))
    sections = dict(zip(titles_and_texts[::2], titles_and_texts[1::2], strict=True))
    own_texts = dict(_PARAMETER.findall(sections.pop("Parameters", "")))
    entries = []
    for name in signature.parameters:
        text = own_texts.get(name) or _SHARED[name]
        entries.append(f"{name}\n{_filled(text, '    ')}\n")
    sections = {"Parameters": "".join(entries), **sections}
    parts = [_filled(paragraph, "") + "\n" for paragraph in summary.strip().split("\n\n")]
    for title, text in sections.items():
        underline = "-" * len(title)
        parts.append(f"{title}\n{underline}\n{text}")
    return "\n".join(parts)


def _without_types(signature: inspect.Signature) -> inspect.Signature:
    parameters = []
    for parameter in signature.parameters.values():
        default = parameter.default
        if inspect.isfunction(default):
            default = _Named(default)
        parameters.append(parameter.replace(annotation=parameter.empty, default=default))
    return inspect.Signature(parameters)


def _filled(text: str, indent: str) -> str:
    return textwrap.fill(" ".join(text.split()), _WIDTH, initial_indent=indent, subsequent_indent=indent)
