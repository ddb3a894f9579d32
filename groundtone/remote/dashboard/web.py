"""The dashboard's web server, which only the person who started it can use.

It listens on loopback, under a secret path. It also checks the Host and Origin headers, and forbids
framing, so that another page in the same browser can neither read it nor press its buttons.
"""

import html
import json
import secrets
import sys
from collections.abc import Callable
from functools import partial
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from string import Template
from typing import Any

from pydantic import BaseModel, ValidationError

from groundtone.page.render import SCRIPTS, asset, report_body
from groundtone.remote.dashboard.payload import dashboard_payload, revision
from groundtone.remote.dashboard.poller import SitePoller
from groundtone.remote.protocol import MOST_REQUEST_BYTES
from survey.errors import GroundtoneError

_own_asset = partial(asset, package=__package__)
_OWN_SCRIPTS = ("elements.js", "commands.js", "health.js", "field.js", "wells.js", "main.js")
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'; form-action 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class CommandRequest(BaseModel):
    verb: str
    arguments: dict[str, Any]


class Dashboard(ThreadingHTTPServer):
    def __init__(self, poller: SitePoller, port: int, wells: list[dict[str, Any]]) -> None:
        try:
            super().__init__(("127.0.0.1", port), _Handler)
        except OSError as error:
            raise GroundtoneError(f"cannot serve on port {port}: {error.strerror}") from None
        self.poller, self.wells = poller, wells
        self.secret = secrets.token_urlsafe(16)
        self.hosts = [f"{name}:{self.server_port}" for name in ("127.0.0.1", "localhost")]
        self.url = f"http://{self.hosts[0]}/{self.secret}/"

    def handle_error(self, request: Any, client_address: Any) -> None:
        """Report any error but a browser hanging up."""
        if not isinstance(sys.exception(), ConnectionError):
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: Dashboard
    timeout = 30

    def do_GET(self) -> None:
        poller = self.server.poller
        match self._route():
            case "":
                self._send(HTTPStatus.OK, "text/html", _page(poller.key.site))
            case "script":
                parts = ['"use strict";', *map(asset, SCRIPTS), *map(_own_asset, _OWN_SCRIPTS)]
                self._send(HTTPStatus.OK, "text/javascript", "\n".join(parts))
            case "state":
                self._answer(lambda: poller.state() | {"revision": revision(poller.folder)})
            case "report":
                self._answer(
                    lambda: dashboard_payload(poller.folder) | {"wells": self.server.wells}
                )
            case _:
                self._forbid()

    def do_POST(self) -> None:
        own_page = self.headers["Origin"] == f"http://{self.headers['Host']}"
        length = self.headers["Content-Length"] or ""
        bounded = length.isdecimal() and int(length) <= MOST_REQUEST_BYTES
        if self._route() != "command" or not own_page or not bounded:
            self._forbid()
            return
        try:
            request = CommandRequest.model_validate_json(self.rfile.read(int(length)))
        except ValidationError:
            self._send(HTTPStatus.BAD_REQUEST, "text/plain", "That is not a command.")
        else:
            self._answer(lambda: self.server.poller.command(request.verb, request.arguments))

    def log_message(self, *_: object) -> None:
        pass

    def _route(self) -> str | None:
        secret, slash, route = self.path.removeprefix("/").partition("/")
        knows = secrets.compare_digest(secret.encode(), self.server.secret.encode())
        return route if knows and slash and self.headers["Host"] in self.server.hosts else None

    def _answer(self, work: Callable[[], object]) -> None:
        try:
            reply = {"answer": work()}
        except (GroundtoneError, OSError) as error:
            reply = {"error": str(error)}
        self._send(HTTPStatus.OK, "application/json", json.dumps(reply, allow_nan=False))

    def _forbid(self) -> None:
        self._send(
            HTTPStatus.FORBIDDEN, "text/plain", "Open the address that the dashboard printed."
        )

    def _send(self, status: HTTPStatus, kind: str, text: str) -> None:
        body = text.encode()
        self.send_response(status)
        described = {"Content-Type": f"{kind}; charset=utf-8", "Content-Length": str(len(body))}
        for name, value in (_HEADERS | described).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)


def _page(name: str) -> str:
    return Template(asset("head.html") + _own_asset("dashboard.html")).substitute(
        title=html.escape(name),
        style=asset("page.css") + _own_asset("dashboard.css"),
        report=report_body(),
    )
