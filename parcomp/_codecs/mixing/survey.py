"""The encoder's choice of a layout for each segment of a stream without hints.

Coding each segment in every layout would give the exact answer at three times the cost.
"""

from parcomp._kernel import vectors
from parcomp._kernel.language import I32, U8, count_ones, entry, inline

from parcomp._codecs.mixing.shape import LAYOUT_BITS, RECORDS, SEGMENT, SURVEYED_ROW, TEXT, X86

_LANES = 32
_PLAIN_ROW = 4  # For binary data without records: most of it is aligned to this.


@inline
def _is_text(data: U8, start: int, end: int) -> bool:
    """Zeros count for nothing, since they pad text in archives."""
    controls = zeros = 0
    for position in range(start, end):
        byte = data[position]
        zeros += byte == 0
        controls += (byte != 0) & (byte < 32) & ((byte < 9) | (byte > 13)) | (byte == 255)
    return controls * 24 <= end - start - zeros


@inline
def _is_x86(data: U8, start: int, end: int) -> bool:
    """Look for moves, calls and conditional jumps, several times as many as chance would give."""
    signs = 0
    for position in range(start, end - 1):
        first, second = data[position], data[position + 1]
        signs += (
            (first | 2 == 0x8B) & (second & 0xC0 != 0x80) & (second != first)
            | (first == 0x0F) & (second & 0xF0 == 0x80)
            | (first == 0xE8)
            | (first == 0x83) & (second >= 0xC0)
        )
    return signs * 36 > end - start


@inline
def _repeats(data: U8, start: int, end: int, distance: int) -> int:
    """Count the bytes that differ from the one before and equal the one `distance` back."""
    count = 0
    for position in range(start, end - _LANES + 1, _LANES):
        here = vectors.load(data, position, _LANES)
        changed = (here == vectors.load(data, position - 1, _LANES)) ^ 255
        count += count_ones(
            vectors.bit_mask(changed & (here == vectors.load(data, position - distance, _LANES)))
        )
    return count


@inline
def _record_width(data: U8, start: int, end: int, current: int) -> int:
    """A width must be clearly better than the current one and than all shorter ones."""
    best = current
    most = _repeats(data, start, end, current) + (end - start >> 6)
    for width in range(2, SURVEYED_ROW + 1):
        count = _repeats(data, start, end, width)
        if count > most + (most >> 3):
            best, most = width, count
    return best


@entry
def survey(data: U8, origin: int, row: int, plans: I32) -> int:
    """`row` is the record width if it is known, or 0."""
    width = row if row else _PLAIN_ROW
    for segment in range(len(plans)):
        start = origin + segment * SEGMENT
        end = min(start + SEGMENT, len(data))
        if row:
            plans[segment] = row << LAYOUT_BITS | RECORDS
        elif _is_text(data, start, end):
            plans[segment] = TEXT
        elif _is_x86(data, start, end):
            plans[segment] = X86
        else:
            width = _record_width(data, start, end, width)
            plans[segment] = width << LAYOUT_BITS | RECORDS
    return 0
