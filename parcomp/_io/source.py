"""A source of bytes, and the kinds that can seek.

A regular file is never read in bulk here: `take` and `span` name a range for a worker to read.
Offsets count from where the file stood when it became a source.
"""

import errno
import io
import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Protocol, Self

from parcomp_scheduler import Buffer, Extent, allocate, hole_end, load

_STAT_BLOCK = 512


class Origin(Protocol):
    """Names ranges of a source so that workers on other machines can read them."""

    def extent(self, offset: int, length: int) -> Extent: ...


class Source:
    """Bytes in sequence, and at any offset if `seekable`. Reads are short only at the end."""

    seekable = False

    def __init__(self, name: str) -> None:
        self.name = name
        self.size: int | None = None
        self.position = 0
        self.stat: os.stat_result | None = None
        # A path or URL by which another machine may reach the same bytes.
        self.location: str | None = None
        # Set when workers elsewhere are to read from that location.
        self.origin: Origin | None = None
        # Called while a pipe is silent, for as long as it returns true.
        self.on_stall: Callable[[], bool] | None = None
        self.on_close: Callable[[], object] | None = None
        # Gives the memory that `take` reads a pipe into.
        self.allocate: Callable[[int], memoryview] = allocate

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        on_close, self.on_close = self.on_close, None
        if on_close:
            on_close()

    def changed(self) -> bool:
        """Whether the file has been changed since it was opened, as far as one can tell."""
        return False

    def version(self) -> str:
        """Something that changes when the file does, and is the same on every machine."""
        return str(self.stat.st_mtime_ns) if self.stat else ""

    def peek(self, size: int) -> bytes:
        return self.read_at(self.position, size)

    def read(self, size: int) -> bytes:
        data = self.peek(size)
        self.skip(len(data))
        return data

    def take(self, size: int) -> Buffer | Extent:
        """Like `read`, for the data of a task."""
        data = self.span(self.position, size)
        self.position += len(data)
        return data

    def skip(self, size: int) -> None:
        self.position += self._clip(self.position, size)

    def hole(self) -> int:
        """How many of the next bytes are known to be zeros without reading them."""
        return 0

    def seek(self, offset: int) -> None:
        self.position = offset

    @property
    def can_rewind(self) -> bool:
        return self.seekable

    def rewind(self) -> None:
        self.seek(0)

    def read_at(self, offset: int, size: int) -> bytes:
        raise io.UnsupportedOperation(f"{self.name} is not seekable")

    def span(self, offset: int, size: int) -> Buffer | Extent:
        """Like `read_at`, for the data of a task."""
        if self.origin:
            return self.origin.extent(offset, self._clip(offset, size))
        return self.read_at(offset, size)

    def _clip(self, offset: int, size: int) -> int:
        return max(0, min(size, (self.size or 0) - offset))


class MemorySource(Source):
    seekable = True

    def __init__(self, data: memoryview, name: str = "<data>") -> None:
        super().__init__(name)
        # Read-only, so that a task in this process works on a copy.
        self._data = data.toreadonly()
        self.size = len(data)

    def read_at(self, offset: int, size: int) -> bytes:
        return bytes(self._data[offset : offset + size])

    def span(self, offset: int, size: int) -> Buffer | Extent:
        if self.origin:
            return super().span(offset, size)
        return self._data[offset : offset + size]


class FileSource(Source):
    """A regular file or a block device, up to the size that it had when opened."""

    seekable = True

    def __init__(self, fd: int, start: int, size: int, name: str) -> None:
        super().__init__(name)
        self._fd = fd
        self._start = start
        self.size = size

    def changed(self) -> bool:
        return has_changed(self._fd, self.stat)

    @property
    def _is_sparse(self) -> bool:
        """A file with holes is short of blocks. Asking about any other could only mislead."""
        return self.stat is not None and self.stat.st_blocks * _STAT_BLOCK < self.stat.st_size

    def hole(self) -> int:
        if not self._is_sparse:
            return 0
        here, before = self._start + self.position, os.lseek(self._fd, 0, os.SEEK_CUR)
        try:
            return hole_end(self._fd, here, self._start + (self.size or 0)) - here
        finally:
            os.lseek(self._fd, before, os.SEEK_SET)

    def read_at(self, offset: int, size: int) -> bytes:
        size = self._clip(offset, size)
        with suppress(OSError):  # The slower way goes on after a short read, and names an error.
            if len(data := os.pread(self._fd, size, self._start + offset)) == size:
                return data
        return bytes(load(Extent(self._fd, self._start + offset, size, self.name)))

    def span(self, offset: int, size: int) -> Buffer | Extent:
        if self.origin:
            return super().span(offset, size)
        size = self._clip(offset, size)
        return Extent(self._fd, self._start + offset, size, self.name, self._is_sparse)


class SmallFileSource(MemorySource):
    """A small regular file, read at once to its real end."""

    def __init__(self, fd: int, data: bytes, name: str) -> None:
        super().__init__(memoryview(data), name)
        self._fd = fd

    def changed(self) -> bool:
        return has_changed(self._fd, self.stat)


def has_changed(fd: int, before: os.stat_result | None) -> bool:
    now = os.fstat(fd)
    fields = ("st_size", "st_mtime_ns", "st_ctime_ns")
    return any(getattr(now, field) != getattr(before, field) for field in fields)


class ObjectSource(Source):
    """A seekable file object."""

    seekable = True

    def __init__(self, file: Any, start: int, size: int, name: str) -> None:
        super().__init__(name)
        self._file = file
        self._start = start
        self.size = size

    def read_at(self, offset: int, size: int) -> bytes:
        self._file.seek(self._start + offset)
        size = self._clip(offset, size)
        parts = []
        while size:
            if not (part := as_bytes(self._file.read(size))):
                raise OSError(errno.EIO, "File shrank while it was being read", self.name)
            parts.append(part)
            size -= len(part)
        return b"".join(parts)


def as_bytes(data: Any) -> bytes:
    if data is None:
        raise BlockingIOError(errno.EAGAIN, "a non-blocking file object cannot be a source")
    if isinstance(data, str):
        raise TypeError("the file object must be opened in binary mode")
    return bytes(data)
