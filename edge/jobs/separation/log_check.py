"""Checking the controller's log against the pilots. The pilots are the truth."""

import logging
from collections.abc import Mapping, Sequence

import numpy as np

from bus.findings import Finding, read_findings, write_findings
from bus.messages import StepLog
from edge.jobs.separation.read import read_window
from edge.science.separation.step import Measurement
from edge.store import alarms, logbook
from edge.store.alarm_kinds import AlarmKind
from edge.store.store import Store
from survey.clock import SECOND
from survey.settings.instruments import MOST_PILOT_STEPS
from survey.site import Site

log = logging.getLogger(__name__)

_ALL_DISAGREE = (
    "no pilot shows what its source was told to play; "
    "suspect the controller's clock, or the pilot column of the sources table"
)


def check_against_log(store: Store, start_ns: int, measurements: Sequence[Measurement]) -> None:
    """Within a transaction, raise or clear the alarms, and tell the controller what was found.

    Ingested steps have no log. A pilot with a gap is no evidence either way.
    """
    if (step := logbook.step_log(store, start_ns)) is None:
        return
    complaints = disagreements(store.site, step, measurements)
    told = {tone.source for tone in step.tones if not tone.cut_short}
    agreeing = told - complaints.keys()
    if complaints:
        recorded = _recorded_pilots(store, start_ns)
        complaints = {source: text for source, text in complaints.items() if source in recorded}

    # What every source has in common is no source's fault, and must not latch them all.
    if len(told & complaints.keys()) > 1 and not agreeing:
        alarms.state(store, AlarmKind.LOG_MISMATCH, "controller", _ALL_DISAGREE, start_ns)
        return
    if agreeing:
        alarms.state(store, AlarmKind.LOG_MISMATCH, "controller", None, start_ns)
    for source in agreeing | complaints.keys():
        alarms.state(store, AlarmKind.PILOT_MISMATCH, source, complaints.get(source), start_ns)
    _tell_controller(store.site, start_ns, agreeing, complaints)


def disagreements(site: Site, step: StepLog, measurements: Sequence[Measurement]) -> dict[str, str]:
    """A complaint for each source whose pilot does not show what it was told to play."""
    period_s = site.settings.tones.period_s
    told = {tone.source: round(tone.frequency_hz * period_s) for tone in step.tones}
    heard: dict[str, int] = {}
    for measured in measurements:
        source = site.sources.ids[measured.source]
        if source not in heard or measured.line == told.get(source):
            heard[source] = measured.line
    cut = {tone.source for tone in step.tones if tone.cut_short}

    def spell(line: int | None, otherwise: str) -> str:
        return otherwise if line is None else f"{line / period_s:g} Hz"

    return {
        source: f"{source} was told to play {spell(told.get(source), 'nothing')}, "
        f"and its pilot shows {spell(heard.get(source), 'no steady tone')}"
        for source in sorted((told.keys() | heard.keys()) - cut)
        if told.get(source) != heard.get(source)
    }


def _recorded_pilots(store: Store, start_ns: int) -> set[str]:
    site, rate_hz = store.site, store.site.settings.tones.sample_rate_hz
    first, end = (time_ns * rate_hz // SECOND for time_ns in (start_ns, site.steps.end(start_ns)))
    pilots = read_window(store, first, end - first).samples[len(site.receivers) :]
    return {site.sources.ids[row] for row in np.flatnonzero(np.isfinite(pilots).all(axis=1))}


def _tell_controller(
    site: Site, start_ns: int, agreeing: set[str], complaints: Mapping[str, str]
) -> None:
    """Update the findings. Steps are kept by their start, so one checked twice counts once."""
    before = read_findings(site)
    findings = dict(before)
    for source in agreeing & before.keys():
        if later := tuple(step_ns for step_ns in before[source].steps_ns if step_ns > start_ns):
            findings[source] = Finding(steps_ns=later, text=before[source].text)
        else:
            del findings[source]
    for source, text in complaints.items():
        steps_ns = sorted({start_ns, *(before[source].steps_ns if source in before else ())})
        findings[source] = Finding(steps_ns=tuple(steps_ns[-MOST_PILOT_STEPS:]), text=text)
    if findings != before:
        try:
            write_findings(site, findings)
        except OSError as error:
            log.error("the controller cannot be told which pilots disagree: %s", error)
