"""Simulated surveys that do not repeat, blended or not, and how their images are scored."""

from dataclasses import dataclass, replace

import numpy as np

from benchmarks.builders.campaigns import LINE, day
from benchmarks.builders.changed_surveys import StillWeather, samples
from edge.jobs.maps.site_layout import layout_of
from edge.science.joint.acquisition import Acquisition
from edge.science.joint.frame import Frame
from groundtone.commands.changes.surveys import read_survey
from sim.campaign import FIRST_DAY, daily_shots
from sim.earth.model import Earth, earth_for
from survey.formats.segy_writer import position_headers, write_segy
from survey.formats.tables import write_table
from survey.stations import Stations

SHALLOW = replace(LINE, sources=LINE.sources[:-1], receivers=[(x, 0, 9) for x in range(0, 601, 12)])


@dataclass(frozen=True, eq=False)
class FoldedEarth(Earth):
    """Its beds rise and fall along x, by `relief_s` at the reservoir and by less above it."""

    relief_s: float

    def _reflections(self, day, source):
        """Each echo is late by as much as the quickest path by way of its bed has lengthened."""
        vertical_s = self.reflectors[0][:, None]
        ends = self.site.sources.xy[source, 0], self.site.receivers.xy[:, 0, None, None]
        x = sum(ends) / 2 + np.arange(-200, 201, 2)
        structure = self.relief_s / self.reservoir_s[0] * np.sin(2 * np.pi * x / 600 + self.seed)
        speed = self.velocity.at(vertical_s)
        folded, flat = (
            sum(np.hypot(vertical_s * (1 + up) / 2, (x - end) / speed) for end in ends).min(axis=-1)
            for up in (structure, 0)
        )
        return [(at + folded - flat, size) for at, size in super()._reflections(day, source)]


def shoot(site, number, rng=None, relief_s=0):
    """(source, receiver, time) shots on a day, and their stations' x, y and depth.

    With `rng`, each station is anywhere along the line within half a spacing of its place.
    """
    earth = earth_for(site, FIRST_DAY)
    tables = {"sources": site.sources, "receivers": site.receivers}
    for name, table in tables.items() if rng else ():
        reach_m = np.ptp(table.xy[:, 0]) / (len(table) - 1) / 2
        xy = table.xy + np.outer(rng.uniform(-reach_m, reach_m, len(table)), [1, 0])
        tables[name] = Stations(table.ids, xy.round(2), table.depth, table.streams)
    earth = replace(earth, site=replace(site, **tables), weather=StillWeather(earth.weather))
    if relief_s:
        earth = FoldedEarth(earth.site, earth.seed, earth.weather, earth.steam, relief_s)
    places = (np.column_stack([table.xy, table.depth]) for table in tables.values())
    return daily_shots(earth, day(number)), *places


def write_separate(path, shots, sources, receivers, rate_hz):
    source, receiver = np.divmod(np.arange(shots[..., 0].size), len(receivers))
    headers = position_headers(sources[source], receivers[receiver])
    write_segy(path, shots.reshape(len(source), -1), rate_hz, headers, None, [])
    return path


def write_blended(path, shots, sources, receivers, rate_hz, delays_s):
    """All the sources in one record, and the table of their firings, which is returned."""
    length = int(delays_s.max() * rate_hz) + 1 + shots.shape[-1]
    turn = -2j * np.pi * np.outer(delays_s, np.fft.rfftfreq(2 * length, 1 / rate_hz))
    spectra = np.einsum("srf,sf->rf", np.fft.rfft(shots, 2 * length), np.exp(turn))
    record = path.with_suffix(".sgy")
    write_separate(record, np.fft.irfft(spectra)[None, :, :length], sources[:1], receivers, rate_hz)
    rows = [[record.name, *place, at] for place, at in zip(sources.tolist(), delays_s, strict=True)]
    write_table(path, ["file", "x", "y", "depth", "delay_s"], rows)
    return path


def plain_images(site, paths):
    """Each survey migrated alone, and the bins that all of them cover."""
    layout = layout_of(site)
    surveys = [read_survey(path, layout) for path in paths]
    frame = Frame.around(surveys, layout, np.ones(2), np.inf)
    seen = [Acquisition(survey, frame) for survey in surveys]
    near = [np.convolve(one.fold, np.ones(3), "same")[frame.site_bins] for one in seen]
    return frame.crop(np.array([one.plain_image() for one in seen])), np.min(near, axis=0) > 0


def written_images(folder, count):
    return np.array([samples(folder / f"image-{n + 1}.sgy") for n in range(count)])


def noise_and_signal(images, truth, windows):
    """Of (survey, bin, time) images, against those of surveys that repeated exactly.

    The noise is the RMS change where there is none: in the window above the reservoir, and beside
    the steam at and below it. It is a share of the first image. The signal is each survey's
    change, projected on the true one.
    """
    whole, deep = (slice(w.start, windows.below.stop) for w in (windows.above, windows.reservoir))
    base = truth[0, :, whole]
    scale = np.vdot(images[0, :, whole], base) / np.vdot(base, base)
    change, true = (images[1:] - images[0]) / scale, (truth[1:] - truth[0])[..., deep]
    strength = true[-1].std(axis=1)
    beside = change[:, strength < 0.05 * strength.max(), deep]
    outside = np.concatenate([change[..., windows.above].ravel(), beside.ravel()])
    signal = np.sum(change[..., deep] * true, axis=(1, 2)) / np.sum(true**2, axis=(1, 2))
    return np.sqrt(np.mean(outside**2)) / base.std(), signal
