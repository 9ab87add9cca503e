"""Context mixing: the smallest output, and as slow to decode as to encode."""

from array import array
from collections.abc import Sequence
from itertools import accumulate, pairwise

from parcomp._kernel import Kernels
from parcomp._methods.codecs.mixing import shape
from parcomp._methods.interface import (
    BASES,
    CODE,
    KINDS,
    NUMBERS,
    RESIDUALS,
    SYMBOLS,
    Coded,
    Stream,
    expect,
    require,
)
from parcomp_scheduler import Buffer, allocate

_kernels = Kernels(f"{__package__}.kernels")
_survey = Kernels(f"{__package__}.survey")
_trees = Kernels(f"{__package__}.tree_kernels")

_TYPECODES = {1: "B", 2: "H", 4: "I", 8: "Q"}
_ARRAYS = {
    NUMBERS: shape.VALUES, RESIDUALS: shape.ERRORS, SYMBOLS: shape.LABELS, BASES: shape.LABELS,
}  # fmt: skip
_STRIPPED = 1  # In place of a row: x86 code as the `code` rule leaves it.

# For each hashed table, its bytes for a byte of the stream and its most bytes: the tallies, the
# histories, the corrections, the matchers' positions, the echoes and the streaks. Larger tables
# forget less, but take longer to clear and miss the cache more.
_TABLES = (
    (16, 16 << 20),
    (128, 256 << 20),
    (16, 512 << 10),
    (12, 64 << 20),
    (2, 1 << 20),
    (1, 512 << 10),
)
_LEAST_LINES = 256


def _turn(elements: memoryview, width: int) -> None:
    """Reverse the bytes of each whole element."""
    if width > 1:
        whole = elements[: len(elements) // width * width]
        turned = array(_TYPECODES[width])
        turned.frombytes(whole)
        turned.byteswap()
        whole[:] = memoryview(turned).cast("B")


def table_sizes(size: int) -> list[int]:
    """The bytes in each of the kernel's tables, for a stream of `size` bytes."""
    sizes = [
        min((share * size // shape.LINE + _LEAST_LINES) * shape.LINE, most)
        for share, most in _TABLES
    ]
    return [4 * shape.TALLIES_AT + sizes[0], *sizes[1:]]


class _Work:
    """What both directions need: the stream behind its margin, and room for plans and trees."""

    def __init__(self, size: int, width: int, row: int) -> None:
        origin = shape.MARGIN + 2 * max(row, shape.SURVEYED_ROW)
        self.data = allocate(origin + size)
        self.stream = self.data[origin:]
        self.origin, self.width = origin, width
        self.plans = allocate(4 * -(-size // shape.SEGMENT))
        self.forest = allocate(4 * shape.TREES * shape.TREE_WORDS)

    def plant(self) -> None:
        scratch = allocate(4 * shape.PLANTING_WORDS)
        _trees.plant(self.data, self.origin, self.width, self.plans, self.forest, scratch)

    def run(self, coded: Buffer, decoding: bool) -> int:
        sizes = table_sizes(len(self.stream))
        memory = allocate(sum(sizes))
        tables = [memory[start:end] for start, end in pairwise([0, *accumulate(sizes)])]
        return _kernels.run(
            self.data, self.origin, self.width, self.plans, self.forest, coded, decoding, *tables
        )


def _read_hints(stream: Stream) -> tuple[int | None, int, int]:
    """Return the layout if the hints settle it, the width of an element and the bytes in a row."""
    row = stream.width * stream.stride
    row = row if 0 <= row <= shape.MAX_ROW else 0
    if stream.kind == CODE and stream.width == 1:
        return shape.X86, 1, _STRIPPED
    if stream.kind == CODE and stream.width == 4:
        return shape.ARM64, 4, 0
    if stream.kind in _ARRAYS and stream.width in _TYPECODES:
        return _ARRAYS[stream.kind], stream.width, row
    if not row and 1 < stream.width <= shape.MAX_ROW:
        row = stream.width
    return shape.RECORDS if row else None, 1, row


def encode(stream: Stream, effort: int, kind: int = -1, width: int = 0, stride: int = 0) -> Coded:
    """The options replace the stream's hints."""
    stream = Stream(
        stream.data,
        KINDS[kind] if kind >= 0 else stream.kind,
        width or stream.width,
        stride or stream.stride,
    )
    size = len(stream.data)
    layout, width, row = _read_hints(stream)
    work = _Work(size, width, row)
    work.stream[:] = stream.data
    _turn(work.stream, width)
    if layout is None:
        _survey.survey(work.data, work.origin, work.plans)
    else:
        plan = row << shape.LAYOUT_BITS | layout
        work.plans[:] = plan.to_bytes(4, "little") * (len(work.plans) // 4)
    work.plant()
    coded = allocate(size)
    length = work.run(coded, decoding=False)
    return Coded([width, row], coded[:length]) if 0 <= length < size else Coded([], stream.data)


def decode(params: Sequence[int], coded: memoryview, size: int) -> Buffer:
    if not params:
        require(len(coded) == size, "cm")
        return coded
    width, row = expect(params, _TYPECODES, range(shape.MAX_ROW + 1))
    work = _Work(size, width, row)
    require(work.run(coded, decoding=True) == len(coded), "cm")
    _turn(work.stream, width)
    return work.stream
