"""Tables of frequencies, for kernels: how they are counted, compared, written and read."""

import math

from parcomp._kernel.language import (
    I32,
    U8,
    U32,
    bit_length,
    divide,
    inline,
    load32,
    local,
    routine,
)
from parcomp._methods.shared.tapes import SHORT, Tape, read_varint, write_varint

# Frequencies add up to ONE. One more bit would save 0.1% of the exponents of weights, and no longer
# let a decoder find all that it needs in one 32-bit word.
PRECISION = 12
ONE = 1 << PRECISION
VALUES = 256
LONGEST_TABLE = 2 * VALUES

_SCALE = 1 << 12  # Costs are in bits, times this.
_ENTRY_COST = 10 * _SCALE  # Of each value in a table.
_FRACTION = I32(round(_SCALE * math.log2(1 + step / 1024)) for step in range(1025))


@routine
def count(data: U8, counts: I32) -> None:
    """`data` is whole words. Each of their bytes has its own counts, lest one wait for another."""
    each = local(I32, 1024)
    for at in range(0, len(data), 4):
        word = load32(data, at)
        for byte in range(4):
            each[byte * VALUES + (word >> 8 * byte & 255)] += 1
    for value in range(VALUES):
        counts[value] = each[value] + each[value + 256] + each[value + 512] + each[value + 768]


@inline
def _n_log_n(n: int) -> int:
    whole = bit_length(n) - 1
    step, rest = (n << 10 >> whole) - 1024, n << 20 >> whole & 1023
    between = (_FRACTION[step + 1] - _FRACTION[step]) * rest >> 10
    return n * (whole * _SCALE + _FRACTION[step] + between)


@routine
def cost(counts: I32) -> int:
    """Of the counted bytes, of which there must be some, and their own table."""
    total = saved = 0
    for value in range(VALUES):
        if counts[value]:
            total += counts[value]
            saved += _n_log_n(counts[value]) - _ENTRY_COST
    return _n_log_n(total) - saved


@routine
def normalise(counts: I32, total: int) -> None:
    """Scale counts to add up to ONE, leaving at least 1 to each value that occurs."""
    left, uncounted, owed = ONE, total, 0
    for value in range(VALUES):
        if counts[value] * ONE >= total:
            owed += 1
        elif counts[value]:
            left, uncounted = left - 1, uncounted - counts[value]
    # Each common value takes its share of what is left, so that errors of rounding do not add up.
    for value in range(VALUES):
        found = counts[value]
        if found * ONE < total:
            counts[value] = found > 0
            continue
        owed -= 1
        counts[value] = min(max(divide(found * left + (uncounted >> 1), uncounted), 1), left - owed)
        left -= counts[value]
        uncounted -= found


@routine
def write_table(tape: Tape, frequencies: I32) -> None:
    absent = 0
    for value in range(VALUES):
        if not frequencies[value]:
            absent += 1
            continue
        if absent:
            write_varint(tape, 0)
            write_varint(tape, absent)
        write_varint(tape, frequencies[value])
        absent = 0


@routine
def read_table(tape: Tape, slots: U32) -> bool:
    """Give each slot its value, that value's frequency less one, and its place among its like."""
    value = filled = 0
    while filled < ONE:
        frequency = read_varint(tape, SHORT)
        if not frequency:
            value += max(read_varint(tape, SHORT), 0)
            frequency = read_varint(tape, SHORT)
        if value >= VALUES or not 0 < frequency <= ONE - filled:
            return False
        for place in range(frequency):
            slots[filled + place] = (value << PRECISION | frequency - 1) << PRECISION | place
        value, filled = value + 1, filled + frequency
    return True
