"""Posting JSON to a web address, which is often a secret and so is in no message."""

import base64
import json
import ssl
import urllib.error
import urllib.request
from collections.abc import Mapping
from urllib.parse import unquote, urlsplit

from survey.errors import GroundtoneError

_TIMEOUT_S = 15.0


class PostError(GroundtoneError):
    """The post was not taken. `status` is the receiver's answer, if it gave one."""

    def __init__(self, cause: str, status: int | None = None) -> None:
        super().__init__(cause)
        self.status = status


def post(url: str, content: Mapping[str, object]) -> None:
    """Redirects are not followed, as they would turn the POST into an empty GET."""
    try:
        opener = urllib.request.build_opener(_NoRedirects)
        opener.open(_request(url, json.dumps(content).encode()), timeout=_TIMEOUT_S).close()
    except urllib.error.HTTPError as refusal:
        refusal.close()
        raise PostError(f"it answered {refusal.code}", refusal.code) from None
    except Exception as error:
        raise PostError(_cause(error)) from None


def _request(url: str, body: bytes) -> urllib.request.Request:
    parts, headers = urlsplit(url), {"Content-Type": "application/json", "User-Agent": "Groundtone"}
    login, _, host = parts.netloc.rpartition("@")
    if login:
        headers["Authorization"] = f"Basic {base64.b64encode(unquote(login).encode()).decode()}"
    return urllib.request.Request(parts._replace(netloc=host).geturl(), body, headers)


def _cause(error: Exception) -> str:
    """The system's words, or the error's type. Other messages may quote the address."""
    cause = error.reason if isinstance(error, urllib.error.URLError) else error
    if isinstance(cause, ssl.SSLError):
        return f"TLS failed: {getattr(cause, 'reason', None) or type(cause).__name__}"
    if isinstance(cause, TimeoutError):
        return "it timed out"
    return getattr(cause, "strerror", None) or type(cause).__name__


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, *_: object, **__: object) -> None:
        return None
