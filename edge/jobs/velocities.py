"""A site's own velocity table, from semblance scans of the baseline's shots in large bins."""

import datetime as dt
import logging
from dataclasses import dataclass

import numpy as np

from edge.science.conditioning.mutes import direct_wave_mute, shear_cone_mute
from edge.science.conditioning.spread import deepest
from edge.science.reservoir.semblance import PICK_S, pick_velocities, semblance
from edge.store.baseline import monitored_days
from edge.store.shots import load_shots
from edge.store.store import Store
from survey.arrays import Floats, Integers
from survey.errors import InputError
from survey.runtime.progress import Track
from survey.site import Site

log = logging.getLogger(__name__)

_USUAL_NEAR_SURFACE = 1700.0
_MOST_DAYS = 3
_FEWEST_TRACES, _MOST_TRACES = 24, 200
# A macro-bin at the edge has only short offsets, which show no moveout.
_LEAST_REACH = 0.6
_BEYOND_WINDOWS_S = 0.15
# A pick needs this semblance, and this share of the best.
LEAST_SEMBLANCE, _LEAST_SHARE = 0.15, 0.4
_PICKS_A_ROW = 2


@dataclass(frozen=True, eq=False)
class Function:
    """RMS velocity where reflections were found. `xy` is None for the whole site."""

    xy: Floats | None
    time_s: Floats
    vrms: Floats
    semblance: Floats


@dataclass(frozen=True, eq=False)
class _MacroBin:
    xy: Floats
    source: Integers
    receiver: Integers


def derive_velocities(store: Store, size_m: float, lateral: bool, track: Track) -> list[Function]:
    """A function for each macro-bin, or else one from the mean of their scans."""
    site, monitoring = store.site, store.site.settings.monitoring
    days = monitored_days(store)[: min(monitoring.baseline_days if monitoring else 1, _MOST_DAYS)]
    if not days:
        raise InputError(site.folder, "no shots yet: run the site, or ingest files")
    near_surface = site.settings.earth.near_surface_velocity or _USUAL_NEAR_SURFACE
    if site.settings.earth.near_surface_velocity is None:
        log.warning("earth.near_surface_velocity is not set; taking %g m/s", near_surface)

    bins = _macro_bins(site, size_m)
    gathers = list(zip(bins, _gathers(store, days, bins), strict=True))
    panels = [_scan(site, *gather, near_surface) for gather in track(gathers, "Scanning")]
    if lateral:
        functions = [_pick(panel, own.xy) for panel, own in zip(panels, bins, strict=True)]
    else:
        functions = [_pick(np.mean(panels, axis=0), None)]
    if not (found := [function for function in functions if len(function.time_s)]):
        raise InputError(
            site.folder, f"no reflections line up in the shots of {days[0]}; check the geometry"
        )
    return found


def _macro_bins(site: Site, size_m: float) -> list[_MacroBin]:
    """Equal bins of about a size, each with traces taken evenly from all its offsets."""
    monitoring = site.settings.monitoring
    holes = np.meshgrid(deepest(site.sources), deepest(site.receivers))
    source, receiver = (rows.ravel() for rows in holes)
    offset_m = np.linalg.norm(site.sources.xy[source] - site.receivers.xy[receiver], axis=1)
    near, far = monitoring.offset_m if monitoring else (0, np.inf)
    used = np.argsort(offset_m, kind="stable")
    used = used[(offset_m[used] >= near) & (offset_m[used] <= far)]
    midpoints, bins = (site.sources.xy[source] + site.receivers.xy[receiver]) / 2, []
    if len(used):
        corner, extent = midpoints[used].min(axis=0), np.ptp(midpoints[used], axis=0) + 1e-3
        cells = (midpoints[used] - corner) / extent * np.maximum(np.rint(extent / size_m), 1)
        number = np.unique(cells.astype(int), axis=0, return_inverse=True)[1].ravel()
        for own in (
            used[number == n] for n in np.flatnonzero(np.bincount(number) >= _FEWEST_TRACES)
        ):
            if offset_m[own[-1]] >= _LEAST_REACH * offset_m[used[-1]]:
                some = own[:: -(-len(own) // _MOST_TRACES)]
                bins.append(_MacroBin(midpoints[own].mean(axis=0), source[some], receiver[some]))
    if not bins:
        raise InputError(
            site.folder,
            f"no macro-bin of {size_m:g} m holds {_FEWEST_TRACES} traces with long offsets among "
            "them; try a larger one, or widen monitoring.offset_m",
        )
    return bins


def _gathers(store: Store, days: list[dt.date], bins: list[_MacroBin]) -> list[Floats]:
    """Summed over the days. A trace is zero if it is missing on all of them."""
    monitoring, tones = store.site.settings.monitoring, store.site.settings.tones
    last_s = 1.25 * (monitoring.below_s[1] + _BEYOND_WINDOWS_S) if monitoring else tones.period_s
    length = round(last_s * tones.sample_rate_hz)

    def of_day(day: dt.date) -> list[Floats]:
        shots = load_shots(store, day, length)
        return [np.nan_to_num(shots[own.source, own.receiver]) for own in bins]

    by_day = list(map(of_day, days))
    shortest = min(gathers[0].shape[1] for gathers in by_day)
    return [np.sum([g[:, :shortest] for g in own], axis=0) for own in zip(*by_day, strict=True)]


def _scan(site: Site, own: _MacroBin, traces: Floats, near_surface: float) -> Floats:
    rate_hz, monitoring = site.settings.tones.sample_rate_hz, site.settings.monitoring
    offset_m = np.linalg.norm(site.sources.xy[own.source] - site.receivers.xy[own.receiver], axis=1)
    burial_m = site.sources.depth[own.source] + site.receivers.depth[own.receiver]
    time_s = np.arange(traces.shape[1]) / rate_hz
    mute = direct_wave_mute(time_s, np.hypot(offset_m, burial_m) / near_surface)
    if monitoring and monitoring.shear_mute_m_s:
        mute *= shear_cone_mute(time_s, offset_m, monitoring.shear_mute_m_s)
    mute *= traces.any(axis=1, keepdims=True)
    return semblance(traces, mute, offset_m, burial_m / near_surface, rate_hz)


def _pick(panel: Floats, xy: Floats | None) -> Function:
    vrms, coherence = pick_velocities(panel)
    picks = np.arange(0, len(panel), _PICKS_A_ROW)
    picks = picks[coherence[picks] >= max(LEAST_SEMBLANCE, _LEAST_SHARE * coherence.max())]
    return Function(xy, picks * PICK_S, vrms[picks], coherence[picks])
