import csv

import numpy as np
import pytest
from scipy.signal import resample_poly

from benchmarks.builders import unlike_surveys as surveys
from benchmarks.builders.campaigns import day
from benchmarks.builders.sites import make_site
from edge.jobs.maps.site_layout import layout_of
from sim.campaign import FIRST_DAY
from sim.earth.model import earth_for

RATE, DAYS = 250, (0, 20)


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    return make_site(tmp_path_factory.mktemp("line"), surveys.SHALLOW)


def shoot(line, number, rng=None):
    return surveys.shoot(line, number, rng, relief_s=0.008)


@pytest.fixture(scope="module")
def repeated(line):
    shots = ((line.folder / f"{n}.sgy", *shoot(line, n), RATE) for n in DAYS)
    return [surveys.write_separate(*arguments) for arguments in shots]


def scores(line, repeated, paths, out):
    """Noise and signal of the plain difference, then of what was written."""
    (truth, _), (plain, live) = (surveys.plain_images(line, files) for files in (repeated, paths))
    return [
        surveys.noise_and_signal(images[:, live], truth[:, live], layout_of(line).windows)
        for images in (plain, surveys.written_images(out, len(paths)))
    ]


def test_cross_imaging_removes_the_noise_of_lost_receivers(cli, line, repeated, tmp_path):
    shots, sources, receivers = shoot(line, DAYS[1])
    left = np.random.default_rng(1).permutation(len(receivers)) >= len(receivers) / 3
    # In other units, and at another rate.
    shots = 1e3 * resample_poly(shots[:, left], 2, 1, axis=-1, window=("kaiser", 9))
    monitor = surveys.write_separate(
        tmp_path / "gaps.sgy", shots, sources, receivers[left], 2 * RATE
    )
    result = cli("cross-image", line.folder, repeated[0], monitor, "--out", tmp_path / "out")
    assert result.out.endswith("gaps.sgy\n")

    surveys.write_separate(monitor, shots / 1e3, sources, receivers[left], 2 * RATE)
    (plain, _), (noise, signal) = scores(line, repeated, [repeated[0], monitor], tmp_path / "out")
    assert noise < plain / 3
    assert signal == pytest.approx(1, abs=0.1)

    with (tmp_path / "out" / "attributes.csv").open(encoding="utf-8-sig") as file:
        rows = [[float(r[c]) for c in ("x", "y", "time_shift_ms")] for r in csv.DictReader(file)]
    true_ms = 1e3 * earth_for(line, FIRST_DAY).time_shift_s(day(DAYS[1]), np.array(rows)[:, :2])
    assert np.array(rows)[:, 2] @ true_ms / (true_ms @ true_ms) == pytest.approx(1, abs=0.2)


def test_joint_imaging_separates_blended_surveys(cli, line, repeated, tmp_path):
    rng, tables = np.random.default_rng(1), []
    for number in DAYS:
        delays_s = rng.permutation(9) * 0.4 + rng.uniform(0, 0.2, 9)
        shots = shoot(line, number, rng)
        tables.append(surveys.write_blended(tmp_path / f"{number}.csv", *shots, RATE, delays_s))
    out = tmp_path / "out"
    assert cli("joint-image", line.folder, *tables, "--out", out, "--iterations", 30).status == 0

    (plain, _), (noise, signal) = scores(line, repeated, tables, out)
    assert noise < plain / 30
    assert signal == pytest.approx(1, abs=0.2)
    first, second = surveys.written_images(out, 2)
    np.testing.assert_array_equal(surveys.samples(out / "change-2.sgy"), second - first)


@pytest.mark.parametrize(
    ("command", "row", "cause"),
    [
        ("cross-image", "r.sgy,90,0,25,0.1", "is blended"),
        ("joint-image", "r.sgy,90,0,25,100", "line 3: delay_s is 100"),
        ("joint-image", "r.sgy,90,0,-25,0.1", "depth is -25 m"),
        ("joint-image", "r.sgy,355000,0,25,0.1", "nowhere near the site"),
        ("joint-image", "r.sgy,12,0,25,0", "already on line 2"),
        ("joint-image", "lost.sgy,90,0,25,0.1", "lost.sgy: No such file"),
        ("joint-image", "{shots},90,0,25,0.1", "one trace for each receiver"),
    ],
)
def test_a_bad_firing_names_its_fault(cli, line, repeated, tmp_path, command, row, cause):
    shots, sources, receivers = surveys.shoot(line, 0)
    surveys.write_separate(tmp_path / "r.sgy", shots[:1], sources[:1], receivers, RATE)
    table = tmp_path / "firings.csv"
    table.write_text(f"file,x,y,depth,delay_s\nr.sgy,12,0,25,0\n{row.format(shots=repeated[0])}\n")
    result = cli(command, line.folder, repeated[0], table, "--out", tmp_path / "out")
    assert cause in result.err
    assert not (tmp_path / "out").exists()


def test_surveys_that_cannot_be_compared_are_refused(cli, line, repeated, tmp_path):
    shots, sources, receivers = surveys.shoot(line, 0)
    far, short, out = (tmp_path / name for name in ("far.sgy", "short.sgy", "out"))
    surveys.write_separate(far, shots, sources + 9e3, receivers + 9e3, RATE)
    surveys.write_separate(short, shots[..., :80], sources, receivers, RATE)
    for paths, cause in (([far], "on the site's grid"), ([short], "end at 0.32 s"), ([], "two")):
        assert cause in cli("joint-image", line.folder, repeated[0], *paths, "--out", out).err
    assert "empty folder" in cli("cross-image", line.folder, *repeated, "--out", tmp_path).err
