"""Kernel routines for canonical prefix codes, and for bit streams with the highest bit first.

A code is given by its lengths alone, with 0 for a symbol that has none. Shorter codes come first,
and codes of one length are in the order of their symbols.

A decoding table answers codes of up to `_DIRECT_BITS` bits in one look-up. A longer code is found
by comparing the next `MAX_LENGTH` bits with the end of each length's range of codes.
"""

from parcomp._kernel.language import (
    I32,
    I64,
    U8,
    Span,
    fill,
    inline,
    load64,
    local,
    rarely,
    routine,
    shift_right,
    state,
    store64,
    swap_bytes,
)

MAX_LENGTH = 24
_SYMBOL_BITS = 9
MAX_SYMBOLS = 1 << _SYMBOL_BITS
_LENGTH_SLOTS = 32  # Room for an entry per length, and the range of a table entry's length field.
_LENGTH_BITS = 5

# One more bit doubles the table: bzip2 uses six at once, and they should stay in the first cache.
_DIRECT_BITS = 10
_ENDS = 1 << _DIRECT_BITS
_BASES = _ENDS + _LENGTH_SLOTS
_SYMBOLS = _BASES + _LENGTH_SLOTS
TABLE_SIZE = _SYMBOLS + MAX_SYMBOLS


@state
class BitWriter:
    """`target` needs 8 bytes of room beyond the last byte written; nothing checks it."""

    target: U8
    position: int = 0  # Whole bytes written.
    pending: int = 0
    count: int = 0  # How many low bits of `pending` are not yet in a whole byte.


@inline
def write_bits(writer: BitWriter, value: int, count: int) -> None:
    """Write `value < 2**count`, for a count of 0..56. The last byte is always padded with zeros."""
    writer.pending = writer.pending << count | value
    writer.count += count
    store64(writer.target, writer.position, swap_bytes(writer.pending << 1 << (63 - writer.count)))
    writer.position += writer.count >> 3
    writer.count &= 7


@inline
def bits_written(writer: BitWriter) -> int:
    return 8 * writer.position + writer.count


@state
class BitReader:
    """Reads zeros beyond the end of `source`: ask `overrun` before trusting what was read."""

    source: U8
    position: int = 0  # The next byte to load.
    ahead: int = 0  # The next bits, from the top.
    count: int = 0  # How many of them are accounted for by `position`.


@routine
def _last_word(source: U8, position: int) -> int:
    word = 0
    for at in range(position, len(source)):
        word |= source[at] << 8 * (at - position)
    return word


@inline
def refill(reader: BitReader) -> None:
    """Put at least 56 bits in `reader.ahead`."""
    if rarely(reader.position + 8 > len(reader.source)):
        word = _last_word(reader.source, reader.position)
    else:
        word = load64(reader.source, reader.position)
    reader.ahead |= shift_right(swap_bytes(word), reader.count)
    reader.position += (63 - reader.count) >> 3
    reader.count |= 56


@inline
def skip_bits(reader: BitReader, count: int) -> None:
    """Drop bits that `refill` has loaded."""
    reader.ahead <<= count
    reader.count -= count


@inline
def read_bits(reader: BitReader, count: int) -> int:
    """Read 0..56 bits."""
    refill(reader)
    value = shift_right(shift_right(reader.ahead, 1), 63 - count)
    skip_bits(reader, count)
    return value


@inline
def bits_read(reader: BitReader) -> int:
    return 8 * reader.position - reader.count


@inline
def overrun(reader: BitReader) -> bool:
    return bits_read(reader) > 8 * len(reader.source)


@inline
def _shell_sort(keys: I64) -> None:
    gap = 121
    while gap:
        for start in range(gap, len(keys)):
            key = keys[start]
            at = start
            while at >= gap and keys[at - gap] > key:
                keys[at] = keys[at - gap]
                at -= gap
            keys[at] = key
        gap //= 3


@inline
def _count_depths(keys: I64, limit: int, at_depth: I32) -> None:
    """Build Huffman's tree over two or more sorted keys, and count its leaves by capped depth."""
    leaves = len(keys)
    weights = local(I64, MAX_SYMBOLS)
    above = local(I32, MAX_SYMBOLS)  # Each inner node's parent, and later its depth.
    leaf_parents = local(I32, MAX_SYMBOLS)
    leaf = inner = 0
    for node in range(leaves - 1):
        for _ in range(2):
            if leaf < leaves and (inner == node or keys[leaf] >> _SYMBOL_BITS <= weights[inner]):
                weights[node] += keys[leaf] >> _SYMBOL_BITS
                leaf_parents[leaf] = node
                leaf += 1
            else:
                weights[node] += weights[inner]
                above[inner] = node
                inner += 1
    for node in range(leaves - 3, -1, -1):
        above[node] = above[above[node]] + 1
    for leaf in range(leaves):
        at_depth[min(above[leaf_parents[leaf]] + 1, limit)] += 1


@inline
def _repay_capping(at_depth: I32, limit: int) -> None:
    """Make the code complete again: each step hangs one capped leaf beside a shallower one."""
    excess = -(1 << limit)
    for depth in range(1, limit + 1):
        excess += at_depth[depth] << (limit - depth)
    for _ in range(excess):
        depth = limit - 1
        while at_depth[depth] == 0:
            depth -= 1
        at_depth[depth] -= 1
        at_depth[depth + 1] += 2
        at_depth[limit] -= 1


@routine
def code_lengths(counts: Span, lengths: U8, limit: int) -> None:
    """Give each symbol with a count a length of 1..`limit`, where `len(counts) <= 2**limit`.

    The code is Huffman's if that fits the limit. Otherwise package-merge would be optimal; this is
    a little worse on symbols too rare to matter, and several times as fast.
    """
    keys = local(I64, MAX_SYMBOLS)
    used = 0
    for symbol in range(len(counts)):
        lengths[symbol] = counts[symbol] > 0
        if counts[symbol] > 0:
            keys[used] = counts[symbol] << _SYMBOL_BITS | symbol
            used += 1
    if used < 2:
        return
    _shell_sort(keys[:used])
    at_depth = local(I32, _LENGTH_SLOTS)
    _count_depths(keys[:used], limit, at_depth)
    _repay_capping(at_depth, limit)
    depth = limit
    for leaf in range(used):
        while at_depth[depth] == 0:
            depth -= 1
        at_depth[depth] -= 1
        lengths[keys[leaf] & (MAX_SYMBOLS - 1)] = depth


@routine
def canonical_codes(lengths: U8, codes: I32) -> None:
    """Number the symbols. The lengths must form a prefix code."""
    following = local(I64, _LENGTH_SLOTS)
    for symbol in range(len(lengths)):
        following[lengths[symbol]] += 1
    first = 0
    for length in range(1, MAX_LENGTH + 1):
        count = following[length]
        following[length] = first
        first = (first + count) << 1
    for symbol in range(len(lengths)):
        length = lengths[symbol]
        codes[symbol] = following[length] if length else 0
        following[length] += 1


@routine
def build_table(lengths: U8, table: I32) -> bool:
    """Fill `table[:TABLE_SIZE]` for up to `MAX_SYMBOLS` symbols; say whether the code is sound.

    A code with unused bit patterns is sound: `read_symbol` refuses them. With lengths that are too
    long or too many, the table is still safe to use, and holds the codes that fit.
    """
    fill(table[:_ENDS], 0)
    end = 0  # The codes so far cover the patterns of MAX_LENGTH bits below this one.
    known = 0
    for length in range(1, MAX_LENGTH + 1):
        table[_BASES + length] = known - (end >> (MAX_LENGTH - length))
        for symbol in range(len(lengths)):
            if lengths[symbol] == length and end < 1 << MAX_LENGTH:
                start = end
                end += 1 << (MAX_LENGTH - length)
                table[_SYMBOLS + known] = symbol
                known += 1
                if length <= _DIRECT_BITS:
                    spare = MAX_LENGTH - _DIRECT_BITS
                    fill(table[start >> spare : end >> spare], symbol << _LENGTH_BITS | length)
        table[_ENDS + length] = end
    for symbol in range(len(lengths)):
        known -= lengths[symbol] > 0
    return known == 0


@inline
def read_symbol(reader: BitReader, table: I32) -> int:
    """Read one code; return -1 if the next bits are none."""
    refill(reader)
    found = table[shift_right(reader.ahead, 64 - _DIRECT_BITS)]
    if rarely(found == 0):
        pattern = shift_right(reader.ahead, 64 - MAX_LENGTH)
        length = _DIRECT_BITS + 1
        while pattern >= table[_ENDS + length]:
            length += 1
            if length > MAX_LENGTH:
                return -1
        skip_bits(reader, length)
        return table[_SYMBOLS + table[_BASES + length] + (pattern >> (MAX_LENGTH - length))]
    skip_bits(reader, found & (_LENGTH_SLOTS - 1))
    return found >> _LENGTH_BITS
