"""The outermost stage of .bz2: the run-length code between raw bytes and text, and the CRC.

Both directions copy a vector at a time until four equal bytes turn up. Both stop when the target
is full, at a point from which they can start afresh, and return `read << 32 | written`.
"""

from parcomp._formats.bz2.layout import BAD_RUN, RUN_START, SPARE
from parcomp._kernel import vectors
from parcomp._kernel.language import U8, U32, entry, inline, load32, swap_bytes, trailing_zeros

_LANES = 32
_LONGEST_COUNT = 255
_LONGEST_RUN = 255  # The format allows 259, but this is what bzip2 writes and all readers have met.
_POLYNOMIAL = 0x04C11DB7
_SLICES = 16  # Bytes that one step of the CRC takes. Each costs a table of 1 kB.


def _crc_tables() -> list[int]:
    """Entry `256 * n + byte` is the CRC of that byte followed by n zeros."""
    tables = []
    for byte in range(256):
        crc = byte << 24
        for _ in range(8):
            crc = crc << 1 & 0xFFFFFFFF ^ (crc >> 31) * _POLYNOMIAL
        tables.append(crc)
    while len(tables) < 256 * _SLICES:
        tables.append(tables[-256] << 8 & 0xFFFFFFFF ^ tables[tables[-256] >> 24])
    return tables


_CRC_TABLES = U32(_crc_tables())


@entry
def update_crc(data: U8, crc: int) -> int:
    """Continue the CRC of earlier bytes, which is 0 for none."""
    crc ^= 0xFFFFFFFF
    whole = len(data) & -_SLICES
    for start in range(0, whole, _SLICES):
        head = crc ^ swap_bytes(load32(data, start)) >> 32
        crc = 0
        for index in range(4, _SLICES):
            crc ^= _CRC_TABLES[256 * (_SLICES - 1 - index) + data[start + index]]
        for index in range(4):
            crc ^= _CRC_TABLES[256 * (_SLICES - 1 - index) + (head >> (24 - 8 * index) & 255)]
    for index in range(whole, len(data)):
        crc = crc << 8 & 0xFFFFFFFF ^ _CRC_TABLES[crc >> 24 ^ data[index]]
    return crc ^ 0xFFFFFFFF


@inline
def _copy_to_run(source: U8, read: int, target: U8, written: int) -> int:
    """Copy up to `_LANES` bytes that start no run, and return how many. 0 means that one starts."""
    if read + _LANES + RUN_START <= len(source):
        some = vectors.load(source, read, _LANES)
        vectors.store(target, written, some)
        same = some == vectors.load(source, read + 1, _LANES)
        same &= some == vectors.load(source, read + 2, _LANES)
        same &= some == vectors.load(source, read + 3, _LANES)
        return trailing_zeros(vectors.bit_mask(same) | 1 << _LANES)
    target[written] = source[read]
    if read + RUN_START > len(source):
        return 1
    return int(load32(source, read) != source[read] * 0x01010101)


@inline
def _repeat(target: U8, start: int, count: int, byte: int) -> None:
    many = vectors.splat(vectors.load(target, start, _LANES), byte)
    for at in range(start, start + count, _LANES):
        vectors.store(target, at, many)


@inline
def _run_length(raw: U8, start: int) -> int:
    end = start + RUN_START
    limit = min(len(raw), start + _LONGEST_RUN)
    while end + _LANES <= limit:
        same = trailing_zeros(~vectors.bit_mask(vectors.load(raw, end, _LANES) == raw[start]))
        end += same
        if same < _LANES:
            return end - start
    while end < limit and raw[end] == raw[start]:
        end += 1
    return end - start


@entry
def shorten_runs(raw: U8, text: U8) -> int:
    room = len(text) - SPARE
    read = written = 0
    while read < len(raw) and written < room:
        plain = min(_copy_to_run(raw, read, text, written), room - written)
        read += plain
        written += plain
        if plain == 0:
            if written + RUN_START >= room:
                break
            length = _run_length(raw, read)
            _repeat(text, written, RUN_START, raw[read])
            text[written + RUN_START] = length - RUN_START
            read += length
            written += RUN_START + 1
    return read << 32 | written


@entry
def expand_runs(text: U8, raw: U8) -> int:
    room = len(raw) - SPARE - _LONGEST_COUNT
    read = written = 0
    while read < len(text) and written < room:
        plain = _copy_to_run(text, read, raw, written)
        read += plain
        written += plain
        if plain == 0:
            if read + RUN_START == len(text):
                return BAD_RUN
            length = RUN_START + text[read + RUN_START]
            _repeat(raw, written, length, text[read])
            read += RUN_START + 1
            written += length
    return read << 32 | written
