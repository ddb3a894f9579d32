"""Judging recordings at commissioning. A tone's recording starts one second before its trigger."""

import numpy as np

from bus.messages import PlayedTone
from hil.recordings import Recording
from hil.verdicts import expect
from survey.arrays import Floats
from survey.site import Site

_PURITY = 0.9
_CROSSTALK = 0.03
_NOISY_RATIO = 10
_EARLIEST_S = -0.02
_MOST_NAMED = 6


def noise_floor(recording: Recording, site: Site) -> str:
    missing = [stream for stream in site.streams if stream not in recording.samples]
    hint = "check the stream names, the sample rate and both clocks"
    expect(not missing, f"no whole recording of {_named(missing)}; {hint}")
    expect(not recording.doubtful, f"doubtful time on {_named(sorted(recording.doubtful))}")
    noise = {s: float(recording.samples[s].std()) for s in site.receivers.streams if s}
    expect(noise, "no receiver has a stream")
    typical = float(np.median(list(noise.values())))
    dead = [stream for stream, rms in noise.items() if rms <= typical / _NOISY_RATIO]
    noisy = [stream for stream, rms in noise.items() if rms > typical * _NOISY_RATIO]
    expect(not dead, f"dead, or 20 dB below the median: {_named(dead)}")
    expect(not noisy, f"20 dB above the median of {typical:.3g} counts: {_named(noisy)}")
    figures = f"median {typical:.3g} counts RMS, highest {max(noise.values()):.3g}"
    return f"{len(noise)} receivers, {figures}"


def tone(pilots: Recording, own: str, rate_hz: int, played: PlayedTone) -> str:
    """Check that the tone is on the source's own pilot, and on no other."""
    expect(own in pilots.samples, f"no whole recording of {own}")
    # The middle of the tone, so that a clock which is a little off fails the timing check alone.
    steady = {stream: row[3 * rate_hz // 2 :][:rate_hz] for stream, row in pilots.samples.items()}
    peaks = {stream: _peak(row, played.frequency_hz / rate_hz) for stream, row in steady.items()}
    pure = [s for s, peak in peaks.items() if peak**2 / 2 > _PURITY * steady[s].var() > 0]
    others = [
        stream for stream in pure if stream != own and peaks[stream] > _CROSSTALK * peaks[own]
    ]
    elsewhere = f"; it is on {_named(others)}" if others else ""
    hint = "; check its lead, and that this clock agrees with the digitiser's"
    expect(own in pure, f"{own} does not show the tone{elsewhere or hint}")
    expect(not others, f"the tone is also on {_named(others)}")
    return f"on {own} alone, at {peaks[own] / played.commanded_v:.4g} counts a volt"


def polarity(pilots: Recording, own: str) -> str:
    """Check that the first swing is upwards, as a burst starts at phase zero."""
    swing = _from_rest(pilots.samples[own])
    expect(swing[_onset(swing)] > 0, "the first swing is negative: a pair of leads is crossed")
    return "the first swing is positive"


def timing(pilots: Recording, own: str, rate_hz: int, latest_s: float) -> str:
    delay_s = _onset(_from_rest(pilots.samples[own])) / rate_hz - 1
    figure = f"the tone began {1e3 * delay_s:+.0f} ms from its trigger"
    expect(_EARLIEST_S <= delay_s <= latest_s, f"{figure}; compare this clock with the digitiser's")
    return figure


def _peak(samples: Floats, cycles_a_sample: float) -> float:
    turns = cycles_a_sample * np.arange(len(samples))
    basis = np.column_stack([np.sin(2 * np.pi * turns), np.cos(2 * np.pi * turns), turns * 0 + 1])
    return float(np.hypot(*np.linalg.lstsq(basis, samples)[0][:2]))


def _from_rest(samples: Floats) -> Floats:
    return np.asarray(samples - np.median(samples))


def _onset(swing: Floats) -> int:
    return int(np.argmax(abs(swing) > abs(swing).max() / 2))


def _named(streams: list[str]) -> str:
    more = f" and {len(streams) - _MOST_NAMED} more" if len(streams) > _MOST_NAMED else ""
    return ", ".join(streams[:_MOST_NAMED]) + more
