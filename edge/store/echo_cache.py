"""A day's shots as `Echoes`, in a scratch file: they can be larger than a step of recording."""

import datetime as dt
import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

from edge.science.separation.echoes import Echoes, Framing, Group, group_of
from edge.store.arrays import load_arrays
from edge.store.kinds import Kind
from edge.store.provenance import site_snapshot, software_version
from edge.store.store import Product, Store
from survey.arrays import Floats
from survey.runtime.files import replacing
from survey.wavelet import wavelet_spectrum

_RECEIVERS_A_GROUP = 64
_OLDEST = dt.timedelta(30)


def latest_shots(store: Store, day: dt.date) -> Product | None:
    """The last sum of tones up to a day. Shots from files have no known scale, and cannot serve."""
    for earlier in reversed([d for d in store.days(Kind.SHOTS) if day - _OLDEST <= d <= day]):
        if product := store.find(Kind.SHOTS, earlier, "tones"):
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
    """Open the one cached file. It is opened before it is named, as another may remove it."""
    try:
        return path.open("rb")
    except FileNotFoundError:
        for stale in path.parent.glob("[!.]*"):
            stale.unlink(missing_ok=True)
    with replacing(path) as scratch:
        with scratch.open("wb") as file:
            for some in _in_groups(store, shots, framing):
                group = group_of(some, framing)
                for array in (group.spectra, group.energy, group.uncertain):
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
