"""Checking the controller's log against the pilots. The pilots are the truth."""

from collections.abc import Sequence

from bus.messages import StepLog
from edge.separation.step import Measurement
from survey.site import Site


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
