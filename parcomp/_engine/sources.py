"""Where bytes come from: files, pipes, file objects and memory.

A regular file is never read in bulk here: `take` and `span` name a range for a worker to read.
Offsets count from where the file stood when it became a source.
"""

import errno
import io
import os
import select
import stat
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Self

from parcomp_scheduler import Buffer, Extent
from parcomp_scheduler.tasks import join, load, new_buffer

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

    from parcomp._engine.cluster import Origin

# Files in /proc and /sys report a size of 0 or one page, whatever they hold. A file no larger than
# this is therefore read to its real end. Raising it moves reading from workers to the parent.
_SIZE_IS_A_GUESS = 1 << 16
_SKIP_STEP = 1 << 20
# The most that Linux gives an ordinary user. The default of 64 kB costs 16 times the switches.
_PIPE_SIZE = 1 << 20
# A pipe that is silent for this long gives finished results the chance to be written.
_STALL_SECONDS = 0.02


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
        return _has_changed(self._fd, self.stat)

    def read_at(self, offset: int, size: int) -> bytes:
        extent = Extent(self._fd, self._start + offset, self._clip(offset, size), self.name)
        return bytes(load(extent))

    def span(self, offset: int, size: int) -> Buffer | Extent:
        if self.origin:
            return super().span(offset, size)
        return Extent(self._fd, self._start + offset, self._clip(offset, size), self.name)


class SmallFileSource(MemorySource):
    """A small regular file, read at once to its real end."""

    def __init__(self, fd: int, data: bytes, name: str) -> None:
        super().__init__(memoryview(data), name)
        self._fd = fd

    def changed(self) -> bool:
        return _has_changed(self._fd, self.stat)


def _has_changed(fd: int, before: os.stat_result | None) -> bool:
    now = os.fstat(fd)
    fields = ("st_size", "st_mtime_ns", "st_ctime_ns")
    return any(getattr(now, field) != getattr(before, field) for field in fields)


class ObjectSource(Source):
    """A seekable file object."""

    seekable = True

    def __init__(self, file: Any, name: str) -> None:
        super().__init__(name)
        self._file = file
        self._start = file.tell()
        file.seek(0, os.SEEK_END)
        self.size = max(file.tell() - self._start, 0)
        file.seek(self._start)

    def read_at(self, offset: int, size: int) -> bytes:
        self._file.seek(self._start + offset)
        size = self._clip(offset, size)
        parts = []
        while size:
            if not (part := _as_bytes(self._file.read(size))):
                raise OSError(errno.EIO, "File shrank while it was being read", self.name)
            parts.append(part)
            size -= len(part)
        return b"".join(parts)


class StreamSource(Source):
    """A pipe, or any file object that is read only forwards. `reopen` gives it from the start."""

    def __init__(
        self, file: Any, name: str, fd: int | None = None, reopen: Callable[[], Any] | None = None
    ) -> None:
        super().__init__(name)
        self._file = file
        self._fd = fd
        self._reopen = reopen
        self._ahead = b""
        self._ended = False  # A terminal would wait for more after its end of file.

    def changed(self) -> bool:
        regular = self.stat is not None and stat.S_ISREG(self.stat.st_mode)
        return regular and self._fd is not None and _has_changed(self._fd, self.stat)

    def peek(self, size: int) -> bytes:
        if size > len(self._ahead):
            self._ahead += self._fill(new_buffer(size - len(self._ahead)), 0)
        return self._ahead[:size]

    def take(self, size: int) -> Buffer:
        data: Buffer = self._ahead[:size]
        self._ahead = self._ahead[size:]
        if len(data) < size and not self._ended:
            buffer = new_buffer(size)
            buffer[: len(data)] = data
            data = self._fill(buffer, len(data))
        self.position += len(data)
        return data

    def skip(self, size: int) -> None:
        while size and (count := len(self.take(min(size, _SKIP_STEP)))):
            size -= count

    def seek(self, offset: int) -> None:
        raise io.UnsupportedOperation(f"{self.name} is not seekable")

    @property
    def can_rewind(self) -> bool:
        return self._reopen is not None

    def rewind(self) -> None:
        if self._reopen is None:
            raise io.UnsupportedOperation(f"{self.name} is not seekable")
        self._file = self._reopen()
        self._ahead, self._ended, self.position = b"", False, 0

    def _fill(self, buffer: memoryview, filled: int) -> memoryview:
        while filled < len(buffer) and not self._ended:
            while self.on_stall and not self._wait(_STALL_SECONDS) and self.on_stall():
                pass
            count = self._read_into(buffer[filled:])
            if count is None:  # Whoever shares the descriptor has made it non-blocking.
                self._wait(None)
            else:
                filled += count
                self._ended = not count
        return buffer[:filled]

    def _read_into(self, buffer: memoryview) -> int | None:
        if self._fd is None:
            data = _as_bytes(self._file.read(min(len(buffer), _SKIP_STEP)))
            buffer[: len(data)] = data
            return len(data)
        try:
            count: int | None = getattr(self._file, "readinto1", self._file.readinto)(buffer)
        except OSError as error:
            error.filename = self.name
            raise
        return count

    def _wait(self, seconds: float | None) -> bool:
        return self._fd is None or wait_for(self._fd, select.POLLIN, seconds)


def wait_for(fd: int, event: int, seconds: float | None) -> bool:
    poll = select.poll()
    poll.register(fd, event)
    return bool(poll.poll(None if seconds is None else seconds * 1000))


def enlarge_pipe(fd: int) -> None:
    import fcntl

    try:
        if fcntl.fcntl(fd, fcntl.F_GETPIPE_SZ) < _PIPE_SIZE:
            fcntl.fcntl(fd, fcntl.F_SETPIPE_SZ, _PIPE_SIZE)
    except (AttributeError, OSError):
        pass  # Not Linux, or over the user's quota.


def _as_bytes(data: Any) -> bytes:
    if data is None:
        raise BlockingIOError(errno.EAGAIN, "a non-blocking file object cannot be a source")
    if isinstance(data, str):
        raise TypeError("the file object must be opened in binary mode")
    return bytes(data)


def flat_view(data: "ReadableBuffer") -> memoryview:
    """The bytes of any buffer, in the order that `tobytes` gives."""
    try:
        # Pickle hands over arrays whose bytes must be taken as they lie in memory.
        is_pickled = type(data).__name__ == "PickleBuffer"
        view = memoryview(data.raw() if is_pickled else data)  # type: ignore[attr-defined]
    except TypeError:
        kind = type(data).__name__
        raise TypeError(f"data must be a bytes-like object, not {kind}") from None
    return view.cast("B") if view.c_contiguous and view.nbytes else memoryview(view.tobytes())


def concatenate(parts: Sequence[Buffer | Extent]) -> Buffer | Extent:
    """Neighbouring results of `take` or `span`, as one."""
    first = parts[0]
    if len(parts) == 1:
        return first
    if isinstance(first, Extent):
        return first.moved(0, sum(map(len, parts)))
    return join([part for part in parts if not isinstance(part, Extent)])


def is_url(file: object) -> bool:
    """Whether this names a URL. A local file of the same name comes first."""
    if not isinstance(file, str) or "://" not in file or os.path.lexists(file):
        return False
    return "/" not in file.partition("://")[0]


def plain_fd(file: object) -> int | None:
    """The descriptor behind a plain file object. A wrapper's `fileno` gives other bytes."""
    buffered = type(file) in (io.BufferedReader, io.BufferedWriter)
    raw = file.raw if buffered else file  # type: ignore[attr-defined]
    return raw.fileno() if type(raw) is io.FileIO else None


def name_of(file: object, default: str) -> str:
    name = getattr(file, "name", None)
    return os.fsdecode(name) if isinstance(name, str | bytes | os.PathLike) else default


def open_source(file: Any, name: str | None = None) -> Source:
    """A source for a path, URL, descriptor or binary file object. It closes only what it opened."""
    if is_url(file):
        from parcomp._engine import remote

        return remote.open_source(file)
    if not isinstance(file, str | bytes | os.PathLike | int):
        return _from_object(file, name or name_of(file, "<file>"))
    opened = io.FileIO(
        file if isinstance(file, int) else os.fspath(file), closefd=not isinstance(file, int)
    )
    try:
        source = _from_object(opened, name or name_of(opened, "<file>"))
    except BaseException:
        opened.close()
        raise
    if not isinstance(file, int):
        source.on_close = opened.close
        # Files in /proc have no size, and mean something else on each machine.
        if source.stat and source.size == source.stat.st_size:
            source.location = os.fsdecode(file)
    return source


def _from_object(file: Any, name: str) -> Source:
    fd = plain_fd(file)
    if fd is None:
        return _from_foreign_object(file, name)
    status = os.fstat(fd)
    source = _from_disk(file, fd, status, name)
    if source is None:
        if stat.S_ISFIFO(status.st_mode):
            enlarge_pipe(fd)
        source = StreamSource(file, name, fd)
    else:
        # Whoever shares the file finds it where a reader would have left it.
        start = file.tell()
        source.on_close = lambda: file.closed or file.seek(start + source.position)
    source.stat = status
    return source


def _from_disk(file: Any, fd: int, status: os.stat_result, name: str) -> Source | None:
    if not (stat.S_ISREG(status.st_mode) or stat.S_ISBLK(status.st_mode)) or not file.seekable():
        return None
    start, size = file.tell(), status.st_size
    if stat.S_ISBLK(status.st_mode):
        size = file.seek(0, os.SEEK_END)
        file.seek(start)
    if size > _SIZE_IS_A_GUESS:
        return FileSource(fd, start, max(size - start, 0), name)
    data = StreamSource(file, name, fd).peek(_SIZE_IS_A_GUESS + 1)
    file.seek(start)
    return SmallFileSource(fd, data, name) if len(data) <= _SIZE_IS_A_GUESS else None


def _from_foreign_object(file: Any, name: str) -> Source:
    try:
        if file.seekable():
            return ObjectSource(file, name)
    except (AttributeError, OSError, ValueError):
        pass  # Some claim to be seekable, and cannot find their end.
    return StreamSource(file, name)
