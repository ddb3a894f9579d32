import numpy as np
import pytest
import segyio

from benchmarks.builders.changed_surveys import disturb, samples
from edge.science.attributes.repeatability import nrms_pct
from survey.formats.segy_writer import position_headers, write_segy
from survey.formats.seismic_files import read_gather


@pytest.fixture
def earth():
    spectra = np.fft.rfft(np.random.default_rng(0).standard_normal((40, 300)))
    return np.fft.irfft(spectra * np.pad(np.hanning(100), (4, 47))).astype(np.float32)


def write(path, traces, rows=slice(None), rate_hz=500, **fields):
    source, receiver = (np.outer(n, [10.0, 0, 0]) for n in np.divmod(np.arange(40), 10))
    headers = position_headers(source[rows] + 3, receiver[rows])
    headers |= {getattr(segyio.TraceField, name): value for name, value in fields.items()}
    write_segy(path, traces[rows], rate_hz, headers, None, ["Kept"])
    return path


def test_a_disturbed_day_comes_back_with_its_steam(cli, make_campaign, tmp_path):
    days = sorted((make_campaign("--still-weather") / "shots").iterdir())
    truth, monitor, out = samples(days[-1]), tmp_path / "monitor.sgy", tmp_path / "out.sgy"
    monitor.write_bytes(days[-1].read_bytes())
    with segyio.open(monitor, "r+", ignore_geometry=True) as file:
        file.trace = disturb(truth, 138, 1024)

    result = cli("match", days[0], monitor, out, "--window", 0.3, 0.58)

    assert "14 sources, 138 receivers" in result.out
    deep = slice(320, 450)
    assert np.percentile(nrms_pct(truth[:, deep], samples(out)[:, deep]), 95) < 2


def test_a_periodic_shot_is_exact_to_its_ends_and_keeps_its_headers(cli, earth, tmp_path):
    base, out = write(tmp_path / "base.sgy", earth), tmp_path / "out.sgy"
    monitor = write(tmp_path / "monitor.sgy", disturb(earth, 10, 300), ShotPoint=np.arange(40))
    result = cli("match", base, monitor, out, "--window", 0.1, 0.3)
    assert (result.status, result.err) == (0, "")
    assert result.out.splitlines()[-1].split()[-2:] == ["0.0", "%"]
    assert nrms_pct(earth, samples(out)).max() < 0.1
    assert out.read_bytes()[:3840] == monitor.read_bytes()[:3840]
    with segyio.open(out, ignore_geometry=True) as file:
        assert file.attributes(segyio.TraceField.ShotPoint)[:].tolist() == list(range(40))


def test_a_trace_with_no_partner_is_matched_by_its_stations(cli, earth, tmp_path):
    disturbed, out = disturb(earth, 10, 300), tmp_path / "out.sgy"
    disturbed[5] = np.nan
    base = write(tmp_path / "base.sgy", earth, np.arange(39, 2, -1))
    monitor = write(tmp_path / "monitor.sgy", disturbed)
    result = cli("match", base, monitor, out, "--window", 0.1, 0.3)
    assert "no live partner for 3 traces" in result.err
    nrms = nrms_pct(earth, samples(out))
    assert np.isnan(nrms[5])
    assert np.nanmax(nrms) < 0.1


def test_the_window_counts_from_the_shot(cli, earth, tmp_path):
    base, out = write(tmp_path / "base.sgy", earth), tmp_path / "out.sgy"
    late = earth[:, 50:] * np.where(np.arange(250) < 100, 2, 3).astype(np.float32)
    monitor = write(tmp_path / "monitor.sgy", late, DelayRecordingTime=100)
    assert cli("match", base, monitor, out, "--window", 0.32, 0.5).status == 0
    np.testing.assert_allclose(samples(out)[:, 120:], earth[:, 170:], atol=2e-3)


def test_real_repeats_improve_and_nothing_is_hidden(cli, shared, tmp_path):
    base, monitor = (shared / "real" / "repeat_shots" / f"{n}.sgy" for n in ("base", "monitor"))
    result = cli("match", base, monitor, tmp_path / "out.sgy", "--window", 0, 0.25)
    first, matched = samples(base), samples(tmp_path / "out.sgy")
    for line, part in zip(result.out.splitlines()[-2:], np.s_[:250, 250:], strict=True):
        assert f"{np.median(nrms_pct(first[:, part], matched[:, part])):.1f} %" in line
    before, after = map(float, result.out.splitlines()[-2].split()[-4::2])
    assert after < before - 3


@pytest.mark.parametrize("name", ["f3-lsb", "Format1msb", "delay-scalar", "shot-gather"])
def test_a_file_matched_to_itself_is_unchanged(cli, shared, tmp_path, name):
    path, out = shared / "real" / "segy" / f"{name}.sgy", tmp_path / "out.sgy"
    gather = read_gather(path)
    result = cli("match", path, path, out, "--window", gather.delay_s.max(), gather.end_s.min())
    assert result.status == 0
    np.testing.assert_allclose(samples(out), samples(path), atol=1e-4 * abs(samples(path)).max())
    np.testing.assert_array_equal(read_gather(out).source, gather.source)


@pytest.mark.parametrize(
    ("change", "arguments", "cause"),
    [
        ({}, ["out.sgy", "--window", 100, 300], "milliseconds"),
        ({}, ["out.sgy", "--window", 0.3, 0.1], "must hold 8 samples"),
        ({}, ["out.sgy", "--window", "nan", 0.1], "must hold 8 samples"),
        ({}, ["monitor.sgy", "--window", 0.1, 0.3], "would overwrite"),
        ({}, [".", "--window", 0.1, 0.3], "a folder"),
        ({"rate_hz": 250}, ["out.sgy", "--window", 0.1, 0.3], "sampled at 4 ms"),
        ({"scale": 0}, ["out.sgy", "--window", 0.1, 0.3], "silent in the window"),
    ],
)
def test_bad_requests_name_their_cause(cli, earth, tmp_path, monkeypatch, change, arguments, cause):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "base.sgy", earth)
    write(
        tmp_path / "monitor.sgy", earth * change.get("scale", 1), rate_hz=change.get("rate_hz", 500)
    )
    result = cli("match", "base.sgy", "monitor.sgy", *arguments)
    assert result.status == 1
    assert cause in result.err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["base.sgy", "monitor.sgy"]
