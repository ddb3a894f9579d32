import pytest

from benchmarks import kills


@pytest.mark.parametrize("run", [kills.run_edge, kills.run_ingest])
def test_kills_at_random_moments_change_no_product(run, tmp_path):
    calm = run(tmp_path / "calm", days=3)
    rough = run(tmp_path / "rough", 3, kills.random_moments(calm, kills=3, seed=4))
    assert len(calm.shots) == 3
    assert calm.attributes
    assert rough.kills
    assert rough.equals(calm)
    assert not rough.bad_files
