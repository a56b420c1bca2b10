"""What runs on the one GPU that a device process sees. Other processes must not import CuPy, and so not these.

All work stays on the default stream, which orders cuGraph's copies before our reads. Only uploads have their own.
"""
