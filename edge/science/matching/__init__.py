"""Filters that make one recording look like another where nothing should have changed."""
