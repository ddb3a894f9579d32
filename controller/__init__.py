"""Sequencing the sources, watching the bungalows, and recording onto the bus."""
