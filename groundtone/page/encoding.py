"""Arrays as the page reads them: base64 of 16-bit integers, with a scale."""

import base64
from typing import Any

import numpy as np

from survey.arrays import Floats

_MISSING, _LARGEST = -32_768, 32_767


def packed(values: Floats, resolution: float | None = None) -> dict[str, Any]:
    """Encode an array, clipped at 32,767 times the resolution. By default nothing is clipped."""
    finite = np.isfinite(values)
    scale = resolution or float(abs(values[finite]).max(initial=0)) / _LARGEST or 1.0
    counts = np.clip(np.rint(np.where(finite, values, 0) / scale), -_LARGEST, _LARGEST)
    data = np.where(finite, counts, _MISSING).astype("<i2").tobytes()
    return {"shape": values.shape, "scale": scale, "data": base64.b64encode(data).decode()}
