"""What every page can reach, and the pages that follow and cancel work."""

import time
from dataclasses import dataclass

import flask
from flask.typing import ResponseReturnValue

from ahm.web.keeping.folder import Folder
from ahm.web.work.jobs import Jobs

# Seconds that a page waits for its work before it shows the progress instead.
PATIENCE = 1.5
pages = flask.Blueprint("work", __name__, url_prefix="/work/<name>")


@dataclass(frozen=True)
class Site:
    folder: Folder
    jobs: Jobs


def site() -> Site:
    return flask.current_app.extensions["ahm"]


def see(endpoint: str, **values: str | None) -> ResponseReturnValue:
    """After a form has been sent, so that a reload doesn't send it again."""
    return flask.redirect(flask.url_for(endpoint, **values), 303)  # type: ignore[arg-type]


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
