"""Tasks, their results, and running one in the current process."""

import errno
import os
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from parcomp_scheduler._buffers import Buffer, allocate, join, total_size
from parcomp_scheduler._threads import Busy
from parcomp_scheduler._zeros import clear, filled_ranges, stored_ranges


class ReturnedError(Exception):
    """The outcome of a job that no worker can take. Whoever waits for it runs it."""


class Extent:
    """A range of an open file, which a worker reads or writes by itself."""

    __slots__ = ("fd", "length", "name", "offset", "sparse")

    def __init__(
        self, fd: int, offset: int, length: int, name: str | None = None, sparse: bool = False
    ) -> None:
        self.fd = fd
        self.offset = offset
        self.length = length
        self.name = name
        self.sparse = sparse  # Whether to pass over holes, and to leave them for long zeros.

    def __len__(self) -> int:
        return self.length

    def moved(self, distance: int, length: int) -> "Extent":
        """Another range of the same file, starting `distance` bytes further on."""
        return Extent(self.fd, self.offset + distance, length, self.name)

    def read_into(self, buffer: memoryview) -> memoryview:
        """Fill the start of `buffer`. A mapping would crash the reader if the file shrank."""
        if not self.sparse:
            return self._read_all(buffer)
        clear(buffer[: self.length])
        for start, stop in stored_ranges(self.fd, self.offset, self.offset + self.length):
            self.moved(start - self.offset, stop - start)._read_all(buffer[start - self.offset :])
        return buffer[: self.length]

    def _read_all(self, buffer: memoryview) -> memoryview:
        done = 0
        try:
            while done < self.length:
                rest, offset = buffer[done : self.length], self.offset + done
                if hasattr(os, "preadv"):
                    count = os.preadv(self.fd, [rest], offset)
                else:
                    count = len(piece := os.pread(self.fd, len(rest), offset))
                    rest[:count] = piece
                if not count:
                    raise OSError(errno.EIO, "File shrank while it was being read")
                done += count
        except OSError as error:
            raise OSError(error.errno, error.strerror, self.name) from None
        return buffer[: self.length]

    def write(self, parts: Iterable[Buffer]) -> int:
        """Write `parts` end to end, as they come, and return their size. They must not run over."""
        size = 0
        for part in parts:
            view = memoryview(part).cast("B")
            if size + len(view) > self.length:
                raise ValueError("a task made more data than its output has room for")
            self._write_at(self.offset + size, view)
            size += len(view)
        return size

    def _write_at(self, offset: int, data: memoryview) -> None:
        try:
            for start, stop in filled_ranges(data, offset) if self.sparse else [(0, len(data))]:
                while start < stop:
                    start += os.pwrite(self.fd, data[start:stop], offset + start)
        except OSError as error:
            raise OSError(error.errno, error.strerror, self.name) from None


class Task(NamedTuple):
    """A call of `function(data, *args) -> (value, buffers)`, which must be safe to repeat.

    `args` and `value` travel as msgpack. `data` arrives as a writable memoryview. The buffers may
    come from an iterator, and then each is written to any output before the next is made.
    """

    function: str  # "module:name"
    args: Sequence[Any] = ()
    data: Buffer | Extent | None = None
    memory: int = 0  # Peak bytes while it runs, data and result included.
    result_size: int = 0  # The most that its buffers hold.
    output: Extent | None = None  # If set, the buffers go there and are not sent back.
    tag: Any = None  # The caller's own. It is never sent.
    slot: memoryview | None = None  # Of a shelf. If the buffers fit, they come back through it.


class Result(NamedTuple):
    """What a task returned."""

    value: Any
    data: memoryview  # The buffers joined, or empty if they went to the task's output.
    size: int
    seconds: float = 0  # For which it kept a core, and more if it kept several.


class Job:
    """A task on its way: waiting, running or done."""

    def __init__(self, task: Task, on_done: Callable[["Job"], None]) -> None:
        self.task = task
        self.outcome: Result | BaseException | None = None
        self.on_done = on_done
        self.cores = range(0)  # The numbers of those that it shares with its crew's other jobs.
        # Set by whatever runs the job. The argument says whether to interrupt a running task.
        self.cancel: Callable[[bool], None] | None = None

    def finish(self, outcome: Result | BaseException) -> None:
        self.outcome = outcome
        self.on_done(self)


def call(function: str, data: memoryview, args: Sequence[Any]) -> tuple[Any, Iterable[Buffer]]:
    module, _, name = function.partition(":")
    __import__(module)
    value, parts = getattr(sys.modules[module], name)(data, *args)
    return value, parts


def load(data: Buffer | Extent | None) -> memoryview:
    """A task's data as a writable view."""
    if isinstance(data, Extent):
        return data.read_into(allocate(len(data)))
    view = memoryview(b"" if data is None else data)
    if not view.readonly:
        return view
    copy = allocate(len(view))
    copy[:] = view
    return copy


def run_here(task: Task) -> Result:
    """Run a task on the calling thread."""
    started = time.monotonic()
    with Busy():
        value, made = call(task.function, load(task.data), task.args)
        parts = list(made) if task.output is None else []
        size = total_size(parts) if task.output is None else task.output.write(made)
    return Result(value, join(parts), size, time.monotonic() - started)
