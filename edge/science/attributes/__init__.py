"""What changed between a base and a monitor, and how well it is known."""
