"""An archive's data at any offset, a decoded piece at a time."""

from bisect import bisect_left
from collections.abc import Generator
from typing import Protocol

from parcomp._engine.formats import decode_foreign, require_format
from parcomp._engine.options import Options
from parcomp._errors import CorruptError, ParcompError, UnsupportedError
from parcomp._formats.pcz.scan import Block, batches, decode_task, is_full, scan
from parcomp._formats.pcz.table import Table
from parcomp._formats.trailing import Trailing
from parcomp._io.opening import Source
from parcomp_scheduler import Buffer, Crew, Extent, Result, Task, run_here

# An offset beyond any data.
FOREVER = 1 << 62

# Decoded blocks are kept up to this many bytes, and a share of the memory budget. The newest is
# always kept. Raising these serves reads that jump between more places.
_CACHE_BYTES = 64 << 20
_CACHE_SHARE = 8
# What an entry of the cache takes beyond its bytes.
_ENTRY_BYTES = 256

_NOTHING = memoryview(b"")


class Pieces(Protocol):
    read: int  # Bytes of the archive that have been used.

    def at(self, position: int, until: int) -> tuple[int, memoryview]:
        """Where the piece that holds `position` starts, and its bytes. Empty past the end.

        The caller expects to go on reading up to `until`.
        """

    def size(self) -> int: ...

    def clip(self, position: int) -> int:
        """`position`, or the size if that is less."""

    def close(self) -> None: ...


def open_pieces(source: Source, crew: Crew, options: Options) -> Pieces:
    format = require_format(source)
    if format == "pcz" and source.seekable:
        return _IndexedPieces(source, crew, options)
    return _StreamedPieces(format, source, crew, options)


class _IndexedPieces:
    """Decodes only the blocks that are asked for. A task's tag is its range of block numbers."""

    def __init__(self, source: Source, crew: Crew, options: Options) -> None:
        self._source = source
        self._crew = crew
        self._table = Table(source, options.trailing())
        self._line = crew.line()
        self._pending = range(0)  # The blocks in the line.
        self._cache: dict[int, memoryview] = {}  # The most recently used is last.
        self._cached = 0
        self._capacity = min(_CACHE_BYTES, crew.memory // _CACHE_SHARE)
        self.read = 0

    def size(self) -> int:
        self._table.check()
        return self._table.starts[-1]

    def clip(self, position: int) -> int:
        return position if position <= self._table.starts[-1] else self.size()

    def close(self) -> None:
        self._drop_pending()
        self._cache.clear()

    def at(self, position: int, until: int) -> tuple[int, memoryview]:
        table = self._table
        number = table.number_at(position)
        if number == len(table):
            return self.size(), _NOTHING
        if number not in self._cache:
            stop = bisect_left(table.starts, until, number + 1, len(table))
            alone = stop == number + 1 and number not in self._pending
            try:
                self._decode(number, stop)
            except BaseException as error:
                self._drop_pending()
                if alone or not isinstance(error, CorruptError | UnsupportedError):
                    raise
            if number not in self._cache:
                # The fault may be in a neighbour, which the caller may never ask for.
                self._decode(number, number + 1)
        self._cache[number] = piece = self._cache.pop(number)
        self._trim()
        return table.starts[number], piece

    def _decode(self, number: int, stop: int) -> None:
        """Get block `number` into the cache, and start on those before `stop`."""
        if number not in self._pending:
            self._drop_pending()
            task = self._task(number, stop)
            if task.tag.stop == stop:
                # There is nothing to do in parallel, and a worker would only add delay.
                self._crew.plan_for(task)
                self._keep(task, run_here(task))
                return
            self._line.submit(task)
            self._pending = task.tag
        while number not in self._cache:
            self._trim()
            while self._pending.stop < stop and self._line.wait_for_room():
                task = self._task(self._pending.stop, stop)
                self._line.submit(task)
                self._pending = range(self._pending.start, task.tag.stop)
            task, result = self._line.pop()
            self._pending = range(task.tag.stop, self._pending.stop)
            self._keep(task, result)

    def _task(self, first: int, stop: int) -> Task:
        table, last = self._table, first
        while (
            last + 1 < stop
            and table.end(last) == table.offsets[last + 1]
            and not is_full(table.starts[last + 1] - table.starts[first], last + 1 - first)
        ):
            last += 1
        start = table.offsets[first]
        data = self._source.span(start, table.end(last) - start)
        blocks = []
        for number in range(first, last + 1):
            offset = table.offsets[number]
            own = _part(data, offset - start, table.end(number) - offset)
            facts = (table.size(number), table.payload_sizes[number], table.checks[number])
            blocks.append(Block(offset, *facts, own))
        return decode_task(self._source, blocks)._replace(tag=range(first, last + 1))

    def _keep(self, task: Task, result: Result) -> None:
        table, numbers = self._table, task.tag
        self.read += table.end(numbers[-1]) - table.offsets[numbers[0]]
        for number in numbers:
            offset = table.starts[number] - table.starts[numbers[0]]
            piece = result.data[offset : offset + table.size(number)]
            if number not in self._cache:
                # A view of one block would keep the memory of its whole batch.
                self._cache[number] = piece if len(numbers) == 1 else memoryview(bytes(piece))
                self._cached += len(piece) + _ENTRY_BYTES

    def _trim(self) -> None:
        while self._cached > self._capacity and len(self._cache) > 1:
            self._cached -= len(self._cache.pop(next(iter(self._cache)))) + _ENTRY_BYTES

    def _drop_pending(self) -> None:
        self._pending = range(0)
        self._line.cancel(interrupt=False)


def _part(data: Buffer | Extent, offset: int, size: int) -> Buffer | Extent:
    if isinstance(data, Extent):
        return data.moved(offset, size)
    return memoryview(data)[offset : offset + size]


class _StreamedPieces:
    """Decodes from the start: for pipes, and for formats with no index. Going back starts again."""

    def __init__(self, format: str, source: Source, crew: Crew, options: Options) -> None:
        self._format = format
        self._source = source
        self._crew = crew
        self._options = options
        self._size: int | None = None
        self._begin()

    def _begin(self) -> None:
        arguments = (self._source, self._crew, self._options.trailing())
        native = self._format == "pcz"
        self._stream = _decode(*arguments) if native else decode_foreign(self._format, *arguments)
        self._start, self._piece = 0, _NOTHING
        self._error: BaseException | None = None
        self.read = 0

    def size(self) -> int:
        return self.at(FOREVER, FOREVER)[0] if self._size is None else self._size

    def clip(self, position: int) -> int:
        if self._size is None and position > self._start + len(self._piece):
            self.at(position - 1, position)
        return position if self._size is None else min(position, self._size)

    def close(self) -> None:
        self._stream.close()

    def at(self, position: int, until: int) -> tuple[int, memoryview]:
        if position < self._start:
            if self._source.can_rewind:
                self._stream.close()
            self._source.rewind()
            self._begin()
        while position >= self._start + len(self._piece):
            # A generator that has failed would go on to look like one that has ended.
            if isinstance(self._error, ParcompError | OSError):
                raise self._error.with_traceback(None)
            if self._error:
                raise ParcompError(f"{self._source.name}: an earlier read was interrupted")
            try:
                piece = next(self._stream, None)
            except BaseException as error:
                self._error = error
                raise
            self.read = self._source.position
            if piece is None:
                self._size = self._start + len(self._piece)
                return self._size, _NOTHING
            self._start += len(self._piece)
            self._piece = memoryview(piece)
        return self._start, self._piece


def _decode(source: Source, crew: Crew, trailing: Trailing) -> Generator[Buffer, None, None]:
    tasks = (decode_task(source, blocks) for blocks in batches(scan(source, trailing)))
    with crew.line() as line:
        for _, result in line.run(tasks):
            yield result.data
