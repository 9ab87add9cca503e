"""Writes one .bz2 stream. Workers turn windows into whole bytes of blocks, which are joined."""

from collections.abc import Iterable

from parcomp._errors import WorkerError
from parcomp._formats import magic
from parcomp._formats.bz2.blocks import TASK_MEMORY, BlockReader, rotations, runs
from parcomp._formats.bz2.layout import SPARE, TEXT_PER_LEVEL, combine_crc, stream_end
from parcomp._formats.interface import Encoder, Encoding, Segment
from parcomp._kernel import Kernels
from parcomp_scheduler import Buffer, Result, Task, allocate

_writing = Kernels(f"{__package__}.write_kernels")

# A window's last block is short, so a larger window compresses slightly better, but leaves workers
# idle for longer at the end of a file.
_WINDOW = 3_600_000
_SORT_MEMORY = 16 << 20
_TABLE_BYTES = 32 << 10  # More than a block's header, selectors and code lengths can take.
_ONE_ROW = 30  # A spacing of rows, as a power of two, that exceeds any block.


def encode_blocks(data: memoryview, level: int, verify: bool) -> tuple[list[int], list[Buffer]]:
    """Return the CRCs of the blocks, and the blocks."""
    from parcomp._methods.codecs.bwt.transform import forward

    longest = min(level * TEXT_PER_LEVEL, 2 * len(data))
    doubled, symbols = allocate(2 * longest + SPARE), allocate(2 * (longest + SPARE))
    target = allocate(3 * longest + _TABLE_BYTES)
    checker = BlockReader() if verify else None
    crcs: list[int] = []
    blocks: list[Buffer] = []
    while data:
        read, size = divmod(runs.shorten_runs(data, doubled[: longest + SPARE]), 1 << 32)
        raw, data = data[:read], data[read:]
        crcs.append(runs.update_crc(raw, 0))
        turn = rotations.least_rotation(doubled[: 2 * size + SPARE], size)
        last, (origin,) = forward(doubled[turn : turn + size], -turn % size, _ONE_ROW)
        blocks.append(
            bytes(target[: _writing.write_block(last, origin, crcs[-1], symbols, target)])
        )
        if checker and not checker.restores(blocks[-1], raw):
            raise WorkerError("a .bz2 block did not decode to its input")
    return crcs, blocks


class Bz2Encoder(Encoder):
    def __init__(self, encoding: Encoding) -> None:
        level = encoding.settings.level
        self._level = level if isinstance(level, int) else 9
        self._verify = encoding.verify
        self._crc = 0
        self.window = encoding.window or _WINDOW - _WINDOW % (self._level * TEXT_PER_LEVEL)

    def start(self) -> bytes:
        return magic.BZ2 + b"%d" % self._level

    def task(self, segment: Segment) -> Task:
        data = segment.data or b""
        most = 3 * len(data) // 2 + _TABLE_BYTES
        memory = len(data) + most + _SORT_MEMORY + self._verify * TASK_MEMORY
        return Task(f"{__name__}:encode_blocks", (self._level, self._verify), data, memory, most)

    def merge(self, segment: Segment, result: Result) -> Iterable[Buffer]:
        for crc in result.value:
            self._crc = combine_crc(self._crc, crc)
        return [result.data]

    def finish(self) -> bytes:
        return stream_end(self._crc)
