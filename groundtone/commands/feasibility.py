"""`groundtone feasibility`: the signal that a change in the pores makes, against a site's noise."""

import logging
import math
from dataclasses import asdict
from typing import Any

from edge.api import (
    Elastic,
    Kind,
    Pores,
    Rock,
    Store,
    detection,
    load_attributes,
    monitored_days,
    time_shift_s,
    why_no_maps,
)
from survey.site import Site

log = logging.getLogger(__name__)

Findings = dict[str, Any]

_USUAL_THICKNESS_M = 20.0
_NOISE_DAYS = 30
_ROWS = {
    "temperature_c": ("Temperature, °C", 0),
    "pressure_mpa": ("Pressure, MPa", 2),
    "oil": ("Oil saturation", 2),
    "steam": ("Steam saturation", 2),
    "gas": ("Gas saturation", 2),
    "water": ("Brine saturation", 2),
    "fluid_bulk_gpa": ("Fluid modulus, GPa", 4),
    "bulk_gpa": ("Rock modulus, GPa", 2),
    "density": ("Density, kg/m³", 0),
    "vp": ("P velocity, m/s", 0),
    "vs": ("S velocity, m/s", 0),
}
_SIGNALS = {
    "velocity_pct": "Velocity, %",
    "impedance_pct": "Impedance, %",
    "time_shift_ms": "Time shift, ms",
}


def study(
    rock: Rock, before: Pores, after: Pores, thickness_m: float | None, site: Site | None
) -> Findings:
    cold, hot = rock.filled_with(before.fluid), rock.filled_with(after.fluid)
    monitoring, reservoir_m = site and site.settings.monitoring, None
    if monitoring:
        reservoir_m = cold.vp * (monitoring.reservoir_s[1] - monitoring.reservoir_s[0]) / 2
    thickness_m = thickness_m or reservoir_m or _USUAL_THICKNESS_M
    change = {
        "velocity_pct": 100 * (hot.vp / cold.vp - 1),
        "impedance_pct": 100 * (hot.impedance / cold.impedance - 1),
        "time_shift_ms": 1e3 * time_shift_s(cold, hot, thickness_m),
    }
    share = min(thickness_m / (reservoir_m or thickness_m), 1)
    # The maps spread a change over the whole reservoir.
    seen = {name: size * (share if name.endswith("_pct") else 1) for name, size in change.items()}
    return {
        "rock": asdict(rock),
        "thickness_m": thickness_m,
        "before": _state(before, cold),
        "after": _state(after, hot),
        "change": change,
        "detection": _detection(site, seen) if site else {},
    }


def describe(findings: Findings) -> str:
    before, after, detected = findings["before"], findings["after"], findings["detection"]
    lines = [
        "Porosity {porosity:g}; grains {mineral_bulk_gpa:g} GPa and {mineral_density:g} kg/m³; "
        "frame {dry_bulk_gpa:g} GPa, shear {shear_gpa:g} GPa".format(**findings["rock"]),
        "Oil of {oil_density:g} kg/m³, brine of {salinity_ppm:g} ppm; ".format(**before)
        + f"{findings['thickness_m']:.3g} m of rock changes",
        "",
        f"{'':20}{'before':>9}{'after':>9}",
        *(
            f"{label:20}{before[name]:9.{places}f}{after[name]:9.{places}f}"
            for name, (label, places) in _ROWS.items()
            if before[name] or after[name]
        ),
        "",
        f"{'':20}{'change':>9}" + (f"{'noise':>9}  days to see it" if detected else ""),
    ]
    for name, label in _SIGNALS.items():
        line = f"{label:20}{findings['change'][name]:+9.3f}"
        if noise := detected.get(name):
            never = f"never: the baseline's noise hides up to {noise['least_change']:.2g}"
            line += f"{noise['daily_noise']:9.3f}  {noise['days'] or never}"
        lines.append(line)
    return "\n".join(lines)


def _state(pores: Pores, rock: Elastic) -> Findings:
    derived = {"water": pores.water, "fluid_bulk_gpa": pores.fluid.bulk_gpa}
    elastic = {"bulk_gpa": rock.bulk_gpa, "density": rock.density, "vp": rock.vp, "vs": rock.vs}
    return asdict(pores) | derived | elastic


def _detection(site: Site, changes: dict[str, float]) -> Findings:
    """The noise and the days to detection, for each column whose noise the latest maps show."""
    if (monitoring := site.settings.monitoring) is None or why_no_maps(site):
        log.warning("the site's noise is unknown: %s", why_no_maps(site))
        return {}
    with Store(site) as store:
        current = set(monitored_days(store)[-_NOISE_DAYS:])
        days = [
            load_attributes(maps) for maps in store.products(Kind.ATTRIBUTES) if maps.day in current
        ]
    calibrated = [day for day in days if any(day.columns.get("impedance_calibrated", ()))]
    findings = {}
    for name, change in changes.items():
        noise = detection.daily_noise(calibrated if name == "impedance_pct" else days, name)
        if math.isfinite(noise):
            findings[name] = {
                "daily_noise": noise,
                "least_change": detection.least_change(noise, monitoring.baseline_days),
                "days": detection.days_to_see(change, noise, monitoring.baseline_days),
            }
    if not findings:
        log.warning(
            "the site's noise is unknown until it has %d days of maps", detection.FEWEST_DAYS
        )
    elif "impedance_pct" not in findings:
        log.warning("the noise in impedance is unknown, since the maps are not tied to a log")
    return findings
