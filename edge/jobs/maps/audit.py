"""What each step of the flow is worth: an image of the day as it stands after that step."""

import datetime as dt
from collections.abc import Callable

import numpy as np

from edge.jobs.maps.stage_cache import StageCache
from edge.science import flow, flow_steps
from survey.arrays import Floats

AS_RECORDED, MIGRATED, WEATHER_REMOVED = "As recorded", "Migrated", "Weather removed"


def images_after_each_step(cache: StageCache, day: dt.date) -> dict[str, Floats]:
    """Each step's (bin, time) image, by name: plain stacks until the migration, weather left in.

    A step that has nothing to do on this site hands its shots on, and is left out.
    """
    layout, equipment, images, last = cache.layout, cache.calibration.equipment, {}, None

    def stack(step: str, result: Callable[[], Floats]) -> None:
        nonlocal last
        if (shots := result()) is not last:
            images[step], last = flow_steps.form_image(shots, layout, "none"), shots

    recorded = cache.shots(day)
    stack(AS_RECORDED, lambda: flow_steps.as_recorded(np.nan_to_num(recorded), layout))
    today = flow.deghosted(day, recorded, equipment, layout, stack)
    image = flow.image_traces(today.traces, today.good, equipment, layout, stack)
    return images if layout.monitoring.migration == "none" else images | {MIGRATED: image}
