"""Finds floats, and moves their bytes to planes and back.

In noisy floats the top byte, less its sign, changes little from one to the next, and the byte below
it at random. That shows their width and alignment in a few instructions.
"""

from parcomp._kernel import vectors
from parcomp._kernel.language import (
    I16,
    U8,
    U16,
    U32,
    copy,
    entry,
    inline,
    local,
    routine,
    state,
    view,
)
from parcomp._methods.rules.weights.savings import savings
from parcomp._methods.rules.weights.shapes import CELL, FIELDS

_LANES = 32
_LOOK = 256  # Bytes at the start of a cell that decide its layout.
_STEADY = 24 * _LOOK // 4  # Random 7-bit values differ by 43 on average, and f16's top bytes by 7.
_PIECE = 256 << 10  # So much is judged by one probe, which takes 30 microseconds.
_NO_FLOATS = 0


@routine
def _layout(cell: U8) -> int:
    """Four times the width of the floats here, plus the offset of the first."""
    if len(cell) < _LOOK + 4:
        return _NO_FLOATS
    changes, sizes = local(I16, _LANES), local(I16, _LANES)
    for at in range(0, _LOOK, _LANES):
        here = vectors.convert(I16, vectors.load(cell, at, _LANES) & 0x7F)
        later = vectors.convert(I16, vectors.load(cell, at + 4, _LANES) & 0x7F)
        change = vectors.maximum(here - later, later - here)
        vectors.store(changes, 0, vectors.load(changes, 0, _LANES) + change)
        vectors.store(sizes, 0, vectors.load(sizes, 0, _LANES) + here)
    for lane in range(4, _LANES):
        changes[lane & 3] += changes[lane]
        sizes[lane & 3] += sizes[lane]
    tops = 0
    for byte in range(4):
        is_top = sizes[byte] > 0 and changes[byte] < _STEADY <= changes[byte - 1 & 3]
        tops |= is_top << (byte + 1 & 3)
    for offset in range(4):
        if tops == 1 << offset:
            return 4 * 4 + offset
        if tops == 5 << offset:
            return 4 * 2 + offset
    return _NO_FLOATS


@entry
def find(data: U8, pieces: U32) -> int:
    """Write the start, length, width and savings of each piece of floats; return their number.

    There is at most one for each cell.
    """
    used = stop = end = 0
    while stop < len(data):
        first, layout = stop, _layout(data[stop:])
        stop += CELL
        while stop < min(len(data), first + _PIECE) and _layout(data[stop:]) == layout:
            stop += CELL
        if layout != _NO_FLOATS:
            width, start = layout >> 2, first + (layout & 3)
            # A float that lies across two cells belongs to the second.
            start -= width if start - width >= end else 0
            end = start + (min(stop, len(data)) - start & -width)
            pieces[used], pieces[used + 1], pieces[used + 2] = start, end - start, width
            pieces[used + 3] = savings(data[start:end], width)
            used += 4
    return used >> 2


@state
class Planes:
    """What is left of each."""

    exponents: U8
    seconds: U8  # The sign, and the 7 bits after the exponent.
    thirds: U8
    fourths: U8


@inline
def _move_floats(floats: U16 | U32, width: int, planes: Planes, restoring: bool) -> None:
    exponents, seconds = planes.exponents, planes.seconds
    thirds, fourths = planes.thirds, planes.fourths
    count, low_bits = len(floats), 8 * width - 16
    for index in range(count):
        if restoring:
            head = (seconds[index] & 0x80) << 8 | exponents[index] << 7 | seconds[index] & 0x7F
            floats[index] = head << 16 | thirds[index] << 8 | fourths[index] if low_bits else head
        else:
            value = floats[index]
            head = value >> low_bits
            exponents[index], seconds[index] = head >> 7, head >> 8 & 0x80 | head & 0x7F
            if low_bits:
                thirds[index], fourths[index] = value >> 8, value
    planes.exponents, planes.seconds = exponents[count:], seconds[count:]
    if low_bits:
        planes.thirds, planes.fourths = thirds[count:], fourths[count:]


@inline
def _move_rest(part: U8, rest: U8, restoring: bool) -> U8:
    if restoring:
        copy(part, 0, rest, 0, len(part))
    else:
        copy(rest, 0, part, 0, len(part))
    return rest[len(part) :]


@inline
def _move(data: U8, fields: U32, rest: U8, planes: Planes, restoring: bool) -> None:
    for at in range(0, len(fields), FIELDS):
        start, end = fields[at], fields[at] + fields[at + 1]
        rest = _move_rest(data[:start], rest, restoring)
        if fields[at + 2] == 2:
            _move_floats(view(U16, data[start:end]), 2, planes, restoring)
        else:
            _move_floats(view(U32, data[start:end]), 4, planes, restoring)
        data = data[end:]
    _move_rest(data, rest, restoring)


@entry
def move(
    data: U8, fields: U32, rest: U8, first: U8, second: U8, third: U8, fourth: U8, restoring: int
) -> int:
    """The caller has checked that the runs fit the data and the streams."""
    planes = Planes(first, second, third, fourth)
    if restoring:
        _move(data, fields, rest, planes, True)
    else:
        _move(data, fields, rest, planes, False)
    return 0
