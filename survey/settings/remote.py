"""How operators reach the site, and how it reaches them."""

from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator

from survey.settings.fields import Section, split_address


def tcp_address(address: str) -> str:
    """HOST:PORT, also when spelt as ZeroMQ does."""
    address = address.removeprefix("tcp://")
    split_address(address)
    return address


def _web_address(url: str) -> str:
    parts = urlsplit(url)
    plain = url.isascii() and url.isprintable() and " " not in url
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0 or not plain:
        raise ValueError("it must be an http:// or https:// address")
    return url


class Remote(Section):
    bind: Annotated[str, AfterValidator(tcp_address)] = "127.0.0.1:7420"
    webhook: Annotated[str, AfterValidator(_web_address)] | None = None
