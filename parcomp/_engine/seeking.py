"""An archive's data at any offset, a decoded piece at a time."""

from typing import Protocol

from parcomp._engine.options import Options
from parcomp._engine.restorer import Restorer
from parcomp._engine.steps import NO_DATA, Piece, part_of
from parcomp._errors import CorruptError, ParcompError, UnsupportedError
from parcomp._formats.interface import HOLE, MAP, BlockDecoder, CodedBlock, Decoder
from parcomp._formats.registry import require_format
from parcomp._io.opening import Source
from parcomp_scheduler import Crew

# An offset beyond any data.
FOREVER = 1 << 62

# Decoded blocks are kept up to this many bytes, and a share of the memory budget. The newest is
# always kept. Raising these serves reads that jump between more places.
_CACHE_BYTES = 64 << 20
_CACHE_SHARE = 8
# What an entry of the cache takes beyond its bytes.
_ENTRY_BYTES = 256

# A hole is given out in pieces of this size.
_ZEROS = memoryview(bytes(1 << 20))


class Seeker(Protocol):
    read: int  # Bytes of the archive that have been used.

    def at(self, position: int, until: int) -> tuple[int, memoryview]:
        """Where the piece that holds `position` starts, and its bytes. Empty past the end.

        The caller expects to go on reading up to `until`.
        """

    def size(self) -> int: ...

    def clip(self, position: int) -> int:
        """`position`, or the size if that is less."""

    def close(self) -> None: ...


def open_seeker(source: Source, crew: Crew, options: Options) -> Seeker:
    decoder = require_format(source).decoder(source, options.trailing())
    if isinstance(decoder, BlockDecoder) and source.seekable:
        return _TableSeeker(decoder, crew)
    return _StreamSeeker(decoder, crew)


class _TableSeeker:
    """Decodes only the blocks that are asked for."""

    def __init__(self, decoder: BlockDecoder, crew: Crew) -> None:
        self._table = decoder.table()
        self._restorer = Restorer(decoder, crew)
        self._cache: dict[int, memoryview] = {}  # By start. The most recently used is last.
        self._cached = 0
        self._capacity = min(_CACHE_BYTES, crew.memory // _CACHE_SHARE)
        self.read = 0

    def size(self) -> int:
        self._table.check()
        return self._table.size

    def clip(self, position: int) -> int:
        return position if position <= self._table.size else self.size()

    def close(self) -> None:
        self._restorer.close(interrupt=False)
        self._cache.clear()

    def at(self, position: int, until: int) -> tuple[int, memoryview]:
        if position >= self._table.size:
            return self.size(), NO_DATA
        block = self._table.block_at(position)
        if block.kind == HOLE:
            return position, _ZEROS[: block.stop - position]
        if (start := self._find(block, position)) is None:
            try:
                start = self._restore(block, position, max(until, position + 1))
            except (CorruptError, UnsupportedError):
                # The fault may be in a neighbour, which the caller may never ask for.
                start = self._restore(block, position, position + 1)
        self._cache[start] = data = self._cache.pop(start)
        self._trim()
        return start, data

    def _find(self, block: CodedBlock, position: int) -> int | None:
        """The start of the entry that holds `position`. Of a map, an entry has only some pages."""
        if block.kind != MAP:
            return block.start if block.start in self._cache else None
        entries = reversed(self._cache.items())
        return next((start for start, data in entries if 0 <= position - start < len(data)), None)

    def _restore(self, block: CodedBlock, position: int, until: int) -> int:
        """Get `position` into the cache, and start on what follows it."""
        try:
            self._restorer.want_range(self._table, position, until)
            while (start := self._find(block, position)) is None:
                self._trim()
                self._keep(next(self._restorer))
        except BaseException:
            self._restorer.forget()
            raise
        return start

    def _keep(self, piece: Piece) -> None:
        for block in piece.blocks:
            self.read += block.length
            start, stop = max(block.start, piece.start), min(block.stop, piece.stop)
            if start in self._cache:
                self._cached -= len(self._cache.pop(start)) + _ENTRY_BYTES
            self._cache[start] = part_of(piece.data, start - piece.start, stop - start)
            self._cached += stop - start + _ENTRY_BYTES

    def _trim(self) -> None:
        while self._cached > self._capacity and len(self._cache) > 1:
            self._cached -= len(self._cache.pop(next(iter(self._cache)))) + _ENTRY_BYTES


class _StreamSeeker:
    """Decodes from the start: for pipes, and for formats with no index. Going back starts again."""

    def __init__(self, decoder: Decoder, crew: Crew) -> None:
        self._decoder = decoder
        self._source = decoder.source
        self._crew = crew
        self._size: int | None = None
        self._begin()

    def _begin(self) -> None:
        self._restorer = Restorer(self._decoder, self._crew)
        self._restorer.want_all()
        self._piece = Piece(0, 0, NO_DATA, 0)
        self._error: BaseException | None = None
        self.read = 0

    def size(self) -> int:
        return self.at(FOREVER, FOREVER)[0] if self._size is None else self._size

    def clip(self, position: int) -> int:
        if self._size is None and position > self._piece.stop:
            self.at(position - 1, position)
        return position if self._size is None else min(position, self._size)

    def close(self) -> None:
        self._restorer.close()

    def at(self, position: int, until: int) -> tuple[int, memoryview]:
        if position < self._piece.start:
            if self._source.can_rewind:
                self._restorer.close()
            self._source.rewind()
            self._begin()
        while position >= self._piece.stop:
            piece = self._next()
            self.read = self._source.position
            if piece is None:
                self._size = self._piece.stop
                return self._size, NO_DATA
            self._piece = piece
        if self._piece.is_hole:
            return position, _ZEROS[: self._piece.stop - position]
        return self._piece.start, self._piece.data

    def _next(self) -> Piece | None:
        # After a failure the restorer would go on past the gap, or look as if it had ended.
        if isinstance(self._error, ParcompError | OSError):
            raise self._error.with_traceback(None)
        if self._error:
            raise ParcompError(f"{self._source.name}: an earlier read was interrupted")
        try:
            return next(self._restorer, None)
        except BaseException as error:
            self._error = error
            self._restorer.close()
            raise
