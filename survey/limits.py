"""How hard a pillar may be driven. Voltages and currents are peak values at the pillar."""

import math

from survey.settings.instruments import Drive

# Amplifier gain drifts with the room, so commands stay this far inside the limits.
HEADROOM = 0.95


def current_a(drive: Drive, frequency_hz: float, volts: float) -> float:
    """A pillar is a capacitor: I = 2πfCV."""
    return 2 * math.pi * frequency_hz * drive.capacitance_f * volts


def ceiling_v(drive: Drive, frequency_hz: float) -> float:
    """The most that may be commanded at a frequency."""
    return HEADROOM * min(drive.max_v, drive.max_a / current_a(drive, frequency_hz, 1.0))


def drive_v(drive: Drive, frequency_hz: float) -> float:
    return min(drive.level_v, ceiling_v(drive, frequency_hz))
