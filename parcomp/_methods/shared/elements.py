"""Kernel helpers for arrays of integers whose width is known only at run time."""

from parcomp._kernel.language import (
    U8,
    inline,
    load16,
    load32,
    load64,
    shift_right,
    store16,
    store32,
    store64,
)


@inline
def get(data: U8, width: int, index: int) -> int:
    """An unsigned little-endian element of 1, 2, 4 or 8 bytes."""
    if width == 2:
        return load16(data, 2 * index)
    if width == 4:
        return load32(data, 4 * index)
    return data[index] if width == 1 else load64(data, 8 * index)


@inline
def put(data: U8, width: int, index: int, value: int) -> None:
    if width == 2:
        store16(data, 2 * index, value)
    elif width == 4:
        store32(data, 4 * index, value)
    elif width == 1:
        data[index] = value
    else:
        store64(data, 8 * index, value)


@inline
def extend_sign(value: int, width: int) -> int:
    spare = 64 - 8 * width
    return value << spare >> spare


@inline
def zigzag(value: int) -> int:
    """0, -1, 1, -2 ... become 0, 1, 2, 3 ..."""
    return value << 1 ^ value >> 63


@inline
def unzigzag(value: int) -> int:
    return shift_right(value, 1) ^ -(value & 1)


@inline
def scatter(number: int, limit: int) -> int:
    """The golden-ratio sequence in 0..limit-1: evenly spread, and in step with no period."""
    return (number * 0x9E3779B9 & 0xFFFFFFFF) * limit >> 32
