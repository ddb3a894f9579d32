"""The daily flow: from a day's shots to its published attributes."""

import datetime as dt

import numpy as np

from edge.attributes.archive import DayAttributes, save_attributes
from edge.attributes.compare import window_of
from edge.attributes.reservoir import Windows, reservoir_attributes
from edge.deghost.dual_depth import upgoing
from edge.imaging.stack import add_to_stack
from edge.shots.archive import load_shots
from edge.store import agenda
from edge.store.arrays import load_arrays, put_arrays
from edge.store.store import Store
from survey.arrays import Floats
from survey.grid import site_grid
from survey.progress import Track, untracked
from survey.site import Site


def why_no_maps(site: Site) -> str | None:
    """What the site file lacks for daily maps, if anything."""
    if not len(site.sources):
        return "there is no sources table, so the site is passive only"
    if site.settings.monitoring is None:
        return "there is no [monitoring] section, so shots are made but no maps"
    if site.velocity is None:
        return "there is no earth.velocity table, so shots are made but no maps"
    return None


def publish_due_days(store: Store, track: Track = untracked) -> None:
    """Publish every day whose shots are new, and every day that depends on one."""
    monitoring = store.site.settings.monitoring
    if why_no_maps(store.site) or monitoring is None:
        return
    with store.writing():
        due, days = agenda.due_days(store, agenda.Stage.PUBLISH), store.days("shots")
        if not due or len(days) < monitoring.baseline_days:
            return
        for day in track(due, "Imaging"):
            _image(store, day)
        baseline = days[: monitoring.baseline_days]
        base = np.mean([_load_image(store, day)["image"] for day in baseline], axis=0)
        for day in track([d for d in days if due[0] in baseline or d in due], "Measuring"):
            _measure(store, day, base)


def deghosted_shot(site: Site, shot: Floats) -> Floats:
    """One trace for each hole, at its deepest receiver."""
    assert site.velocity is not None
    shallow, deep = ([rows[end] for rows in site.receivers.holes] for end in (0, -1))
    delay_s = (
        site.receivers.depth[deep] - site.receivers.depth[shallow]
    ) / site.velocity.near_surface
    up = upgoing(shot[shallow], shot[deep], delay_s, site.settings.tones.sample_rate_hz)
    return np.where(delay_s[:, None] > 0, up, shot[deep])


def _image(store: Store, day: dt.date) -> None:
    site = store.site
    monitoring, rate_hz, grid = (
        site.settings.monitoring,
        site.settings.tones.sample_rate_hz,
        site_grid(site),
    )
    assert monitoring is not None
    assert site.velocity is not None
    shots, deep = load_shots(store, day), [rows[-1] for rows in site.receivers.holes]
    image, fold = (
        np.zeros((grid.size, round((monitoring.below_s[1] + 0.05) * rate_hz))),
        np.zeros(grid.size),
    )
    for source in (rows[0] for rows in site.sources.holes):
        up = deghosted_shot(site, shots[source])
        offset = np.linalg.norm(site.receivers.xy[deep] - site.sources.xy[source], axis=1)
        bins = grid.bins_of((site.receivers.xy[deep] + site.sources.xy[source]) / 2)
        used = (
            (offset >= monitoring.offset_m[0])
            & (offset <= monitoring.offset_m[1])
            & np.isfinite(up[:, 0])
        )
        burial = site.sources.depth[source] + site.receivers.depth[deep]
        add_to_stack(
            image, up[used], bins[used], offset[used], burial[used], site.velocity, rate_hz
        )
        np.add.at(fold, bins[used], 1)
    with store.transaction():
        put_arrays(
            store, "image", day, {"image": image / np.maximum(fold, 1)[:, None], "fold": fold}
        )


def _load_image(store: Store, day: dt.date) -> dict[str, Floats]:
    product = store.find("image", day)
    assert product is not None
    return load_arrays(product)


def _measure(store: Store, day: dt.date, base: Floats) -> None:
    site = store.site
    monitoring, rate_hz = site.settings.monitoring, site.settings.tones.sample_rate_hz
    assert monitoring is not None
    times = (monitoring.above_s, monitoring.reservoir_s, monitoring.below_s)
    today = _load_image(store, day)
    live = np.flatnonzero(today["fold"])
    windows = Windows(*(window_of(window, rate_hz) for window in times))
    columns = reservoir_attributes(base[live], today["image"][live], windows, rate_hz)
    attributes = DayAttributes(day, site_grid(site), live, {"fold": today["fold"][live], **columns})
    with store.transaction():
        save_attributes(
            store, attributes, {"shots": [p.sha256 for p in store.products("shots", day)]}
        )
        agenda.day_done(store, agenda.Stage.PUBLISH, day)
