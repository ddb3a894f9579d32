"""The figures in docs/equipment-changes.md.

Usage: python -m benchmarks.equipment_changes match CAMPAIGN [DRAWS]
       python -m benchmarks.equipment_changes replaced CAMPAIGN
       python -m benchmarks.equipment_changes sources [SEED [still]]

CAMPAIGN is a site folder with a shots/ folder of full-wave days, 14 sources by 138 receivers. For
`match` it must have been made in still weather. Nothing in it is changed.
"""

import contextlib
import io
import shutil
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import segyio

from benchmarks.builders import changed_surveys as surveys
from benchmarks.builders.campaigns import column
from benchmarks.builders.sites import edit_site, make_site
from edge.science.attributes.repeatability import nrms_pct
from groundtone.cli import main
from survey.presets import PRESETS
from survey.site import load_site

RECEIVERS = 138
LINE = replace(
    PRESETS["schoonebeek"],
    sources=[(x, 0, 25) for x in range(16, 1073, 96)],
    receivers=[(x, 0, 9) for x in range(0, 1089, 16)],
    shear_velocity=None,
)


def groundtone(*arguments: object) -> float:
    """Returns the CPU seconds that the command took."""
    began = time.process_time()
    with contextlib.redirect_stdout(io.StringIO()):
        try:
            main(list(map(str, arguments)))
        except SystemExit as exit_:
            if exit_.code:
                raise
    return time.process_time() - began


def rewritten(day: Path, path: Path, traces: np.ndarray) -> Path:
    shutil.copyfile(day, path)
    with segyio.open(path, "r+", ignore_geometry=True) as file:
        file.trace = traces
    return path


def match(scratch: Path, campaign: str, draws: str = "5") -> None:
    days = sorted(Path(campaign, "shots").iterdir())
    windows, truth = load_site(Path(campaign)).settings.monitoring, surveys.samples(days[-1])
    deep = slice(round(500 * windows.reservoir_s[0]), round(500 * windows.below_s[1]))
    for draw in range(int(draws)):
        disturbed, out = surveys.disturb(truth, RECEIVERS, 2048, draw), scratch / f"{draw}.sgy"
        monitor = rewritten(days[-1], scratch / "monitor.sgy", disturbed)
        cpu_s = groundtone("match", days[0], monitor, out, "--window", *windows.above_s)
        before, after = (
            nrms_pct(truth[:, deep], traces[:, deep])
            for traces in (disturbed, surveys.samples(out))
        )
        print(
            f"draw {draw}: median NRMS {np.median(before):.0f} %, then {np.median(after):.2f} %; "
            f"worst trace {after.max():.2f} %, {np.mean(after > 2):.1%} over 2 %; {cpu_s:.0f} s"
        )


def replaced(scratch: Path, campaign: str) -> None:
    """On day 26 one source and eight hydrophones are replaced."""
    days, first, results = sorted(Path(campaign, "shots").iterdir()), 25, {}
    source, receiver = np.divmod(np.arange(14 * RECEIVERS), RECEIVERS)
    hz, rng = np.fft.rfftfreq(2048, 0.002), np.random.default_rng(0)
    response = np.ones((len(source), len(hz)), complex)
    for traces in (source == 5, *(receiver == r for r in range(60, 68))):
        gain, delay, phase = rng.uniform(-1, 1, 3)
        turn = np.radians(20 * phase - 360 * hz * 0.0005 * delay)
        response[traces] *= (1 + 0.3 * gain) * np.exp(1j * turn) / (1 + 1j * hz / 400)
    for name in ("untouched", "not recorded"):
        folder = shutil.copytree(campaign, scratch / name, ignore=shutil.ignore_patterns("store"))
        for day in days[first:] if name != "untouched" else ():
            traces = np.fft.irfft(np.fft.rfft(surveys.samples(day), 2048) * response)[:, :550]
            rewritten(day, folder / "shots" / day.name, traces.astype(np.float32))
        groundtone("ingest", folder, folder / "shots")
        results[name] = [column(load_site(folder), c) for c in ("time_shift_ms", "nrms_pct")]
    site = load_site(folder)
    named = [word for r in range(60, 68) for word in ("--receiver", site.receivers.ids[r])]
    named += ["--source", site.sources.ids[5]]
    groundtone("replaced", folder, "--day", days[first].stem, *named)
    results["recorded"] = [column(site, name) for name in ("time_shift_ms", "nrms_pct")]
    for name, (shift_ms, nrms) in results.items():
        step_us = 1e3 * np.sqrt(np.mean((shift_ms - results["untouched"][0])[first:] ** 2))
        print(f"{name}: step {step_us:.1f} µs RMS, mean NRMS {nrms[first:].mean():.2f} %")


def sources(scratch: Path, seed: str = "1", weather: str = "changing") -> None:
    """Twenty days in the simulator's weather, with shear waves and a mute for them."""
    preset, sites = replace(LINE, shear_velocity=350, dwell_s=15), {}
    arrays = [(x, y, depth) for x, y, _ in LINE.receivers for depth in (6, 9)]
    twins, inner = (
        [(x, y, z + 2) for x, y, z in LINE.sources],
        [(x, 0, 25) for x in range(360, 730, 32)],
    )
    for name, more in {
        "pillars": {},
        "pillars, merged": {"volumetric": twins},
        "pillars and a string, fixed": {"volumetric": inner[::2], "hydrophones": inner[1::2]},
        "pillars and a string, switching": {"modules": inner},
    }.items():
        site = make_site(scratch / name, preset, 10, receivers=arrays)
        sites[name] = surveys.with_more_stations(site, **more)
    places = [(x, 0, 15) for x in range(0, 1089, 32)]
    for name, switching in {"a string, fixed": False, "a string, switching": True}.items():
        sites[name] = surveys.string_alone(scratch / name, preset, places, switching, 12)
    for name, site in sites.items():
        seeded = edit_site(site, "seed = 1", f"seed = {int(seed)}")
        figures = surveys.map_days(seeded, 20, still=weather == "still")
        print(f"{name}:", ", ".join(f"{key} {value:.2f}" for key, value in figures.items()))


if __name__ == "__main__":
    figures = {f.__name__: f for f in (match, replaced, sources)}
    if len(sys.argv) < 2 or sys.argv[1] not in figures:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as temporary:
        figures[sys.argv[1]](Path(temporary), *sys.argv[2:])
