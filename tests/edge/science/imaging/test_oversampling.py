import numpy as np
import pytest
from scipy.signal.windows import hann

from edge.science.imaging.oversampling import OVERSAMPLING, Oversampler, frequencies, stride


@pytest.mark.parametrize("cycles", [0.01, 0.06, 0.125, 0.25, 0.37, 0.47])
def test_a_tone_burst_is_interpolated_ten_times_better_than_it_can_be_picked(cycles):
    length = 400
    fine_time = np.arange(length * OVERSAMPLING) / OVERSAMPLING
    exact = hann(len(fine_time), sym=False) * np.cos(2 * np.pi * cycles * fine_time + 1)
    found = Oversampler(length, np.ones((1, 1))).forward(exact[None, ::OVERSAMPLING])[0]
    picking_error = 2 * np.pi * cycles / OVERSAMPLING / np.sqrt(12)
    assert np.std(found[: len(exact)] - exact) < picking_error / 10 * np.std(exact)
    assert not found[len(exact) :].any()


def test_each_copy_has_its_own_filter():
    length, delays = 200, np.array([[0.0], [3.25]])
    tool = Oversampler(length, np.exp(-2j * np.pi * frequencies(length) * delays))
    pulse = np.exp(-(((np.arange(length) - 80) / 4) ** 2))
    copies = tool.forward(pulse[None]).reshape(2, stride(length))
    assert list(copies.argmax(axis=1) / OVERSAMPLING) == [80, 83.25]


@pytest.mark.parametrize("length", [1, 11, 64, 209], ids=str)
def test_the_adjoint_passes_the_dot_test(length):
    rng = np.random.default_rng(length)
    real, imaginary = rng.standard_normal((2, 3, len(frequencies(length))))
    tool, traces = Oversampler(length, real + 1j * imaginary), rng.standard_normal((5, length))
    fine = rng.standard_normal(tool.blank(5).shape, np.float32)
    assert np.vdot(tool.forward(traces), fine.astype(float)) == pytest.approx(
        np.vdot(traces, tool.adjoint(fine)), rel=1e-4
    )


@pytest.mark.parametrize("count", [0, 1, 170, 171, 1000])
def test_batches_take_every_trace_once(count):
    rows = range(count)
    batches = Oversampler(50, np.ones((3, 1))).batches(count)
    assert [row for batch in batches for row in rows[batch]] == list(rows)
