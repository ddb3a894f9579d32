"""Groundtone: firmware for a permanent, unmanned land seismic installation.

Only the names in `__all__` are public. Everything else may change between releases.
"""

__all__: list[str] = []
