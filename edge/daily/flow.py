"""The daily flow, as arrays in and arrays out. This page is the whole method."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from edge.attributes.reservoir import reservoir_attributes
from edge.conditioning.gains import fixed_gains
from edge.daily import steps
from edge.daily.calibration import Calibration
from edge.daily.layout import Layout
from edge.daily.merging import learn_merging, merge_sources
from edge.deghost.reghosting import with_baseline_ghosts
from edge.deghost.slow_change import weather_covariance
from edge.deghost.tiles import Tiles
from edge.deghost.time_lapse import FEWEST_DAYS, predict_weather
from edge.deghost.weather import weather_indices
from edge.reservoir.quantities import reservoir_quantities
from edge.reservoir.reference import Reference
from survey.arrays import Booleans, Floats, Integers

# Told the name of each step, and how to get its result ready for stacking.
Observer = Callable[[str, Callable[[], Floats]], None]


def unobserved(step: str, result: Callable[[], Floats]) -> None:
    pass


@dataclass(frozen=True, eq=False)
class CheckedDay:
    """What is to be done to each of a day's (source, receiver) traces."""

    verdicts: Integers
    gains: Floats
    good: Booleans
    filled: Booleans


@dataclass(frozen=True, eq=False)
class FilledDay(CheckedDay):
    """`fillings` are the filled traces as they were, levelled, on their last good day."""

    fillings: Floats


@dataclass(frozen=True, eq=False)
class ImagedDay(FilledDay):
    """The weather is still in the image."""

    image: Floats
    ghost_model: Floats


def calibrate(baseline: Sequence[Floats], layout: Layout) -> Calibration:
    """Learn, from some of the baseline's days, everything that must then stay the same."""
    reference = steps.typical_day(baseline)
    gains = fixed_gains(reference, layout.spread, layout.overburden_s)
    levelled = reference * gains[..., None]
    arrays = steps.calibrate_arrays(levelled, layout)
    muted = steps.mute_direct_waves(steps.deghost(levelled, arrays, layout), layout)
    muted = steps.mute_shear_cone(muted, layout)
    merging = learn_merging(muted, gains, layout)
    radon_picks = steps.learn_slow_waves(merge_sources(muted, merging, layout), layout)
    return Calibration(reference, gains, arrays, radon_picks, merging)


def check_day(shots: Floats, known: Calibration, layout: Layout) -> CheckedDay:
    verdicts = steps.judge(shots, known, layout)
    good, filled = steps.sort_traces(verdicts, known, layout)
    return CheckedDay(verdicts, steps.levelling_gains(shots, good, known, layout), good, filled)


def fill_day(
    day: CheckedDay,
    before: FilledDay | None,
    shots_before: Callable[[], Floats],
    known: Calibration,
) -> FilledDay:
    """The day before holds every trace's last good self: either its own, or its filling."""
    fillings = known.levelled_reference(day.filled)
    if before is not None:
        fillings[before.filled[day.filled]] = before.fillings[day.filled[before.filled]]
        if (fresh := day.filled & before.good).any():
            fillings[fresh[day.filled]] = shots_before()[fresh] * before.gains[fresh, None]
    return FilledDay(**vars(day), fillings=fillings)


def image_day(
    shots: Floats,
    day: FilledDay,
    known: Calibration,
    layout: Layout,
    observe: Observer = unobserved,
) -> ImagedDay:
    shots = shots * day.gains[..., None]
    shots[~day.good] = 0
    ghost_model = steps.measure_ghosts(shots, day.good, known, layout)
    shots[day.filled] = day.fillings
    observe("Checked and levelled", lambda: steps.as_recorded(shots, layout))

    shots = steps.deghost(shots, known.arrays, layout)
    shots = steps.mute_direct_waves(shots, layout)
    observe("Deghosted", lambda: shots)
    shots = steps.mute_shear_cone(shots, layout)
    shots = merge_sources(shots, known.merging, layout)
    observe("Shear cone muted", lambda: shots)
    shots = steps.remove_slow_waves(shots, known.radon_picks, layout)
    observe("Radon filtered", lambda: shots)
    image = steps.form_image(shots, layout, layout.monitoring.migration)
    return ImagedDay(**vars(day), image=image, ghost_model=ghost_model)


def remove_weather(
    images: Floats, ghost_models: Floats, age_days: Floats, layout: Layout
) -> Floats:
    """The last of (day, bin, time) images, as it would be in the baseline's mean weather.

    `age_days` counts from the baseline's end, and is zero within it.
    """
    if len(images) < FEWEST_DAYS:
        return np.asarray(images[-1])
    where, tiles = layout.separation, Tiles(layout.grid.rows, layout.grid.columns)
    indices = weather_indices(ghost_models, age_days == 0)
    by_indices = weather_covariance(indices, images[..., where.above])
    weather = predict_weather(images, by_indices, age_days, where, tiles)
    base = images[age_days == 0].mean(axis=0)
    return with_baseline_ghosts(images[-1], base, weather, where, tiles)


def measure(
    base: Reference, image: Floats, filled: Booleans, known: Calibration, layout: Layout
) -> tuple[Integers, dict[str, Floats]]:
    """The live bins, and their attributes and flags."""
    coverage = steps.coverage(filled, known, layout)
    live = np.flatnonzero(coverage["fold"])
    attributes = reservoir_attributes(base.image[live], image[live], layout.windows, layout.rate_hz)
    attributes |= reservoir_quantities(base, image, live)
    return live, attributes | {name: values[live] for name, values in coverage.items()}
