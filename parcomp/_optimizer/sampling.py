"""Samples for trials, and what a trial says about the whole."""

import math

from parcomp._kernel import Kernels
from parcomp._methods.codecs import zstd
from parcomp._methods.interface import Stream
from parcomp._methods.recipes import Node
from parcomp._methods.rules.gather import concatenate
from parcomp_scheduler import Buffer

_kernels = Kernels(f"{__package__}.sampling_kernels")

# More pieces see more of a stream, but each has less context than the codec will really have.
_PIECES = 8
_SMALLEST_PIECE = 4 << 10
_PROBE = 16 << 10
_NODE_BYTES = 10  # A node's part of the recipe, about.


def _piece(stream: Stream, size: int, centre: int) -> Stream:
    """One piece, in whole rows."""
    row = stream.width * max(stream.stride, 1)
    unit = row if row <= size // 2 else stream.width
    start = max(min(centre - size // 2, len(stream.data) - size), 0) // unit * unit
    return stream._replace(data=memoryview(stream.data)[start : start + size // unit * unit])


def density(data: Buffer) -> float:
    """Output for each byte of input, by a quick codec on a small sample."""
    probe = Stream(data) if len(data) <= _PROBE else spread(Stream(data), _PROBE)
    return len(zstd.encode(probe, effort=1, level=1).data) / max(len(probe.data), 1)


def typical(stream: Stream, size: int) -> Stream:
    """One piece, since joins would break records: of five, the second hardest to compress.

    The easy parts of a stream, such as the margin of a picture, say little about its total.
    """
    centres = [len(stream.data) * tenths // 10 for tenths in (5, 3, 7, 1, 9)]
    hardness = {at: round(density(_piece(stream, _PROBE // 4, at).data), 1) for at in centres}
    wanted = sorted(hardness.values())[-2 % len(hardness)]
    return _piece(stream, size, next(at for at in centres if hardness[at] == wanted))


def spread(stream: Stream, size: int) -> Stream:
    """Pieces from all over the stream."""
    pieces = min(_PIECES, size // _SMALLEST_PIECE)
    if stream.stride or pieces < 2:
        return typical(stream, size)
    piece = size // pieces // stream.width * stream.width
    share = len(stream.data) // pieces
    starts = [
        (n * share + (share - piece) // 2) // stream.width * stream.width for n in range(pieces)
    ]
    return stream._replace(data=concatenate(stream.data, [(at, at + piece) for at in starts]))


def distant_repeats(data: Buffer) -> float:
    """The share of what is new to a small sample that the whole has seen before."""
    return _kernels.distant_repeats(data, _PROBE) / 1000


def _unlearnt(node: Node) -> int:
    """The coded bytes that come from codecs which learn little or nothing."""
    return sum(part.length for part in node.walk() if not part.method.learns)


def forecast(node: Node, growth: float) -> float:
    """The size of a sample's part in the whole, which is `growth` times as large.

    A method that learns does better on the whole than on a sample, the more so the more it has
    already found. Without this, every trial would favour LZ over block sorting. A rule's own
    learning shows only in the streams that it leaves no codec anything to learn from.
    """
    size = node.length + sum(forecast(child, growth) for child in node.children)
    learning = size if node.method.prepares or not node.children else min(_unlearnt(node), size)
    found = max(1 - size / max(node.size, 1), 0)
    saving = learning * (1 - math.pow(growth, -node.method.learning * found))
    return _NODE_BYTES / growth + size - saving
