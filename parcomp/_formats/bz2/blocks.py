"""Decodes .bz2 blocks: the part of reading that workers do."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from parcomp._formats.bz2 import layout
from parcomp._formats.bz2.layout import MAX_TEXT, SPARE
from parcomp._kernel import Kernels
from parcomp_scheduler import Buffer, allocate

reading = Kernels(f"{__package__}.read_kernels")
rotations = Kernels(f"{__package__}.rotation_kernels")
runs = Kernels(f"{__package__}.run_kernels")

# What a task holds for a block.
RAW = 0
TEXT = 1  # Its runs would take too much room (up to 46 MB), so the parent expands them.
RANDOMISED = 2  # Nothing: the parent hands the block to the standard library.

_PIECE = 2 << 20  # Raw bytes that are expanded at once. A block that needs more is held as TEXT.
RESULT_SIZE = 8 << 20
TASK_MEMORY = RESULT_SIZE + (16 << 20)


class TriedBlock(NamedTuple):
    """What came of trying to decode a block at some bit."""

    start: int  # In bits, as is `end`.
    end: int
    form: int  # RAW, TEXT, RANDOMISED or a fault.
    crc: int = 0
    text_size: int = 0
    held: int = 0  # Its bytes in the task's result.


def expand(text: memoryview) -> Iterator[memoryview]:
    """The raw bytes of a text that has been checked, in pieces."""
    while text:
        piece = allocate(_PIECE)
        read, written = divmod(runs.expand_runs(text, piece), 1 << 32)
        text = text[read:]
        yield piece[:written]


class BlockReader:
    """Scratch memory for one block after another."""

    def __init__(self) -> None:
        links, text = 4 * (MAX_TEXT + SPARE), MAX_TEXT
        scratch = allocate(links + 2 * text + 4096)
        self._links, self._text = scratch[:links], scratch[links : links + text]
        self._lanes = scratch[links + text :]
        self._first_rows = allocate(4 * 256)
        self._fields = allocate(8 * layout.FIELDS).cast("q")

    def read(self, data: Buffer, start: int, target: memoryview) -> TriedBlock:
        """Decode and check the block at bit `start`, into the first `_PIECE` bytes of `target`."""
        size = reading.read_block(data, start, self._links, self._first_rows, self._fields)
        end, crc, randomised, origin = self._fields
        if size < 0:
            return TriedBlock(start, end, size)
        if randomised:
            return TriedBlock(start, end, RANDOMISED, crc, size)
        text = rest = self._text[:size]
        rotations.unsort(self._links[: 4 * size], self._first_rows, origin, self._lanes, text)
        found = 0
        while rest:
            progress = runs.expand_runs(rest, target[:_PIECE])
            if progress < 0:
                return TriedBlock(start, end, progress)
            read, written = divmod(progress, 1 << 32)
            found = runs.update_crc(target[:written], found)
            rest = rest[read:]
        if found != crc:
            return TriedBlock(start, end, layout.BAD_CRC)
        if read == size:
            return TriedBlock(start, end, RAW, crc, size, written)
        target[:size] = text
        return TriedBlock(start, end, TEXT, crc, size, size)

    def restores(self, coded: Buffer, raw: memoryview) -> bool:
        """Whether `coded` is exactly one sound block, of exactly these bytes."""
        target = allocate(_PIECE)
        block = self.read(coded, 0, target)
        if block.form not in (RAW, TEXT) or block.end != 8 * len(coded):
            return False
        held = target[: block.held]
        for piece in [held] if block.form == RAW else expand(held):
            if bytes(piece) != bytes(raw[: len(piece)]):
                return False
            raw = raw[len(piece) :]
        return not raw


def decode_guesses(data: memoryview, starts: Sequence[int]) -> tuple[list[list[int]], list[Buffer]]:
    """Try a block at each of `starts`, except inside a sound one, until the result is full."""
    reader, result = BlockReader(), allocate(RESULT_SIZE)
    blocks = []
    filled = covered = 0
    for start in starts:
        if start >= covered and filled + _PIECE <= RESULT_SIZE:
            block = reader.read(data, start, result[filled:])
            blocks.append(list(block))
            filled += block.held
            if block.form in (RAW, TEXT):
                covered = block.end
    return blocks, [result[:filled]]
