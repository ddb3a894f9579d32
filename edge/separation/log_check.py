"""Checking the controller's log against the pilots. The pilots are the truth."""

from collections.abc import Sequence

from bus.messages import Condition, StepLog
from edge.separation.step import Measurement
from edge.store import alarms, logbook
from edge.store.store import Store
from survey.site import Site


def check_against_log(store: Store, start_ns: int, measurements: Sequence[Measurement]) -> None:
    """Within a transaction, raise or clear each source's alarm. Ingested steps have no log."""
    if (log := logbook.step_log(store, start_ns)) is None:
        return
    complaints = disagreements(store.site, log, measurements)
    for source in complaints.keys() | {tone.source for tone in log.tones}:
        text = complaints.get(source, "")
        condition = Condition(
            time_ns=start_ns, code="pilot_mismatch", subject=source, active=bool(text), text=text
        )
        alarms.report(store, condition)


def disagreements(site: Site, log: StepLog, measurements: Sequence[Measurement]) -> dict[str, str]:
    """A complaint for each source whose pilot does not show what it was told to play."""
    period_s = site.settings.tones.period_s
    told = {tone.source: round(tone.frequency_hz * period_s) for tone in log.tones}
    heard = {site.sources.ids[measured.source]: measured.line for measured in measurements}

    def spell(line: int | None, otherwise: str) -> str:
        return otherwise if line is None else f"{line / period_s:g} Hz"

    return {
        source: f"{source} was told to play {spell(told.get(source), 'nothing')}, "
        f"and its pilot shows {spell(heard.get(source), 'no steady tone')}"
        for source in sorted(told.keys() | heard.keys())
        if told.get(source) != heard.get(source)
    }
