"""The socket between a worker and a device process. It only says where messages lie in the worker's arena.

The worker first sends the arena's descriptor. A request then lies in a slot, and its answer overwrites it there.
"""

import os
import secrets
import socket
import struct

REQUEST = struct.Struct("qqq")
"""The slot's place, the request's size, and the slot's."""
ANSWER = struct.Struct("qqd")
"""The slot's place, the answer's size, and `time.monotonic()` when it was given."""
MOST_PENDING = 128
"""So many records always fit a socket's buffer, so that neither side ever waits to write."""


def listen() -> socket.socket:
    """In Linux's abstract namespace, which is no file and ends with its process."""
    listener = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    listener.bind(f"\0asvd-{secrets.token_hex(16)}")
    listener.listen(socket.SOMAXCONN)
    return listener


def connect(address: bytes, arena: int) -> socket.socket:
    connection = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    try:
        connection.connect(address)
        require_own_user(connection)
        socket.send_fds(connection, [b"arena"], [arena])
    except OSError:
        connection.close()
        raise
    return connection


def require_own_user(connection: socket.socket) -> None:
    """Such a socket has no permissions, and each side unpickles what the other writes."""
    _, user, _ = struct.unpack("iII", connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))
    if user != os.geteuid():
        raise PermissionError("the other process is another user's")
