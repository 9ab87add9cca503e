"""Kernel helpers for finding and restoring repeats."""

from parcomp._kernel.language import U8, copy, inline, load64, shift_right, trailing_zeros

MULTIPLIER = 0x2545F4914F6CDD1D  # Odd, with its bits well mixed.
_PERIOD = 24  # Most short periods divide it.
_LOOKS, _MOST_CHANGES = 16, 2
_MONOTONY_BITS = 10  # Any codec shrinks a short pattern that goes on about a thousand times.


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
def substance(text: U8) -> int:
    """What some bytes count for as a duplicate: their number, unless they mostly repeat a pattern.

    A copy of such bytes saves next to nothing, and still breaks the record that they lie in.
    Zeros do count: as padding, they lie between records.
    """
    step, changes = (len(text) - _PERIOD - 8) // _LOOKS, 0
    for look in range(_LOOKS):
        word = load64(text, look * step) if step > 0 else 0
        changes += not word or word != load64(text, look * step + _PERIOD)
        if changes > _MOST_CHANGES:
            return len(text)
    return len(text) >> _MONOTONY_BITS


@inline
def repeat(text: U8, earlier: int, position: int, end: int) -> None:
    """Fill `position:end` from `earlier` on. A repeat that overlaps doubles with each copy."""
    while position < end:
        count = min(end - position, position - earlier)
        copy(text, position, text, earlier, count)
        position += count
