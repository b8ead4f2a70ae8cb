"""Other choices than the advice: a forecast of any regulation, and strategies compared by simulation.

All that is tried is in the page's address, so it can be reloaded, gone back to or bookmarked.
"""

from collections.abc import Callable, Mapping
from typing import Any

import flask
from flask.typing import ResponseReturnValue

from ahm.support.errors import InputError
from ahm.tables.cells import typed_number
from ahm.web.faults import shown
from ahm.web.pages.plan import PREFIX, OpenPlan, opened
from ahm.web.pages.site import see
from ahm.web.work import advising
from ahm.web.work.jobs import Ticket

pages = flask.Blueprint("trying", __name__, url_prefix=PREFIX)
_FORECAST_YEARS = 3
_SIMULATED = {"years": 15, "runs": 200}


class _Fields:
    """The values in the page's address. `faults` are by the name of the field."""

    def __init__(self) -> None:
        self.typed = flask.request.args
        self.faults: dict[str, list[str]] = {}

    def number(self, field: str) -> float | None:
        try:
            return typed_number(self.typed[field])
        except InputError as error:
            self.faults[field] = [fault["text"] for fault in shown(error.faults)]
            return None

    def whole(self, field: str, default: int) -> int | None:
        value = self.number(field) if field in self.typed else default
        if value is not None and value % 1:
            self.faults[field] = [f"{value:g} is not a whole number"]
        return None if value is None else int(value)

    def season(self, choices: Mapping[str, Any]) -> str | None:
        """A named regulation, or else the levels, if any was typed."""
        if named := self.typed.get("regulation"):
            return named
        fields = {lever["name"]: f"level:{lever['name']}" for lever in choices["levers"]}
        if not any(self.typed.get(field, "").strip() for field in fields.values()):
            return None
        levels = {lever: self.number(field) for lever, field in fields.items() if field in self.typed}
        return ",".join(f"{lever}={level:.12g}" for lever, level in levels.items() if level is not None)

    def take_faults(self, ticket: Ticket) -> bool:
        """Whether they are all of the form's own fields."""
        own = [fault for fault in ticket.faults if fault["field"] in ("seasons", "strategies", "state", *_SIMULATED)]
        for fault in own:
            self.faults.setdefault(str(fault["field"]), []).append(fault["text"])
        return bool(own) and len(own) == len(ticket.faults)


def _once_advised(name: str, template: str, page: Callable[[OpenPlan, Mapping[str, Any]], str]) -> ResponseReturnValue:
    """Both forms start from one population's advice."""
    plan = opened(name)
    ticket = plan.advice()
    if not ticket.is_done:
        return plan.page(template, ticket=ticket, choices=None)
    if choices := plan.own(ticket).get("choices"):
        return page(plan, choices)
    return see("results.advice", name=name, area=plan.area)


@pages.get("/what-if")
def what_if(name: str) -> ResponseReturnValue:
    return _once_advised(name, "what_if.html", _forecast_page)


def _forecast_page(plan: OpenPlan, choices: Mapping[str, Any]) -> str:
    fields = _Fields()
    tried = fields.season(choices)
    seasons = list(dict.fromkeys(filter(None, [choices["advised"], fields.typed.get("before"), tried])))
    keywords = {"seasons": seasons, "years": fields.whole("years", _FORECAST_YEARS), "area": plan.area}
    keywords["state"] = fields.typed.get("state") or None
    values = {"choices": choices, "fields": fields, "tried": tried, "years": _FORECAST_YEARS}
    if fields.faults or not seasons:
        return plan.page("what_if.html", ticket=None, **values)
    ticket = plan.on_the_fit("Forecasting", advising.forecast, choices["advised"], keywords)
    is_of_the_form = fields.take_faults(ticket)
    return plan.page(
        "what_if.html", plan.command("forecast", **keywords), ticket=None if is_of_the_form else ticket, **values
    )


@pages.get("/strategies")
def strategies(name: str) -> ResponseReturnValue:
    return _once_advised(name, "strategies.html", _simulation_page)


def _simulation_page(plan: OpenPlan, choices: Mapping[str, Any]) -> str:
    fields = _Fields()
    offered = _strategies(choices)
    values = {"choices": choices, "fields": fields, "offered": offered, "sizes": _SIMULATED}
    if "runs" not in fields.typed:
        return plan.page("strategies.html", ticket=None, chosen=list(offered)[:2], **values)
    chosen = [each for each in offered if each in fields.typed.getlist("strategy")]
    kept = fields.season(choices)
    keywords: dict[str, Any] = {"strategies": list(dict.fromkeys([*chosen, f"always:{kept}"])) if kept else chosen}
    keywords |= {keyword: fields.whole(keyword, default) for keyword, default in _SIMULATED.items()}
    keywords |= {"area": plan.area, "state": fields.typed.get("state") or None}
    if not keywords["strategies"] and not fields.faults:
        fields.faults["strategies"] = ["Choose at least one."]
    if fields.faults:
        return plan.page("strategies.html", ticket=None, chosen=chosen, **values)
    ticket = plan.slow("Simulating", advising.simulation, keywords)
    is_of_the_form = fields.take_faults(ticket)
    command = plan.command("simulate", **keywords)
    return plan.page("strategies.html", command, ticket=None if is_of_the_form else ticket, chosen=chosen, **values)


def _strategies(choices: Mapping[str, Any]) -> dict[str, tuple[str, str]]:
    """By the name that `simulate` takes: what the results call it, and what it is."""
    offered = {}
    if choices["chooses"]:
        offered["passive"] = ("Adaptive", "Follow the advice each year, and learn from each count.")
    if choices["advised"]:
        offered[f"always:{choices['advised']}"] = (
            f"Always {choices['advised_label']}",
            "Keep this year's advice for good.",
        )
    if choices["chooses"] and choices["has_rivals"]:
        offered["fixed"] = ("Weights frozen", "Follow the counts, but learn no more about which model is true.")
    if choices["chooses"] and choices["has_rough_counts"]:
        offered["face-value"] = ("Counts at face value", "Take each count as the truth.")
    return offered
