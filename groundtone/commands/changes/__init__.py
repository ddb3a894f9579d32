"""The commands that keep a baseline when the equipment changes."""
