"""The socket between a worker and a device process. It only says where messages lie in the worker's memory.

The worker first sends that memory's descriptor. A request then lies in a slot, and its answer overwrites it there.
"""

import struct

REQUEST = struct.Struct("qqq")
"""The slot's place, the request's size, and the slot's."""
ANSWER = struct.Struct("qqd")
"""The slot's place, the answer's size, and `time.monotonic()` when it was given."""
MAX_PENDING = 128
"""So many records always fit a socket's buffer, so that neither side ever waits to write."""
