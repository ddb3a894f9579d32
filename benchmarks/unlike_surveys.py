"""The figures in docs/imaging-unlike-surveys.md.

Usage: python -m benchmarks.unlike_surveys gaps|subsets CAMPAIGN
       python -m benchmarks.unlike_surveys blended [SEED]

CAMPAIGN is a site folder with a shots/ folder of full-wave days in still weather, 14 sources by 138
receivers. Nothing in it is changed.
"""

import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from benchmarks.equipment_changes import LINE, RECEIVERS, groundtone, rewritten
from edge.daily.layout import Layout
from survey.site import Site, load_site
from tests import unlike_surveys as surveys
from tests.sites import make_site

HOLES = 69


def gaps(scratch: Path, campaign: str) -> None:
    days, site = sorted(Path(campaign, "shots").iterdir()), load_site(Path(campaign))
    windows, hole = Layout.of(site).windows, np.arange(HOLES)
    truth, _ = surveys.plain_images(site, [days[0], days[-1]])
    for name, gone in {
        "at random": np.random.default_rng(0).permutation(hole) < HOLES / 3,
        "every third": hole % 3 == 1,
        "strings of eight": hole // 8 % 3 == 1,
        "one end": hole >= 2 * HOLES / 3,
    }.items():
        traces = surveys.samples(days[-1])
        traces[np.tile(gone.repeat(2), 14)] = 0
        monitor, out = rewritten(days[-1], scratch / "monitor.sgy", traces), scratch / name
        cpu_s = groundtone("cross-image", campaign, days[0], monitor, "--out", out)
        plain, live = surveys.plain_images(site, [days[0], monitor])
        for method, images in (("plain", plain), ("cross", surveys.written_images(out, 2))):
            noise, signal = surveys.noise_and_signal(images[:, live], truth[:, live], windows)
            print(f"{name}, {method}: noise {100 * noise:.1f} %, signal {signal[0]:.2f}")
        print(f"  {cpu_s:.0f} s")


def blended(scratch: Path, seed: str = "1") -> None:
    """On the simulator, where each station moves by up to half a spacing between surveys."""
    site, rng = make_site(scratch / "site", LINE), np.random.default_rng(int(seed))
    pairs = ((surveys.shoot(site, n), surveys.shoot(site, n, rng)) for n in (0, 14, 18, 24, 40))
    image_blended(scratch, site, pairs, rng)


def subsets(scratch: Path, campaign: str) -> None:
    """Blended full-wave days, each with its own 10 of the 12 sources and 55 of the 69 holes."""
    days, site = sorted(Path(campaign, "shots").iterdir()), load_site(Path(campaign))
    places = [np.column_stack([t.xy, t.depth]) for t in (site.sources, site.receivers)]
    sources, receivers, rng, pairs = places[0][:12], places[1][1::2], np.random.default_rng(1), []
    for number in (0, 18, 25, 32, 39):
        shots = surveys.samples(days[number]).reshape(14, RECEIVERS, -1)[:12, 1::2]
        s, r = rng.permutation(12)[:10], rng.permutation(HOLES)[:55]
        pairs.append(((shots, sources, receivers), (shots[np.ix_(s, r)], sources[s], receivers[r])))
    image_blended(scratch, site, pairs, rng)


def image_blended(scratch: Path, site: Site, pairs: Iterable, rng: np.random.Generator) -> None:
    """Shots are 1.1 s long, and all of a survey's fire within 3.3 s: about three sound at once."""
    repeated, firings = [], []
    for n, (same, (shots, *places)) in enumerate(pairs):
        repeated.append(surveys.write_separate(scratch / f"same-{n}.sgy", *same, 500))
        delays_s, table = rng.uniform(0, 3.3, len(shots)), scratch / f"{n}.csv"
        firings.append(surveys.write_blended(table, shots[..., :550], *places, 500, delays_s))
    (truth, live), (plain, _) = (surveys.plain_images(site, paths) for paths in (repeated, firings))
    cpu_s = groundtone("joint-image", site.folder, *firings, "--out", scratch / "out")
    windows = Layout.of(site).windows
    for method, images in (("plain", plain), ("joint", surveys.written_images(scratch / "out", 5))):
        noise, signal = surveys.noise_and_signal(images[:, live], truth[:, live], windows)
        print(f"{method}: noise {100 * noise:.2f} %, signal {signal.round(2)}")
    print(f"{cpu_s:.0f} s")


if __name__ == "__main__":
    figures = {f.__name__: f for f in (gaps, subsets, blended)}
    if len(sys.argv) < 2 or sys.argv[1] not in figures:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as temporary:
        figures[sys.argv[1]](Path(temporary), *sys.argv[2:])
