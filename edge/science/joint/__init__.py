"""Imaging surveys that do not repeat one another, on a site's grid and with its velocities."""
