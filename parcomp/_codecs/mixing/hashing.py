"""Hashing, for contexts and for places in tables."""

from parcomp._kernel.language import inline, shift_right, wrap_add

GOLDEN = 0x9E3779B97F4A7C15 - (1 << 64)  # 2**64 over the golden ratio, as a signed number.


@inline
def join(first: int, second: int) -> int:
    """A hash of two numbers. Its upper bits are the best."""
    product = wrap_add(first, 1) * GOLDEN
    return wrap_add(product ^ shift_right(product, 29), second) * GOLDEN


@inline
def place(hashed: int, count: int) -> int:
    """A number below `count`, which is below 2**31."""
    return shift_right(hashed, 32) * count >> 32
