"""Daily shots: each source's impulse response at each receiver."""
