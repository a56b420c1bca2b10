"""Sockets between processes of one user, which can carry a descriptor. Like the GPU path, they are for Linux only."""

import contextlib
import os
import secrets
import select
import socket
import struct
import sys
from collections.abc import Collection


def listen() -> socket.socket:
    """A listening socket in the abstract namespace, which is no file and ends with its process."""
    if sys.platform != "linux":
        raise NotImplementedError
    listener = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    listener.bind(f"\0asvd-{secrets.token_hex(16)}")
    listener.listen(socket.SOMAXCONN)
    return listener


def connect(address: bytes, descriptor: int) -> socket.socket:
    """A connection to a listening socket, over which the descriptor has been sent."""
    if sys.platform != "linux":
        raise NotImplementedError
    connection = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    try:
        connection.connect(address)
        require_own_user(connection)
        socket.send_fds(connection, [b"arena"], [descriptor])
    except OSError:
        connection.close()
        raise
    return connection


def received_descriptors(connection: socket.socket) -> list[int]:
    if sys.platform != "linux":
        raise NotImplementedError
    return socket.recv_fds(connection, 16, 1)[1]


def require_own_user(connection: socket.socket) -> None:
    """Raises PermissionError if the other side is another user.

    Such a socket has no permissions, and each side unpickles what the other writes.
    """
    if sys.platform != "linux":
        raise NotImplementedError
    _, user, _ = struct.unpack("iII", connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))
    if user != os.geteuid():
        raise PermissionError("the other process is another user's")


def send(connection: socket.socket, records: bytes) -> None:
    """Sends records. If the other side has gone, the next read finds that."""
    if sys.platform != "linux":
        raise NotImplementedError
    with contextlib.suppress(OSError):
        connection.send(records, socket.MSG_NOSIGNAL)


def receive_now(connection: socket.socket) -> bytes:
    """The records that have come. Raises BlockingIOError if there are none."""
    if sys.platform != "linux":
        raise NotImplementedError
    return connection.recv(1 << 16, socket.MSG_DONTWAIT)


def readable(connections: Collection[socket.socket], seconds: float) -> set[socket.socket]:
    if sys.platform != "linux":
        raise NotImplementedError
    poll = select.poll()
    for connection in connections:
        poll.register(connection, select.POLLIN)
    ready = dict(poll.poll(min(1000 * seconds, 2**31 - 1)))
    return {connection for connection in connections if connection.fileno() in ready}
