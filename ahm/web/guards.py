"""Who may reach the app: a browser on this computer that has this launch's address, and no page of another site.

The token is the first part of every path. A cookie would be sent to any other server on this computer too.
"""

import secrets
import threading
from collections.abc import Callable, Iterable
from typing import Any

from werkzeug.utils import redirect
from werkzeug.wrappers import Response

LOOPBACK = "127.0.0.1"
Environ = dict[str, Any]
Application = Callable[[Environ, Any], Iterable[bytes]]
HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; connect-src 'self'; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    # With no-referrer, a browser would send its own forms with no origin.
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    # So that the Back button asks again, and shows no result of earlier inputs.
    "Cache-Control": "no-store",
}
_REFUSAL = "This is not the address of ahm as it is now running. Use the one that it showed when it was last started."


class Guard:
    """It stands before the `application`, which sees only the requests that pass, and their paths without the token."""

    def __init__(self, application: Application, port: int) -> None:
        self._application = application
        self._token = secrets.token_urlsafe(24)
        self._one_use_token: str | None = secrets.token_urlsafe(24)
        self._lock = threading.Lock()
        # A browser leaves out the usual port.
        ending = "" if port == 80 else f":{port}"
        self._hosts = [f"{LOOPBACK}{ending}", f"localhost{ending}"]
        self.url = f"http://{self._hosts[0]}/{self._token}/"
        # Other users can read the command that opens a browser, so it gets an address that works only once.
        self.url_for_one_use = f"http://{self._hosts[0]}/{self._one_use_token}/"

    def __call__(self, environ: Environ, start_response: Any) -> Iterable[bytes]:
        host = environ.get("HTTP_HOST")
        own_origin = f"http://{host}"
        first, _, rest = environ.get("PATH_INFO", "").removeprefix("/").partition("/")
        answer: Application = Response(_REFUSAL, 403, HEADERS)
        if host in self._hosts and environ.get("HTTP_ORIGIN", own_origin) == own_origin:
            if _is_same(first, self._token):
                environ = environ | {"SCRIPT_NAME": f"/{self._token}", "PATH_INFO": f"/{rest}"}
                answer = self._application
            elif self._spends_the_one_use_token(first):
                answer = redirect(self.url)
        return answer(environ, start_response)

    def _spends_the_one_use_token(self, given: str) -> bool:
        with self._lock:
            if self._one_use_token is None or not _is_same(given, self._one_use_token):
                return False
            self._one_use_token = None
            return True


def _is_same(given: str, secret: str) -> bool:
    return secrets.compare_digest(given.encode(), secret.encode())
