"""Messages, the exit code and the progress bar. Threads may share one console."""

import contextlib
import errno
import os
import select
import threading
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from parcomp._cli.arguments import Command
from parcomp._errors import CorruptError, ParcompError, UnsupportedError, WorkerError
from parcomp._io.urls import scrubbed, shown

if TYPE_CHECKING:
    from parcomp._cli.progress import Bar

ENVIRONMENT, DAMAGED, INTERNAL = 1, 2, 3
STDIN, STDOUT = "(stdin)", "(stdout)"
_ESCAPES = {code: repr(chr(code))[1:-1] for code in (*range(0x20), *range(0x7F, 0xA0))}


class RefusedError(ParcompError):
    """A file that is left alone, by one of the command's rules."""


def one_line(text: str) -> str:
    """Spell out control characters, so that a file's name can neither break a line nor a screen."""
    return text.translate(_ESCAPES)


def display_name(name: str) -> str:
    return STDIN if name == "-" else shown(name)


def _write_all(descriptor: int, data: bytes) -> None:
    rest = memoryview(data)
    while rest:
        try:
            rest = rest[os.write(descriptor, rest) :]
        except BlockingIOError:
            select.select([], [descriptor], [])


def _encode(text: str) -> bytes:
    try:
        return os.fsencode(text)  # Gives back the bytes of a name that is not valid text.
    except UnicodeEncodeError:
        return text.encode("ascii", "backslashreplace")


def show(text: str) -> None:
    """Print a result."""
    try:
        _write_all(1, _encode(text.rstrip("\n") + "\n"))
    except OSError as error:
        raise OSError(error.errno, error.strerror, STDOUT) from None


def _explain(error: Exception, name: str | None) -> tuple[str, int]:
    about = f"{display_name(name)}: " if name is not None else ""
    if isinstance(error, CorruptError | UnsupportedError):
        return str(error), DAMAGED
    if isinstance(error, ParcompError):
        return str(error), INTERNAL if isinstance(error, WorkerError) else ENVIRONMENT
    if isinstance(error, OSError):
        if isinstance(error.filename, str):
            about = f"{error.filename}: "
        if error.errno == errno.EEXIST:
            return f"{about}already exists (-f overwrites it)", ENVIRONMENT
        return f"{about}{error.strerror or str(error) or type(error).__name__}", ENVIRONMENT
    if isinstance(error, MemoryError):
        return f"{about}out of memory", ENVIRONMENT
    if isinstance(error, ImportError):  # A broken install, or no room to map a library.
        why = str(error).strip().rpartition("\n")[2]
        return f"{about}a library cannot be loaded: {why}", ENVIRONMENT
    return f"{about}internal error: {type(error).__name__}: {error}", INTERNAL


class Console:
    def __init__(self, command: Command) -> None:
        self.program = command.program
        self.status = 0  # The worst exit code so far.
        self.pipe_closed = False
        self.muted = False
        self._quiet = command.quiet
        self._lock = threading.RLock()
        self._bar: Bar | None = None

    def note(self, line: str) -> None:
        """Write a line to stderr, with no secret of a URL in it."""
        with self._lock, contextlib.suppress(OSError):
            if not self.muted:
                if self._bar:
                    self._bar.clear()
                _write_all(2, _encode(one_line(scrubbed(line)) + "\n"))
                if self._bar:
                    self._bar.draw()

    def say(self, message: str) -> None:
        self.note(f"{self.program}: {message}")

    def warn(self, message: str) -> None:
        if not self._quiet:
            self.say(message)

    def fail(self, message: str, status: int) -> None:
        with self._lock:
            self.status = max(self.status, status)
        self.say(message)

    @contextlib.contextmanager
    def reporting(self, name: str | None) -> Iterator[None]:
        """Turn a failure of the work on one file, or on none, into a line and an exit code."""
        try:
            yield
        except BrokenPipeError:
            self.pipe_closed = self.muted = True
        except Exception as error:
            self.fail(*_explain(error, name))
            if self.status == INTERNAL and os.environ.get("PYTHONDEVMODE"):
                import traceback

                traceback.print_exception(error)

    def show_progress(self, total: int | None, compressing: bool) -> None:
        """Start the bar, if there is a terminal to see it."""
        if not self._quiet and os.isatty(2):
            from parcomp._cli.progress import Bar

            self._bar = Bar(total, compressing)

    def hide_progress(self) -> None:
        # The wait is short, since a signal must end the run even if stderr has stalled.
        if self._bar and self._lock.acquire(timeout=0.2):
            with contextlib.suppress(OSError):
                self._bar.close()
            self._bar = None
            self._lock.release()

    def meter(self) -> Callable[[int, int], None] | None:
        """A callback that adds one file's running totals to the bar."""
        counted = [0, 0]

        def advance(read: int, written: int) -> None:
            with self._lock, contextlib.suppress(OSError):
                if self._bar:
                    self._bar.advance(read - counted[0], written - counted[1])
                counted[:] = read, written

        return advance if self._bar else None
