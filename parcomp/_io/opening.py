"""Choosing the kind of source for a path, URL, descriptor, file object or buffer."""

import errno
import io
import os
import stat
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from parcomp._io.source import (
    FileSource,
    MemorySource,
    ObjectSource,
    SmallFileSource,
    Source,
    as_bytes,
)
from parcomp._io.streams import StreamSource, enlarge_pipe
from parcomp._io.urls import is_url, shown
from parcomp_scheduler import Buffer, Extent, join

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


__all__ = [
    "MemorySource",
    "Source",
    "concatenate",
    "flat_view",
    "is_url",
    "name_of",
    "open_source",
    "plain_fd",
]

# Files in /proc and /sys report a size of 0 or one page, whatever they hold. A file no larger than
# this is therefore read to its real end. Raising it moves reading from workers to the parent.
_SIZE_IS_A_GUESS = 1 << 16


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


def plain_fd(file: object) -> int | None:
    """The descriptor behind a plain file object. A wrapper's `fileno` gives other bytes."""
    buffered = type(file) in (io.BufferedReader, io.BufferedWriter)
    raw = file.raw if buffered else file  # type: ignore[attr-defined]
    return raw.fileno() if type(raw) is io.FileIO else None


def name_of(file: object, default: str) -> str:
    name = getattr(file, "name", None)
    return shown(os.fsdecode(name)) if isinstance(name, str | bytes | os.PathLike) else default


def open_source(file: Any, name: str | None = None, in_sequence: bool = False) -> Source:
    """A source for a path, URL, descriptor or binary file object. It closes only what it opened.

    `in_sequence` says that the caller has no use for seeking.
    """
    if is_url(file):
        from parcomp._io import remote

        if (path := remote.local_path(file)) is None:
            return remote.open_source(file)
        file = path
    if not isinstance(file, str | bytes | os.PathLike | int):
        name = name or name_of(file, "<file>")
        if (fd := plain_fd(file)) is None:
            return _from_foreign_object(file, name, in_sequence)
        return _from_descriptor(file, fd, name)
    opened = io.FileIO(
        file if isinstance(file, int) else os.fspath(file), closefd=not isinstance(file, int)
    )
    try:
        source = _from_descriptor(opened, opened.fileno(), name or name_of(opened, "<file>"))
    except BaseException:
        opened.close()
        raise
    if not isinstance(file, int):
        source.on_close = opened.close
        # Files in /proc have no size, and mean something else on each machine.
        if source.stat and source.size == source.stat.st_size:
            source.location = os.fsdecode(file)
    return source


def _from_descriptor(file: Any, fd: int, name: str) -> Source:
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
        # A virtual file system may misstate a size. A file that has merely grown says so.
        if stat.S_ISREG(status.st_mode) and not _ends_at(fd, size) and os.fstat(fd).st_size == size:
            return None
        return FileSource(fd, start, max(size - start, 0), name)
    data = StreamSource(file, name, fd).peek(_SIZE_IS_A_GUESS + 1)
    file.seek(start)
    return SmallFileSource(fd, data, name) if len(data) <= _SIZE_IS_A_GUESS else None


def _ends_at(fd: int, size: int) -> bool:
    try:
        return len(os.pread(fd, 2, size - 1)) == 1
    except OSError:  # A bad sector is for the reader of that range to report.
        return True


def _from_foreign_object(file: Any, name: str, in_sequence: bool) -> Source:
    # To find its end, a wrapper such as GzipFile reads everything, and may be unable to go back.
    if in_sequence and type(file) not in (io.BytesIO, io.BufferedRandom):
        return StreamSource(file, name)
    try:
        start = file.tell() if file.seekable() and not _wraps_a_pipe(file) else None
    except (AttributeError, OSError, ValueError):
        start = None
    if start is None:
        return StreamSource(file, name)

    def rewound() -> Any:
        if file.tell() != start:
            file.seek(start)
        if file.tell() != start:
            raise OSError(errno.ESPIPE, "The file object cannot return to its start", name)
        return file

    size = _confirmed_size(file, start)
    if size is None:
        return StreamSource(rewound(), name, reopen=rewound)
    return ObjectSource(rewound(), start, size, name)


def _confirmed_size(file: Any, start: int) -> int | None:
    """The bytes from `start` to the end, if reading finds the end where seeking does."""
    try:
        file.seek(0, os.SEEK_END)  # Not every `seek` returns the position.
        size = max(file.tell() - start, 0)
        last = min(size, 1)
        file.seek(start + size - last)
    except (NotImplementedError, OSError, TypeError, ValueError):
        return None
    with suppress(OSError):  # A bad sector is for the reader of that range to report.
        if len(as_bytes(file.read(last + 1))) != last or file.read(1):
            return None
    return int(size)


def _wraps_a_pipe(file: Any) -> bool:
    if hasattr(file, "rollover"):  # Asking a spooled file for its descriptor moves it to disk.
        return False
    try:
        os.lseek(file.fileno(), 0, os.SEEK_CUR)
    except (AttributeError, OSError, TypeError, ValueError) as error:
        return getattr(error, "errno", None) == errno.ESPIPE
    return False
