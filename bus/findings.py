"""What the edge tells the controller: the sources whose pilots disagree with their commands.

Like the orders this is a file, so it survives a restart of either side. Only the edge writes it.
"""

from pydantic import TypeAdapter, ValidationError

from bus.messages import Frame
from survey.runtime.files import replacing
from survey.site import Site

_FILE = "findings.json"


class Finding(Frame):
    """The starts of the steps that disagreed since the last one that agreed, and the latest how."""

    steps_ns: tuple[int, ...]
    text: str


_FINDINGS = TypeAdapter(dict[str, Finding])


def read_findings(site: Site) -> dict[str, Finding]:
    """The findings by source. A damaged file gives none: a real one recurs within a few steps."""
    try:
        return _FINDINGS.validate_json((site.store / _FILE).read_bytes())
    except (OSError, ValidationError):
        return {}


def write_findings(site: Site, findings: dict[str, Finding]) -> None:
    with replacing(site.store / _FILE) as scratch:
        scratch.write_bytes(_FINDINGS.dump_json(findings, indent=1))
