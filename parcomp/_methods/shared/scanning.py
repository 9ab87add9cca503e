"""Looks for either of two bytes, a vector at a time, for kernels."""

from parcomp._kernel import vectors
from parcomp._kernel.language import U8, inline, trailing_zeros

_LANES = 32


@inline
def marks_of(data: U8, at: int, one: int, other: int) -> int:
    chunk = vectors.load(data, at, _LANES)
    return vectors.bit_mask((chunk == one) | (chunk == other))


@inline
def find(data: U8, at: int, end: int, one: int, other: int) -> int:
    """The offset of the next of two bytes, or `end`. Reads a vector beyond it."""
    while at < end:
        found = marks_of(data, at, one, other)
        if found:
            return min(at + trailing_zeros(found), end)
        at += _LANES
    return end
