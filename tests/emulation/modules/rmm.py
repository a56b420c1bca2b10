"""A stand-in for RMM, which only notes what it was asked for."""

pools = []


def reinitialize(pool_allocator, initial_pool_size):
    assert pool_allocator and initial_pool_size % 256 == 0
    pools.append(initial_pool_size)
