"""Velocity analysis in macro-bins: large bins whose traces span all offsets."""

from dataclasses import dataclass

import numpy as np

from edge.science.conditioning.mutes import direct_wave_mute, shear_cone_mute
from edge.science.conditioning.spread import deepest
from edge.science.reservoir.semblance import PICK_S, pick_velocities, semblance
from survey.arrays import Floats, Integers
from survey.stations import Stations

FEWEST_TRACES, _MOST_TRACES = 24, 200
# A macro-bin at the edge has only short offsets, which show no moveout.
_LEAST_REACH = 0.6
# A pick needs this semblance, and this share of the best.
LEAST_SEMBLANCE, _LEAST_SHARE = 0.15, 0.4
_PICKS_A_ROW = 2


@dataclass(frozen=True, eq=False)
class VelocityFunction:
    """RMS velocity where reflections were found. `xy` is None for the whole site."""

    xy: Floats | None
    time_s: Floats
    vrms: Floats
    semblance: Floats


@dataclass(frozen=True, eq=False)
class MacroBin:
    xy: Floats
    source: Integers
    receiver: Integers
    offset_m: Floats
    burial_m: Floats


def macro_bins(
    sources: Stations, receivers: Stations, offsets_m: tuple[float, float], size_m: float
) -> list[MacroBin]:
    """Equal bins of about a size, each with traces taken evenly from all its offsets."""
    holes = np.meshgrid(deepest(sources), deepest(receivers))
    source, receiver = (rows.ravel() for rows in holes)
    offset_m = np.linalg.norm(sources.xy[source] - receivers.xy[receiver], axis=1)
    near, far = offsets_m
    used = np.argsort(offset_m, kind="stable")
    used = used[(offset_m[used] >= near) & (offset_m[used] <= far)]
    midpoints, bins = (sources.xy[source] + receivers.xy[receiver]) / 2, []
    if len(used):
        corner, extent = midpoints[used].min(axis=0), np.ptp(midpoints[used], axis=0) + 1e-3
        cells = (midpoints[used] - corner) / extent * np.maximum(np.rint(extent / size_m), 1)
        number = np.unique(cells.astype(int), axis=0, return_inverse=True)[1].ravel()
        for n in np.flatnonzero(np.bincount(number) >= FEWEST_TRACES):
            own = used[number == n]
            if offset_m[own[-1]] >= _LEAST_REACH * offset_m[used[-1]]:
                some = own[:: -(-len(own) // _MOST_TRACES)]
                burial_m = sources.depth[source[some]] + receivers.depth[receiver[some]]
                xy = midpoints[own].mean(axis=0)
                bins.append(MacroBin(xy, source[some], receiver[some], offset_m[some], burial_m))
    return bins


def scan(
    own: MacroBin,
    traces: Floats,
    rate_hz: int,
    near_surface: float,
    shear_m_s: tuple[float, float] | None,
) -> Floats:
    """The semblance panel of a macro-bin's (trace, time) traces, once they are muted."""
    offset_m, burial_m = own.offset_m, own.burial_m
    time_s = np.arange(traces.shape[1]) / rate_hz
    mute = direct_wave_mute(time_s, np.hypot(offset_m, burial_m) / near_surface)
    if shear_m_s:
        mute *= shear_cone_mute(time_s, offset_m, shear_m_s)
    mute *= traces.any(axis=1, keepdims=True)
    return semblance(traces, mute, offset_m, burial_m / near_surface, rate_hz)


def pick_function(panel: Floats, xy: Floats | None) -> VelocityFunction:
    """Pick a velocity function on a (pick, speed) panel, where the semblance is high enough."""
    vrms, coherence = pick_velocities(panel)
    picks = np.arange(0, len(panel), _PICKS_A_ROW)
    picks = picks[coherence[picks] >= max(LEAST_SEMBLANCE, _LEAST_SHARE * coherence.max())]
    return VelocityFunction(xy, picks * PICK_S, vrms[picks], coherence[picks])
