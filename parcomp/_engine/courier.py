"""Keeps the bytes of a new archive away from the parent, which does only one thing at a time.

A worker cannot write what it codes, since the place depends on the sizes of all that comes before.
So it leaves its result on a shelf. Once the place is known, any worker takes it from there to the
file, with the heads that the parent has made for it.
"""

from collections import deque
from collections.abc import Iterable
from contextlib import suppress

from parcomp._io.sink import Sink
from parcomp_scheduler import Buffer, Crew, shelved, writing_task

# The parent writes fewer bytes than this in less time than it spends on a task.
_LEAST_SENT = 1 << 18


class Courier:
    """Writes to a sink. Call `wait` before relying on what it holds, and in any case `close`."""

    def __init__(self, sink: Sink, crew: Crew) -> None:
        self._sink = sink
        self._line = crew.line()
        self._underway: deque[int] = deque()  # The offset of each write that is in the line.

    def write(self, parts: Iterable[Buffer], result: memoryview) -> None:
        """Write the `parts` that a task's `result` has become."""
        while self._line.ready:
            self._confirm()
        parts, sink = list(parts), self._sink
        size = sum(map(len, parts))
        if size >= _LEAST_SENT and shelved(result) and (place := sink.place(sink.written, size)):
            self._underway.append(sink.written)
            self._line.submit(writing_task(result, parts, place))
            sink.passed(size)
        else:
            sink.write(parts)

    def wait(self) -> None:
        while self._line:
            self._confirm()

    def close(self) -> None:
        """After a failure, the file ends before the first write that may be missing."""
        self._line.cancel(interrupt=True)
        if self._underway:
            self._sink.written = self._underway[0]
            self._underway.clear()
            with suppress(OSError):
                self._sink.settle()

    def _confirm(self) -> None:
        self._line.pop()
        self._underway.popleft()
