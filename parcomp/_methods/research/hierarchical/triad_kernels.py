"""Triads, and the iterative step that packs sets of 3-bit words."""

from parcomp._kernel.language import I64, U8, bit_length, divide, entry, inline
from parcomp._methods.shared.huffman_codes import (
    BitReader,
    BitWriter,
    bits_read,
    bits_written,
    read_bits,
    write_bits,
)

_TRIADS = 8
# A longer window spends less on flags, but is seldom free of 000 and 111. At most 18 fit a read.
_WINDOW = 16
_SET = 8  # Words. A packed set has 5 bits of overhead, which smaller sets rarely earn back.
_WORD_BITS = 3
_WIDTH_BITS = 2

# The published code, then ours for windows without 000 and 111: there, 010 and 101 take two bits.
_LEVEL_1 = ("00", "01", "0", "0", "1", "1", "10", "11", "", "0", "0", "0", "1", "1", "1", "")
_LEVEL_2 = ("1", "1", "00", "01", "00", "01", "1", "1", "", "00", "1", "01", "00", "1", "01", "")
_CODES = U8(int(code or "0", 2) for code in _LEVEL_1 + _LEVEL_2)
_LENGTHS = U8(map(len, _LEVEL_1 + _LEVEL_2))
_SECOND = len(_LEVEL_1)


@inline
def _word(words: int, count: int, index: int) -> int:
    return words >> _WORD_BITS * (count - 1 - index) & (_TRIADS - 1)


@inline
def _triad_count(size: int) -> int:
    return divide(8 * size + _WORD_BITS - 1, _WORD_BITS)


@entry
def split(data: U8, first: U8, second: U8, written: I64, adaptive: int) -> int:
    """Write both levels, and their numbers of bits."""
    reader, level_1, level_2 = BitReader(data), BitWriter(first), BitWriter(second)
    for left in range(_triad_count(len(data)), 0, -_WINDOW):
        count = min(left, _WINDOW)
        window = read_bits(reader, _WORD_BITS * count)
        present = 0
        for index in range(count):
            present |= 1 << _word(window, count, index)
        marked = adaptive & (present & (1 | 1 << (_TRIADS - 1)) == 0)
        write_bits(level_2, marked, adaptive)
        for index in range(count):
            row = marked * _TRIADS + _word(window, count, index)
            write_bits(level_1, _CODES[row], _LENGTHS[row])
            write_bits(level_2, _CODES[_SECOND + row], _LENGTHS[_SECOND + row])
    written[0], written[1] = bits_written(level_1), bits_written(level_2)
    return 0


@inline
def _read_triad(level_1: BitReader, level_2: BitReader, marked: int) -> int:
    short = read_bits(level_2, 1)
    high = read_bits(level_1, 1)
    if marked:
        if short:
            return 0b101 if high else 0b010
        return (0b100 if high else 0b001) | read_bits(level_2, 1) << 1
    if short:
        return (0b110 if high else 0b000) | read_bits(level_1, 1)
    return (0b100 if high else 0b010) | read_bits(level_2, 1)


@entry
def join(first: U8, second: U8, room: U8, read: I64, size: int, adaptive: int) -> int:
    """Restore `size` bytes and up to two bits of padding; note the bits read from each level."""
    writer, level_1, level_2 = BitWriter(room), BitReader(first), BitReader(second)
    for left in range(_triad_count(size), 0, -_WINDOW):
        marked = read_bits(level_2, adaptive)
        for _ in range(min(left, _WINDOW)):
            write_bits(writer, _read_triad(level_1, level_2, marked), _WORD_BITS)
    read[0], read[1] = bits_read(level_1), bits_read(level_2)
    return 0


@entry
def pack_sets(source: U8, count: int, target: U8) -> int:
    """One round over `count` bits; return the number of bits written."""
    reader, writer = BitReader(source), BitWriter(target)
    for _ in range(0, count, _SET * _WORD_BITS):
        words = read_bits(reader, _SET * _WORD_BITS)
        least, most = _TRIADS, 0
        for index in range(_SET):
            least = min(least, _word(words, _SET, index))
            most = max(most, _word(words, _SET, index))
        width = bit_length(most - least)
        if width == _WORD_BITS:
            write_bits(writer, words, 1 + _SET * _WORD_BITS)
            continue
        write_bits(writer, 1 << _WORD_BITS | least, 1 + _WORD_BITS)
        write_bits(writer, width, _WIDTH_BITS)
        for index in range(_SET):
            write_bits(writer, _word(words, _SET, index) - least, width)
    return bits_written(writer)


@entry
def unpack_sets(source: U8, count: int, target: U8) -> int:
    """Restore the sets that hold `count` bits; return the number of bits read, or -1."""
    reader, writer = BitReader(source), BitWriter(target)
    for _ in range(0, count, _SET * _WORD_BITS):
        if not read_bits(reader, 1):
            write_bits(writer, read_bits(reader, _SET * _WORD_BITS), _SET * _WORD_BITS)
            continue
        least = read_bits(reader, _WORD_BITS)
        width = read_bits(reader, _WIDTH_BITS)
        for _ in range(_SET):
            word = least + read_bits(reader, width)
            if word >= _TRIADS:
                return -1
            write_bits(writer, word, _WORD_BITS)
    return bits_read(reader)
