"""The report: one page that needs nothing but a browser."""

from pathlib import Path

from groundtone.exports.attributes import published
from groundtone.exports.request import Request
from groundtone.page.payload import report_payload
from groundtone.page.render import render_page


def write_html(request: Request, path: Path) -> str:
    """With a day, the report stops at that day."""
    last = published(request)[-1].day
    payload = report_payload(request.store, last)
    path.write_text(render_page(request.store.site.settings.name, payload), encoding="utf-8")
    return f"the report up to {last}"


WRITERS = {".html": write_html}
