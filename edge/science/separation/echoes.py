"""A day's shots, in the form that predicts the earth's answer to any pilot.

They can be larger than a step of recording, so they wait in a scratch file and are read a few
receivers at a time.
"""

import datetime as dt
import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np
import scipy.fft

from edge.store.arrays import load_arrays
from edge.store.provenance import site_snapshot, software_version
from edge.store.store import Product, Store
from survey.arrays import Complexes, Floats
from survey.runtime.files import replacing
from survey.wavelet import TAPER_HZ, wavelet_spectrum

_RECEIVERS_A_GROUP = 64
_BLOCKS_A_PERIOD = 32
_BREAK = 0.3
_RINGING_MARGIN = 2
_OLDEST = dt.timedelta(30)


@dataclass(frozen=True, eq=False)
class Framing:
    """The shots' wavelet, a gain a line, and how their lags are laid out.

    The wavelet is zero-phase, so a shot may begin up to `early` samples before time zero.
    """

    wavelet: Floats
    period: int
    rate_hz: int

    @property
    def block(self) -> int:
        return -(-self.period // _BLOCKS_A_PERIOD)

    @property
    def early(self) -> int:
        ringing = min(round(4 * self.rate_hz / TAPER_HZ), self.period // 8)
        return self.block * -(-ringing // self.block)

    @property
    def lags(self) -> int:
        """The blocks that a shot can reach."""
        return -(-(self.early + self.period) // self.block)

    @property
    def hop(self) -> int:
        """The samples that one transform of two periods predicts."""
        return self.period - self.early

    @property
    def bins(self) -> slice:
        """The band, in a spectrum two periods long."""
        lines = np.flatnonzero(self.wavelet)
        return slice(max(2 * int(lines[0]) - 2, 0), min(2 * int(lines[-1]) + 3, self.period + 1))


@dataclass(frozen=True, eq=False)
class Group:
    """`spectra` is (bin, receiver, source). The others are (receiver, source, block of lags).

    `doubt` is the energy that cannot be placed: it may be early or very late, or was not measured.
    """

    spectra: Complexes
    energy: Floats
    doubt: Floats
    first_row: int = 0

    @property
    def rows(self) -> slice:
        return slice(self.first_row, self.first_row + len(self.energy))


@dataclass(frozen=True, eq=False)
class Echoes:
    """Given a listener's filter, as `sections`, only what passes it need be clean."""

    framing: Framing
    groups: Callable[[], Iterator[Group]]
    sections: Floats | None = None


def group_of(shots: Floats, framing: Framing) -> Group:
    """From (source, receiver, time) shots one period long, NaN where there is no trace."""
    period, early, block = framing.period, framing.early, framing.block
    missing = np.isnan(shots[..., 0]).T
    traces = np.nan_to_num(shots).transpose(1, 0, 2)
    # A shot is a circle. Its end rings ahead of a near arrival, but is truly late on a far trace.
    first_break = np.argmax(abs(traces) >= _BREAK * abs(traces).max(-1, keepdims=True), axis=-1)
    is_early = np.arange(early) >= first_break[..., None]
    lagged = np.zeros((*missing.shape, 2 * period), np.float32)
    lagged[..., early : early + period] = traces
    lagged[..., :early] = traces[..., -early:] * is_early
    lagged[..., period : early + period] *= ~is_early

    blocks = lagged[..., : framing.lags * block].reshape(*missing.shape, -1, block)
    energy = np.einsum("...n,...n", blocks, blocks)
    doubt = np.zeros_like(energy)
    ends = np.einsum("...n,...n", *[traces[..., -early:]] * 2)
    late = np.einsum("...n,...n", *[traces[..., -early - block : -early]] * 2)
    doubt[..., 0] = doubt[..., -1] = np.where(is_early.any(axis=-1), np.minimum(ends, late), 0)
    # What is too loud to be ringing may be a late arrival, and then would be taken out too soon.
    stray = np.maximum(abs(lagged[..., :early]) - _most_ringing(traces, framing), 0)
    stray = np.sum(stray.reshape(*missing.shape, -1, block) ** 2, axis=-1)
    doubt[..., : stray.shape[-1]] += stray
    doubt[..., -stray.shape[-1] :] += stray
    doubt[missing] = energy.max() or 1
    spectra = scipy.fft.rfft(lagged)[..., framing.bins]
    return Group(np.ascontiguousarray(spectra.transpose(2, 0, 1)), energy, doubt)


def _most_ringing(traces: Floats, framing: Framing) -> Floats:
    """How loudly the traces' first samples can ring, at each of the `early` lags before zero."""
    early, size = framing.early, abs(scipy.fft.irfft(framing.wavelet, framing.period))
    envelope = np.maximum.accumulate(size[framing.period // 2 :: -1])[::-1] / size.sum()
    ahead = np.arange(early)[:, None] + np.arange(early, 0, -1)
    ringing = abs(traces[..., :early]) @ envelope.take(ahead, mode="clip")
    return np.asarray(_RINGING_MARGIN * ringing)


def latest_shots(store: Store, day: dt.date) -> Product | None:
    """The last sum of tones up to a day. Shots from files have no known scale, and cannot serve."""
    for earlier in reversed([d for d in store.days("shots") if day - _OLDEST <= d <= day]):
        if product := store.find("shots", earlier, "tones"):
            return product
    return None


@contextmanager
def open_echoes(
    store: Store, shots: Product | None, sections: Floats | None = None
) -> Iterator[Echoes | None]:
    if shots is None:
        yield None
        return
    tones = store.site.settings.tones
    framing = Framing(wavelet_spectrum(tones), tones.period_samples, tones.sample_rate_hz)
    made_from = f"{shots.sha256}{site_snapshot(store.site)[0]}{software_version()}"
    name = hashlib.sha256(made_from.encode()).hexdigest()
    with _scratch_file(store, store.root / "run" / "echoes" / name[:20], shots, framing) as file:

        def groups() -> Iterator[Group]:
            file.seek(0)
            for first in range(0, len(store.site.receivers), _RECEIVERS_A_GROUP):
                yield Group(np.load(file), np.load(file), np.load(file), first)

        yield Echoes(framing, groups, sections)


def _scratch_file(store: Store, path: Path, shots: Product, framing: Framing) -> BinaryIO:
    """Only one is kept. It is opened before it is named, since another process may remove it."""
    try:
        return path.open("rb")
    except FileNotFoundError:
        for stale in path.parent.glob("[!.]*"):
            stale.unlink(missing_ok=True)
    with replacing(path) as scratch:
        with scratch.open("wb") as file:
            for some in _in_groups(store, shots, framing):
                group = group_of(some, framing)
                for array in (group.spectra, group.energy, group.doubt):
                    np.save(file, array)
        return scratch.open("rb")


def _in_groups(store: Store, shots: Product, framing: Framing) -> Iterator[Floats]:
    site, stored = store.site, load_arrays(shots)
    source = site.sources.rows_of(stored["source_ids"].tolist())[stored["source"]]
    receiver = site.receivers.rows_of(stored["receiver_ids"].tolist())[stored["receiver"]]
    sampling = (stored["samples"].shape[1], int(stored["sample_rate_hz"]))
    usable = (source >= 0) & (sampling == (framing.period, framing.rate_hz))
    for first in range(0, len(site.receivers), _RECEIVERS_A_GROUP):
        count = min(_RECEIVERS_A_GROUP, len(site.receivers) - first)
        some = np.full((len(site.sources), count, framing.period), np.nan, np.float32)
        if (inside := usable & (receiver >= first) & (receiver < first + count)).any():
            some[source[inside], receiver[inside] - first] = stored["samples"][inside]
        yield some
