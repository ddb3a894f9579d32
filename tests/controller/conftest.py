import pytest

from hil.bench_site import Setup, write_bench_site


@pytest.fixture
def site(tmp_path):
    """S1 and S2 share the west generator and bungalow, and S3 and S4 the east."""
    return write_bench_site(tmp_path / "site", Setup())
