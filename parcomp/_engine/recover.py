"""Writing out what is left of a damaged archive."""

import tempfile
from collections import deque
from collections.abc import Iterator
from contextlib import closing
from typing import Any, NamedTuple

from parcomp._engine.options import Options
from parcomp._engine.restorer import Restorer
from parcomp._engine.steps import Piece
from parcomp._errors import CorruptError, UnsupportedError
from parcomp._formats.pcz.decoder import PczDecoder
from parcomp._formats.pcz.records import HEAD_SIZE, is_note
from parcomp._formats.pcz.salvage import Remains, find_members, is_bad_sector
from parcomp._formats.pcz.scan import scan
from parcomp._formats.trailing import Trailing
from parcomp._io.output import refuse_same_file
from parcomp._io.sink import Sink
from parcomp._io.source import FileSource, Source
from parcomp_scheduler import Crew

_SPOOL_STEP = 1 << 20


class Recovery(NamedTuple):
    size: int  # Bytes written, zeros included.
    recovered: int
    # (start, length) in the output. A length of None is a gap that may be of any size, and was
    # given none: whatever follows may belong further on.
    lost: list[tuple[int, int | None]]
    damaged: bool


def recover(source: Source, file: Any, crew: Crew, options: Options) -> Recovery:
    """Write each good block at its true offset, and zeros for the lost ones."""
    refuse_same_file(source.stat, file, source.name)
    if not source.seekable:
        with tempfile.TemporaryFile() as copy:
            while data := source.read(_SPOOL_STEP):
                copy.write(data)
            copy.flush()
            spooled = FileSource(copy.fileno(), 0, source.position, source.name)
            return recover(spooled, file, crew, options)

    members, doubtful = find_members(source)
    for offset in doubtful:
        options.warn(
            f"{source.name}: skipped an archive at byte {offset}: it may be part of a lost block"
        )
    if not members:
        raise CorruptError(f"{source.name}: no .pcz blocks were found")
    with closing(Restorer(PczDecoder(source, Trailing()), crew)) as restorer:
        output = _Output(source, Sink(file, options.sparse), restorer, options)
        output.write(members)
    damaged = bool(output.lost) or not _is_sound(source)
    return Recovery(output.sink.written, output.recovered, output.lost, damaged)


def _is_sound(source: Source) -> bool:
    try:
        deque(scan(source, Trailing(), skip=True), maxlen=0)
    except (CorruptError, UnsupportedError, OSError):
        return False
    return True


class _Output:
    def __init__(self, source: Source, sink: Sink, restorer: Restorer, options: Options) -> None:
        self._source = source
        self.sink = sink
        self._restorer = restorer
        self._options = options
        self.recovered = 0
        self.lost: list[tuple[int, int | None]] = []

    def write(self, members: list[Remains]) -> None:
        end = 0  # A stretch between members that is longer than a head may have held blocks.
        for member in members:
            if member.start > end + HEAD_SIZE:
                self._lose_unknown()
            base = self.sink.written
            # Each block is a run of its own, so that a bad one takes no other with it.
            self._restorer.want_blocks(
                [head.block(offset, base)]
                for offset, head in member.blocks
                if not is_note(head.kind)
            )
            for piece in self._good_pieces():
                self._lose_until(piece.start)
                self.sink.write([piece.data])
                self.sink.write_zeros(piece.size if piece.is_hole else 0)
                self.recovered += piece.size
                self._options.report(piece.read, self.sink.written)
            self._lose_until(base + (member.size or member.known_size))
            if member.size is None:
                self._lose_unknown()
            end = member.end
        if (self._source.size or 0) > end + HEAD_SIZE:
            self._lose_unknown()
        self.sink.flush()

    def _good_pieces(self) -> Iterator[Piece]:
        while True:
            try:
                yield next(self._restorer)
            except StopIteration:
                return
            except UnsupportedError as error:
                self._options.warn(str(error))
            except (CorruptError, OSError) as error:
                if isinstance(error, OSError) and not is_bad_sector(error):
                    raise

    def _lose_until(self, offset: int) -> None:
        if (length := offset - self.sink.written) > 0:
            self.lost.append((self.sink.written, length))
            self.sink.write_zeros(length)

    def _lose_unknown(self) -> None:
        if (self.sink.written, None) not in self.lost[-1:]:
            self.lost.append((self.sink.written, None))
