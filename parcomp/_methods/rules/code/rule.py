"""The `code` rule: x86, x86-64 and ARM64 instructions, with their targets in other streams."""

import re
from array import array
from collections.abc import Sequence
from itertools import accumulate

from parcomp._kernel import Kernels
from parcomp._methods.interface import (
    BYTES,
    CODE,
    MAX_EFFORT,
    RESIDUALS,
    Split,
    Stream,
    expect,
    require,
)
from parcomp._methods.rules.code.machines import find_first_word, is_code, propose
from parcomp._methods.rules.code.sizes import ARM64, BOOK_BYTES, STREAMS, X86_64
from parcomp_scheduler import Buffer, allocate

__all__ = ["cuts", "join", "propose", "split"]

_x86 = Kernels(f"{__package__}.x86")
_arm64 = Kernels(f"{__package__}.arm64")

# For each stream: its kind, its width, and the most bytes that it takes for a byte of code.
_STREAMS = (
    (CODE, 1, 3), (RESIDUALS, 4, 1), (BYTES, 2, 1), (RESIDUALS, 4, 1),
    (BYTES, 1, 1), (RESIDUALS, 4, 1), (BYTES, 2, 1), (BYTES, 2, 1),
)  # fmt: skip
_PADDING = 64
# Bytes in the encoder's hash tables of targets: enough for full books.
_MAX_SLOT_BITS = 20
_PAGE_WORDS = 1024
# Each probe takes 25 microseconds.
_PROBES_AN_EFFORT, _LEAST_SPACING, _RESOLUTION = 24, 32 << 10, 4 << 10
# Probes that found no code. A few inside it are more likely unusual code than tables.
_GAP = "^--+|--+$|----+"


def cuts(data: memoryview, effort: int) -> list[int]:
    """Where code borders on the tables around it."""
    spacing = max(len(data) // (_PROBES_AN_EFFORT * effort), _LEAST_SPACING)
    starts = range(0, len(data) - spacing // 2, spacing)
    found = "".join("+" if is_code(data, at + spacing // 2, spacing) else "-" for at in starts)
    borders = []
    for gap in re.finditer(_GAP, found):
        for index, code_before in ((gap.start(), True), (gap.end(), False)):
            if 0 < index < len(found):
                low, high = (index - 1) * spacing, min((index + 1) * spacing, len(data))
                while high - low > _RESOLUTION:
                    middle = (low + high) // 2
                    is_before = is_code(data, middle, _RESOLUTION) == code_before
                    low, high = (middle, high) if is_before else (low, middle)
                borders.append(low)
    return borders


def split(data: memoryview, effort: int, machine: int = X86_64, apart: int = -1) -> Split:
    starts = [0, *accumulate(room * len(data) + _PADDING for _, _, room in _STREAMS)]
    output, cursors = allocate(starts.pop()), array("q", starts)
    books = allocate(2 * BOOK_BYTES), allocate(1 << min(len(data).bit_length() + 3, _MAX_SLOT_BITS))
    words = len(data) // 64 + 1
    labels = allocate(8 * words), allocate(4 * words)
    if machine == ARM64:
        start = find_first_word(data)
        params = [machine, start, _arm64.find_phase(data[start:])]
        # The odd bytes go last, so that the stream starts with a whole word.
        _arm64.split(data[start:], params[2], output, cursors, *books, *labels)
        output[cursors[0] : cursors[0] + start] = data[:start]
        cursors[0] += start
    else:
        # Context mixing predicts an operand from its instruction; other codecs cannot.
        apart = int(effort < MAX_EFFORT) if apart < 0 else apart
        params = [machine, 0, apart]
        shapes = allocate(2 * len(data)), allocate(8 * words)
        _x86.split(data, machine, apart, output, cursors, *books, *shapes, *labels)
    streams = [
        Stream(output[start:end], kind, width)
        for start, end, (kind, width, _) in zip(starts, cursors, _STREAMS, strict=True)
    ]
    return Split(params, [streams[0]._replace(width=4 if machine == ARM64 else 1), *streams[1:]])


def join(params: Sequence[int], streams: Sequence[memoryview], size: int) -> Buffer:
    is_arm = list(params[:1]) == [ARM64]
    machine, start, variant = expect(
        params, range(3), range(4 if is_arm else 1), range(_PAGE_WORDS if is_arm else 2)
    )
    require(len(streams) == STREAMS and start <= min(size, len(streams[0])), "code")
    rooms = (room * size for _, _, room in _STREAMS)
    require(all(len(stream) <= room for stream, room in zip(streams, rooms, strict=True)), "code")
    main = len(streams[0]) - start
    parts = [streams[0][:main], *streams[1:]]
    bounds = [0, *accumulate(map(len, parts))]
    joined, cursors = b"".join([*parts, bytes(_PADDING)]), array("q", bounds[:-1] + bounds[1:])
    data = allocate(size)
    data[:start] = streams[0][main:]
    entries = min(main, size) + 1
    scratch = allocate(2 * BOOK_BYTES), allocate(4 * entries), allocate(8 * entries)
    if is_arm:
        status = _arm64.join(data[start:], variant, joined, cursors, *scratch)
    else:
        status = _x86.join(data, machine, variant, joined, cursors, *scratch)
    require(status == 0 and cursors[:STREAMS] == cursors[STREAMS:], "code")
    return data
