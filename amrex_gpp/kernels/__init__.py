"""Vectors, compiling and the cache: all that knows the processor."""
