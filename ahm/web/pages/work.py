"""The pages that follow work, cancel it and start it again."""

import time

import flask
from flask.typing import ResponseReturnValue

from ahm.web.pages.site import PATIENCE, site

pages = flask.Blueprint("work", __name__, url_prefix="/work/<name>")


@pages.get("")
def progress(name: str) -> ResponseReturnValue:
    ticket = site().jobs.named(name)
    if ticket is None or ticket.ended.wait(PATIENCE / 3):
        return {"has_ended": True}
    seconds = round(time.monotonic() - ticket.started)
    return {"has_ended": False, "stage": ticket.stage, "share": ticket.share, "seconds": seconds}


@pages.post("/cancel")
def cancel(name: str) -> ResponseReturnValue:
    site().jobs.cancel(name)
    return _back()


@pages.post("/again")
def again(name: str) -> ResponseReturnValue:
    site().jobs.forget(name)
    return _back()


def _back() -> ResponseReturnValue:
    """To the page that the button was on, which can only be one of the app's own."""
    page = flask.request.form.get("page", "")
    return flask.redirect(f"{flask.request.script_root}/{page.lstrip('/')}".replace("\n", "").replace("\r", ""), 303)
