"""The `gather` rule: deal the stretches of a block out to streams.

The text on both sides of a picture in a tar file stays one stream, which cutting the block would
not allow. The optimizer deals by its own trials; forced, the rule only sets noise apart.
"""

import struct
from collections.abc import Sequence

from parcomp._methods.interface import Options, Split, Stream, expect, require
from parcomp_scheduler import Buffer, allocate

_EXTENT = struct.Struct("<HI")  # Which stream, and how many of its bytes come next.
_MAX_EXTENTS = 1 << 16
# Forced, the rule takes a cell for noise if nearly all byte values occur in its first bytes.
_MOST_CELLS, _SMALLEST_CELL, _NOISY_VALUES = 4096, 2048, 250

Ranges = Sequence[tuple[int, int]]


def concatenate(data: Buffer, ranges: Ranges) -> memoryview:
    data = memoryview(data)
    if len(ranges) == 1:
        return data[ranges[0][0] : ranges[0][1]]
    joined = allocate(sum(end - start for start, end in ranges))
    position = 0
    for start, end in ranges:
        joined[position : position + end - start] = data[start:end]
        position += end - start
    return joined


def extents(groups: Sequence[Ranges]) -> Stream:
    """The rule's first stream, for groups of ranges that together cover a block."""
    dealt = sorted((*span, number) for number, ranges in enumerate(groups) for span in ranges)
    return Stream(b"".join(_EXTENT.pack(number, end - start) for start, end, number in dealt))


def propose(data: memoryview, effort: int) -> list[Options]:
    return []


def split(data: memoryview, effort: int) -> Split:
    groups: list[list[tuple[int, int]]] = [[], []]
    cell = max(len(data) // _MOST_CELLS, _SMALLEST_CELL)
    for start in range(0, len(data), cell):
        is_noise = len(set(data[start : start + _SMALLEST_CELL])) > _NOISY_VALUES
        groups[is_noise].append((start, min(start + cell, len(data))))
    return Split([], [extents(groups), *(Stream(concatenate(data, group)) for group in groups)])


def join(params: Sequence[int], streams: Sequence[memoryview], size: int) -> Buffer:
    expect(params)
    require(streams, "gather")
    table, *rest = streams
    count, odd = divmod(len(table), _EXTENT.size)
    require(count <= _MAX_EXTENTS and not odd and sum(map(len, rest)) == size, "gather")
    block = allocate(size)
    position = 0
    for number, length in _EXTENT.iter_unpack(table):
        require(number < len(rest) and length <= len(rest[number]), "gather")
        block[position : position + length] = rest[number][:length]
        rest[number] = rest[number][length:]
        position += length
    require(position == size, "gather")
    return block
