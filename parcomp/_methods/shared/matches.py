"""Kernel helpers for finding and restoring repeats."""

from parcomp._kernel.language import U8, copy, inline, load64, shift_right, trailing_zeros

MULTIPLIER = 0x2545F4914F6CDD1D  # Odd, with its bits well mixed.


@inline
def hash_word(word: int, bits: int) -> int:
    return shift_right(word * MULTIPLIER, 64 - bits)


@inline
def common_length(text: U8, earlier: int, later: int) -> int:
    """How far the two places agree, leaving out the last few bytes of the text."""
    length = 0
    while later + length + 8 <= len(text):
        difference = load64(text, earlier + length) ^ load64(text, later + length)
        if difference:
            return length + (trailing_zeros(difference) >> 3)
        length += 8
    return length


@inline
def repeat(text: U8, earlier: int, position: int, end: int) -> None:
    """Fill `position:end` from `earlier` on. A repeat that overlaps doubles with each copy."""
    while position < end:
        count = min(end - position, position - earlier)
        copy(text, position, text, earlier, count)
        position += count
