"""The encoder's choice of a layout for each segment of a stream without hints.

Coding each segment in every layout would give the exact answer at three times the cost.
"""

from parcomp._kernel import vectors
from parcomp._kernel.language import I32, U8, count_ones, entry, inline
from parcomp._methods.codecs.mixing.shape import (
    LAYOUT_BITS,
    RECORDS,
    SEGMENT,
    SURVEYED_ROW,
    TEXT,
    X86,
)

_LANES = 32
_PLAIN_ROW = 4  # For binary data without records: most of it is aligned to this.
# Layouts and widths learn apart, so changes cost. Text has under one control byte in this many.
_TO_STAY_TEXT, _TO_BECOME_TEXT = 20, 40
_LOYALTY_BITS = 5  # The current width's head start is the segment's length shifted by this.
# x86 code has one common opcode in so many bytes, and one of each sort. Noise has 43 and 128.
_OPCODE_SPACING, _SORT_SPACING = 22, 400


@inline
def _is_text(data: U8, start: int, end: int, was_text: bool) -> bool:
    """Zeros count for nothing, since they pad text in archives."""
    controls = zeros = 0
    for position in range(start, end):
        byte = data[position]
        zeros += byte == 0
        is_spacing = (ord("\t") <= byte) & (byte <= ord("\r"))
        controls += (byte != 0) & (byte < ord(" ")) & (not is_spacing) | (byte == 255)
    return controls * (_TO_STAY_TEXT if was_text else _TO_BECOME_TEXT) <= end - start - zeros


@inline
def _is_x86(data: U8, start: int, end: int) -> bool:
    """Count three sorts of opcode: MOV; arithmetic and TEST; CALL and those of two bytes."""
    moves = sums = jumps = 0
    for position in range(start, end - 1):
        first, second = data[position], data[position + 1]
        moves += (first | 2 == 0x8B) & (second != first)
        sums += (first == 0x83) | (first == 0x85)
        jumps += (first == 0xE8) | (first == 0x0F)
    is_dense = (moves + sums + jumps) * _OPCODE_SPACING > end - start
    return is_dense and min(moves, sums, jumps) * _SORT_SPACING > end - start


@inline
def _repeats(data: U8, start: int, end: int, distance: int) -> int:
    """Count the bytes that differ from the one before and equal the one `distance` back."""
    count = 0
    for position in range(start, end - _LANES + 1, _LANES):
        here = vectors.load(data, position, _LANES)
        in_run = vectors.bit_mask(here == vectors.load(data, position - 1, _LANES))
        repeated = vectors.bit_mask(here == vectors.load(data, position - distance, _LANES))
        count += count_ones(repeated & ~in_run)
    return count


@inline
def _record_width(data: U8, start: int, end: int, current: int) -> int:
    """A width must be clearly better than the current one and than all shorter ones."""
    best, most = current, _repeats(data, start, end, current) + (end - start >> _LOYALTY_BITS)
    for width in range(2, SURVEYED_ROW + 1):
        count = _repeats(data, start, end, width)
        if count > most + (most >> 2):
            best, most = width, count
    return best


@entry
def survey(data: U8, origin: int, plans: I32) -> int:
    plan, width = TEXT, _PLAIN_ROW
    for segment in range(len(plans)):
        start = origin + segment * SEGMENT
        end = min(start + SEGMENT, len(data))
        if _is_text(data, start, end, plan == TEXT):
            plan = TEXT
        elif _is_x86(data, start, end):
            plan = X86
        else:
            width = _record_width(data, start, end, width)
            plan = width << LAYOUT_BITS | RECORDS
        plans[segment] = plan
    return 0
