"""The numbers that the .bz2 format fixes, and those that its kernels and their callers share."""

HEADER_BYTES = 4
BLOCK_MARKER = 0x314159265359
END_MARKER = 0x177245385090
MARKER_BITS = 48
CRC_BITS = 32
ORIGIN_BITS = 24

TEXT_PER_LEVEL = 100_000
MAX_TEXT = 9 * TEXT_PER_LEVEL
RUN_START = 4  # So many equal bytes are followed by a count of further ones.

# Symbols 0 and 1 are the digits of a run of rank 0; then come ranks 1 and up, then the end.
MAX_ALPHABET = 258
GROUP = 50  # Symbols that share a selector, which names their code.
MIN_CODES, MAX_CODES = 2, 6
MAX_CODE_LENGTH = 20
CODE_COUNT_BITS, SELECTOR_COUNT_BITS, LENGTH_BITS = 3, 15, 5

# Kernels work a vector at a time, so the buffers that they fill need this many spare elements.
SPARE = 64

# The fields in which `read_block` describes a block.
END_BIT, CRC, RANDOMISED, ORIGIN, FIELDS = range(5)

# Why a block could not be read.
CUT_SHORT, BAD_TABLES, BAD_CODE, TOO_LONG, BAD_ORIGIN, BAD_RUN, BAD_CRC = range(-1, -8, -1)
FAULTS = {
    CUT_SHORT: "a block does not end",
    BAD_TABLES: "a block has invalid code tables",
    BAD_CODE: "a block has an invalid code",
    TOO_LONG: "a block is longer than its stream allows",
    BAD_ORIGIN: "a block's first row is outside it",
    BAD_RUN: "a block ends inside a run",
    BAD_CRC: "a block's checksum does not match",
}


def combine_crc(stream_crc: int, block_crc: int) -> int:
    return (stream_crc << 1 & 0xFFFFFFFF | stream_crc >> 31) ^ block_crc


def stream_end(stream_crc: int) -> bytes:
    return (END_MARKER << CRC_BITS | stream_crc).to_bytes((MARKER_BITS + CRC_BITS) // 8)
