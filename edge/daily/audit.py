"""What each step of the flow is worth: an image of the day as it stands after that step."""

import datetime as dt
from collections.abc import Callable

import numpy as np

from edge.daily import steps
from edge.daily.workbench import Workbench
from edge.imaging import archive
from survey.arrays import Floats

AS_RECORDED, MIGRATED, WEATHER_REMOVED = "As recorded", "Migrated", "Weather removed"


def images_after_each_step(bench: Workbench, day: dt.date) -> dict[str, Floats]:
    """Plain stacks until the migration. The day must have been published.

    A step that has nothing to do on this site hands its shots on, and is left out.
    """
    layout, images, last = bench.layout, {}, None

    def stack(step: str, result: Callable[[], Floats]) -> None:
        nonlocal last
        if (shots := result()) is not last:
            images[step], last = steps.form_image(shots, layout, "none"), shots

    stack(AS_RECORDED, lambda: steps.as_recorded(np.nan_to_num(bench.shots(day)), layout))
    image = bench.run_flow(day, stack).image
    if layout.monitoring.migration != "none":
        images[MIGRATED] = image
    images[WEATHER_REMOVED] = archive.load_cube(bench.store.products(archive.KIND, day)[0]).samples
    return images
