"""All that depends on the operating system or on Numba's internals."""
