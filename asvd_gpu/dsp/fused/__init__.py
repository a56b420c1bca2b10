"""Kernels that work on 16 frames at once, one in each lane of a vector.

A block of spectra has the shape (groups, bins, 16), and a series the shape (groups * 16,). What is computed for a frame
is then scalar code on vectors, without sums across lanes. Importing any of the modules loads Numba.
"""

import functools

from ..operations import Operations


@functools.cache
def operations() -> Operations:
    """The fast form of `Operations`."""
    from .signals import FusedOperations

    return FusedOperations()
