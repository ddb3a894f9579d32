"""Removing the waves that have visited the surface, and with them the weather."""
