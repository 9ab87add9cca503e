"""Turns input into a plan: the segments that make it up, in order.

A plan depends on the bytes and the settings alone. So a source and a series of writes are both
first cut into the same windows, and all that is decided is decided in `_plan`.
"""

from collections.abc import Iterator

from parcomp._formats.interface import Encoder, Segment
from parcomp._io.opening import Source, concatenate
from parcomp_scheduler import Buffer, Extent, allocate

_NO_WINDOW = memoryview(b"")


class Splitter:
    """Give it either one source, or writes and then `finish`."""

    def __init__(self, encoder: Encoder) -> None:
        self._window_size = encoder.window
        self._overlap = encoder.overlap
        self._window = _NO_WINDOW  # The one that writes are filling.
        self._filled = 0
        self._earlier: Buffer | Extent = b""  # The end of the input so far, as the next overlap.

    def read(self, source: Source) -> Iterator[Segment]:
        """The whole plan of `source`, which is read only as far as the plan is used."""
        while window := source.take(self._window_size):
            yield from self._plan(window)
            del window  # Or two would be held while the next is read.

    def absorb(self, data: bytes | memoryview) -> bool:
        """A short cut for `write`: take `data`, unless that would complete a window."""
        end = self._filled + len(data)
        if end >= len(self._window):
            return False
        self._window[self._filled : end] = data
        self._filled = end
        return True

    def write(self, data: memoryview) -> Iterator[Segment]:
        """The segments that `data` completes. It has been copied once they are all taken."""
        while data:
            if not self._window:
                self._window = allocate(self._window_size)
            count = min(len(data), self._window_size - self._filled)
            self._window[self._filled : self._filled + count] = data[:count]
            self._filled += count
            data = data[count:]
            if self._filled == self._window_size:
                yield from self._plan(self._take_window())

    def finish(self) -> Iterator[Segment]:
        """The rest of the plan, after the last write."""
        if self._filled:
            yield from self._plan(self._take_window())

    def _take_window(self) -> memoryview:
        window, self._window, self._filled = self._window[: self._filled], _NO_WINDOW, 0
        return window

    def _plan(self, window: Buffer | Extent) -> Iterator[Segment]:
        """The segments of the next window. There is one: all of it, as bytes to code."""
        data = concatenate([self._earlier, window]) if self._earlier else window
        if overlap := min(self._overlap, len(data)):
            self._earlier = _last(data, overlap)
        yield Segment(len(window), data)


def _last(data: Buffer | Extent, size: int) -> Buffer | Extent:
    # A task may write over its data, so a buffer is copied.
    return data.moved(len(data) - size, size) if isinstance(data, Extent) else bytes(data[-size:])
