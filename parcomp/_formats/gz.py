""".gz: written as one member in parallel, and read in sequence, both with zlib-ng.

Each window is deflated alone, primed with the 32 kB before it, and ends on a byte boundary with an
empty stored block. The windows are then simply joined, and their CRCs combined.
"""

import struct
from collections.abc import Generator, Iterable, Iterator
from typing import TYPE_CHECKING, cast

from zlib_ng import zlib_ng

from parcomp._errors import WorkerError, damaged, truncated
from parcomp._formats import magic
from parcomp._formats.interface import Encoder, Encoding, Segment, StreamDecoder, Yield
from parcomp_scheduler import Buffer, Crew, Result, Task

if TYPE_CHECKING:
    from parcomp._io.opening import Source

_ZlibError = cast(type[Exception], zlib_ng.error)  # Its stub declares an instance.

_MAGIC = magic.GZ + b"\x08"  # With the method: deflate.
_HISTORY = 1 << 15
_RAW_DEFLATE, _GZIP = -15, 16 + 15
_LAST_BLOCK = b"\x03\x00"  # Empty, with the fixed codes.
_UNIX = 3
_EFFORT_FLAGS = {1: 4, 9: 2}
# A task takes about 40 ms. Larger ones save little, and leave workers idle at the end of a file.
_WINDOW = 4 << 20
_YIELDS = {
    1: Yield(7, 0.404), 2: Yield(9, 0.313), 3: Yield(10.5, 0.298), 4: Yield(11.5, 0.291),
    5: Yield(13, 0.286), 6: Yield(19, 0.284), 7: Yield(30, 0.281), 8: Yield(46, 0.28),
    9: Yield(70, 0.28),
}  # fmt: skip
# After each call zlib copies what it has not read, so larger reads slow down small members.
_READ_SIZE = 128 << 10
_PIECE = 1 << 20


def deflate(
    data: memoryview, overlap: int, level: int, verify: bool
) -> tuple[list[int], list[Buffer]]:
    history, window = bytes(data[:overlap]), data[overlap:]
    primed = {"zdict": history} if history else {}
    deflater = zlib_ng.compressobj(level, zlib_ng.DEFLATED, _RAW_DEFLATE, 9, 0, **primed)
    coded = deflater.compress(window) + deflater.flush(zlib_ng.Z_SYNC_FLUSH)
    if verify:
        inflater = zlib_ng.decompressobj(_RAW_DEFLATE, **primed)
        try:
            restored = inflater.decompress(coded + _LAST_BLOCK)
        except _ZlibError:
            restored = b""
        if not (inflater.eof and len(restored) == len(window) and restored.startswith(window)):
            raise WorkerError("a .gz block did not decode to its input")
    return [zlib_ng.crc32(window), len(window)], [coded]


class GzEncoder(Encoder):
    overlap = _HISTORY
    yields = _YIELDS

    def __init__(self, encoding: Encoding) -> None:
        level = encoding.settings.level
        self._level = level if isinstance(level, int) else 9
        self._verify = encoding.verify
        self._crc = self._size = 0
        self.window = encoding.window or _WINDOW

    def start(self) -> bytes:
        """A header with no name and no time, so that equal inputs give equal files."""
        return _MAGIC + struct.pack("<BIBB", 0, 0, _EFFORT_FLAGS.get(self._level, 0), _UNIX)

    def task(self, segment: Segment) -> Task:
        data = segment.data or b""
        most = len(data) + len(data) // 8 + 64  # Level 1 may spend 9 bits on a byte.
        args = (segment.overlap, segment.level or self._level, self._verify)
        return Task(f"{__name__}:deflate", args, data, memory=5 * most, result_size=most)

    def merge(self, segment: Segment, result: Result) -> Iterable[Buffer]:
        crc, size = result.value
        self._crc = zlib_ng.crc32_combine(self._crc, crc, size)
        self._size += size
        return [result.data]

    def finish(self) -> bytes:
        return _LAST_BLOCK + struct.pack("<II", self._crc, self._size & 0xFFFFFFFF)


class _Reader:
    def __init__(self, source: "Source") -> None:
        self.source = source
        self.name = source.name
        self.unread = b""

    @property
    def position(self) -> int:
        return self.source.position - len(self.unread)

    def member(self) -> Iterator[bytes]:
        inflater = zlib_ng.decompressobj(_GZIP)
        while not inflater.eof:
            data = self.unread or self.source.read(_READ_SIZE)
            try:
                piece = inflater.decompress(data, _PIECE)
            except _ZlibError as error:
                self.unread = inflater.unconsumed_tail
                raise damaged(self.name, self.position, str(error).split(": ")[-1]) from None
            self.unread = inflater.unused_data if inflater.eof else inflater.unconsumed_tail
            if piece:
                yield piece
            elif not data and not inflater.eof:
                raise truncated(self.name, self.position)

    def peek(self, size: int) -> bytes:
        if len(self.unread) < size:
            self.unread += self.source.read(max(size - len(self.unread), _READ_SIZE))
        return self.unread[:size]

    def skip(self, size: int) -> None:
        self.unread = self.unread[size:]


class GzDecoder(StreamDecoder):
    def decode(self, crew: Crew) -> Generator[Buffer, None, None]:
        reader = _Reader(self.source)
        yield from reader.member()
        while self.trailing.pass_padding(reader):
            start = reader.peek(len(_MAGIC))
            if not (_MAGIC.startswith(start) or magic.nearly(start, _MAGIC)):
                return self.trailing.pass_garbage(reader, _MAGIC, tolerated=True)
            yield from reader.member()
