import csv
import tracemalloc

import numpy as np
import pytest
import segyio

from survey.formats import gather
from tests.support.seismic_files import geometry_headers, write_seg2, write_with_segyio

TIME_S = np.arange(300) * 0.002
LINE = [(10.0 * n, 0, 6) for n in range(1, 5)]


def echoes(time_s=TIME_S):
    """Four different traces of 30 Hz Ricker wavelets, in closed form at any time."""
    arrivals_s = np.random.default_rng(1).uniform(0.12, 0.48, (4, 1, 6))
    square = (np.pi * 30 * (time_s[:, None] - arrivals_s)) ** 2
    return ((1 - 2 * square) * np.exp(-square)).sum(axis=2)


def placed(receivers=LINE):
    return geometry_headers([(0, 0, 25)], receivers)


@pytest.fixture
def base(tmp_path):
    return write_with_segyio(tmp_path / "base.sgy", echoes(), placed())


@pytest.fixture
def monitor(tmp_path):
    return tmp_path / "monitor.sgy"


@pytest.fixture
def compare(cli, tmp_path):
    """The outcome, with the written table as `columns`."""

    def run(*arguments):
        outcome = cli("compare", *arguments, "--out", tmp_path / "out.csv")
        assert outcome.status == 0, outcome.err
        header, *rows = csv.reader((tmp_path / "out.csv").read_text().splitlines())
        values = np.array([[float(cell or "nan") for cell in row] for row in rows])
        outcome.columns = dict(zip(header, values.T, strict=True))
        return outcome

    return run


def test_a_known_shift_and_gain(compare, base, monitor):
    write_with_segyio(monitor, 1.02 * echoes(TIME_S - 35e-6), placed())
    outcome = compare(base, monitor)
    contract = ["time_shift_ms", "amplitude_pct", "nrms_pct", "predictability_pct"]
    assert list(outcome.columns)[:4] == contract
    np.testing.assert_allclose(outcome.columns["time_shift_ms"], 0.035, atol=1e-5)
    np.testing.assert_allclose(outcome.columns["amplitude_pct"], 2, atol=1e-3)
    assert "4 trace pairs, paired by position, 0 to 0.6 s" in outcome.out


@pytest.mark.parametrize(("gain", "nrms"), [(1, 0), (3, 100), (-1, 200)])
def test_nrms_sees_gain_and_polarity_and_predictability_does_not(
    compare, base, monitor, gain, nrms
):
    columns = compare(base, write_with_segyio(monitor, gain * echoes())).columns
    np.testing.assert_allclose(columns["nrms_pct"], nrms, atol=1e-4)
    np.testing.assert_allclose(columns["predictability_pct"], 100, atol=1e-4)
    assert columns["cycle_skip"].tolist() == [gain < 0] * 4


def test_traces_are_paired_by_position(compare, base, monitor):
    order = [3, 0, 2]
    write_with_segyio(monitor, echoes()[order], placed([LINE[n] for n in order]))
    outcome = compare(base, monitor)
    assert outcome.columns["monitor_trace"].tolist() == [2, 3, 1]
    assert not outcome.columns["nrms_pct"].any()
    assert "no partner at their position are left out: 1" in outcome.err


def test_stacked_traces_are_paired_by_their_bins(compare, base, monitor):
    write_with_segyio(base, echoes(), {181: [0, 8, 16, 24], 185: 5})
    write_with_segyio(monitor, echoes()[::-1], {181: [24, 16, 8, 0], 185: 5})
    assert compare(base, monitor).columns["monitor_trace"].tolist() == [4, 3, 2, 1]


def test_implausible_geometry_is_only_a_warning(compare, base, monitor):
    outcome = compare(base, write_with_segyio(monitor, echoes(), placed() | {71: 82}))
    assert "not a power of ten" in outcome.err
    assert "paired in order" in outcome.out
    assert not outcome.columns["nrms_pct"].any()


@pytest.mark.parametrize("delay_ms", [-40, 20, 7])
def test_a_recording_delay_is_no_time_shift(compare, base, monitor, delay_ms):
    write_with_segyio(monitor, echoes(TIME_S + delay_ms / 1e3), {109: delay_ms})
    columns = compare(base, monitor, "--window", 0.1, 0.5).columns
    assert abs(columns["time_shift_ms"]).max() < 1e-4
    assert columns["nrms_pct"].max() < 0.01


def test_seg2_against_segy(compare, base, tmp_path):
    keywords = [{"RECEIVER_LOCATION": x} for x, _, _ in LINE[::-1]]
    path = write_seg2(tmp_path / "2.dat", echoes()[::-1], keywords, {"SAMPLE_INTERVAL": 0.002})
    assert not compare(base, path).columns["nrms_pct"].any()


def test_dead_traces_keep_their_rows_empty(compare, base, monitor):
    traces = echoes()
    traces[0, 200], traces[1] = np.nan, 0
    outcome = compare(base, write_with_segyio(monitor, traces, {29: [1, 1, 2, 1]}))
    assert np.isnan(outcome.columns["time_shift_ms"]).tolist() == [True, True, True, False]
    assert "3 pairs with a dead or silent trace" in outcome.err


@pytest.mark.parametrize(
    ("traces", "options", "window", "message"),
    [
        (echoes(), {"interval_us": 1000}, (0, 0.1), "monitor.sgy: sampled at 1 ms"),
        (echoes()[:3], {}, (0, 0.1), "the base has 4 traces and the monitor 3"),
        (echoes(), {}, (100, 500), "Is it in milliseconds?"),
        (echoes(), {}, (0.3, 0.2), "must hold three samples"),
        (echoes(), {}, (0, "nan"), "must hold three samples"),
        (echoes(), {"headers": {109: 900}}, (0, 0.1), "no time in common"),
        (echoes() * np.nan, {}, (0, 0.1), "dead or not a number"),
    ],
)
def test_refusals(cli, base, monitor, tmp_path, traces, options, window, message):
    write_with_segyio(monitor, traces, **options)
    outcome = cli("compare", base, monitor, "--window", *window, "--out", tmp_path / "out.csv")
    assert (outcome.status, outcome.err.count("\n")) == (1, 1)
    assert message in outcome.err
    assert not (tmp_path / "out.csv").exists()


def test_an_input_is_never_overwritten(cli, base):
    assert "would overwrite" in cli("compare", base, base, "--out", base).err


def test_the_output_cannot_be_a_folder(cli, base, tmp_path):
    assert f"{tmp_path}: this is a folder" in cli("compare", base, base, "--out", tmp_path).err


def test_memory_does_not_hold_a_file(cli, base, monitor, monkeypatch):
    write_with_segyio(monitor, np.tile(echoes(), (100, 10)))
    cli("compare", base, base)
    monkeypatch.setattr(gather, "_SAMPLES_AT_ONCE", 12_000)
    tracemalloc.start()
    try:
        assert cli("compare", monitor, monitor).status == 0
        assert tracemalloc.get_traced_memory()[1] < monitor.stat().st_size
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", ["f3-lsb", "Format1msb", "Format2msb", "Format5msb"])
def test_the_five_f3_files_are_one(compare, shared, name):
    folder = shared / "real" / "segy"
    nrms = compare(folder / "f3.sgy", folder / f"{name}.sgy").columns["nrms_pct"]
    assert nrms.tolist() == [0] * 414


def test_real_repeat_shots(compare, shared):
    folder = shared / "real" / "repeat_shots"
    outcome = compare(folder / "base.sgy", folder / "monitor.sgy", "--window", 0, 0.5)
    assert np.median(outcome.columns["nrms_pct"]) == pytest.approx(60.4, abs=0.05)
    assert " 60.4 %" in outcome.out


@pytest.mark.parametrize("window", [(), ("--window", 0, 0.5)], ids=["whole", "half"])
@pytest.mark.parametrize("shift_ms", [0.005, -0.05, 0.5, 1.37, -4.5, 5])
def test_shifts_and_gains_imposed_on_real_traces(compare, shared, monitor, shift_ms, window):
    base = shared / "real" / "repeat_shots" / "base.sgy"
    with segyio.open(base, ignore_geometry=True) as file:
        traces = file.trace.raw[:].astype(float)
    gains_pct, padded = np.linspace(-30, 30, len(traces)), 4 * traces.shape[1]
    delay = np.exp(-2j * np.pi * np.fft.rfftfreq(padded) * shift_ms)
    shifted = np.fft.irfft(np.fft.rfft(traces, padded) * delay)[:, : traces.shape[1]]
    write_with_segyio(monitor, shifted * (1 + gains_pct[:, None] / 100), interval_us=1000)
    columns = compare(base, monitor, *window).columns
    assert abs(columns["time_shift_ms"] - shift_ms).max() < 0.001
    assert abs(columns["amplitude_pct"] - gains_pct).max() < 0.05
