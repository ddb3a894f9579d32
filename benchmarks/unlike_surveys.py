"""The figures in docs/imaging-unlike-surveys.md.

Usage: python -m benchmarks.unlike_surveys gaps|subsets CAMPAIGN
       python -m benchmarks.unlike_surveys thinned|blended [SEED [shallow] [folded]]

CAMPAIGN is a site folder with a shots/ folder of full-wave days in still weather, 14 sources by 138
receivers. Nothing in it is changed. SEED picks the simulated beds, the positions and the delays.
"""

import sys
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from benchmarks.builders import unlike_surveys as surveys
from benchmarks.builders.sites import edit_site, make_site
from benchmarks.equipment_changes import LINE, RECEIVERS, groundtone, rewritten
from edge.jobs.maps.site_layout import layout_of
from survey.site import Site, load_site

HOLES = 69


def gaps(scratch: Path, campaign: str) -> None:
    days, site = sorted(Path(campaign, "shots").iterdir()), load_site(Path(campaign))
    (truth, _), hole = surveys.plain_images(site, [days[0], days[-1]]), np.arange(HOLES)
    for name, gone in {
        "at random": np.random.default_rng(0).permutation(hole) < HOLES / 3,
        "every third": hole % 3 == 1,
        "strings of eight": hole // 8 % 3 == 1,
        "one end": hole >= 2 * HOLES / 3,
    }.items():
        traces = surveys.samples(days[-1])
        traces[np.tile(gone.repeat(2), 14)] = 0
        monitor = rewritten(days[-1], scratch / "monitor.sgy", traces)
        print(name)
        image_crossed(scratch / name, site, [days[0], monitor], truth)


def thinned(scratch: Path, seed: str = "1", *words: str) -> None:
    """On the simulator, where a random third of the monitor's receivers is gone."""
    site, relief_s, days = simulated(scratch, seed, words)
    base, (shots, sources, receivers) = (
        surveys.shoot(site, n, relief_s=relief_s) for n in (days[0], days[-1])
    )
    left = np.random.default_rng(int(seed)).permutation(len(receivers)) >= len(receivers) / 3
    versions = base, (shots, sources, receivers), (shots[:, left], sources, receivers[left])
    first, whole, thin = (
        surveys.write_separate(scratch / f"{n}.sgy", *version, layout_of(site).rate_hz)
        for n, version in enumerate(versions)
    )
    image_crossed(
        scratch / "out", site, [first, thin], surveys.plain_images(site, [first, whole])[0]
    )


def blended(scratch: Path, seed: str = "1", *words: str) -> None:
    """On the simulator, where each station moves by up to half a spacing between surveys."""
    (site, relief_s, days), rng = simulated(scratch, seed, words), np.random.default_rng(int(seed))
    pairs = ([surveys.shoot(site, n, moved, relief_s) for moved in (None, rng)] for n in days)
    image_blended(scratch, site, pairs, rng, within_s=2 if "shallow" in words else 3.3)


def simulated(scratch: Path, seed: str, words: Sequence[str]) -> tuple[Site, float, Sequence[int]]:
    """The site, its relief, and five days: by the second, a fifth of the change has come."""
    if unknown := set(words) - {"shallow", "folded"}:
        sys.exit(f"unknown word: {unknown.pop()}")
    shallow = "shallow" in words
    site = make_site(scratch / "site", surveys.SHALLOW if shallow else LINE)
    days = (0, 5, 7, 9, 20) if shallow else (0, 14, 18, 24, 40)
    return edit_site(site, "seed = 1", f"seed = {seed}"), 0.012 * ("folded" in words), days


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


def image_crossed(out: Path, site: Site, paths: list[Path], truth: np.ndarray) -> None:
    cpu_s = groundtone("cross-image", site.folder, *paths, "--out", out)
    report(out, site, *surveys.plain_images(site, paths), truth, cpu_s)


def image_blended(
    scratch: Path, site: Site, pairs: Iterable, rng: np.random.Generator, within_s: float = 3.3
) -> None:
    """Shots are at most 550 samples long, and about three of them sound at once."""
    repeated, firings, rate_hz = [], [], layout_of(site).rate_hz
    for n, (same, (shots, *places)) in enumerate(pairs):
        repeated.append(surveys.write_separate(scratch / f"same-{n}.sgy", *same, rate_hz))
        delays_s, table = rng.uniform(0, within_s, len(shots)), scratch / f"{n}.csv"
        firings.append(surveys.write_blended(table, shots[..., :550], *places, rate_hz, delays_s))
    (truth, live), (plain, _) = (surveys.plain_images(site, paths) for paths in (repeated, firings))
    cpu_s = groundtone("joint-image", site.folder, *firings, "--out", scratch / "out")
    report(scratch / "out", site, plain, live, truth, cpu_s)


def report(
    out: Path, site: Site, plain: np.ndarray, live: np.ndarray, truth: np.ndarray, cpu_s: float
) -> None:
    windows = layout_of(site).windows
    for method, images in (("plain", plain), ("now", surveys.written_images(out, len(plain)))):
        noise, signal = surveys.noise_and_signal(images[:, live], truth[:, live], windows)
        print(f"{method}: noise {100 * noise:.2f} %, signal {signal.round(2)}")
    print(f"{cpu_s:.0f} s")


if __name__ == "__main__":
    figures = {f.__name__: f for f in (gaps, thinned, subsets, blended)}
    if len(sys.argv) < 2 or sys.argv[1] not in figures:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as temporary:
        figures[sys.argv[1]](Path(temporary), *sys.argv[2:])
