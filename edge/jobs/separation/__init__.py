"""Separating a step of the raw archive, and checking it against the controller's log."""
