"""The file object for writing an archive.

All state lives in a `_Writing`, which the module keeps until it is finished. So the garbage
collector never closes the underlying file first, and the exit handler finds what is left.
"""

import atexit
import io
import os
import threading
import warnings
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from typing import TYPE_CHECKING, Any

from parcomp._engine.crew import make_crew
from parcomp._engine.merger import Merger
from parcomp._engine.options import Options
from parcomp._engine.splitter import Splitter
from parcomp._errors import ParcompError
from parcomp._io.opening import flat_view
from parcomp_scheduler import Busy, Crew

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

# How long the exit waits for a daemon thread that is inside `write`, perhaps for ever.
_EXIT_WAIT_SECONDS = 5.0

_unfinished: set["_Writing"] = set()


class _Writing:
    def __init__(
        self, splitter: Splitter, merger: Merger, close_file: Callable[[], object] | None
    ) -> None:
        self._splitter = splitter
        self.merger = merger
        self._close_file = close_file
        self.lock = threading.RLock()
        self.size = 0
        self.closed = False
        self.on_executor = False
        self._failed = False
        self.ours = True  # False in the child of a fork, unless it writes.

    def write(self, data: bytes | memoryview) -> None:
        if self._failed:
            raise ParcompError(f"{self.merger.name}: an earlier write failed")
        self.ours = True
        if not self._splitter.absorb(data):
            self._failed = True  # Until all of it has been taken.
            self.merger.add(self._splitter.write(memoryview(data)))
            self._failed = False
        self.size += len(data)

    def close(self) -> None:
        if self.closed:
            return
        self.closed = True
        _unfinished.discard(self)
        if not self.ours:
            return
        try:
            with closing(self.merger), closing(self._splitter):
                # With its end left off, a failed archive reads as truncated.
                if not self._failed:
                    self.merger.add(self._splitter.finish())
                    self.merger.finish()
        finally:
            if self._close_file:
                self._close_file()

    def close_unattended(self) -> None:
        """Close when there is no caller to raise to."""
        if not self.ours:
            _unfinished.discard(self)
            return
        try:
            if not self.lock.acquire(timeout=_EXIT_WAIT_SECONDS):
                raise ParcompError("another thread is still writing")
            try:
                if self.on_executor and not self.closed:  # It may have been shut down by now.
                    self._splitter.move_to(crew := make_crew(1))
                    self.merger.move_to(crew)
                self.close()
            finally:
                self.lock.release()
        except Exception as error:
            name = self.merger.name
            warnings.warn(f"{name}: left unfinished: {error}", RuntimeWarning, stacklevel=1)


@atexit.register
def _finish_all() -> None:
    # A warning about one may be raised as an error, and the others must still be finished.
    with ExitStack() as stack:
        for writing in list(_unfinished):
            stack.callback(writing.close_unattended)


def _leave_all_to_the_parent() -> None:
    for writing in _unfinished:
        writing.ours, writing.lock = False, threading.RLock()


os.register_at_fork(after_in_child=_leave_all_to_the_parent)


class Writer(io.BufferedIOBase):
    """Writes one member. The archive does not depend on how the data is split between writes."""

    mode = "wb"

    def __init__(
        self, file: Any, close_file: Callable[[], object] | None, crew: Crew, options: Options
    ) -> None:
        encoder = options.encoder()
        merger = Merger(encoder, file, crew, options)
        # At once, so that an append that fails does not leave the old archive looking complete.
        merger.start()
        self._writing = _Writing(Splitter(encoder, crew), merger, close_file)
        self._writing.on_executor = not crew.local
        _unfinished.add(self._writing)

    @property
    def name(self) -> str:
        return self._writing.merger.name

    @property
    def closed(self) -> bool:
        return self._writing.closed

    def close(self) -> None:
        if Busy.here():
            # A finalizer has called us in the middle of a task or of the scheduler's work.
            with suppress(RuntimeError):  # With no thread, the exit handler finishes it.
                threading.Thread(target=self._writing.close_unattended, daemon=False).start()
            return
        with self._writing.lock:
            self._writing.close()

    def __del__(self) -> None:
        if hasattr(self, "_writing") and not self.closed:
            (self.close if Busy.here() else self._writing.close_unattended)()

    def writable(self) -> bool:
        self._check_open()
        return True

    def readable(self) -> bool:
        self._check_open()
        return False

    def seekable(self) -> bool:
        self._check_open()
        return False

    def peek(self, size: int = 0) -> bytes:
        raise io.UnsupportedOperation("peek")

    def tell(self) -> int:
        self._check_open()
        return self._writing.size

    def write(self, data: "ReadableBuffer") -> int:
        view, writing = data if type(data) is bytes else flat_view(data), self._writing
        with writing.lock:
            if writing.closed:
                self._check_open()
            writing.write(view)
        return len(view)

    def flush(self) -> None:
        """Does not end the window, as that would change the archive. Only `close` completes it."""
        self._check_open()

    def _check_open(self) -> None:
        if self._writing.closed:
            raise ValueError("I/O operation on closed file")
