"""What every page can reach."""

from dataclasses import dataclass

import flask
from flask.typing import ResponseReturnValue

from ahm.web.keeping.folder import Folder
from ahm.web.work.jobs import Jobs

# Seconds that a page waits for its work before it shows the progress instead.
PATIENCE = 1.5


@dataclass(frozen=True)
class Site:
    folder: Folder
    jobs: Jobs


def site() -> Site:
    return flask.current_app.extensions["ahm"]


def see(endpoint: str, **values: str | None) -> ResponseReturnValue:
    """After a form has been sent, so that a reload doesn't send it again."""
    return flask.redirect(flask.url_for(endpoint, **values), 303)  # type: ignore[arg-type]
