"""Sources that are read only forwards, and the handling of pipes."""

import io
import select
import stat
from collections.abc import Callable
from typing import Any

from parcomp._io.source import Source, as_bytes, has_changed
from parcomp_scheduler import Buffer, allocate

_SKIP_STEP = 1 << 20
# Room for more than this is made only once this much has come, as a size may be a false claim.
# Lowering it costs a copy for more windows.
_ON_TRUST = 64 << 20
# The most that Linux gives an ordinary user. The default of 64 kB costs 16 times the switches.
_PIPE_SIZE = 1 << 20
# A pipe that is silent for this long gives finished results the chance to be written.
_STALL_SECONDS = 0.02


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
        return regular and self._fd is not None and has_changed(self._fd, self.stat)

    def peek(self, size: int) -> bytes:
        if size > len(self._ahead):
            self._ahead += self._fill(allocate(size - len(self._ahead)), 0)
        return self._ahead[:size]

    def take(self, size: int) -> Buffer:
        data: Buffer = self._ahead[:size]
        self._ahead = self._ahead[size:]
        for room in (min(size, _ON_TRUST), size):
            if len(data) < room and not self._ended:
                buffer = self.allocate(room)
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
            data = as_bytes(self._file.read(min(len(buffer), _SKIP_STEP)))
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
