"""The earth, and instruments that speak the real wire protocols."""
