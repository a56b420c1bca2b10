"""The first half of each set: from the signal to series over frames. The set's own module finishes them into values.

A front end takes `Clips`, and touches their samples only through those and their `operations`. So the same code runs on
the fused kernels, on the plain array form that defines them, and with CuPy on a GPU. `result_of` runs one for a clip.
"""
