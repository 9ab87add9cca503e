"""Contexts for binary data, which may be made of records of one width."""

from parcomp._kernel.language import I32, I64, U8, divide, inline

from parcomp._codecs.mixing.contexts.common import followers, tail
from parcomp._codecs.mixing.matches import latest


@inline
def describe(data: U8, position: int, row: int, notes: I32, contexts: I64) -> None:
    recent = latest(data, position)
    byte = recent & 255
    column = position - divide(position, row) * row
    above, higher = data[position - row], data[position - 2 * row]
    corner = data[position - row - 1]
    ahead = data[position - max(row - 1, 1)]
    zeros = 0
    for back in range(8):
        zeros = zeros * 2 + (recent >> 8 * back & 255 == 0)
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
    contexts[11] = tail(followers(notes, recent, 2), 2) << 8 | byte
    contexts[12] = column << 8 | zeros
    contexts[13] = above << 16 | higher << 8 | ahead
    contexts[14] = column
    contexts[15] = byte
    contexts[16] = (recent >> 8 & 255) << 2 | position & 3
    contexts[17] = (recent >> 24 & 255) << 2 | position & 3
    contexts[18] = above
    contexts[19] = tail(followers(notes, recent, 1), 2)
    contexts[20] = column & 255
    contexts[21] = (zeros >> 5) * 4 + (above == higher) * 2 + (byte == corner)
