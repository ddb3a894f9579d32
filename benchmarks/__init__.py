"""Programs that measure the figures in the manual. Tests may import them, but not the reverse."""
