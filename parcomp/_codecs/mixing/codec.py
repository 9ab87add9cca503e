"""Context mixing: the smallest output, and as slow to decode as to encode."""

from array import array
from collections.abc import Sequence

from parcomp._kernel import Kernels
from parcomp._memory import Buffer, allocate
from parcomp._method import BASES, NUMBERS, RESIDUALS, SYMBOLS, Coded, Stream, expect, require

from parcomp._codecs.mixing import shape

_kernels = Kernels(f"{__package__}.kernels")
_survey = Kernels(f"{__package__}.survey")
_planting = Kernels(f"{__package__}.planting")

_WIDTHS = (1, 2, 4, 8)
_LAYOUTS = {
    NUMBERS: shape.VALUES,
    RESIDUALS: shape.ERRORS,
    SYMBOLS: shape.LABELS,
    BASES: shape.LABELS,
}
_SURVEYED_ROW = 1024
# Each table's bytes for a byte of the stream, and its limits in cache lines.
_TABLES = ((128, 1 << 22), (16, 1 << 18), (16, 1 << 13), (12, 1 << 19), (4, 1 << 12), (2, 1 << 14))


def _turn(elements: memoryview, width: int) -> None:
    """Reverse the bytes of each whole element."""
    whole = elements[: len(elements) // width * width]
    if width > 1:
        turned = array({2: "H", 4: "I", 8: "Q"}[width])
        turned.frombytes(whole)
        turned.byteswap()
        whole[:] = memoryview(turned).cast("B")


def _run(
    data: memoryview,
    origin: int,
    width: int,
    plans: Buffer,
    trees: Buffer,
    coded: Buffer,
    decoding: bool,
) -> int:
    size = len(data) - origin
    sizes = [min(share * size // shape.LINE + 256, most) * shape.LINE for share, most in _TABLES]
    sizes[1] += 4 * shape.FIXED_WORDS
    memory = allocate(sum(sizes))
    tables = []
    for length in sizes:
        tables.append(memory[:length])
        memory = memory[length:]
    return _kernels.run(data, origin, width, plans, trees, coded, decoding, *tables)


def _origin(row: int) -> int:
    return shape.MARGIN + 2 * max(row, _SURVEYED_ROW)


def _plans(size: int) -> memoryview:
    return allocate(4 * -(-size // shape.SEGMENT))


def encode(stream: Stream, effort: int) -> Coded:
    size = len(stream.data)
    layout = _LAYOUTS.get(stream.kind) if stream.width in _WIDTHS else None
    width = 1 if layout is None else stream.width
    row = stream.width * stream.stride
    if layout is None and stream.width > 1:
        row = row or stream.width
    if not 0 <= row <= shape.MAX_ROW:
        row = 0
    origin = _origin(row)
    data = allocate(origin + size)
    data[origin:] = stream.data
    _turn(data[origin:], width)
    plans = _plans(size)
    if layout is None:
        _survey.survey(data, origin, row, plans)
    else:
        plans[:] = (row << shape.LAYOUT_BITS | layout).to_bytes(4, "little") * (len(plans) // 4)
    trees = allocate(4 * shape.TREES * shape.TREE_WORDS)
    _planting.plant(data, origin, width, plans, trees, allocate(4 * shape.PLANTING_WORDS))
    coded = allocate(size)
    length = _run(data, origin, width, plans, trees, coded, decoding=False)
    if not 0 <= length < size:
        return Coded([], stream.data)
    return Coded([width, row], coded[:length])


def decode(params: Sequence[int], coded: memoryview, size: int) -> Buffer:
    if not params:
        require(len(coded) == size, "cm")
        return coded
    width, row = expect(params, _WIDTHS, range(shape.MAX_ROW + 1))
    origin = _origin(row)
    data = allocate(origin + size)
    require(
        _run(
            data,
            origin,
            width,
            _plans(size),
            allocate(4 * shape.TREES * shape.TREE_WORDS),
            coded,
            decoding=True,
        )
        == len(coded),
        "cm",
    )
    _turn(data[origin:], width)
    return data[origin:]
