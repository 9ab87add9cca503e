"""Samples for trials, and what a trial says about the whole."""

from parcomp._method import Stream
from parcomp._models.stretches.gather import concatenate
from parcomp._recipe import Node

# More pieces see more of a stream, but each has less context than the codec will really have.
_PIECES = 4
_SMALLEST_PIECE = 16 << 10
_NODE_BYTES = 10  # A node's part of the recipe, about.


def middle(stream: Stream, size: int) -> Stream:
    """One piece, in whole rows: what a rule needs, since joins would break its records."""
    row = stream.width * max(stream.stride, 1)
    unit = row if row <= size // 2 else stream.width
    start = (len(stream.data) - size) // 2 // unit * unit
    return stream._replace(data=memoryview(stream.data)[start : start + size // unit * unit])


def spread(stream: Stream, size: int) -> Stream:
    """Pieces from all over the stream."""
    pieces = min(_PIECES, size // _SMALLEST_PIECE)
    if stream.stride or pieces < 2:
        return middle(stream, size)
    piece = size // pieces // stream.width * stream.width
    share = len(stream.data) // pieces
    starts = [
        (n * share + (share - piece) // 2) // stream.width * stream.width for n in range(pieces)
    ]
    return stream._replace(data=concatenate(stream.data, [(at, at + piece) for at in starts]))


def forecast(node: Node, growth: float) -> float:
    """The size of a sample's part in the whole, which is `growth` times as large.

    A codec that learns does better on the whole than on a sample, the more so the more it has
    already found. Without this, every trial would favour LZ over block sorting.
    """
    size = 0.0
    for part in node.walk():
        size += _NODE_BYTES / growth
        if part.length:
            found = max(1 - part.length / max(part.size, 1), 0)
            size += part.length * growth ** (-part.method.learning * found)
    return size
