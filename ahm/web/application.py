"""The pages put together, with what all of their answers share."""

import logging
import operator
from importlib import resources
from pathlib import PurePosixPath

import flask
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import HTTPException

from ahm.starting.roles import role_in_words
from ahm.support import limits
from ahm.support.errors import InputError
from ahm.support.phrases import about, capital, counted, listing
from ahm.web.faults import FIELDS, in_words
from ahm.web.guards import HEADERS
from ahm.web.pages import changes, downloads, draft, results, settings, start, trying, updating, work
from ahm.web.pages.site import Site
from ahm.web.uploads import Request
from ahm.web.work.planning import OF_THE_ANIMALS, OF_THE_READING
from ahm.web.work.worker import BREAKDOWN

# A plan of many areas has a few fields for each.
_MOST_FIELDS = 10 * limits.AREAS
_MEDIA_TYPES = {".css": "text/css", ".js": "text/javascript"}
_TROUBLES = {
    404: "There is no such page. A plan may have been moved or renamed.",
    405: "This page was reached by a form, and can't be shown again.",
    413: f"That is larger than the limit of {limits.UPLOAD_BYTES / 1e6:g} MB; remove what ahm doesn't need.",
}


def application(site: Site) -> flask.Flask:
    app = flask.Flask("ahm.web")
    app.request_class = Request
    app.extensions["ahm"] = site
    app.config |= {
        "MAX_CONTENT_LENGTH": limits.UPLOAD_BYTES,
        "MAX_FORM_MEMORY_SIZE": limits.UPLOAD_BYTES,
        "MAX_FORM_PARTS": _MOST_FIELDS,
    }
    app.jinja_env.trim_blocks = True
    app.jinja_env.globals |= {"folder": site.folder.root, "limits": limits, "FIELDS": FIELDS}
    app.jinja_env.globals |= {"OF_THE_ANIMALS": OF_THE_ANIMALS, "OF_THE_READING": OF_THE_READING}
    helpers = (about, capital, counted, listing, role_in_words)
    app.jinja_env.filters |= {helper.__name__: helper for helper in helpers}
    app.jinja_env.tests["has"] = operator.contains
    for module in (start, draft, results, trying, settings, updating, changes, downloads, work):
        app.register_blueprint(module.pages)
    app.add_url_rule("/of-the-report/<any('report.css', 'lookup.js'):file>", view_func=of_the_report)
    app.after_request(_with_headers)
    app.register_error_handler(Exception, _trouble)
    return app


def of_the_report(file: str) -> flask.Response:
    """The report's own style sheet and script."""
    text = (resources.files("ahm.reporting.documents") / "templates" / file).read_text(encoding="utf-8")
    return flask.Response(text, mimetype=_MEDIA_TYPES[PurePosixPath(file).suffix])


def _with_headers(response: flask.Response) -> flask.Response:
    response.headers.update(HEADERS)
    media_type = _MEDIA_TYPES.get(PurePosixPath(flask.request.path).suffix)
    if media_type and flask.request.endpoint == "static" and response.status_code == 200:
        # Windows' registry may call these plain text, which a browser would then refuse to run.
        response.mimetype = media_type
    return response


def _trouble(error: Exception) -> ResponseReturnValue:
    if isinstance(error, HTTPException):
        status = error.code or 400
        messages = [_TROUBLES.get(status, "The browser sent something that ahm can't use. Go back, and try again.")]
    elif isinstance(error, InputError):
        status = 400
        messages = in_words(error.faults)
    else:
        logging.getLogger("ahm").exception("A page failed", exc_info=error)
        status = 500
        messages = [BREAKDOWN.format(type(error).__name__)]
    return flask.render_template("trouble.html", messages=messages), status
