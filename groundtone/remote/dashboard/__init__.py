"""The live page, served on the operator's own loopback from a pulled folder."""
