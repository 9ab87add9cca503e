"""Adds an instruction's position to its relative operand (`sign` 1), or takes it away (-1).

x86 code is not decoded. Wherever a byte looks like the start of an operand, the four after it are
skipped, changed or not, so both directions stop at the same bytes, which are never changed.
"""

from parcomp._kernel import vectors
from parcomp._kernel.language import U8, choose, entry, inline, load32, store32, trailing_zeros

_LANES = 32
_CALL = 0xE8
# Operands that are this many bits long at most are converted, and stay so.
_NEAR_BITS = 25


@inline
def _convert(source: U8, target: U8, at: int, sign: int) -> None:
    value = load32(source, at)
    moved = (value + sign * at) << 64 - _NEAR_BITS >> 64 - _NEAR_BITS
    store32(target, at, choose((value + (1 << _NEAR_BITS - 1)) >> _NEAR_BITS & 0x7F, value, moved))


@entry
def convert_x86(source: U8, target: U8, is_64: int, sign: int) -> int:
    """`target` starts as a copy. In 64-bit code, RIP-relative LEA and MOV count as well as CALL."""
    free = 0  # The first byte after the last operand.
    for start in range(1, len(source) - _LANES - 4, _LANES):
        here, before = vectors.load(source, start, _LANES), vectors.load(source, start - 1, _LANES)
        calls = vectors.bit_mask(here == _CALL)
        loads = ((here & 0xC7) == 5) & ((before == 0x8B) | (before == 0x8D))
        found = calls | vectors.bit_mask(loads) * is_64
        while found:
            lane, found = trailing_zeros(found), found & found - 1
            if start + lane - 1 + (calls >> lane & 1) >= free:
                _convert(source, target, start + lane + 1, sign)
                free = start + lane + 5
    return 0


@entry
def convert_arm64(code: U8, sign: int) -> int:
    """BL, whose operand counts words."""
    for index in range(len(code) >> 2):
        word = load32(code, 4 * index)
        moved = word & 0xFC000000 | (word + sign * index) & 0x03FFFFFF
        store32(code, 4 * index, moved if word >> 26 == 0x25 else word)
    return 0
