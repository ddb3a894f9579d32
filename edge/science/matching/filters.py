"""Matching filters, held as smooth log spectra so that a cascade of them is a sum.

    ln H(f) = Σₖ cₖ Tₖ(u),    u = −1 at the band's low edge and +1 at its high edge

The Tₖ are Chebyshev polynomials and the cₖ are complex. So c₀ is a gain and a phase rotation, the
imaginary part of c₁ is a time shift, and the rest is shape. Outside the band the shape stays as it
is at the edge. Frequencies are in cycles a sample.
"""

from dataclasses import dataclass
from enum import Flag, auto

import numpy as np
import scipy.fft
from numpy.polynomial.chebyshev import chebvander

from survey.arrays import Complexes, Floats, Integers

_TRACES_AT_ONCE = 256
_NYQUIST_NOTCH, _ZERO_NOTCH_OF_MIDDLE = 0.012, 0.018


class Ends(Flag):
    """How the ends of traces are treated. With no flag, there is silence beyond them.

    A strong direct wave that is cut off by the start of its trace has energy at zero and at the
    Nyquist frequency. Rotating or shifting that leaves tails all along, unless it is notched out.
    """

    PLAIN = 0
    PERIODIC = auto()
    ZERO_NOTCHED = auto()
    NYQUIST_NOTCHED = auto()
    NOTCHED = ZERO_NOTCHED | NYQUIST_NOTCHED


@dataclass(frozen=True)
class Band:
    low: float
    high: float

    def position(self, frequency: Floats) -> Floats:
        return np.asarray((2 * frequency - self.low - self.high) / (self.high - self.low))

    def shapes(self, frequency: Floats, count: int) -> Floats:
        """The polynomials, as (frequency, order)."""
        return np.asarray(chebvander(self.position(frequency).clip(-1, 1), count - 1))

    def advancing(self, samples: Floats, phase: Floats) -> Complexes:
        """c₀ and c₁ of filters that move traces earlier, and rotate them by radians."""
        middle, half = (self.high + self.low) / 2, (self.high - self.low) / 2
        turn = 2 * np.pi * samples
        return np.column_stack([1j * (phase + turn * middle), 1j * turn * half])


@dataclass(frozen=True, eq=False)
class Filters:
    """Filters on one band. `coefficients` is (filter, order)."""

    band: Band
    coefficients: Complexes

    def only(self, rows: Integers | slice) -> "Filters":
        return Filters(self.band, self.coefficients[rows])

    def spectra(self, frequency: Floats) -> Complexes:
        coefficients, position = self.coefficients, self.band.position(frequency)
        shapes = self.band.shapes(frequency, coefficients.shape[1]).T
        beyond = np.outer(coefficients[:, 1].imag, position - position.clip(-1, 1))
        phase = (coefficients.imag @ shapes + beyond).astype(np.float32)
        gain = np.exp((coefficients.real @ shapes).astype(np.float32))
        return np.asarray(gain * (np.cos(phase) + 1j * np.sin(phase)))

    def apply(self, traces: Floats, ends: Ends = Ends.PLAIN) -> Floats:
        """Each (trace, time) row through its own filter, or all through the only one."""
        filtered = np.empty(traces.shape, np.float32)
        for first in range(0, len(traces), _TRACES_AT_ONCE):
            part = slice(first, first + _TRACES_AT_ONCE)
            filters = self.only(part) if len(self.coefficients) > 1 else self
            filtered[part] = filters._filter(traces[part], ends)
        return filtered

    def _filter(self, traces: Floats, ends: Ends) -> Floats:
        length = traces.shape[1]
        size = length if Ends.PERIODIC in ends else scipy.fft.next_fast_len(2 * length, real=True)
        frequency = scipy.fft.rfftfreq(size)
        spectra = scipy.fft.rfft(traces, size) * self.spectra(frequency)
        if Ends.ZERO_NOTCHED in ends:
            width = _ZERO_NOTCH_OF_MIDDLE * (self.band.low + self.band.high) / 2
            spectra *= -np.expm1(-((frequency / width) ** 2) / 2)
        if Ends.NYQUIST_NOTCHED in ends:
            spectra *= -np.expm1(-(((0.5 - frequency) / _NYQUIST_NOTCH) ** 2) / 2)
        return np.asarray(scipy.fft.irfft(spectra, size)[:, :length])
