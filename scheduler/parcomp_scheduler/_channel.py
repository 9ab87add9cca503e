"""Messages between the parent and a worker, over a private socket pair.

A message is two lengths, a msgpack value, and bulk data. File descriptors ride along with it.
Sending bulk data through the socket into huge pages takes a third of the CPU time of a new memfd
for each message, needs no /dev/shm, and is not subject to a limit on file size.
"""

# `socket` would add `selectors` and several enums to every start-up, for nothing used here.
import _socket
import struct
from collections.abc import Callable, Sequence
from typing import Any

import msgpack

from parcomp_scheduler._buffers import Buffer, total_size

_LENGTHS = struct.Struct("=QQ")
_FD = struct.Struct("i")
_MAX_FDS = 2
# Raising this lets a sender run further ahead of its reader, and costs kernel memory.
_SEND_BUFFER = 1 << 20
# The program may have made SIGPIPE fatal, and a dead worker must not kill it.
_QUIET: int = getattr(_socket, "MSG_NOSIGNAL", 0)


class ClosedError(Exception):
    """The other end has gone."""


class Channel:
    """One end of the socket pair. It owns the descriptor."""

    def __init__(self, fd: int) -> None:
        self._socket = _socket.socket(_socket.AF_UNIX, _socket.SOCK_STREAM, 0, fd)
        self._socket.setblocking(True)
        self._socket.setsockopt(_socket.SOL_SOCKET, _socket.SO_SNDBUF, _SEND_BUFFER)

    def close(self) -> None:
        self._socket.close()

    def send(self, value: Any, parts: Sequence[Buffer] = (), fds: Sequence[int] = ()) -> None:
        packed = msgpack.packb(value, unicode_errors="surrogatepass")
        start = _LENGTHS.pack(len(packed), total_size(parts)) + packed
        rights = (_socket.SOL_SOCKET, _socket.SCM_RIGHTS, b"".join(map(_FD.pack, fds)))
        try:
            sent = self._socket.sendmsg([start], [rights] if fds else [], _QUIET)
            for part in (start[sent:], *parts):
                if len(part):
                    self._socket.sendall(part, _QUIET)
        except ConnectionError:
            raise ClosedError from None

    def receive(self, buffer: Callable[[int], memoryview]) -> tuple[Any, memoryview, list[int]]:
        """The next message: its value, its data in a `buffer(size)`, and its descriptors."""
        try:
            room = _socket.CMSG_SPACE(_MAX_FDS * _FD.size)
            start, rights, _, _ = self._socket.recvmsg(_LENGTHS.size, room)
            fds = [fd for _, _, packed in rights for (fd,) in _FD.iter_unpack(packed)]
            start += self._fill(memoryview(bytearray(_LENGTHS.size - len(start))))
            value_size, data_size = _LENGTHS.unpack(start)
            packed = self._fill(memoryview(bytearray(value_size)))
            data = self._fill(buffer(data_size))
        except ConnectionError:
            raise ClosedError from None
        value = msgpack.unpackb(packed, unicode_errors="surrogatepass", strict_map_key=False)
        return value, data, fds

    def _fill(self, buffer: memoryview) -> memoryview:
        done = 0
        while done < len(buffer):
            count = self._socket.recv_into(buffer[done:], 0, _socket.MSG_WAITALL)
            if not count:
                raise ClosedError
            done += count
        return buffer
