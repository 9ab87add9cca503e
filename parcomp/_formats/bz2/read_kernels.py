"""Finds .bz2 blocks, and reads one's bits into the links that `rotation_kernels.unsort` follows.

Exactly the blocks that bzip2 1.0.8 accepts are accepted. So selectors may be surplus, and a code
may have too few or too many lengths, as long as the symbols that are read exist.
"""

from parcomp._formats.bz2.layout import (
    BAD_CODE,
    BAD_ORIGIN,
    BAD_TABLES,
    BLOCK_MARKER,
    CODE_COUNT_BITS,
    CRC,
    CRC_BITS,
    CUT_SHORT,
    END_BIT,
    GROUP,
    LENGTH_BITS,
    MARKER_BITS,
    MAX_ALPHABET,
    MAX_CODE_LENGTH,
    MAX_CODES,
    MIN_CODES,
    ORIGIN,
    ORIGIN_BITS,
    RANDOMISED,
    SELECTOR_COUNT_BITS,
    SPARE,
    TOO_LONG,
)
from parcomp._kernel import vectors
from parcomp._kernel.language import (
    I32,
    I64,
    U8,
    bit_length,
    choose,
    entry,
    inline,
    load64,
    local,
    rarely,
    routine,
    swap_bytes,
    trailing_zeros,
)
from parcomp._methods.shared import move_to_front
from parcomp._methods.shared.huffman_codes import (
    TABLE_SIZE,
    BitReader,
    bits_read,
    build_table,
    overrun,
    read_bits,
    read_symbol,
    refill,
    skip_bits,
)

_LANES = 32
_SELECTOR_SLOTS = 1 << SELECTOR_COUNT_BITS
_TABLE_SLOTS = MAX_CODES * TABLE_SIZE
_RUN_LANES = 16  # Links that are written for every symbol, so that short runs need no branch.
_RUN_STEPS = I32(lane << 8 for lane in range(_RUN_LANES))
# The marker's second and third bytes, when it starts 0..7 bits into a byte.
_SECOND_BYTES = U8(BLOCK_MARKER >> (32 + shift) & 255 for shift in range(8))
_THIRD_BYTES = U8(BLOCK_MARKER >> (24 + shift) & 255 for shift in range(8))


@entry
def find_markers(data: U8, found: I64) -> int:
    """List the bit offsets of block markers, as many as fit. The last `SPARE` bytes start none."""
    count = 0
    size = len(data) - SPARE
    for start in range(0, size, _LANES):
        second = vectors.load(data, start + 1, _LANES)
        third = vectors.load(data, start + 2, _LANES)
        likely = vectors.splat(second, 0)
        for shift in range(8):
            likely |= (second == _SECOND_BYTES[shift]) & (third == _THIRD_BYTES[shift])
        hits = vectors.bit_mask(likely)
        while rarely(hits):
            at = start + trailing_zeros(hits)
            hits &= hits - 1
            word = swap_bytes(load64(data, at))
            for shift in range(8):
                marker = word >> (64 - MARKER_BITS - shift) & ((1 << MARKER_BITS) - 1)
                if marker == BLOCK_MARKER and at < size and count < len(found):
                    found[count] = 8 * at + shift
                    count += 1
    return count


@routine
def _read_used_bytes(reader: BitReader, order: U8) -> int:
    count = 0
    rows = read_bits(reader, 16)
    for row in range(16):
        columns = read_bits(reader, 16 * (rows >> (15 - row) & 1))
        for column in range(16):
            if columns >> (15 - column) & 1:
                order[count] = 16 * row + column
                count += 1
    return count


@routine
def _read_selectors(reader: BitReader, selectors: U8, codes: int) -> bool:
    order = local(U8, 256)
    move_to_front.start_order(order)
    for index in range(len(selectors)):
        refill(reader)
        rank = 64 - bit_length(~reader.ahead)
        if rank >= codes:
            return False
        skip_bits(reader, rank + 1)
        selectors[index] = move_to_front.decode_rank(order, rank)
    return True


@routine
def _read_code(reader: BitReader, alphabet: int, table: I32) -> bool:
    lengths = local(U8, MAX_ALPHABET)[:alphabet]
    length = read_bits(reader, LENGTH_BITS)
    for symbol in range(alphabet):
        while 1 <= length <= MAX_CODE_LENGTH and read_bits(reader, 1):
            length += 1 - 2 * read_bits(reader, 1)
        if not 1 <= length <= MAX_CODE_LENGTH:
            return False
        lengths[symbol] = length
    build_table(lengths, table)
    return True


@inline
def _read_links(
    reader: BitReader, selectors: U8, tables: I32, order: U8, end: int, links: I32, seen: I32
) -> int:
    """A link is a row's last byte, and above it the number of rows before it with the same one.

    A run's digit repeats the front byte by its weight, so digits and ranks take the same path.
    """
    size = digits = 0
    steps = vectors.load(_RUN_STEPS, 0, _RUN_LANES)
    for group in range(len(selectors)):
        table = tables[selectors[group] * TABLE_SIZE :]
        for _ in range(GROUP):
            symbol = read_symbol(reader, table)
            if rarely(symbol == end):
                return size
            if rarely(symbol < 0):
                return BAD_CODE
            count = choose(symbol < 2, (symbol + 1) << digits, 1)
            digits = choose(symbol < 2, digits + 1, 0)
            if rarely(size + count > len(links) - SPARE):
                return TOO_LONG
            byte = move_to_front.decode_rank(order, max(symbol - 1, 0))
            link = seen[byte] << 8 | byte
            seen[byte] += count
            vectors.store(links, size, steps + link)
            if rarely(count > _RUN_LANES):
                for done in range(_RUN_LANES, count, _RUN_LANES):
                    vectors.store(links, size + done, steps + (link + (done << 8)))
            size += count
        if overrun(reader):
            break
    return BAD_CODE


@inline
def _read_body(reader: BitReader, links: I32, seen: I32) -> int:
    order = local(U8, 256)
    used = _read_used_bytes(reader, order)
    codes = read_bits(reader, CODE_COUNT_BITS)
    selectors = local(U8, _SELECTOR_SLOTS)[: read_bits(reader, SELECTOR_COUNT_BITS)]
    if used == 0 or not MIN_CODES <= codes <= MAX_CODES:
        return BAD_TABLES
    if not _read_selectors(reader, selectors, codes):
        return BAD_TABLES
    tables = local(I32, _TABLE_SLOTS)
    for code in range(codes):
        if not _read_code(reader, used + 2, tables[code * TABLE_SIZE :]):
            return BAD_TABLES
    # A reader that no routine has been given can live in registers.
    fast = BitReader(reader.source, reader.position, reader.ahead, reader.count)
    size = _read_links(fast, selectors, tables, order, used + 1, links, seen)
    reader.position, reader.count = fast.position, fast.count
    return size


@entry
def read_block(data: U8, start: int, links: I32, first_rows: I32, fields: I64) -> int:
    """Read the block whose marker is at bit `start`. Return the length of its text, or a fault.

    `first_rows` gets the first row that starts with each byte.
    """
    reader = BitReader(data, start >> 3)
    read_bits(reader, (start & 7) + MARKER_BITS)
    fields[CRC] = read_bits(reader, CRC_BITS)
    fields[RANDOMISED] = read_bits(reader, 1)
    fields[ORIGIN] = read_bits(reader, ORIGIN_BITS)
    seen = local(I32, 256)
    size = _read_body(reader, links, seen)
    fields[END_BIT] = bits_read(reader)
    if overrun(reader):
        return CUT_SHORT
    row = 0
    for byte in range(256):
        first_rows[byte] = row
        row += seen[byte]
    return BAD_ORIGIN if 0 <= size <= fields[ORIGIN] else size
