"""Putting the page's assets and its data into one file."""

import html
import json
from collections.abc import Mapping
from importlib import resources
from string import Template
from typing import Any

SCRIPTS = ("plots.js", "maps.js", "reservoir.js", "traces.js", "events.js", "report.js")


def asset(name: str, package: str = __package__) -> str:
    return (resources.files(package) / "assets" / name).read_text(encoding="utf-8")


def report_body() -> str:
    sections = {name: asset(f"{name}.html") for name in ("reservoir", "events")}
    return Template(asset("report.html")).substitute(sections)


def render_page(title: str, payload: Mapping[str, Any]) -> str:
    return Template(asset("head.html") + asset("page.html")).substitute(
        title=html.escape(title),
        style=asset("page.css"),
        body=report_body(),
        # Escaped, so that no name in the data can close the script element.
        data=json.dumps(payload, allow_nan=False).replace("<", "\\u003c"),
        script="\n".join(map(asset, SCRIPTS)),
    )
