"""Moves fields between records and columns, and replaces values by their ranks in a dictionary."""

from parcomp._kernel.language import (
    I32,
    I64,
    U8,
    U16,
    bit_length,
    count_ones,
    divide,
    entry,
    fill,
    inline,
    load64,
    local,
    shift_right,
    swap_bytes,
)
from parcomp._methods.shared.elements import extend_sign, get, put, scatter

_DENSITY_SAMPLE = 4096
_SIGN = -1 << 63
# A sample of 4 times the root of a column's length has this many repeats if there are 3 distinct
# values for every 5: the birthday problem.
_REPEATS = 13
_MAX_SAMPLE = 4096
_SAMPLE_SLOTS = 2 * _MAX_SAMPLE


@entry
def gather(records: U8, record: int, width: int, big: int, column: U8, wide: int) -> int:
    """Copy the first `width` bytes of each record to little-endian elements of `wide` bytes."""
    spare = 64 - 8 * width
    for index in range(divide(len(column), wide)):
        at, word = index * record, 0
        if at + 8 <= len(records):
            word = load64(records, at)
        else:
            for byte in range(width):
                word |= records[at + byte] << 8 * byte
        put(column, wide, index, (swap_bytes(word) if big else word << spare) >> spare)
    return 0


@entry
def spread(column: U8, wide: int, records: U8, record: int, width: int, big: int) -> int:
    """The inverse of `gather`."""
    for index in range(divide(len(column), wide)):
        value, at = get(column, wide, index), index * record
        if big:
            value = swap_bytes(value << 64 - 8 * width)
        if width == wide:
            put(records[at:], width, 0, value)
        else:
            for byte in range(width):
                records[at + byte] = value >> 8 * byte
    return 0


@inline
def _key(value: int, width: int, is_float: int) -> int:
    """An integer that sorts as the value does. Applied twice, it gives the value back."""
    signed = extend_sign(value, width)
    return signed ^ (signed >> 63 & shift_right(-1, 65 - 8 * width)) if is_float else signed


@inline
def _slot(slots: I32, keys: I64, key: int) -> int:
    """The slot that holds the key's position plus one, or else the empty one where it belongs."""
    mask = len(slots) - 1
    slot = shift_right((key ^ shift_right(key, 32)) * 0x1E3779B97F4A7C15, 36) & mask
    while slots[slot] and keys[slots[slot] - 1] != key:
        slot = (slot + 1) & mask
    return slot


@inline
def _sort(keys: I64, spare: I64) -> None:
    """Radix sort, in an even number of passes."""
    starts = local(I32, 256)
    for shift in range(0, 64, 8):
        fill(starts, 0)
        for index in range(len(keys)):
            starts[(keys[index] ^ _SIGN) >> shift & 255] += 1
        total = 0
        for digit in range(256):
            starts[digit], total = total, total + starts[digit]
        for index in range(len(keys)):
            digit = (keys[index] ^ _SIGN) >> shift & 255
            spare[starts[digit]] = keys[index]
            starts[digit] += 1
        keys, spare = spare, keys


@entry
def count_changes(column: U8, width: int, root: int) -> int:
    """Estimate how many values differ from the one before; -1 if hardly any of those recur.

    `root` is the square root of the number of values.
    """
    slots, keys = local(I32, _SAMPLE_SLOTS), local(I64, _MAX_SAMPLE)
    count = divide(len(column), width)
    samples = min(4 * root, _MAX_SAMPLE, count - 1)
    found = changes = 0
    for number in range(samples):
        index = 1 + scatter(number, count - 1)
        key = get(column, width, index)
        if key != get(column, width, index - 1):
            slot, changes = _slot(slots, keys, key), changes + 1
            if not slots[slot]:
                keys[found] = key
                found += 1
                slots[slot] = found
    if (changes - found + 1) * 16 * count < _REPEATS * changes * samples:
        return -1
    return divide(count * changes, max(samples, 1))


@entry
def collect(column: U8, width: int, is_float: int, slots: I32, keys: I64) -> int:
    """Put the distinct values' keys in `keys` and return their number, or -1 if they don't fit.

    `slots` is zeroed, and its length is a power of two that is at least twice that of `keys`.
    """
    found = last = 0
    for index in range(divide(len(column), width)):
        key = _key(get(column, width, index), width, is_float)
        if key != last or not found:
            slot, last = _slot(slots, keys, key), key
            if not slots[slot]:
                if found == len(keys):
                    return -1
                keys[found] = key
                found += 1
                slots[slot] = found
    return found


@entry
def is_dense(column: U16) -> int:
    """Whether a sample has many values, so many of them adjacent that ranks would not help."""
    seen = local(I64, 1024)
    for number in range(min(len(column), _DENSITY_SAMPLE)):
        value = column[scatter(number, len(column))]
        seen[value >> 6] |= 1 << (value & 63)
    values = adjacent = 0
    for word in range(len(seen)):
        values += count_ones(seen[word])
        adjacent += count_ones(seen[word] & seen[word] << 1)
    return int(values > 256 and 32 * adjacent > values)


@entry
def order(keys: I64, spare: I64) -> int:
    """Sort the keys, and return the bits in the gaps between them, beyond those of a gap of 1."""
    _sort(keys, spare)
    bits = 0
    for index in range(1, len(keys)):
        bits += bit_length(keys[index] - keys[index - 1]) - 1
    return bits


@entry
def rank(
    column: U8, width: int, is_float: int, slots: I32, keys: I64, codes: U8, code_width: int
) -> int:
    """Write each value's position in `keys`, which then become the values themselves."""
    fill(slots, 0)
    for index in range(len(keys)):
        slots[_slot(slots, keys, keys[index])] = index + 1
    for index in range(divide(len(column), width)):
        key = _key(get(column, width, index), width, is_float)
        put(codes, code_width, index, slots[_slot(slots, keys, key)] - 1)
    for index in range(len(keys)):
        keys[index] = _key(keys[index], width, is_float)
    return 0


@entry
def look_up(codes: U8, code_width: int, entries: I64, column: U8, width: int) -> int:
    for index in range(divide(len(column), width)):
        code = get(codes, code_width, index)
        if not 0 <= code < len(entries):
            return -1
        put(column, width, index, entries[code])
    return 0


@entry
def widen(codes: U8, width: int, signed: int, values: I64, present: U8) -> int:
    """Extend the codes. With `present`, note the fillers there and repeat a value for them."""
    filler, last = -1 << 8 * width - 1, 0
    for index in range(len(values)):
        value = extend_sign(get(codes, width, index), width if signed else 8)
        if len(present):
            present[index] = value != filler
            value = last = value if value != filler else last
        values[index] = value
    return 0


@entry
def narrow(codes: U8, width: int, values: I64, present: U8) -> int:
    """The inverse of `widen`."""
    for index in range(len(values)):
        is_filler = len(present) and not present[index]
        put(codes, width, index, -1 << 8 * width - 1 if is_filler else values[index])
    return 0
