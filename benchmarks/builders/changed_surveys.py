"""Simulated surveys whose equipment changes, and how their images are scored."""

from dataclasses import replace

import numpy as np

from benchmarks.builders.campaigns import column, day, published, store_shots
from benchmarks.builders.sites import edit_site, make_site
from edge.jobs.maps.site_layout import layout_of
from edge.jobs.publish import publish_due_days
from edge.science.attributes.repeatability import nrms_pct
from edge.store.images import load_cube
from edge.store.store import Store
from sim.campaign import FIRST_DAY, daily_shots
from sim.earth.model import earth_for
from survey.formats.seismic_files import read_gather
from survey.formats.tables import write_table
from survey.wiring import COLUMNS as WIRING


class StillWeather:
    def __init__(self, weather):
        self._weather = weather

    def surface(self, when, xy):
        return self._weather.surface(FIRST_DAY, xy)

    def soil_temperature_c(self, when):
        return self._weather.soil_temperature_c(FIRST_DAY)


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
    windows = layout_of(site).windows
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
