"""A layered earth under changing weather, with a growing steam chamber and a noisy surface."""
