"""Turns input into a plan: the segments that make it up, in order.

A plan depends on the bytes and the settings alone, but for `--adapt`, and for how many windows
share a segment, which leaves no trace. So a source and a series of writes are both first cut into
the same windows, and all that is decided is decided in `_plan`. A window of zeros is a hole,
whether it is skipped here, scanned, or found to be one by the worker that is to code it.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, cast

from parcomp._formats.interface import BlockEncoder, Encoder, Segment
from parcomp._io.opening import Source, concatenate
from parcomp._io.source import FileSource
from parcomp_scheduler import Buffer, Crew, Extent, allocate, is_zeros

if TYPE_CHECKING:
    from parcomp._engine.adapter import Adapter
    from parcomp._engine.duplicates.search import Search

_NO_WINDOW = memoryview(b"")
# In a segment of several windows. Raising these spares the parent, and takes workers more memory.
_MOST_WINDOWS, _MOST_BYTES = 4, 16 << 20


class Splitter:
    """Give it either one source, or writes and then `finish`. In any case, `close` it."""

    adapter: "Adapter | None" = None  # If set, it has a say in each window's size and scan.

    def __init__(self, encoder: Encoder, crew: Crew) -> None:
        self._encoder = encoder
        self._crew = crew
        self._window_size = encoder.window
        self._overlap = encoder.overlap
        self._has_holes = isinstance(encoder, BlockEncoder)
        self._reach = encoder.reach if isinstance(encoder, BlockEncoder) else 0
        self._search: Search | None = None
        self._planned = 0  # Bytes of input.
        self._window = _NO_WINDOW  # The one that writes are filling.
        self._filled = 0
        self._earlier: Buffer | Extent = b""  # The end of the input so far, as the next overlap.

    def read(self, source: Source) -> Iterator[Segment]:
        """The whole plan of `source`, which is read only as far as the plan is used."""
        while True:
            if self._has_holes and (windows := source.hole() // self._window_size):
                source.skip(windows * self._window_size)
                yield from self._hole(windows * self._window_size)
            size = self.adapter.next_size() if self.adapter else self.segment_size(source)
            if not (window := source.take(size)):
                break
            yield from self._plan(window, alone=self._may_be_alone and not source.peek(1))
            del window  # Or two would be held while the next is read.
        yield from self.finish()

    def segment_size(self, source: Source) -> int:
        """Windows that are not scanned, and that workers read for themselves, may share a task."""
        if self._reach or not self._has_holes or not isinstance(source, FileSource):
            return self._window_size
        size = min(self._crew.task_size((source.size or 0) - source.position), _MOST_BYTES)
        return self._window_size * min(max(size // self._window_size, 1), _MOST_WINDOWS)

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
            if self._filled == self._window_size and (data or not self._may_be_alone):
                yield from self._plan(self._take_window(), alone=False)

    def finish(self) -> Iterator[Segment]:
        """The rest of the plan, after the last write."""
        if self._filled:
            yield from self._plan(self._take_window(), alone=self._may_be_alone)
        if self._search:
            yield from self._search.drain()

    def finished(self) -> Iterator[Segment]:
        """The segments that need no waiting for a worker. For when the source keeps us waiting."""
        return self._search.finished() if self._search else iter(())

    @property
    def busy(self) -> bool:
        return self._search is not None and self._search.busy

    def move_to(self, crew: Crew) -> None:
        """Have another crew do all that is left."""
        self._crew = crew
        if self._search:
            self._search.move_to(crew)

    def close(self) -> None:
        search, self._search = self._search, None
        if search:
            search.close()

    @property
    def _may_be_alone(self) -> bool:
        """Whether the next window is to be scanned only if another follows it."""
        return bool(self._reach) and not self._planned

    def _take_window(self) -> memoryview:
        window, self._window, self._filled = self._window[: self._filled], _NO_WINDOW, 0
        return window

    def _plan(self, window: Buffer | Extent, alone: bool) -> Iterator[Segment]:
        """Take the next window. A scan makes its segment come later."""
        size = len(window)
        is_at_hand = size == self._window_size and not isinstance(window, Extent)
        if self._has_holes and is_at_hand and is_zeros(cast(Buffer, window)):
            yield from self._hole(size)
            return
        start, self._planned = self._planned, self._planned + size
        if self._reach and not alone and (not self.adapter or self.adapter.wants_copies):
            yield from self._searching(window).add(start, window)
            return
        if self._search:
            yield from self._search.drain()
        data = concatenate([self._earlier, window]) if self._earlier else window
        if overlap := min(self._overlap, len(data)):
            self._earlier = _last(data, overlap)
        yield Segment(size, data)

    def _hole(self, size: int) -> Iterator[Segment]:
        self._planned += size
        if self._search:
            yield from self._search.drain()
        yield Segment(size, None)

    def _searching(self, window: Buffer | Extent) -> "Search":
        if not self._search:
            from parcomp._engine.duplicates.search import Search

            self._search = Search(self._window_size, self._reach, self._crew)
            # No more workers should start for the scans than there is room for when they code.
            self._crew.plan_for(self._encoder.task(Segment(len(window), window)))
        return self._search


def _last(data: Buffer | Extent, size: int) -> Buffer | Extent:
    # A task may write over its data, so a buffer is copied.
    return data.moved(len(data) - size, size) if isinstance(data, Extent) else bytes(data[-size:])
