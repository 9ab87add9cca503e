"""Reads the first decimal in a cell, and how it is spelled, for kernels."""

from parcomp._kernel.language import (
    I64,
    U8,
    choose,
    inline,
    load64,
    shift_right,
    state,
    trailing_zeros,
)
from parcomp._methods.shared.cells import shapes
from parcomp._methods.shared.cells.dictionary import low_bytes
from parcomp._methods.shared.cells.shapes import (
    DECIMAL,
    FLOATING,
    HEAD_SIZES,
    MAX_SETTING,
)

_ZERO, _MINUS, _SPACE = b"0- "
_DECIMAL_HEAD = HEAD_SIZES[DECIMAL]
MAX_DIGITS = 18
POWERS = I64(10**n for n in range(MAX_DIGITS + 1))
_MAX_ZEROS = 12  # After the point, that do not count as digits.
_MAX_PADDING = 128
_LOW_BITS = 0x7F7F7F7F7F7F7F7F


@state
class Cell:
    data: U8
    start: int = 0
    end: int = 0
    value: int = 0
    # The spelling of the last decimal, which the next keeps if it can.
    least_whole: int = 1
    least_fraction: int = 0
    width: int = 0
    # The shape: a head, then the cell without the hole.
    head: int = 0
    head_size: int = 0
    hole_start: int = 0
    hole_end: int = 0


@inline
def is_digit(byte: int) -> bool:
    return (byte - _ZERO) & 0xFF < 10


@inline
def next_digit(data: U8, at: int, end: int) -> int:
    while at < end and not is_digit(data[at]):
        at += 1
    return at


@inline
def _leading_digits(word: int, most: int) -> tuple[int, int]:
    """How many of a word's bytes are digits, and their value: added in twos, fours and eights."""
    word ^= 0x3030303030303030
    others = (((word & _LOW_BITS) + 0x7676767676767676) | word) & ~_LOW_BITS
    count = min(trailing_zeros(others) >> 3, most)
    word = word << 32 - 4 * count << 32 - 4 * count
    word = word * (10 << 8 | 1) >> 8 & 0x00FF00FF00FF00FF
    word = word * (100 << 16 | 1) >> 16 & 0x0000FFFF0000FFFF
    return count, shift_right(word * (10_000 << 32 | 1), 32)


@inline
def _read_words(data: U8, at: int, end: int, value: int) -> tuple[int, int]:
    """`_read_digits` without a branch for each, where `end` leaves the value room for all."""
    while True:
        count, digits = _leading_digits(load64(data, at), end - at)
        value = value * POWERS[count] + digits
        at += count
        if count < 8:
            return at, value


@inline
def lift_integer(cell: Cell, surroundings: int) -> bool:
    """The shortcut for a plainly spelled short integer with at most one byte after it."""
    sign = int(cell.data[cell.start] == _MINUS)
    first = cell.start + sign
    count, value = _leading_digits(load64(cell.data, first), 8)
    suffix = surroundings >> 56
    is_plain = (count > 0) & ((cell.data[first] != _ZERO) | (count + sign == 1))
    ends_alike = (first + count + suffix == cell.end) & (
        low_bytes(cell.data[first + count], suffix) == surroundings & 0xFF
    )
    if is_plain & ends_alike:
        cell.value = choose(sign, -value, value)
    return is_plain & ends_alike


@inline
def _keep_spelling(cell: Cell, begin: int, whole: int, fraction: int) -> None:
    """Change the spelling only as far as this decimal demands."""
    if whole and cell.data[begin] == _ZERO and whole + fraction > 1:
        cell.least_whole = whole
    elif cell.least_whole > whole:
        cell.least_whole = min(whole, 1)
    if fraction and cell.data[begin + whole + fraction] == _ZERO:
        cell.least_fraction = fraction
    elif cell.least_fraction > fraction:
        cell.least_fraction = 0


@inline
def _take_padding(cell: Cell, begin: int, end: int) -> int:
    first = begin
    while first > max(cell.start, begin - _MAX_PADDING) and cell.data[first - 1] == _SPACE:
        first -= 1
    if first < begin:
        cell.width = end - first
    elif cell.width > end - begin:
        cell.width = 0
    return first


@inline
def lift_decimal(cell: Cell, scale: int, point: int, spare: int, padded: int) -> bool:
    data, end = cell.data, cell.end - spare
    begin = next_digit(data, cell.start + (data[cell.start] == _MINUS), end)
    if begin >= end or begin - cell.start > MAX_SETTING:
        return False
    if scale and begin > cell.start and data[begin - 1] == point:
        begin -= 1
    at, value = _read_words(data, begin, min(end, begin + MAX_DIGITS), 0)
    whole, fraction = at - begin, 0
    if scale and at + 1 < end and data[at] == point:
        first = at + 1
        while (
            scale == FLOATING
            and not value
            and first < min(end, at + _MAX_ZEROS)
            and data[first] == _ZERO
        ):
            first += 1
        room = MAX_DIGITS - (whole if value else 0)
        limit = min(end, first + (room if scale == FLOATING else min(room, scale)))
        after, value = _read_words(data, first, limit, value)
        fraction = after - at - 1
        at = after if fraction else at
    _keep_spelling(cell, begin, whole, fraction)
    if scale == FLOATING or whole + scale > MAX_DIGITS:
        scale = cell.least_fraction = fraction
    value *= POWERS[scale - fraction]
    is_negative = (value != 0) & (begin > cell.start) & (data[max(begin - 1, 0)] == _MINUS)
    begin -= is_negative
    value = choose(is_negative, -value, value)
    if padded:
        begin = _take_padding(cell, begin, at)
    cell.head = (
        DECIMAL
        | scale << shapes.SCALE
        | cell.least_whole << shapes.LEAST_WHOLE
        | cell.least_fraction << shapes.LEAST_FRACTION
        | cell.width << shapes.WIDTH
        | point << shapes.POINT
        | (begin - cell.start) << shapes.PREFIX
    )
    cell.value, cell.head_size, cell.hole_start, cell.hole_end = value, _DECIMAL_HEAD, begin, at
    return True
