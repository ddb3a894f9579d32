import errno
import os
import subprocess
import sys

import numba
import pytest
from numba.core import caching

from survey.runtime.kernels import kernel


def double(value):
    return 2 * value


@pytest.fixture(autouse=True)
def _own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))


def came_from_the_cache():
    """As a new process would find it."""
    compiled = kernel(double)
    assert compiled(21) == 42
    return bool(compiled.stats.cache_hits)


@pytest.mark.parametrize("torn", ["*.nbi", "*.nbc"])
def test_a_kernel_is_compiled_once_and_again_if_its_cache_is_torn(tmp_path, torn):
    assert [came_from_the_cache(), came_from_the_cache()] == [False, True]
    (path,) = tmp_path.rglob(torn)
    path.write_bytes(b"")
    assert [came_from_the_cache(), came_from_the_cache()] == [False, True]


@pytest.mark.parametrize("already_full", [False, True])
def test_a_kernel_runs_on_a_full_disk(monkeypatch, already_full):
    def refuse(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    if already_full:
        monkeypatch.setattr(caching.tempfile, "TemporaryFile", refuse)
    monkeypatch.setattr(caching, "open", refuse, raising=False)
    assert not came_from_the_cache()


def test_idle_threads_do_not_spin_in_a_process_that_only_imports_the_kernels():
    program = (
        "import survey.runtime.kernels, numba as n; n.get_num_threads(); print(n.threading_layer())"
    )
    unset = {name: value for name, value in os.environ.items() if "OMP_" not in name}
    shown = subprocess.run(
        [sys.executable, "-c", program],
        env=unset | {"OMP_DISPLAY_ENV": "verbose"},
        capture_output=True,
        text=True,
        check=True,
        timeout=60,
    )
    if shown.stdout.strip() != "omp":
        pytest.skip("Numba does not use OpenMP here")
    assert "GOMP_SPINCOUNT = '0'" in shown.stderr
