"""What a stack of lossy layers under a free surface sends back down, at normal incidence."""

from dataclasses import dataclass

import numpy as np

from survey.arrays import Complexes, Floats

_REFERENCE_HZ = 100.0


@dataclass(frozen=True, eq=False)
class Profile:
    """Layers as (layer, place), from the surface down, with phase velocities at 100 Hz."""

    thickness_m: Floats
    velocity: Floats
    density: Floats
    quality: float

    def reflection(self, hz: Floats, impedance_below: float) -> Complexes:
        """The pressure sent down over that arriving, at the base, as (place, frequency).

        All multiples are in it. The loss is Kjartansson's constant Q, which is causal. A delay t
        is exp(-2πift).
        """
        power = np.arctan(1 / self.quality) / np.pi
        turn = 2 * np.pi * _REFERENCE_HZ * (hz / _REFERENCE_HZ) ** (1 - power)
        turn, loss = turn.astype(np.float32), np.float32(np.tan(np.pi * power / 2))
        impedance = self.density * self.velocity
        below = np.vstack([impedance[1:], np.full_like(impedance[0], impedance_below)])
        steps = ((impedance - below) / (impedance + below)).astype(np.float32)
        two_way_s = (2 * self.thickness_m / self.velocity).astype(np.float32)

        echo = np.full((impedance.shape[1], len(hz)), -1, np.complex64)
        for time_s, step in zip(two_way_s, steps[..., None], strict=True):
            phase = np.outer(time_s, turn)
            # Several times quicker than a complex exponential.
            echo *= np.exp(-loss * phase) * (np.cos(phase) - 1j * np.sin(phase))
            echo = (echo + step) / (1 + step * echo)
        return echo
