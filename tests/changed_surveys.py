"""Simulated surveys whose equipment changes, and how their images are scored."""

from dataclasses import replace

import numpy as np

from edge.attributes.repeatability import nrms_pct
from edge.daily import publish_due_days
from edge.daily.layout import Layout
from edge.imaging.archive import load_cube
from edge.joint.acquisition import Acquisition
from edge.joint.frame import Frame
from edge.store.store import Store
from groundtone.changes.surveys import read_survey
from sim.campaign import FIRST_DAY, daily_shots
from sim.earth.model import earth_for
from survey.formats.segy_writer import position_headers, write_segy
from survey.formats.seismic_files import read_gather
from survey.formats.tables import write_table
from survey.stations import Stations
from survey.wiring import COLUMNS as WIRING
from tests.campaigns import column, day, published, store_shots
from tests.sites import edit_site, make_site


class StillWeather:
    def __init__(self, weather):
        self._weather = weather

    def surface(self, when, xy):
        return self._weather.surface(FIRST_DAY, xy)

    def soil_temperature_c(self, when):
        return self._weather.soil_temperature_c(FIRST_DAY)


def shoot(site, number, rng=None):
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


def samples(path):
    gather = read_gather(path)
    return gather.read(np.arange(len(gather.live)))


def disturb(traces, receivers, period, seed=5):
    """A random gain, delay and phase for each source and each receiver, at 2 ms."""
    rng, hz = np.random.default_rng(seed), np.fft.rfftfreq(period, 0.002)
    spectra = np.fft.rfft(traces, period)
    for station in np.divmod(np.arange(len(traces)), receivers):
        gain, delay, phase = rng.uniform(-1, 1, (3, station.max() + 1, 1))[:, station]
        spectra *= (1 + 0.3 * gain) * np.exp(1j * np.radians(20 * phase - 360 * hz * 0.003 * delay))
    return np.fft.irfft(spectra, period)[:, : traces.shape[1]].astype(np.float32)


def plain_images(site, paths):
    """Each survey migrated alone, and the bins that all of them cover."""
    layout = Layout.of(site)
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


def with_more_stations(site, volumetric=(), modules=(), hydrophones=()):
    """The site with more rows of x, y and depth, all wired."""
    wiring, keys = (site.folder / "wiring.csv").read_text(), ""
    for key, letter, places in (("volumetric_sources", "V", volumetric), ("modules", "M", modules)):
        names = [f"{letter}{n + 1:02}" for n in range(len(places))]
        rows = [
            [n, *at, f"GT.{n}..GYZ", f"GT.{n}..GDH"] for n, at in zip(names, places, strict=True)
        ]
        if rows:
            columns = ["id", "x", "y", "depth", "pilot", "stream"][: 6 if letter == "M" else 5]
            write_table(site.folder / f"{key}.csv", columns, [row[: len(columns)] for row in rows])
            keys += f'{key} = "{key}.csv"\n'
        for name in names:
            count = len(wiring.splitlines()) - 1
            wiring += f"{name},127.0.0.1:{5025 + count // 2},{count % 2 + 1},main,{11 + count}\n"
    (site.folder / "wiring.csv").write_text(wiring)
    with (site.folder / "receivers.csv").open("a") as table:
        table.writelines(f"X{n},{x},{y},{z},\n" for n, (x, y, z) in enumerate(hydrophones))
    return edit_site(site, "[geometry]\n", "[geometry]\n" + keys)


def map_days(site, days, still=False):
    """Fold, repeatability, false shift and recovery after a simulated campaign."""
    earth = earth_for(site, FIRST_DAY)
    earth = replace(earth, weather=StillWeather(earth.weather)) if still else earth
    with Store(site) as store:
        for number in range(days):
            store_shots(store, day(number), daily_shots(earth, day(number)))
        publish_due_days(store)
        image = load_cube(store.products("image", FIRST_DAY)[0])
    quiet, maps = site.settings.monitoring.baseline_days, published(site)
    xy = maps[0].grid.centres()[maps[0].bins]
    true_us = np.array([1e6 * earth.time_shift_s(day(n), xy) for n in range(quiet, days)])
    shift_us = 1e3 * column(site, "time_shift_ms")[quiet:]
    figures = {
        "fold": np.median(column(site, "fold")),
        "nrms_pct": np.nanmedian(column(site, "nrms_pct")[quiet:]),
        "error_us": np.sqrt(np.nanmean((shift_us - true_us) ** 2)),
        "recovery": np.nansum(shift_us * true_us) / np.sum(true_us**2),
    }
    # The simulated beds are flat, so every bin should look like the mean of them all.
    windows = Layout.of(site).windows
    beds = image.samples[maps[0].bins, windows.above.start : windows.below.stop]
    beds = beds / np.linalg.norm(beds, axis=1, keepdims=True).clip(1e-30)
    return figures | {"footprint_pct": np.median(nrms_pct(beds, beds.mean(axis=0)))}


def string_alone(folder, preset, places, switching, cycles, **changes):
    """A site with no pillars. Between its two end hydrophones, every other place is a source."""
    ends, inner = [places[0], places[-1]], places[1:-1]
    site = make_site(folder, preset, cycles, sources=places[:1], receivers=ends, **changes)
    (folder / "wiring.csv").write_text(",".join(WIRING) + "\n")
    text = (folder / "site.toml").read_text()
    (folder / "site.toml").write_text(text.replace('\nsources = "', '\n# sources = "'))
    if switching:
        return with_more_stations(site, modules=inner)
    return with_more_stations(site, volumetric=inner[::2], hydrophones=inner[1::2])
