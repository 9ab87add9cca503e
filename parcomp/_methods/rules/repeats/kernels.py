"""Find long duplicates at any distance, at about a nanosecond a byte.

Only *anchors* are looked up: places picked by the four bytes there, so that both copies of a
duplicate have the same ones. A hit is then extended in both directions.
"""

from parcomp._kernel import vectors
from parcomp._kernel.language import (
    I32,
    U8,
    U32,
    copy,
    entry,
    inline,
    load64,
    shift_right,
    trailing_zeros,
)
from parcomp._methods.shared.matches import MULTIPLIER, common_length, hash_word, repeat, substance

_LANES = 64
_KEY = 32  # Bytes hashed at an anchor.
# Nearer duplicates, and runs, cost any codec next to nothing, and are often the rows of a picture.
_NEAREST = 8192
_FIELDS = 3  # Of a copy: literals before it, length, distance.


@inline
def _anchor(text: U8, base: int) -> int:
    """The first anchor in the 64 places from `base` on; the last place if there is none."""
    mixed = vectors.load(text, base, _LANES)
    for offset in range(1, 4):
        mixed = mixed + mixed + vectors.load(text, base + offset, _LANES)
    return base + trailing_zeros(vectors.bit_mask((mixed & 31) == 13) | -(1 << 63))


@entry
def find(text: U8, table: I32, table_bits: int, shortest: int, copies: U32) -> int:
    """Return the number of bytes covered; `copies` ends with one of length 0."""
    done = measured = covered = count = 0
    for base in range(0, len(text) - _LANES - _KEY, _LANES):
        if base < measured:
            continue
        anchor = _anchor(text, base)
        key = 0
        for offset in range(0, _KEY, 8):
            key = (key ^ shift_right(key, 29)) * MULTIPLIER ^ load64(text, anchor + offset)
        slot = hash_word(key, table_bits)
        earlier, table[slot] = table[slot], anchor
        distance, word = anchor - earlier, load64(text, anchor)
        is_run = word == load64(text, anchor + 8)
        if earlier == 0 or distance < _NEAREST or is_run or load64(text, earlier) != word:
            continue
        start, end = anchor, anchor + common_length(text, earlier, anchor)
        while start > max(done, distance) and text[start - 1] == text[start - 1 - distance]:
            start -= 1
        measured = end
        if substance(text[start:end]) >= shortest:
            copies[count], copies[count + 1], copies[count + 2] = (
                start - done,
                end - start,
                distance,
            )
            count += _FIELDS
            covered += end - start
            done = end
    return covered


@entry
def collect(text: U8, copies: U32, literals: U8) -> int:
    """Write the bytes that no copy covers; return the number of copies."""
    position = written = at = 0
    while copies[at + 1]:
        copy(literals, written, text, position, copies[at])
        written += copies[at]
        position += copies[at] + copies[at + 1]
        at += _FIELDS
    copy(literals, written, text, position, len(text) - position)
    return at // _FIELDS


@entry
def restore(copies: U32, literals: U8, text: U8) -> int:
    """Return 0, or -1 if the streams do not make exactly `text`."""
    position = read = 0
    for at in range(0, len(copies) - _FIELDS + 1, _FIELDS):
        count, length, distance = copies[at], copies[at + 1], copies[at + 2]
        if count > len(literals) - read or count + length > len(text) - position:
            return -1
        copy(text, position, literals, read, count)
        read += count
        position += count
        if not 0 < distance <= position:
            return -1
        repeat(text, position - distance, position, position + length)
        position += length
    if len(literals) - read != len(text) - position:
        return -1
    copy(text, position, literals, read, len(text) - position)
    return 0
