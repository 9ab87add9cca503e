"""Restores each new window that has copies, from the archive itself, as any reader will.

The hashes of its pages were taken from the input, so they show a fault anywhere on the way: in the
search, the map, or the coding of a source. A worker has verified every other block by itself.
Many windows may be underway at once, beside the coding of later ones.
"""

import os
from collections import deque
from collections.abc import Iterable, Sequence

from parcomp._engine.history import NoHistoryError
from parcomp._engine.restorer import Restorer
from parcomp._engine.steps import Piece
from parcomp._errors import CorruptError, ParcompError, WorkerError
from parcomp._formats.interface import MAP, CodedBlock
from parcomp._formats.pcz.decoder import PczDecoder
from parcomp._formats.trailing import Trailing
from parcomp._io.sink import Sink
from parcomp._io.source import FileSource, Source
from parcomp_scheduler import Crew


class Verifier:
    def __init__(self, sink: Sink, crew: Crew) -> None:
        self._sink = sink
        # An output that cannot be read back is kept as a reader of a pipe would keep it.
        self._fd = sink.read_back()
        source = Source(sink.name) if self._fd is None else FileSource(self._fd, 0, 0, sink.name)
        self._source = source
        self._restorer = Restorer(PczDecoder(source, Trailing()), crew)

    def check(self, blocks: Sequence[CodedBlock]) -> None:
        """Take the blocks of a window, which have just been written. A fault may show later."""
        self._source.size = self._sink.written
        for block in blocks:
            if block.kind == MAP:
                self._follow(self._restorer.want_also(block))
            else:
                self._restorer.history.add(block)
        self._follow(self._restorer.finished())

    def finish(self) -> None:
        self._follow(self._restorer)

    def _follow(self, pieces: Iterable[Piece]) -> None:
        try:
            deque(pieces, maxlen=0)
        except NoHistoryError as error:
            why = f"cannot keep the blocks that verifying needs ({error.why})"
            advice = "write to a regular file, or set TMPDIR to a folder with room"
            raise ParcompError(f"{self._sink.name}: {why}; {advice}") from None
        except CorruptError as error:
            raise WorkerError(f"verification failed: {error}") from None

    def close(self) -> None:
        self._restorer.close()
        fd, self._fd = self._fd, None
        if fd is not None:
            os.close(fd)
