"""Kernels that work on 16 frames at once, one in each lane of a vector. Importing one loads Numba."""
