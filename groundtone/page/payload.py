"""Everything that the report shows, gathered from the store."""

import datetime as dt
from typing import Any

import numpy as np

from edge.attributes.archive import KIND, load_attributes
from edge.daily import deghosted_shot
from edge.shots.archive import load_shots
from edge.store import logbook
from edge.store.store import Store
from groundtone.page.encoding import packed
from groundtone.page.events import events_payload
from groundtone.page.maps import day_stride, maps_payload

_MOST_TRACES = 100


def report_payload(store: Store, last: dt.date) -> dict[str, Any]:
    site = store.site
    products = [product for product in store.products(KIND) if product.day <= last]
    stride = day_stride(len(products), load_attributes(products[-1]).grid.size)
    return {
        "maps": maps_payload([load_attributes(product) for product in products[::-stride][::-1]]),
        "sources": site.sources.xy.tolist(),
        "shot": _shot(store, last),
        "events": events_payload(store, last),
        "temperatures": [
            {"name": name, "points": [(t // 10**6, round(c, 2)) for t, c in points]}
            for name, points in logbook.temperatures(store).items()
        ],
    }


def _shot(store: Store, day: dt.date) -> dict[str, Any]:
    site = store.site
    assert site.settings.monitoring is not None
    rate_hz, deep = site.settings.tones.sample_rate_hz, [rows[-1] for rows in site.receivers.holes]
    shot = load_shots(store, day, round(site.settings.monitoring.below_s[1] * rate_hz))[0]
    offset_m = np.linalg.norm(site.receivers.xy[deep] - site.sources.xy[0], axis=1)
    shown = np.argsort(offset_m)[:_MOST_TRACES]
    gain = np.arange(shot.shape[1]) ** 2
    return {
        "day": str(day),
        "source": site.sources.ids[0],
        "rate_hz": rate_hz,
        "offset_m": offset_m[shown].round().tolist(),
        "before": packed(shot[deep][shown] * gain),
        "after": packed(deghosted_shot(site, shot)[shown] * gain),
    }
