"""`describe` and `extract` with the set asvd as their default, for tests in which the sets do not matter.

It is the quickest, and has values for clips of a few seconds, on which others warn.
"""

import asvd_gpu


def describe(source, sample_rate=None, features="asvd", **options):
    return asvd_gpu.describe(source, sample_rate, features, **options)


def extract(inputs, features="asvd", **options):
    return asvd_gpu.extract(inputs, features, **options)
