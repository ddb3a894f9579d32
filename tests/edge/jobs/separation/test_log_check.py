import numpy as np
import pytest

from bus.findings import read_findings
from bus.messages import PlayedTone, StepLog
from edge.jobs.ingest.records import Delivery
from edge.jobs.separation.log_check import check_against_log
from edge.science.separation.step import Measurement
from edge.store import alarms, logbook
from edge.store.store import Store
from survey.clock import SECOND
from survey.formats import mseed
from tests.support.instruments import START_NS

TOLD = (20, 25, 30)


@pytest.fixture
def store(site):
    with Store(site) as store:
        yield store


def check(store, step, heard, cut=(), unrecorded=()):
    """The sources are told TOLD, and their pilots show `heard`. Returns the active alarms."""
    site, tones = store.site, store.site.settings.tones
    start_ns = site.steps.containing(START_NS) + step * site.steps.dwell_ns
    delivery, rate_hz = Delivery(site), tones.sample_rate_hz
    samples = np.arange(site.steps.dwell_ns * rate_hz // SECOND, dtype=np.int32)
    for row, stream in enumerate(site.sources.streams):
        if row not in unrecorded:
            delivery.add(b"".join(mseed.encode(mseed.Segment(stream, start_ns, rate_hz, samples))))
    played = [
        PlayedTone(
            source=s, frequency_hz=line / tones.period_s, commanded_v=1, cut_short=row in cut
        )
        for row, (s, line) in enumerate(zip(site.sources.ids, TOLD, strict=True))
    ]
    measured = [Measurement(row, line, 1, None, None) for row, line in enumerate(heard) if line]
    with store.writing(), store.transaction():
        delivery.archive(store, "bus")
        logbook.add_step_log(store, StepLog(start_ns=start_ns, tones=played))
        check_against_log(store, start_ns, measured)
    return {(a.code, a.subject) for a in alarms.open_alarms(store) if a.cleared_ns is None}


@pytest.mark.parametrize("wrong", [21, None])
def test_a_wrong_or_silent_pilot_is_counted_once_a_step_until_it_agrees(store, site, wrong):
    source = site.sources.ids[0]
    for step in (0, 1, 1):
        assert check(store, step, (wrong, 25, 30)) == {("pilot_mismatch", source)}
    assert len(read_findings(site)[source].steps_ns) == 2
    assert not check(store, 2, TOLD)
    assert not read_findings(site)


def test_a_cut_tone_or_a_gap_in_the_pilot_is_no_evidence(store, site):
    assert not check(store, 0, (None, None, 30), cut=[0], unrecorded=[1])
    assert not read_findings(site)


def test_when_every_pilot_disagrees_no_source_is_blamed(store, site):
    assert check(store, 0, (25, 30, 35)) == {("log_mismatch", "controller")}
    assert not read_findings(site)
    assert not check(store, 1, TOLD)
