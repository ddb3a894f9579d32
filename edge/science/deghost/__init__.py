"""Removing, at vertical arrays, the waves that have visited the surface."""
