"""How operators reach the site, and how it reaches them."""

from typing import Annotated
from urllib.parse import unquote, urlsplit

from pydantic import AfterValidator, Field

from survey.settings.fields import Section, split_address


def tcp_address(address: str) -> str:
    """HOST:PORT, also when spelt as ZeroMQ does."""
    address = address.removeprefix("tcp://")
    split_address(address)
    return address


def _web_address(url: str) -> str:
    """The errors do not quote it, as it is often a secret."""
    try:
        parts = urlsplit(url)
        sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        sound = False
    if not sound or not url.isascii() or not url.isprintable() or " " in url:
        raise ValueError("it must be an http:// or https:// address")
    try:
        unquote(parts.hostname or "").encode("idna")
    except UnicodeError:
        raise ValueError("a part of its host is empty or too long: check the dots") from None
    return url


WebAddress = Annotated[str, AfterValidator(_web_address)]


class Remote(Section):
    bind: Annotated[str, AfterValidator(tcp_address)] = "127.0.0.1:7420"
    webhook: WebAddress | None = None
    heartbeat: WebAddress | None = None
    heartbeat_s: Annotated[float, Field(ge=1, le=86_400)] = 300.0
