"""The stuff of contexts: recent bytes, hashes and coarse logarithms."""

from parcomp._kernel.language import U8, bit_length, inline, load64, shift_right, swap_bytes

GOLDEN = 0x9E3779B97F4A7C15 - (1 << 64)  # 2**64 over the golden ratio, as a signed number.


@inline
def join(first: int, second: int) -> int:
    """A hash of two numbers. Its upper bits are the best."""
    product = (first + 1) * GOLDEN
    return ((product ^ shift_right(product, 29)) + second) * GOLDEN


@inline
def place(hashed: int, count: int) -> int:
    """A number below `count`, which is below 2**31."""
    return shift_right(hashed, 32) * count >> 32


@inline
def latest(data: U8, position: int) -> int:
    """The eight bytes before `position`, the last of them lowest."""
    return swap_bytes(load64(data, position - 8))


@inline
def tail(recent: int, count: int) -> int:
    """The lowest `count` bytes, 0..7."""
    return recent & (1 << 8 * count) - 1


@inline
def grade(value: int) -> int:
    """A logarithm with two steps to the octave: 0, 1, 2, 3, 4, 4, 5, 5, 6, 6, 6, 6, 7..."""
    excess = max(bit_length(value) - 2, 0)
    return 2 * excess + (value >> excess)
