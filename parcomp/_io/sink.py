"""Where bytes go: any binary file object, with short cuts for files and pipes."""

import errno
import fcntl
import io
import os
import select
import stat
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from parcomp._io.opening import name_of, plain_fd
from parcomp._io.streams import enlarge_pipe, wait_for
from parcomp_scheduler import Buffer, Extent, allocate, filled_ranges

# Parts are gathered into one write up to this size. Raising it saves calls, and copies more.
_GATHER = 1 << 16
_ZEROS_STEP = 1 << 20
_MOUNTS = "/proc/self/mountinfo"


class Sink:
    """Writes every byte or raises, and counts them. With no file, it only counts.

    With `sparse`, long runs of zeros become holes, but only past the end of a regular file.
    """

    def __init__(self, file: Any, sparse: bool = False) -> None:
        self._sparse = sparse
        self._file = file
        self.name = name_of(file, "<output>")
        self.written = 0
        self.discards = file is None
        self._fd = plain_fd(file)
        # Where we began, if others can write at known offsets without harming anything.
        self._start: int | None = None
        self._tried_a_gap = False
        if self._fd is not None:
            file.flush()
            status = os.fstat(self._fd)
            if stat.S_ISFIFO(status.st_mode):
                enlarge_pipe(self._fd)
            appends = fcntl.fcntl(self._fd, fcntl.F_GETFL) & os.O_APPEND
            if stat.S_ISREG(status.st_mode) and not appends and file.seekable():
                position = os.lseek(self._fd, 0, os.SEEK_CUR)
                self._start = position if position == status.st_size else None

    def write(self, parts: Iterable[Buffer]) -> None:
        gathered = bytearray()
        for part in parts:
            large = len(part) >= _GATHER
            if not large:
                gathered += part
            if large or len(gathered) >= _GATHER:
                self._write(memoryview(gathered))
                gathered = bytearray()
            if large:
                self._write(memoryview(part))
        self._write(memoryview(gathered))

    @property
    def has_places(self) -> bool:
        """Whether `place` may give any."""
        return self._start is not None

    def place(self, offset: int, size: int) -> Extent | None:
        """Where a worker may write these bytes itself. Afterwards, call `passed` and `settle`."""
        # The first bytes are written in order, which spares a small file the trial of a gap.
        if not offset or not self._allows_gaps(offset + size):
            return None
        assert self._fd is not None and self._start is not None
        return Extent(self._fd, self._start + offset, size, self.name, self._sparse)

    def _allows_gaps(self, offset: int) -> bool:
        """Whether writes may come in any order. The first call tries a zero at `offset`."""
        if self._fd is not None and self._start is not None and not self._tried_a_gap:
            self._tried_a_gap = True
            if not _takes_a_gap(self._fd, self._start + offset):
                self._start = None
        return self._start is not None

    def passed(self, size: int) -> None:
        """Count bytes that reached their place by other means."""
        self.written += size
        if size and self._fd is not None and self._start is not None:
            os.lseek(self._fd, self._start + self.written, os.SEEK_SET)

    def settle(self) -> None:
        """If gaps were left, make the file end after the bytes counted, with its position there."""
        if self._fd is not None and self._start is not None and self._tried_a_gap:
            end = self._start + self.written
            if os.fstat(self._fd).st_size != end:
                os.ftruncate(self._fd, end)
            os.lseek(self._fd, end, os.SEEK_SET)

    def write_zeros(self, size: int) -> None:
        """As a hole, where the file allows it."""
        if size and not self._skip(size):
            zeros = memoryview(bytes(min(size, _ZEROS_STEP)))
            for done in range(0, size, _ZEROS_STEP):
                self._write_all(zeros[: size - done])

    def _skip(self, size: int) -> bool:
        if not (self.discards or (self._sparse and self._allows_gaps(self.written + size))):
            return False
        try:
            self.passed(size)
        except OSError:  # It is beyond the largest file that there can be.
            self.written -= size
            raise OSError(errno.EFBIG, os.strerror(errno.EFBIG), self.name) from None
        return True

    def read_back(self) -> int | None:
        """A new descriptor for reading what is written, where there can be one."""
        if self._fd is None or self._start != 0 or _is_fuse(os.fstat(self._fd).st_dev):
            return None
        try:
            return os.open(f"/proc/self/fd/{self._fd}", os.O_RDONLY)
        except OSError:
            return None

    def reread(self, fd: int, offset: int, size: int) -> memoryview:
        """Bytes that have been counted, through a descriptor from `read_back`."""
        data = allocate(size)
        stored = min(max(os.fstat(fd).st_size - offset, 0), size)  # It may not show a last hole.
        Extent(fd, offset, stored, self.name).read_into(data)
        return data

    def flush(self) -> None:
        self.settle()
        if hasattr(self._file, "flush"):
            self._file.flush()

    def _write(self, data: memoryview) -> None:
        if not self._sparse or self._start is None:
            self._write_all(data)
            return
        base = self.written
        for start, stop in (*filled_ranges(data, self._start + base), (len(data), len(data))):
            if base + start > self.written:
                self.write_zeros(base + start - self.written)
            self._write_all(data[start:stop])

    def _write_all(self, data: memoryview) -> None:
        while data:
            count = len(data) if self.discards else self._write_some(data)
            self.written += count
            data = data[count:]

    def _write_some(self, data: memoryview) -> int:
        if self._fd is None:
            # Only the standard classes can be counted on to take a view.
            count = self._file.write(data if type(self._file) is io.BytesIO else bytes(data))
            if isinstance(self._file, io.RawIOBase) and not count:
                raise BlockingIOError(errno.EAGAIN, "The file object took no data", self.name)
            # Many file objects return nothing from `write`, and take everything.
            return count if type(count) is int and 0 < count < len(data) else len(data)
        if self._file.closed:  # Its descriptor may be another file's by now.
            raise ValueError("I/O operation on closed file")
        try:
            return os.write(self._fd, data)
        except BlockingIOError:  # Whoever shares the descriptor has made it non-blocking.
            wait_for(self._fd, select.POLLOUT, None)
            return 0
        except OSError as error:
            error.filename = self.name
            raise


def _takes_a_gap(fd: int, offset: int) -> bool:
    # Mounts of object stores take writes only in order. Some give up the whole file at the first
    # that is not, so FUSE is not even tried.
    try:
        return not _is_fuse(os.fstat(fd).st_dev) and os.pwrite(fd, b"\0", offset) == 1
    except OSError:
        return False


def _is_fuse(device: int) -> bool:
    number = b"%d:%d" % (os.major(device), os.minor(device))
    with suppress(OSError), open(_MOUNTS, "rb") as mounts:
        for mount in mounts:
            if mount.split()[2] == number:
                return mount.partition(b" - ")[2].startswith((b"fuse ", b"fuse."))
    return False
