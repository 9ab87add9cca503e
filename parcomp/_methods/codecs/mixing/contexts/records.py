"""Contexts for binary data, which may be made of records of one width."""

from parcomp._kernel.language import I64, U8, U16, divide, inline
from parcomp._methods.codecs.mixing.hashing import latest, tail

_TOP_BITS = 0xE0E0E0E0E0E0  # Of six bytes: their rough sizes.


@inline
def _zeros(recent: int) -> int:
    """One bit for each of the eight bytes, the latest highest: whether it is zero."""
    zeros = 0
    for back in range(8):
        zeros = zeros * 2 + (recent >> 8 * back & 255 == 0)
    return zeros


@inline
def describe(followers: U16, data: U8, position: int, row: int, contexts: I64) -> None:
    """`followers` has, for each byte, the last two that came after it."""
    recent = latest(data, position)
    byte, second = recent & 255, recent >> 8 & 255
    followers[second] = followers[second] << 8 | byte
    column = position - divide(position, row) * row
    above, higher = data[position - row], data[position - 2 * row]
    corner, ahead = data[position - row - 1], data[position - max(row - 1, 1)]
    zeros = _zeros(recent)
    contexts[0] = 0
    contexts[1] = byte
    contexts[2] = tail(recent, 2)
    contexts[3] = tail(recent, 3)
    contexts[4] = tail(recent, 4)
    contexts[5] = tail(recent, 6)
    contexts[6] = column << 8 | above
    contexts[7] = column << 8 | byte
    contexts[8] = above << 16 | byte << 8 | corner
    contexts[9] = (2 * above - higher & 255) << 20 | (byte == corner) << 16 | column
    contexts[10] = (recent & 0xFFFF00) << 2 | position & 1
    contexts[11] = recent & _TOP_BITS
    contexts[12] = column << 8 | zeros
    contexts[13] = above << 16 | higher << 8 | ahead
    contexts[14] = column
    contexts[15] = byte
    contexts[16] = second << 2 | position & 3
    contexts[17] = (recent >> 24 & 255) << 2 | position & 3
    contexts[18] = above
    contexts[19] = followers[byte]
    contexts[20] = column & 255
    contexts[21] = (zeros >> 5) * 4 + (above == higher) * 2 + (byte == corner)
