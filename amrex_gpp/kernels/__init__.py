"""Vectors, addresses, the FFT, splines, compiling and the cache: all that knows the processor."""
