"""From traces to an image in two-way time from the surface."""
