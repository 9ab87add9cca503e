"""Memory that workers reach by themselves, so that bulk data need not go through their sockets.

A shelf is one nameless file, mapped here and cut into slots. A slot is an ordinary buffer to its
user, and goes to a worker as an `Extent`. Slots are used again and again, since new pages of such a
file cost more than a socket does.
"""

import mmap
import os
import resource
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, cast

from parcomp_scheduler._buffers import Buffer, allocate
from parcomp_scheduler._tasks import Extent, Task


class _File:
    """Stays open for as long as any of its slots is in use."""

    fd = -1

    def __init__(self, count: int, size: int) -> None:
        import ctypes

        for limit in (resource.RLIMIT_FSIZE, resource.RLIMIT_AS):
            if resource.getrlimit(limit)[0] != resource.RLIM_INFINITY:
                raise OSError("a shelf would count against a limit")
        size = -(-size // mmap.PAGESIZE) * mmap.PAGESIZE
        self.fd = os.memfd_create("parcomp")
        os.ftruncate(self.fd, count * size)
        self.memory = mmap.mmap(self.fd, count * size)
        self.address = _address(self.memory)
        self.slot_type: Any = type("Slot", (_Slot, ctypes.c_char * size), {})
        # The last is taken first, so no more slots get pages than were ever in use at once.
        self.free = list(range(0, count * size, size))

    def __del__(self) -> None:
        if self.fd >= 0:
            os.close(self.fd)


class _Slot:
    """What the views of a slot refer to. When the last has gone, the slot is free."""

    file: _File
    offset: int

    def __del__(self) -> None:
        self.file.free.append(self.offset)


class Shelf:
    """Buffers of up to `size` bytes, as many as `count` first allows, if the system does too.

    A fork does not copy them. So they are not for data that is held after a call has returned.
    """

    def __init__(self, size: int, count: Callable[[], int]) -> None:
        self._size = size
        self._count = count
        self._file: _File | None = None
        self._tried = False
        self._backed: dict[int, int] = {}  # How much of each slot is known to have pages.

    def take(self, size: int) -> memoryview | None:
        """`size` bytes for a worker to fill, if there is room."""
        if not self._tried and (count := self._count()):
            self._tried = True
            with suppress(AttributeError, OSError):
                self._file = _File(count, self._size)
        if not ((file := self._file) and file.free and size <= self._size):
            return None
        offset = file.free.pop()
        slot = file.slot_type.from_buffer(file.memory, offset)
        slot.file, slot.offset = file, offset
        return memoryview(slot).cast("B")[:size]

    def allocate(self, size: int) -> memoryview:
        """`size` bytes to fill here, of any content. They are on the shelf if there is room."""
        if (slot := self.take(size)) and (place := shelved(slot)):
            with suppress(OSError):  # A page that could not be had later would be a SIGBUS.
                if size > self._backed.get(place.offset, 0):
                    os.posix_fallocate(place.fd, place.offset, size)
                    self._backed[place.offset] = size
                return slot
        return allocate(size)


def shelved(data: Buffer | Extent | None) -> Extent | None:
    """Where a worker finds `data`, if it is on a shelf."""
    if not (isinstance(data, memoryview) and isinstance(data.obj, _Slot) and data):
        return None
    file = data.obj.file
    return Extent(file.fd, _address(data) - file.address, len(data), "shared memory")


def writing_task(data: memoryview, parts: Iterable[Buffer], output: Extent) -> Task:
    """Writes `parts`. Those that are on a shelf must be views of `data`, and are not copied."""
    start = _address(data)
    layout = [
        (_address(cast(memoryview, part)) - start, len(part)) if shelved(part) else bytes(part)
        for part in parts
    ]
    return Task(f"{__name__}:_arrange", [layout], data, output=output)


def _arrange(data: memoryview, layout: list[Any]) -> tuple[None, list[Buffer]]:
    return None, [part if type(part) is bytes else data[part[0] :][: part[1]] for part in layout]


def _address(buffer: memoryview | mmap.mmap) -> int:
    import ctypes

    return ctypes.addressof(ctypes.c_char.from_buffer(buffer))
