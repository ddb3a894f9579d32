"""The page's changed volume and well tie. The reservoir's maps travel with the others."""

from collections.abc import Sequence
from typing import Any

from edge.attributes.archive import DayAttributes
from edge.daily import why_no_maps
from edge.imaging.archive import KIND
from edge.reservoir.published import published_day
from edge.reservoir.volume import changed_extent
from edge.store.store import Store
from groundtone.page.encoding import packed
from survey.errors import InputError


def reservoir_payload(store: Store, days: Sequence[DayAttributes]) -> dict[str, Any] | None:
    site = store.site
    if why_no_maps(site):
        return None
    extents = {str(day.day): changed_extent(site, day) for day in days}
    return {
        "threshold_pct": site.settings.reservoir.threshold_pct,
        "extents": [(day, round(e.area_m2), round(e.volume_m3)) for day, e in extents.items()],
        "tie": _tie(store, days[-1]),
    }


def _tie(store: Store, last: DayAttributes) -> dict[str, Any] | None:
    """Left out with no log, or if the images are no longer those of this site file."""
    if store.site.settings.reservoir.log is None or not store.find(KIND, last.day):
        return None
    try:
        reference = published_day(store, last.day).reference
    except InputError:
        return None
    if (tie := reference.tie) is None:
        return None
    return {
        "match": round(tie.match, 3),
        "time_s": [n / reference.rate_hz for n in (tie.window.start, tie.window.stop - 1)],
        "recorded": packed(tie.recorded),
        "synthetic": packed(tie.synthetic),
    }
