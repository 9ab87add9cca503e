"""Compressing, decompressing and testing a whole source. Each imports only the half it needs."""

from collections import deque
from collections.abc import Callable, Iterable
from contextlib import closing
from typing import Any

from parcomp._engine.options import Options, Totals
from parcomp._errors import WorkerError
from parcomp._formats.interface import BlockDecoder
from parcomp._formats.registry import require_format
from parcomp._formats.trailing import Trailing
from parcomp._io.opening import Source
from parcomp._io.output import refuse_same_file
from parcomp._io.sink import Sink
from parcomp_scheduler import Crew

# Smaller windows go through a socket as quickly as over a shelf.
_LEAST_SHELVED = 1 << 19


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

    def on_stall(self, write_finished: Callable[[], bool]) -> None:
        """Call this while the source keeps us waiting, for as long as it says that more is due."""

        def on_stall() -> bool:
            try:
                return write_finished()
            except Exception as error:
                raise _Abort(error) from None

        self._source.on_stall = on_stall


def share(source: Source, crew: Crew) -> None:
    """Have workers on other machines read the source for themselves, if they can."""
    if not crew.local and source.location and source.seekable:
        from parcomp._engine.cluster import Origin

        source.origin = Origin(source.location, source)


def compress(source: Source, file: Any, crew: Crew, options: Options) -> Totals:
    from parcomp._engine.merger import Merger, result_room
    from parcomp._engine.splitter import Splitter

    encoder = options.encoder()
    with (
        _Run(source, file, crew) as run,
        closing(Merger(encoder, file, crew, options)) as merger,
        closing(Splitter(encoder, crew)) as splitter,
    ):

        def catch_up() -> bool:
            merger.add(splitter.finished())
            return merger.write_finished() or splitter.busy

        run.on_stall(catch_up)
        if options.adapt:
            from parcomp._engine.adapter import Adapter

            merger.adapter = splitter.adapter = Adapter(encoder, crew, options)
        if encoder.window >= _LEAST_SHELVED:
            merger.shelf = crew.shelf(result_room(splitter.segment_size(source)))
            source.allocate = crew.shelf(encoder.window).allocate
        merger.start()
        merger.add(splitter.read(source))
        return merger.finish()


def decompress(source: Source, file: Any, crew: Crew, options: Options) -> Totals:
    """With no file, only check the archive."""
    from parcomp._engine.restorer import Restorer
    from parcomp._engine.steps import Piece

    def write(pieces: Iterable[Piece]) -> bool:
        for piece in pieces:
            if piece.is_hole:
                sink.write_zeros(piece.size)
            else:
                sink.write([piece.data])
                sink.passed(piece.size - len(piece.data))
            options.report(piece.read, sink.written)
        return restorer.busy

    with _Run(source, file, crew) as run:
        sink, trailing = Sink(file, options.sparse), options.trailing()
        decoder = require_format(source, options.required_format).decoder(source, trailing)
        try:
            with closing(Restorer(decoder, crew, options.max_length)) as restorer:
                run.on_stall(lambda: write(restorer.finished()))
                restorer.want_all(sink)
                write(restorer)
        finally:
            # After a failure, later blocks may lie beyond a hole. Only the good start is left.
            sink.settle()
        sink.flush()
        options.report(source.position, sink.written)
        return Totals(source.position, sink.written, garbage=trailing.garbage)


def decompress_range(
    source: Source, file: Any, crew: Crew, options: Options, start: int, length: int | None
) -> Totals:
    """Write `length` bytes of the data from `start` on, or as many as there are."""
    from parcomp._engine.seeking import FOREVER, open_seeker

    with _Run(source, file, crew), closing(open_seeker(source, crew, options)) as seeker:
        sink = Sink(file, options.sparse)
        position, end = start, FOREVER if length is None else start + length
        while position < end:
            piece_start, piece = seeker.at(position, end)
            if not (piece := piece[position - piece_start : min(end - piece_start, len(piece))]):
                break
            sink.write([piece])
            position += len(piece)
            options.report(seeker.read, sink.written)
        sink.flush()
        return Totals(seeker.read, sink.written)


def sound_end(source: Source, crew: Crew) -> int:
    """Where the archive ends, without padding. Raises if a member added to it could not be read."""
    decoder = require_format(source).decoder(source, Trailing(ignore=False))
    if isinstance(decoder, BlockDecoder):
        decoder.table().check()
    else:
        deque(decoder.decode(crew), maxlen=0)
    return decoder.trailing.end
