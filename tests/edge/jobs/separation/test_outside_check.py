"""Tones over a real field recording, made and scored by scripts that share no code with ours."""

import numpy as np
import obspy

from tests.support.outside import run_check, score


def test_tones_with_faults(shared, cli, tmp_path):
    run_check(shared, "tones.py", tmp_path, "--faults")
    assert cli("ingest", tmp_path, *sorted((tmp_path / "raw").iterdir())).status == 0
    scores = {}
    for what, path in (("shots", tmp_path / "shots.sgy"), ("passive", tmp_path / "passive.mseed")):
        assert cli("export", tmp_path, what, path, "--day", "2009-01-21").status == 0
        scores[what] = score(shared, what, tmp_path, path)

    assert scores["shots"]["error_db"] <= -48
    assert scores["passive"]["error_db"] <= -45
    assert scores["passive"]["coverage"] >= 0.8

    traces = obspy.read(tmp_path / "passive.mseed")
    with np.load(tmp_path / "truth.npz") as truth:
        assert {trace.id for trace in traces} == set(truth["streams"])
        share = sum(map(len, traces)) / truth["passive"].size
    assert abs(share - scores["passive"]["coverage"]) < 1e-3
