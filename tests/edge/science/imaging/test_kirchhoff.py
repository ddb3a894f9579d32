"""Migration against closed-form travel times. No simulator is involved."""

import numpy as np
import pytest
from scipy.signal import hilbert, resample

from edge.science.imaging.kirchhoff import Imager
from survey.grid import Grid

SPEED, RATE_HZ, TRACE_LENGTH, IMAGE_LENGTH = 2000.0, 500, 400, 260
LINE = Grid((0.0, 0.0), 90.0, 8.0, rows=1, columns=101)
PATCH = Grid((0.0, 0.0), 90.0, 10.0, rows=31, columns=33)
VERTICAL_S = np.arange(IMAGE_LENGTH) / RATE_HZ


def imager(grid, aperture_m, speeds=None, **options):
    speeds = np.full((1, IMAGE_LENGTH), SPEED) if speeds is None else speeds
    depths_m = np.array([0.0, 9, 25])
    return Imager(
        grid, speeds, SPEED, depths_m, RATE_HZ, TRACE_LENGTH, 400, aperture_m, 90, **options
    )


def ricker(delay_s):
    phase = (np.pi * 35 * delay_s) ** 2
    return (1 - 2 * phase) * np.exp(-phase)


def traces_at(arrival_s):
    return ricker(np.arange(TRACE_LENGTH) / RATE_HZ - arrival_s[:, None]).astype(np.float32)


def ends(grid, half_offset_m=60.0, depths_m=(25, 9)):
    """One trace under each bin, with a buried source and a buried receiver."""
    return [
        np.column_stack(
            [np.add(grid.centres(), (side * half_offset_m, 0)), np.full(grid.size, depth)]
        )
        for side, depth in zip((-1, 1), depths_m, strict=True)
    ]


def by_way_of(point, source, receiver):
    return sum(np.linalg.norm(end - point, axis=1) for end in (source, receiver)) / SPEED


def migrated(tool, traces, source, receiver):
    image = tool.blank()
    tool.migrate(image, traces, source, receiver)
    return image


def focus(image, grid):
    """Where the envelope peaks, and the share of the energy within 40 m and 30 ms of there."""
    energy = abs(hilbert(image)) ** 2
    at, sample = np.unravel_index(energy.argmax(), energy.shape)
    near = np.linalg.norm(grid.centres() - grid.centres()[at], axis=1) <= 40
    share = energy[near, sample - 15 : sample + 16].sum() / energy.sum()
    return (*grid.centres()[at], sample / RATE_HZ * SPEED / 2), share


@pytest.mark.parametrize(
    ("grid", "point"), [(LINE, (432, 0, 300)), (PATCH, (170, 140, 200))], ids=["2D", "3D"]
)
def test_a_diffractor_collapses_to_its_true_position(grid, point):
    source, receiver = ends(grid)
    traces, tool = traces_at(by_way_of(point, source, receiver)), imager(grid, 350)
    found, share = focus(migrated(tool, traces, source, receiver), grid)
    assert found == pytest.approx(point, abs=2)
    assert share > 0.85

    stack = tool.blank()
    tool.stack(stack, traces, source, receiver)
    assert focus(stack, grid)[1] < 0.2
    assert focus(tool.migrate_stack(stack), grid)[0] == pytest.approx(point, abs=4)


@pytest.mark.parametrize("dip_deg", [-25, 10, 20])
def test_a_dipping_reflector_gets_its_true_dip_and_depth(dip_deg):
    dip, (source, receiver) = np.radians(dip_deg), ends(LINE)
    normal, on_plane = np.array([-np.sin(dip), 0, np.cos(dip)]), np.array([400, 0, 300])
    mirrored = source - 2 * np.outer((source - on_plane) @ normal, normal)
    traces = traces_at(np.linalg.norm(receiver - mirrored, axis=1) / SPEED)
    image = migrated(imager(LINE, 400), traces, source, receiver)[38:63]

    depth_m = resample(image, 16 * IMAGE_LENGTH, axis=1).argmax(axis=1) / 16 * 2
    slope, middle_m = np.polyfit(LINE.centres()[38:63, 0] - 400, depth_m, 1)
    assert np.degrees(np.arctan(slope)) == pytest.approx(dip_deg, abs=0.2)
    assert middle_m == pytest.approx(300, abs=0.5)


@pytest.mark.parametrize("grid", [LINE, PATCH], ids=["2D", "3D"])
def test_a_flat_reflector_keeps_its_wavelet(grid):
    source, receiver = ends(grid, 0.0, (0, 0))
    traces = traces_at(np.full(grid.size, 0.12))
    image = migrated(imager(grid, 150), traces, source, receiver)
    wavelet = image[grid.size // 2, 45:75]
    assert wavelet.max() == pytest.approx(1, abs=0.1)
    assert np.corrcoef(wavelet, traces[0, 45:75])[0, 1] > 0.98


@pytest.mark.parametrize("bins", [1, 7, 32, 128, 130, 600])
@pytest.mark.parametrize("varying", [False, True], ids=["one velocity", "varying velocity"])
def test_the_tables_agree_with_exact_travel_times_in_every_bin(bins, varying):
    grid = Grid((0.0, 0.0), 30.0, 200 / bins, rows=1, columns=bins)
    rng = np.random.default_rng(bins)
    source, receiver = (
        np.column_stack([rng.uniform(0, 200, (12, 2)), np.full(12, depth)]) for depth in (25, 9)
    )
    arrival_s = rng.uniform(0.2, 0.5, 12)
    across = np.repeat([1.0, 1.1], [bins // 2, bins - bins // 2]) if varying else np.ones(1)
    speeds = np.outer(across, 1800 + 900 * VERTICAL_S)

    def leg_s(end):
        distance_m = np.linalg.norm(grid.centres() - end[:2], axis=1)[:, None]
        return np.hypot(VERTICAL_S / 2 - end[2] / SPEED, distance_m / speeds)

    exact = sum(
        ricker(leg_s(s) + leg_s(r) - t) for s, r, t in zip(source, receiver, arrival_s, strict=True)
    )
    tool = imager(grid, 400, speeds, plain=True)
    misfit = (migrated(tool, traces_at(arrival_s), source, receiver) - exact)[:, 20:]
    assert np.max(np.linalg.norm(misfit, axis=1) / np.linalg.norm(exact, axis=1)) < 0.05


def test_shots_may_be_added_one_at_a_time():
    source, receiver = ends(PATCH)
    traces, tool = traces_at(by_way_of((100, 100, 200), source, receiver)), imager(PATCH, 100)
    image = tool.blank()
    for part in np.array_split(np.arange(PATCH.size), 7):
        tool.migrate(image, traces[part], source[part], receiver[part])
    assert np.array_equal(image, migrated(tool, traces, source, receiver))


def test_a_coarse_grid_does_not_alias_the_operator():
    coarse = Grid((0.0, 0.0), 90.0, 40.0, rows=1, columns=31)
    source, receiver = ends(coarse, 0.0, (0, 0))
    traces = traces_at(np.full(coarse.size, 0.4))

    def noise_above_the_reflector(**options):
        trace = migrated(imager(coarse, 600, **options), traces, source, receiver)[15]
        return abs(trace[20:150]).max() / abs(trace).max()

    assert noise_above_the_reflector() < 0.1 < noise_above_the_reflector(plain=True)


@pytest.mark.parametrize("length", [TRACE_LENGTH, 9000])
def test_modelling_is_the_adjoint_of_migration_however_wide_the_indices(length):
    """Long traces need indices of 32 bits."""
    rng, (source, receiver) = np.random.default_rng(length), ends(LINE)
    speeds, depths_m = np.full((1, IMAGE_LENGTH), SPEED), np.array([9.0, 25])
    tool = Imager(LINE, speeds, SPEED / 4, depths_m, RATE_HZ, length, 400, 350, 200)
    traces = rng.standard_normal((LINE.size, length), np.float32)
    image = migrated(tool, traces, source, receiver).astype(float)
    modelled = tool.model(image.astype(np.float32), source, receiver).astype(float)
    assert np.vdot(modelled, traces) == pytest.approx(np.vdot(image, image), rel=1e-5)
