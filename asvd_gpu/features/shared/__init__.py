"""The first half of each set: from the signal to series over frames. The set's own module finishes them into values.

A front end touches the samples only through `clip.stft` and `clip.operations`. So the same code runs on the fused
kernels, and on the plain array form that defines them.
"""
