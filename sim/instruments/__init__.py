"""Stand-ins that keep state, and reject what the real instruments reject."""
