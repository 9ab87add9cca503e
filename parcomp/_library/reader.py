"""The file object for reading an archive."""

import io
import operator
import os
import re
import threading
from contextlib import suppress
from typing import TYPE_CHECKING

from parcomp._engine.options import Options
from parcomp._engine.pipeline import share
from parcomp._engine.seeking import FOREVER, Seeker, open_seeker
from parcomp._io.opening import Source
from parcomp_scheduler import Busy, Crew

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

# Read-ahead is this many times what has been read in sequence. Raising it reaches full speed
# sooner, and wastes more work when the sequence ends.
_READ_AHEAD = 4
# Skipping forwards by no more than this, as tarfile does over padding, does not end a sequence.
_SMALL_SKIP = 1 << 12
# Whole lines are set aside this many bytes at a time. Raising it saves little more on each line,
# and costs a caller who mixes `readline` with other reads.
_LINES_STEP = 1 << 14

_NEWLINE = re.compile(b"\n")


class Reader(io.BufferedIOBase):
    """Reads an archive's data. It owns `source`. Faults in the archive show at the first use.

    A read that fails has read nothing. `io.BufferedReader` would drop what it had gathered.
    """

    mode = "rb"

    def __init__(self, source: Source, crew: Crew, options: Options) -> None:
        self._source = source
        self._crew = crew
        self._options = options
        self._lock = threading.RLock()
        self._opened: Seeker | None = None
        # Whole lines that lie just before `_position`, and that the caller has yet to read.
        self._lines = io.BytesIO()
        self._position = 0
        self._start, self._piece = 0, memoryview(b"")  # The piece in hand.
        self._run_start = 0  # Where reading in sequence began.

    @property
    def name(self) -> str:
        return self._source.name

    def close(self) -> None:
        with self._lock:
            if self.closed:
                return
            self._return_lines()
            opened, self._opened, self._piece = self._opened, None, memoryview(b"")
            try:
                if opened:
                    opened.close()
            finally:
                self._source.close()
                super().close()

    def __del__(self) -> None:
        if Busy.here() and not self.closed:  # Collected in the middle of the scheduler's work.
            with suppress(RuntimeError):  # With no thread, its parts are collected one by one.
                threading.Thread(target=self.close).start()
        else:
            self.close()

    def readable(self) -> bool:
        self._check_open()
        return True

    def writable(self) -> bool:
        self._check_open()
        return False

    def seekable(self) -> bool:
        self._check_open()
        return self._source.can_rewind

    def tell(self) -> int:
        with self._lock:
            self._check_open()
            return self._position - len(self._lines.getvalue()) + self._lines.tell()

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        """Seeks stop at the start and at the end of the data, as those of `lzma.open` do."""
        with self._lock:
            if not self.seekable():
                raise io.UnsupportedOperation(f"{self.name} is not seekable")
            self._return_lines()
            position = operator.index(offset)
            if whence == os.SEEK_CUR:
                position += self._position
            elif whence == os.SEEK_END:
                position += self._seeker().size()
            elif whence != os.SEEK_SET:
                raise ValueError(f"whence must be 0, 1 or 2, not {whence!r}")
            position = self._seeker().clip(max(position, 0))
            if not 0 <= position - self._position <= _SMALL_SKIP:
                self._run_start = position
            else:
                self._run_start += position - self._position
            self._position = position
            return position

    def read(self, size: int | None = -1) -> bytes:
        with self._lock:
            wanted, until = self._plan(size)
            first = self._take(wanted, until)
            if len(first) == wanted:
                return bytes(first)
            gathered = io.BytesIO()
            try:
                while first:
                    wanted -= gathered.write(first)
                    first = self._take(wanted, until)
            except BaseException:
                self._unread(gathered.getbuffer())
                raise
            return gathered.getvalue()

    def read1(self, size: int | None = -1) -> bytes:
        with self._lock:
            return bytes(self._take(*self._plan(_or_a_buffer(size))))

    def peek(self, size: int = 0) -> bytes:
        with self._lock:
            data = self._take(*self._plan(max(size, io.DEFAULT_BUFFER_SIZE)))
            self._position -= len(data)
            return bytes(data)

    def readinto(self, buffer: "WriteableBuffer") -> int:
        with self._lock, memoryview(buffer) as whole:
            if whole.readonly:
                raise TypeError("buffer must be writable")
            wanted, until = self._plan(whole.nbytes)
            start = self._position
            try:
                while data := self._take(start + wanted - self._position, until):
                    end = self._position - start
                    whole.cast("B")[end - len(data) : end] = data
            except BaseException:
                self._unread(whole.tobytes()[: self._position - start])
                raise
            return self._position - start

    def __next__(self) -> bytes:
        # No lock is needed: taking a line is one step, and so is taking back the rest.
        if line := self._lines.readline() or self._line(FOREVER):
            return line
        raise StopIteration

    def readline(self, size: int | None = -1) -> bytes:
        return self._lines.readline(size) or self._line(size)

    def readlines(self, hint: int | None = -1, /) -> list[bytes]:
        with self._lock:
            wanted = self._plan(hint or None)[0]
            lines = []
            try:
                for line in self:
                    lines.append(line)
                    if (wanted := wanted - len(line)) < 0:
                        break
            except BaseException:
                self._unread(b"".join(lines))
                raise
            return lines

    def _line(self, size: int | None) -> bytes:
        """Read a line from the pieces, and set aside those that follow it."""
        with self._lock:
            wanted = self._plan(size)[0]
            parts = []
            try:
                while data := self._take(wanted, self._plan(1)[1]):
                    if newline := _NEWLINE.search(data):
                        self._position -= len(data) - newline.end()
                        parts.append(data[: newline.end()])
                        self._set_lines_aside()
                        break
                    parts.append(data)
                    wanted -= len(data)
            except BaseException:
                self._unread(b"".join(parts))
                raise
            return b"".join(parts)

    def _set_lines_aside(self) -> None:
        ahead = bytes(self._piece[self._position - self._start :][:_LINES_STEP])
        size = ahead.rfind(b"\n") + 1
        self._position += size
        self._lines = io.BytesIO(ahead[:size])

    def _return_lines(self) -> None:
        self._position -= len(self._lines.read())

    def _unread(self, data: bytes | memoryview) -> None:
        """Go back over `data`, which a read had taken before it failed."""
        self._return_lines()
        if not self._source.can_rewind:  # Nothing could give these bytes again.
            rest = self._piece[self._position - self._start :]
            self._start, self._piece = self._position - len(data), memoryview(bytes(data) + rest)
        self._position -= len(data)

    def _plan(self, size: int | None) -> tuple[int, int]:
        """Begin a read: how many bytes it wants, and up to where it is worth decoding."""
        self._check_open()
        self._return_lines()
        wanted = FOREVER if size is None or operator.index(size) < 0 else operator.index(size)
        return wanted, self._position + wanted + _READ_AHEAD * (self._position - self._run_start)

    def _take(self, wanted: int, until: int) -> memoryview:
        """Up to `wanted` bytes, from one piece."""
        if wanted and not 0 <= self._position - self._start < len(self._piece):
            self._start, self._piece = self._seeker().at(self._position, until)
            self._options.report(self._seeker().read, self._start + len(self._piece))
        offset = self._position - self._start
        data = self._piece[offset : offset + wanted]
        self._position += len(data)
        return data

    def _seeker(self) -> Seeker:
        if self._opened is None:
            share(self._source, self._crew)
            self._opened = open_seeker(self._source, self._crew, self._options)
        return self._opened

    def _check_open(self) -> None:
        if self.closed:
            raise ValueError("I/O operation on closed file")


def _or_a_buffer(size: int | None) -> int:
    return io.DEFAULT_BUFFER_SIZE if size is None or size < 0 else size
