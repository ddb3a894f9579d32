"""The changed area and volume, a row a day."""

from pathlib import Path

from edge.api import changed_extent, load_attributes, why_no_maps
from groundtone.exports.attributes import published
from groundtone.exports.request import Request
from survey.formats.tables import write_table


def write_csv(request: Request, path: Path) -> str:
    site, rows = request.store.site, []
    if reason := why_no_maps(site):
        raise site.error(reason)
    threshold_pct = site.settings.reservoir.threshold_pct
    for product in request.track(published(request), "Measuring days"):
        extent = changed_extent(site, load_attributes(product))
        rows.append(
            (str(product.day), round(extent.area_m2), round(extent.volume_m3), threshold_pct)
        )
    write_table(path, ("day", "area_m2", "volume_m3", "threshold_pct"), rows)
    day, area_m2, volume_m3, _ = rows[-1]
    return f"by {day}, {area_m2:,} m² and {volume_m3:,} m³ had changed by {threshold_pct:g} %"


WRITERS = {".csv": write_csv}
