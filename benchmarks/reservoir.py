"""How well known changes come back: thin beds through a Ricker wavelet, and the simulator's steam.

Run it from the repository's root:  python -m benchmarks.reservoir [PRESET [SEEDS]]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.builders.beds import CASES, CHANGE, recover
from benchmarks.builders.simulated_reservoir import simulate
from survey.presets import PRESETS

# Of velocity and of density. The first pair makes −8 % of impedance.
CHANGES = ((-0.015, -0.066), (-0.005, 0.0), (0.005, 0.0), (0.015, 0.0))


def print_beds() -> None:
    print(f"{'+15 % in a':16}{'noise':>6}{'median':>8}{'error':>7}{'RMS':>6}{'stated':>8}{'ms':>5}")
    for name, case in CASES.items():
        for noise, trials in ((0.0, 1), (0.2, 500)):
            _, found = recover(*case, noise, trials)
            miss = found.peak - CHANGE
            median, error, rms, stated = 100 * np.array(
                [np.median(found.peak), np.median(abs(miss)), _rms(miss), _rms(found.error)]
            )
            thickness_ms = 2 * np.median(found.base - found.top)
            print(
                f"{name:16}{noise:6.0%}{median:8.2f}{error:7.2f}{rms:6.2f}{stated:8.2f}"
                f"{thickness_ms:5.0f}"
            )


def print_steam(preset: str, seeds: int) -> None:
    print(f"\nSlope on the truth, in velocity and impedance, for seeds 1 to {seeds} of {preset}")
    for velocity, density in CHANGES:
        print(f"{velocity:+6.1%} {density:+6.1%}", end="")
        for seed in range(1, seeds + 1):
            with tempfile.TemporaryDirectory() as folder:
                run = simulate(Path(folder), velocity, density, PRESETS[preset], seed)
                slopes = [
                    run.recovery(f"{n}_pct", f"{n}_change") for n in ("velocity", "impedance")
                ]
            print("   {:.3f} {:.3f}".format(*slopes), end="", flush=True)
        print()


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))


if __name__ == "__main__":
    print_beds()
    print_steam(sys.argv[1] if sys.argv[1:] else "demo", int(sys.argv[2]) if sys.argv[2:] else 5)
