"""Everything that the report shows, gathered from the store."""

import datetime as dt
from typing import Any

from edge.api import (
    DayAttributes,
    Kind,
    StageCache,
    Store,
    load_attributes,
    logbook,
    published_day,
    why_no_maps,
)
from groundtone.page.events import events_payload
from groundtone.page.maps import day_stride, maps_payload
from groundtone.page.processing import processing_payload
from groundtone.page.reservoir import reservoir_payload
from survey.errors import InputError


def report_payload(store: Store, last: dt.date) -> dict[str, Any]:
    site = store.site
    products = [product for product in store.products(Kind.ATTRIBUTES) if product.day <= last]
    stride = day_stride(len(products), load_attributes(products[-1]).grid.size)
    days = [load_attributes(product) for product in products[::-stride][::-1]]
    return {
        "maps": maps_payload(days),
        "sources": site.sources.xy.tolist(),
        **_processing(store, days[-1]),
        "reservoir": reservoir_payload(store, days),
        "events": events_payload(store, last),
        "temperatures": [
            {"name": name, "points": [(t // 10**6, round(c, 2)) for t, c in points]}
            for name, points in logbook.temperatures(store).items()
        ],
    }


def _processing(store: Store, last: DayAttributes) -> dict[str, Any]:
    """Left out if the site has since been given another baseline or grid."""
    if why_no_maps(store.site):
        return {}
    with store.writing():
        cache = StageCache(store)
        if last.day not in cache.days or not store.find(Kind.IMAGE, last.day):
            return {}
        try:
            published = published_day(store, last.day)
        except InputError:
            return {}
        return processing_payload(cache, last, published)
