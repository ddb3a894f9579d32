"""The report: one page that needs nothing but a browser."""

from pathlib import Path

from edge.api import Kind, event_days
from groundtone.exports.attributes import published
from groundtone.exports.request import Request
from groundtone.page.events import events_payload
from groundtone.page.payload import report_payload
from groundtone.page.render import render_page


def write_html(request: Request, path: Path) -> str:
    """Write the report, up to the day if one is given. With no maps yet, it shows the events."""
    store = request.store
    if not store.days(Kind.ATTRIBUTES) and (days := event_days(store)):
        last = request.day or days[-1]
        payload = {"events": events_payload(store, last)}
    else:
        last = published(request)[-1].day
        payload = report_payload(store, last)
    path.write_text(render_page(store.site.settings.name, payload), encoding="utf-8")
    return f"the report up to {last}"


WRITERS = {".html": write_html}
