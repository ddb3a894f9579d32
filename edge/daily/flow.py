"""The daily flow, as arrays in and arrays out. This page is the whole method."""

import datetime as dt
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from edge.attributes import trust
from edge.attributes.columns import COLUMNS
from edge.attributes.reservoir import reservoir_attributes
from edge.conditioning.gains import fixed_gains
from edge.daily import steps
from edge.daily.calibration import Calibration, Equipment
from edge.daily.layout import Layout
from edge.daily.merging import learn_merging, merge_sources
from edge.reservoir.quantities import reservoir_quantities
from edge.reservoir.reference import Reference
from edge.weather.lone_receivers import with_baseline_ghost
from edge.weather.patterns import baseline_patterns
from edge.weather.prediction import ground_change
from edge.weather.reghosting import in_baseline_weather
from edge.weather.sensitivity import Sensitivity
from survey.arrays import Booleans, Floats, Integers

# Raise this when a change to the flow may make a curve step. Each map is signed with it.
METHOD = 2

# Told the name of each step, and how to get its result ready for stacking.
Observer = Callable[[str, Callable[[], Floats]], None]


def unobserved(step: str, result: Callable[[], Floats]) -> None:
    pass


@dataclass(frozen=True, eq=False)
class Recording:
    """A day's traces between holes, as `Gathers` hold them. Only the `good` ones count."""

    day: dt.date
    verdicts: Integers
    good: Booleans
    traces: Floats


@dataclass(frozen=True, eq=False)
class MappedDay:
    """The image is as it would be in the baseline's weather. The columns are of the live bins."""

    verdicts: Integers
    image: Floats
    bins: Integers
    columns: dict[str, Floats]


def calibrate_equipment(some_days: Sequence[Floats], layout: Layout) -> Equipment:
    reference = steps.typical_day(some_days)
    gains = fixed_gains(reference, layout.spread, layout.overburden_s)
    levelled = reference * gains[..., None]
    arrays = steps.calibrate_arrays(levelled, layout)
    muted = steps.mute_direct_waves(steps.deghost(levelled, arrays, layout), layout)
    muted = steps.mute_shear_cone(muted, layout)
    merging = learn_merging(muted, gains, layout)
    radon_picks = steps.learn_slow_waves(merge_sources(muted, merging, layout), layout)
    return Equipment(reference, gains, arrays, radon_picks, merging)


def calibrate(
    baseline: Iterable[Recording], equipment: Equipment, layout: Layout
) -> tuple[Calibration, Sensitivity]:
    """From the baseline's days as `deghosted` gives them, learn what then stays the same."""
    days, gathers = list(baseline), layout.gathers
    count = np.sum([day.good for day in days], axis=0, dtype=np.float32)
    base = np.asarray(sum(day.traces for day in days) / np.maximum(count, 1)[:, None])
    sensitivity = Sensitivity.untaught(days[0].day, base, gathers)
    for number, day in enumerate(days):
        days[number] = _as_the_baseline(day, base, equipment, layout)
        sensitivity = _taught(sensitivity, days[number], base, layout)
    changes = [(day.traces - base) * day.good[:, None] for day in days]
    patterns = baseline_patterns(changes, [day.day.toordinal() for day in days], base, gathers)
    image = _image(base, np.asarray(count > 0), equipment, layout)
    # A baseline day is part of its own patterns, which would fit its very noise.
    known = Calibration(equipment, base, patterns[:0], image, np.zeros(len(image)))
    usual = _compared(days[len(days) // 2], sensitivity, known, layout)
    known = replace(
        known, patterns=patterns, usual_misfit=trust.misfit(*usual, layout.windows.above)
    )
    return known, sensitivity.expecting_injection()


def deghosted(
    day: dt.date,
    shots: Floats,
    equipment: Equipment,
    layout: Layout,
    observe: Observer = unobserved,
) -> Recording:
    verdicts = steps.judge(shots, equipment, layout)
    usable, good = steps.sort_traces(verdicts, equipment, layout)
    shots = shots * equipment.gains[..., None]
    shots[~usable] = 0
    observe("Checked and levelled", lambda: steps.as_recorded(shots, layout))
    traces = layout.gathers.from_shots(steps.deghost(shots, equipment.arrays, layout))
    return Recording(day, verdicts, good, traces)


def record(day: dt.date, shots: Floats, known: Calibration, layout: Layout) -> Recording:
    recording = deghosted(day, shots, known.equipment, layout)
    return _as_the_baseline(recording, known.base, known.equipment, layout)


def learn(
    sensitivity: Sensitivity, today: Recording, known: Calibration, layout: Layout
) -> Sensitivity:
    return _taught(sensitivity, today, known.base, layout)


def map_day(
    today: Recording,
    sensitivity: Sensitivity,
    reference: Reference,
    known: Calibration,
    layout: Layout,
) -> MappedDay:
    """`sensitivity` is from the days before, so that whatever is new today stays in the map."""
    expected, observed = _compared(today, sensitivity, known, layout)
    image = in_baseline_weather(
        observed - expected, expected, known.image, layout.watched, layout.grid, layout.rate_hz
    )
    coverage = steps.coverage(today.good, np.asarray(known.base.any(axis=1)), layout)
    live = np.flatnonzero(coverage.pop("live"))
    in_todays_weather = expected[live], observed[live]
    columns = reservoir_attributes(
        known.image[live], image[live], layout.windows, layout.rate_hz, in_todays_weather
    )
    columns |= reservoir_quantities(reference, image, live)
    unseen = ~expected[live, layout.watched].any(axis=1)
    columns = {name: np.where(unseen, _blank(name), values) for name, values in columns.items()}
    misfits = trust.misfit(*in_todays_weather, layout.windows.above), known.usual_misfit[live]
    untrusted = trust.untrusted(*misfits, columns["time_shift_error_ms"], live, layout.grid)
    columns |= {name: values[live].astype(float) for name, values in coverage.items()}
    columns |= {"untrusted": untrusted.astype(float), "method": np.full(len(live), float(METHOD))}
    return MappedDay(today.verdicts, image, live, columns)


def image_traces(
    traces: Floats, good: Booleans, equipment: Equipment, layout: Layout, observe: Observer
) -> Floats:
    """Linear, and the same every day."""
    shots = steps.make_up_for_spreading(layout.gathers.to_shots(traces * good[:, None]), layout)
    observe("Deghosted", lambda: shots)
    shots = merge_sources(steps.mute_shear_cone(shots, layout), equipment.merging, layout)
    observe("Shear cone muted", lambda: shots)
    shots = steps.remove_slow_waves(shots, equipment.radon_picks, layout)
    observe("Radon filtered", lambda: shots)
    return steps.form_image(shots, layout, layout.monitoring.migration)


def _blank(column: str) -> float:
    """What a bin that no trace reached holds. A flag must never read as raised."""
    return 0 if COLUMNS[column].units == "1" else np.nan


def _image(traces: Floats, good: Booleans, equipment: Equipment, layout: Layout) -> Floats:
    return image_traces(traces, good, equipment, layout, unobserved)


def _as_the_baseline(
    today: Recording, base: Floats, equipment: Equipment, layout: Layout
) -> Recording:
    """With the baseline's traces alone, and at each lone receiver the baseline's ghost."""
    good = today.good & base.any(axis=1)
    lone = good & steps.keeps_its_ghost(equipment, layout)
    traces = with_baseline_ghost(today.traces, good, base, lone, layout.gathers)
    return Recording(today.day, today.verdicts, good, traces)


def _taught(
    sensitivity: Sensitivity, today: Recording, base: Floats, layout: Layout
) -> Sensitivity:
    return sensitivity.taught(today.day, today.traces - base, today.good, base, layout.gathers)


def _compared(
    today: Recording, sensitivity: Sensitivity, known: Calibration, layout: Layout
) -> tuple[Floats, Floats]:
    """The images that were expected and observed. An unfit trace is left out of both."""
    traces, good, gathers = today.traces, today.good, layout.gathers
    change = ground_change(
        traces, good, known.base, sensitivity.traces(gathers), known.patterns, gathers
    )
    expected = _image(traces - change, good, known.equipment, layout)
    return expected, _image(traces, good, known.equipment, layout)
