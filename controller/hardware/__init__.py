"""The generators, amplifiers and room sensors, addressed by source and by bungalow."""
