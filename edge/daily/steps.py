"""The steps of the daily flow. Shots are (source, receiver, time); an unusable trace is zero."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter

from edge.conditioning import gains, quality, slow_waves
from edge.conditioning.mutes import direct_wave_mute
from edge.conditioning.spread import Spread, deepest, hole_of
from edge.daily.calibration import Calibration, VerticalArrays
from edge.daily.layout import Layout
from edge.daily.merging import clear_of_shear
from edge.deghost import arrays, weather
from survey.arrays import Booleans, Floats, Integers

_STALE_SHARE, _LOW_FOLD_SHARE = 0.05, 0.5


def typical_day(days: Sequence[Floats]) -> Floats:
    """The median, so that a bad trace on one baseline day is not the standard for the others."""
    typical = np.empty_like(days[0])
    for source, shot in enumerate(typical):
        repeats = np.array([day[source] for day in days])
        shot[:] = np.median(repeats, axis=0)
        if (gapped := np.isnan(shot[:, 0])).any():
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                shot[gapped] = np.nan_to_num(np.nanmedian(repeats[:, gapped], axis=0))
    return typical


def calibrate_arrays(levelled: Floats, layout: Layout) -> VerticalArrays:
    where = layout.overburden_s, layout.strong_band_hz
    return VerticalArrays(
        receivers=arrays.calibrate_arrays(levelled, layout.spread, *where),
        sources=arrays.calibrate_arrays(levelled.swapaxes(0, 1), layout.spread.reciprocal, *where),
    )


def judge(shots: Floats, known: Calibration, layout: Layout) -> Integers:
    return quality.judge(
        shots, known.reference, layout.spread, layout.overburden_s, layout.target_s
    )


def sort_traces(
    verdicts: Integers, known: Calibration, layout: Layout
) -> tuple[Booleans, Booleans]:
    """The traces to use, and those to fill. One that was dead in the baseline is neither.

    An array's levels are filled together, since deghosting needs them from one day.
    """
    spread = layout.spread
    spoilt = _any_level(known.alive & (verdicts != quality.Verdict.GOOD), spread)
    bad = spoilt[np.ix_(hole_of(spread.sources), hole_of(spread.receivers))]
    return known.alive & ~bad, known.alive & bad & spread.in_range


def levelling_gains(shots: Floats, good: Booleans, known: Calibration, layout: Layout) -> Floats:
    """The fixed gains, times those that undo the day's drift."""
    drift = gains.stabilising_gains(
        shots, known.reference, good, layout.spread, layout.overburden_s
    )
    return known.gains * drift


def measure_ghosts(shots: Floats, good: Booleans, known: Calibration, layout: Layout) -> Floats:
    spread, where = layout.spread, (layout.overburden_s, layout.strong_band_hz)
    across = shots.swapaxes(0, 1), good.T, spread.reciprocal
    return weather.ghost_model(
        weather.direct_waves(shots, good, spread, layout.overburden_s[1]),
        arrays.surface_reflections(shots, good, spread, known.arrays.receivers, *where),
        arrays.surface_reflections(*across, known.arrays.sources, *where),
    )


def deghost(shots: Floats, levels: VerticalArrays, layout: Layout) -> Floats:
    """From (source, receiver) to (source hole, receiver hole)."""
    spread, target_s = layout.spread, layout.monitoring.reservoir_s[0]
    upgoing = arrays.deghost_arrays(shots, spread, levels.receivers, target_s).swapaxes(0, 1)
    across = replace(spread.reciprocal, sources=spread.by_hole.receivers)
    return arrays.deghost_arrays(upgoing, across, levels.sources, target_s).swapaxes(0, 1)


def deepest_levels(shots: Floats, layout: Layout) -> Floats:
    """One trace for each pair of holes, with its ghosts left in."""
    spread = layout.spread
    return np.asarray(shots[np.ix_(deepest(spread.sources), deepest(spread.receivers))])


def as_recorded(shots: Floats, layout: Layout) -> Floats:
    """The least that makes shots fit to stack."""
    return mute_direct_waves(deepest_levels(shots, layout), layout)


def mute_direct_waves(shots: Floats, layout: Layout) -> Floats:
    """Also make up for spreading, and drop the traces outside the offsets."""
    holes, time_s = layout.spread.by_hole, np.arange(shots.shape[-1]) / layout.rate_hz
    muted = np.zeros(shots.shape, np.float32)
    for source, rows in enumerate(holes.in_range):
        weight = direct_wave_mute(time_s, holes.direct_s[source, rows]) * time_s
        muted[source, rows] = shots[source, rows] * weight
    return muted


def mute_shear_cone(shots: Floats, layout: Layout) -> Floats:
    if layout.monitoring.shear_mute_m_s is None:
        return shots
    length = shots.shape[-1]
    return np.array(
        [shot * clear_of_shear(hole, length, layout) for hole, shot in enumerate(shots)]
    )


def learn_slow_waves(muted: Floats, layout: Layout) -> Floats:
    holes, band_hz = layout.spread.by_hole, layout.band_hz
    return slow_waves.learn_slow_waves(muted, holes, layout.grid, band_hz, layout.first_filtered)


def remove_slow_waves(shots: Floats, picks: Floats, layout: Layout) -> Floats:
    holes, top_hz = layout.spread.by_hole, layout.band_hz[1]
    return slow_waves.remove_slow_waves(
        shots, picks, holes, layout.grid, top_hz, layout.first_filtered
    )


def fold_of(counted: Booleans, layout: Layout) -> Integers:
    """How many of the marked (source hole, receiver hole) traces fall in each bin."""
    return np.bincount(layout.bins[counted & (layout.bins >= 0)], minlength=layout.grid.size)


def form_image(shots: Floats, layout: Layout, migration: str) -> Floats:
    """Add the shots one at a time, each trace weighted so that every midpoint counts alike."""
    holes, imager = layout.spread.by_hole, layout.imager
    live = np.asarray(shots.any(axis=-1)) & (layout.bins >= 0)
    fold, image = fold_of(live, layout), imager.blank()
    add = imager.migrate if migration == "prestack" else imager.stack
    sources, receivers = (
        np.column_stack([t.xy, t.depth]) for t in (holes.sources, holes.receivers)
    )
    for source, rows in enumerate(live):
        weight = (1 / fold[layout.bins[source, rows], None]).astype(np.float32)
        add(image, shots[source, rows] * weight, sources[source], receivers[rows])
    return imager.migrate_stack(image) if migration == "poststack" else image


def coverage(filled: Booleans, known: Calibration, layout: Layout) -> dict[str, Floats]:
    """Each bin's fold, and whether it is low or rests on filled traces."""
    grid, spread = layout.grid, layout.spread
    fold, stale = (
        fold_of(_any_level(m, spread), layout).astype(float) for m in (known.alive, filled)
    )
    # Migration spreads a trace over the middle of its aperture.
    reach = 0 if layout.monitoring.migration == "none" else layout.aperture_m / grid.bin_m / 3
    near, stale_near = (
        gaussian_filter(f.reshape(grid.rows, -1), reach).ravel() for f in (fold, stale)
    )
    return {
        "fold": fold,
        "filled": ((stale > 0) | (stale_near > _STALE_SHARE * near)).astype(float),
        "low_fold": (fold < _LOW_FOLD_SHARE * np.median(fold[fold > 0])).astype(float),
    }


def _any_level(marked: Booleans, spread: Spread) -> Booleans:
    by_hole = np.zeros(spread.by_hole.offset_m.shape, bool)
    source, receiver = np.nonzero(marked)
    by_hole[hole_of(spread.sources)[source], hole_of(spread.receivers)[receiver]] = True
    return by_hole
