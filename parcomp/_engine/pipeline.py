"""Compressing and decompressing a whole source."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from typing import Any

from parcomp._engine.formats import (
    Encoder,
    check_length,
    decode_foreign,
    detect,
    make_encoder,
    require_format,
)
from parcomp._engine.options import Options, Totals
from parcomp._errors import CorruptError, WorkerError
from parcomp._formats.pcz.scan import batches, decode_task, scan
from parcomp._formats.pcz.table import Table
from parcomp._formats.trailing import Trailing
from parcomp._io.opening import Source, concatenate
from parcomp._io.output import refuse_same_file
from parcomp._io.sink import Sink
from parcomp_scheduler import Buffer, Crew, Extent, Line, Result, Task

__all__ = ["Compressor", "compress", "decompress", "decompress_range", "detect"]


class Compressor:
    """Takes windows as they come, and writes their archive. `line` must be cancelled afterwards."""

    def __init__(self, file: Any, crew: Crew, options: Options) -> None:
        self.encoder: Encoder = make_encoder(options)
        self.sink = Sink(file)
        self.line = crew.line()
        self._progress = options.progress
        self._read = 0
        self._earlier = b""  # The end of the input so far, for a format that wants it.
        self._lead = 0

    def start(self) -> None:
        self.sink.write([self.encoder.start()])

    def add(self, window: Buffer | Extent) -> None:
        """Add the next window. Only the last may be short. Its memory is ours from here on."""
        data, size = window, len(window)
        if self._lead:
            if isinstance(window, Extent):
                data = window.moved(-self._lead, self._lead + size)
            else:
                data = concatenate([self._earlier, window])
        task = self.encoder.task(data, self._lead)
        self._lead = min(self.encoder.overlap, len(data))
        if self._lead and not isinstance(data, Extent):
            self._earlier = bytes(data[-self._lead :])
        self.line.submit(task._replace(tag=(task.tag, size)))
        self.merge(self.line.make_room())

    def merge(self, results: Iterable[tuple[Task, Result]]) -> None:
        for task, result in results:
            tag, size = task.tag
            self.sink.write(self.encoder.merge(task._replace(tag=tag), result))
            self._read += size
            self._report()

    def finish(self) -> Totals:
        self.merge(self.line.drain())
        self.sink.write([self.encoder.finish()])
        self.sink.flush()
        self._report()
        return Totals(self._read, self.sink.written, tuple(getattr(self.encoder, "blocks", ())))

    def _report(self) -> None:
        if self._progress:
            self._progress(self._read, self.sink.written)


class _Abort(BaseException):
    """Carries a failure past the code that is reading the source, which must not handle it."""


class _Run:
    """What every run does before and after: checks, sharing the source, and naming errors."""

    def __init__(self, source: Source, file: Any, crew: Crew) -> None:
        refuse_same_file(source.stat, file, source.name)
        self._source = source
        share(source, crew)

    def __enter__(self) -> "_Run":
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self._source.on_stall = None
        carried = error.args[0] if isinstance(error, _Abort) else None
        error = carried or error
        if isinstance(error, WorkerError) and not str(error).startswith(self._source.name + ": "):
            error.args = (f"{self._source.name}: {error}",)
        if carried:
            raise carried from carried.__cause__

    def flush_on_stall(
        self, line: Line, consume: Callable[[Iterable[tuple[Task, Result]]], None]
    ) -> None:
        """Let finished results out while the source keeps us waiting."""

        def on_stall() -> bool:
            try:
                consume(line.finished())
            except Exception as error:
                raise _Abort(error) from None
            return bool(line)

        self._source.on_stall = on_stall


def share(source: Source, crew: Crew) -> None:
    """Have workers on other machines read the source for themselves, if they can."""
    if not crew.local and source.location and source.seekable:
        from parcomp._engine.cluster import Origin

        source.origin = Origin(source.location, source)


def compress(source: Source, file: Any, crew: Crew, options: Options) -> Totals:
    with _Run(source, file, crew) as run:
        compressor = Compressor(file, crew, options)
        with compressor.line:
            run.flush_on_stall(compressor.line, compressor.merge)
            compressor.start()
            while window := source.take(compressor.encoder.window):
                compressor.add(window)
                del window
            return compressor.finish()


def decompress(source: Source, file: Any, crew: Crew, options: Options) -> Totals:
    """With no file, only check the archive."""
    with _Run(source, file, crew) as run:
        sink, trailing = Sink(file), options.trailing()
        format = require_format(source)
        if options.required_format not in (None, format):
            raise CorruptError(f"{source.name}: not a .{options.required_format} archive")
        if format == "pcz":
            _decompress_native(source, sink, crew, options, trailing, run)
        else:
            with closing(decode_foreign(format, source, crew, trailing)) as pieces:
                for piece in pieces:
                    check_length(source, options, sink.written + len(piece))
                    sink.write([piece])
                    _report(options, source.position, sink)
        sink.flush()
        _report(options, source.position, sink)
        return Totals(source.position, sink.written, garbage=trailing.garbage)


def _decompress_native(
    source: Source, sink: Sink, crew: Crew, options: Options, trailing: Trailing, run: _Run
) -> None:
    placed = False

    def tasks() -> Iterator[Task]:
        nonlocal placed
        offset = 0
        for blocks in batches(scan(source, trailing)):
            size = sum(block.size for block in blocks)
            check_length(source, options, offset + size)
            output = sink.place(offset, size) if crew.local else None
            placed = output is not None
            offset += size
            task = decode_task(source, blocks, keep=not sink.discards)
            yield task._replace(output=output, tag=(task.tag, size))

    def consume(results: Iterable[tuple[Task, Result]]) -> None:
        for task, result in results:
            end, size = task.tag
            sink.write([result.data])
            sink.passed(size - len(result.data))
            _report(options, end, sink)

    try:
        with crew.line() as line:
            run.flush_on_stall(line, consume)
            consume(line.run(tasks()))
    finally:
        # After a failure, later blocks may lie beyond a hole. Only the good start is left.
        if placed:
            sink.settle()


def sound_end(source: Source, crew: Crew) -> int:
    """Where the archive ends, without padding. Raises if a member added to it could not be read."""
    format, trailing = require_format(source), Trailing(ignore=False)
    if format == "pcz":
        Table(source, trailing).check()
    else:
        deque(decode_foreign(format, source, crew, trailing), maxlen=0)
    return trailing.end


def decompress_range(
    source: Source, file: Any, crew: Crew, options: Options, start: int, length: int | None
) -> Totals:
    """Write `length` bytes of the data from `start` on, or as many as there are."""
    from parcomp._engine.pieces import FOREVER, open_pieces

    with _Run(source, file, crew), closing(open_pieces(source, crew, options)) as pieces:
        sink = Sink(file)
        position, end = start, FOREVER if length is None else start + length
        while position < end:
            piece_start, piece = pieces.at(position, end)
            if not (piece := piece[position - piece_start : min(end - piece_start, len(piece))]):
                break
            sink.write([piece])
            position += len(piece)
            _report(options, pieces.read, sink)
        sink.flush()
        return Totals(pieces.read, sink.written)


def _report(options: Options, read: int, sink: Sink) -> None:
    if options.progress:
        options.progress(read, sink.written)
